"""Styles for track lines and flagged stretches."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsLineSymbol,
    QgsPalLayerSettings,
    QgsRendererCategory,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from .versions import line_placement

_KINDS = {"line": "#333333", "tie": "#2f79b5"}
_CHECKS = {
    "noise": "#d55e00",
    "diurnal": "#cc79a7",
    "drape": "#009e73",
    "line gap": "#0072b2",
    "sampling gap": "#e69f00",
}


def _colour_by(
    layer: QgsVectorLayer, field: str, colours: Mapping[str, str], millimetres: float
) -> None:
    symbols = {
        value: QgsLineSymbol.createSimple(
            {"color": colour, "width": str(millimetres), "capstyle": "round"}
        )
        for value, colour in colours.items()
    }
    categories = [QgsRendererCategory(value, symbol, value) for value, symbol in symbols.items()]
    layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))


def style_tracks(layer: QgsVectorLayer) -> None:
    _colour_by(layer, "kind", _KINDS, 0.25)
    text = QgsTextFormat()
    text.setSize(7)
    text.buffer().setEnabled(True)
    text.buffer().setSize(0.6)
    labels = QgsPalLayerSettings()
    labels.fieldName, labels.placement = "line", line_placement()
    labels.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def style_flags(layer: QgsVectorLayer) -> None:
    _colour_by(layer, "check", _CHECKS, 1.0)
