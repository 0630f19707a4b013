"""magqgis: magnetic surveys in QGIS. `magqgis.core` works without it."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. Only from here on is qgis imported."""
    from .plugin import Plugin

    return Plugin(iface)
