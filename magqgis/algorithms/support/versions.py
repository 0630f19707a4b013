"""What differs between QGIS 3.22 and later versions, and between Qt 5 and Qt 6."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsField
from qgis.PyQt.QtCore import QMetaType, QVariant


def is_null(value: Any) -> bool:
    """NULL is an empty QVariant on Qt 5, and None on Qt 6."""
    return value is None or (isinstance(value, QVariant) and value.isNull())


def make_field(name: str, kind: str) -> QgsField:
    """A field for a numpy dtype's `kind`."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        types = {"f": QMetaType.Type.Double, "i": QMetaType.Type.LongLong}
        return QgsField(name, types.get(kind, QMetaType.Type.QString))
    return QgsField(name, {"f": QVariant.Double, "i": QVariant.LongLong}.get(kind, QVariant.String))


def crs_to_wkt(crs: QgsCoordinateReferenceSystem) -> str:
    """WKT 2, which keeps a custom CRS whole; empty for none."""
    return (
        str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))
        if crs.isValid()
        else ""
    )
