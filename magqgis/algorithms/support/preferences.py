"""What the user sets once, under the provider's name in Processing's options."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsSettings

from ...core.choices import IGRF_FOLDER


def igrf_folder() -> str:
    """Read from QGIS's own store, as qgis_process doesn't load Processing's options."""
    return str(QgsSettings().value(f"Processing/Configuration/{IGRF_FOLDER}") or "")


def add_options(group: str, icon: Any) -> None:
    """Only where QGIS has a window, and so has loaded Processing."""
    from processing.core.ProcessingConfig import ProcessingConfig, Setting

    label = "Folder of older IGRF tables"
    setting = Setting(group, IGRF_FOLDER, label, "", valuetype=Setting.FOLDER)
    ProcessingConfig.settingIcons[group] = icon
    ProcessingConfig.addSetting(setting)
    setting.read()


def remove_options() -> None:
    from processing.core.ProcessingConfig import ProcessingConfig

    ProcessingConfig.removeSetting(IGRF_FOLDER)
