"""Builders of parameters, each with a tooltip. One that has no default is optional."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

AUTO = "auto"
GRID_FILTER = "Standard GRID (*.grd *.gd)"
_POINTS = QgsProcessing.SourceType.TypeVectorPoint


def _helped(parameter: Parameter, tooltip: str) -> Parameter:
    parameter.setHelp(tooltip)
    return parameter


def advanced(*parameters: Parameter) -> list[Parameter]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return list(parameters)


def number(
    name: str, label: str, tooltip: str, default: float | None = None, **limits: Any
) -> Parameter:
    """`limits` are minValue and maxValue."""
    kind = QgsProcessingParameterNumber.Type.Double
    return _helped(
        QgsProcessingParameterNumber(name, label, kind, default, default is None, **limits), tooltip
    )


def integer(
    name: str, label: str, tooltip: str, default: int | None = None, **limits: Any
) -> Parameter:
    kind = QgsProcessingParameterNumber.Type.Integer
    return _helped(
        QgsProcessingParameterNumber(name, label, kind, default, default is None, **limits), tooltip
    )


def text(name: str, label: str, tooltip: str) -> Parameter:
    return _helped(QgsProcessingParameterString(name, label, optional=True), tooltip)


def choice(name: str, label: str, tooltip: str, options: Sequence[str]) -> Parameter:
    """One of `options`, or "auto", which is the default and reads as None."""
    parameter = QgsProcessingParameterEnum(
        name, label, [AUTO, *options], defaultValue=AUTO, usesStaticStrings=True
    )
    return _helped(parameter, tooltip)


def crs(label: str, tooltip: str) -> Parameter:
    return _helped(QgsProcessingParameterCrs("CRS", label, optional=True), tooltip)


def extent(tooltip: str) -> Parameter:
    return _helped(QgsProcessingParameterExtent("EXTENT", "Extent", optional=True), tooltip)


def cell_size(tooltip: str) -> Parameter:
    return number("CELL_SIZE", "Cell size (CRS units)", tooltip, minValue=0)


def encoding() -> Parameter:
    return text(
        "ENCODING",
        "Text encoding",
        "Such as utf-8, cp1252, shift_jis or euc_jp. Empty: told from the file.",
    )


def input_file(label: str, tooltip: str) -> Parameter:
    tooltip += " It may be packed as gz, xz, bz2 or zip."
    return _helped(QgsProcessingParameterFile("INPUT", label), tooltip)


def input_lines() -> Parameter:
    parameter = QgsProcessingParameterFeatureSource("INPUT", "Survey points", [_POINTS])
    return _helped(
        parameter, "Any point layer, in recording order. Z is the sensor's altitude in metres."
    )


def numeric_field(name: str, label: str, tooltip: str) -> Parameter:
    kind = QgsProcessingParameterField.DataType.Numeric
    return _helped(
        QgsProcessingParameterField(name, label, None, "INPUT", kind, optional=True), tooltip
    )


def value_field(label: str) -> Parameter:
    return numeric_field("FIELD", label, "Empty: anomaly, or tmi if the layer has no anomaly.")


def input_grid() -> Parameter:
    parameter = QgsProcessingParameterRasterLayer("INPUT", "Grid")
    return _helped(parameter, "Any raster file. The second of two bands is the altitude in metres.")


def output_points(label: str, tooltip: str, name: str = "OUTPUT") -> Parameter:
    """A point layer. Only `OUTPUT` is required."""
    is_main = name == "OUTPUT"
    return _helped(
        QgsProcessingParameterFeatureSink(name, label, _POINTS, None, not is_main, is_main), tooltip
    )


def output_file(label: str, tooltip: str, file_filter: str, name: str = "OUTPUT") -> Parameter:
    """A file. Only `OUTPUT` is required."""
    is_main = name == "OUTPUT"
    parameter = QgsProcessingParameterFileDestination(
        name, label, file_filter, None, not is_main, is_main
    )
    return _helped(parameter, tooltip)


def output_grid() -> list[Parameter]:
    """The outputs of every algorithm that makes a grid, which `Job.write_grid` fills."""
    raster = QgsProcessingParameterRasterDestination("OUTPUT", "Grid")
    return [
        _helped(
            raster, "A GeoTIFF: band 1 is the value, and band 2 the altitude in metres, if known."
        ),
        output_file(
            "Standard GRID v2018 file",
            "The same grid for AMSS3. It needs cells of whole metres and a CRS with a "
            "coordinate number.",
            GRID_FILTER,
            "OUTPUT_V2018",
        ),
        output_file(
            "Preview picture",
            "A shaded picture of the grid, for a quick look without QGIS's window.",
            "PNG (*.png);;PDF (*.pdf)",
            "OUTPUT_PREVIEW",
        ),
    ]


def result_number(name: str, label: str) -> QgsProcessingOutputNumber:
    return QgsProcessingOutputNumber(name, label)
