"""Styles an output, both for now and for whenever its file is opened later."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from qgis.core import (
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from ...core.files import whole_file, write_error
from ...core.formats.geopackage_layers import settle
from ...core.grid import Grid
from ...core.plots.colours import DIVERGING, colour_range

Style = Callable[[Any], None]


class _WhenLoaded(QgsProcessingLayerPostProcessorInterface):
    # QGIS keeps only the C++ half of a post-processor, so the Python half waits here until it runs.
    waiting: ClassVar[set[_WhenLoaded]] = set()

    def __init__(self, style: Style) -> None:
        super().__init__()
        self._style = style
        self.waiting.add(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self._style(layer)
        layer.triggerRepaint()
        self.waiting.discard(self)


def style_when_loaded(destination: str, style: Style, context: QgsProcessingContext) -> None:
    if context.willLoadLayerOnCompletion(destination):
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_WhenLoaded(style))


def store_vector_style(draft: Path, style: Style, context: QgsProcessingContext) -> None:
    """Inside a GeoPackage, or beside a shapefile."""
    if draft.suffix.lower() in (".gpkg", ".shp"):
        options = QgsVectorLayer.LayerOptions(context.transformContext(), False)
        options.skipCrsValidation = True
        layer = QgsVectorLayer(str(draft), draft.stem, "ogr", options)
        style(layer)
        if draft.suffix.lower() == ".gpkg":
            if failure := layer.saveStyleToDatabase(draft.stem, "", True, ""):
                raise write_error(draft, failure)
            del layer
            settle(draft)
        else:
            _save_beside(layer, draft)


def _save_beside(layer: Any, draft: Path) -> None:
    document = QDomDocument()
    layer.exportNamedStyle(document)
    with whole_file(draft.with_suffix(".qml")) as style:
        style.write_text(document.toString(2), encoding="utf-8")


class _GridStyle:
    def __init__(self, grid: Grid) -> None:
        self._low, self._high = colour_range(grid.values)
        self._suffix = f" {grid.metadata.unit}".rstrip()

    def apply(self, layer: QgsRasterLayer) -> None:
        colours = [QColor(name) for name in DIVERGING]
        shares = np.linspace(0, 1, len(colours)).tolist()
        stops = [
            QgsGradientStop(share, colour) for share, colour in zip(shares[1:-1], colours[1:-1])
        ]
        ramp = QgsColorRampShader(
            self._low, self._high, QgsGradientColorRamp(colours[0], colours[-1], False, stops)
        )
        levels = [self._low + share * (self._high - self._low) for share in shares]
        ramp.setColorRampItemList(
            [
                QgsColorRampShader.ColorRampItem(level, colour, f"{level:.6g}{self._suffix}")
                for level, colour in zip(levels, colours)
            ]
        )
        ramp.legendSettings().setSuffix(self._suffix)
        shader = QgsRasterShader(self._low, self._high)
        shader.setRasterShaderFunction(ramp)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        renderer.setClassificationMin(self._low)
        renderer.setClassificationMax(self._high)
        layer.setRenderer(renderer)


def style_grid(grid: Grid, draft: Path, destination: str, context: QgsProcessingContext) -> None:
    """Write a .qml beside the draft, and style the layer if QGIS is going to load it."""
    style = _GridStyle(grid)
    if _may_write_style(Path(destination)):
        options = QgsRasterLayer.LayerOptions(False, context.transformContext())
        options.skipCrsValidation = True
        # A one-pixel stand-in, since QGIS would write statistics beside the grid itself.
        layer = QgsRasterLayer(_STAND_IN, "", "gdal", options)
        style.apply(layer)
        _save_beside(layer, draft)
    style_when_loaded(destination, style.apply, context)


_STAND_IN = """<VRTDataset rasterXSize="1" rasterYSize="1"><GeoTransform>0,1,0,1,0,-1</GeoTransform>
<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>"""


def _may_write_style(raster: Path) -> bool:
    """A .qml serves every file of its name, so it must not belong to a vector layer."""
    style = raster.with_suffix(".qml")
    if style.exists():
        return b"<rasterrenderer" in style.read_bytes()
    return not any(raster.with_suffix(suffix).exists() for suffix in (".gpkg", ".shp"))
