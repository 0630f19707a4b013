"""Turns a Survey or Paths into a layer: a file, or whatever else QGIS can write to."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Union

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsLineString,
    QgsMultiLineString,
    QgsMultiPolygon,
    QgsPoint,
    QgsPolygon,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ... import core
from ...core.errors import FileError, MagqgisError
from ...core.files import staged, write_error
from ...core.formats.gdal_calls import gdal_failures
from ...core.formats.geopackage import copy_layer
from ...core.formats.spreadsheet import protect_text
from ...core.geodesy.projection import to_wkt
from ...core.paths import Paths
from ...core.progress import Progress
from ...core.survey import Survey, as_list, column_type, unused_name
from .destinations import is_scratch
from .settings import Settings
from .versions import as_attributes, make_field

Content = Union[Survey, Paths]
_FEATURES_AT_ONCE, _MOST_IN_MEMORY = 10_000, 50_000
_READ_BACK_SUFFIXES = (".shp", ".fgb", ".geojson", ".json", ".kml", ".xlsx", ".ods")
_Type = QgsWkbTypes.Type


def write_file(
    content: Content, path: Path, context: QgsProcessingContext, progress: Progress
) -> None:
    """Write the format that the suffix stands for."""
    suffix = path.suffix.lower()
    if isinstance(content, Survey) and suffix == ".gpkg":
        core.write_geopackage(content, path, progress=progress)
        return
    if isinstance(content, Survey) and suffix == ".csv":
        core.write_lines(content, path, format="csv", progress=progress)
        return
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = (
        QgsVectorFileWriter.driverForExtension(suffix),
        "UTF-8",
    )
    if not options.driverName:
        raise FileError(str(path), "no layer format has this suffix. End the name in .gpkg.")
    if suffix in (".csv", ".xlsx", ".ods"):
        content = _with_protected_text(content)
    kind = _geometry_type(content)
    # Formats such as GeoJSON cannot hold a Z that is unknown.
    if isinstance(content, Survey) and np.isnan(content.z[np.isfinite(content.x)]).any():
        kind = _Type.Point
        if np.isfinite(content.z).any():
            name = unused_name("altitude", content.columns)
            progress.warn(
                f"This format cannot hold points with no Z, so Z is in the field `{name}`."
            )
            content = content.with_columns({name: content.z})
    writer = QgsVectorFileWriter.create(
        str(path), _fields(content), kind, _crs(content), context.transformContext(), options
    )
    with gdal_failures(lambda cause: write_error(path, cause)):
        try:
            if writer.hasError() or not _add_features(writer, content, kind, progress):
                raise write_error(path, writer.errorMessage())
        finally:
            del writer  # closes the file
    if not path.exists():  # a shapefile with no geometry is only a .dbf
        raise FileError(
            str(path), "this format cannot hold a table. End the name in .gpkg or .csv."
        )
    if suffix in _READ_BACK_SUFFIXES:
        _read_back(path, len(content))


def _read_back(path: Path, count: int) -> None:
    """GDAL ignores a failed write of some formats, and drops rows that others cannot hold."""
    if path.suffix.lower() == ".shp" and not _is_whole_table(path.with_suffix(".dbf"), count):
        raise write_error(path, "its fields were cut short")
    with gdal_failures(lambda cause: write_error(path, "it was cut short")):
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
        layer = dataset.GetLayer(0) if count else None
        if layer and layer.GetFeatureCount() < count:
            raise FileError(
                str(path), "this format cannot hold points with no position. End the name in .gpkg."
            )
        if layer and (layer.SetNextByIndex(count - 1) or layer.GetNextFeature() is None):
            raise write_error(path, "it was cut short")


def _is_whole_table(dbf: Path, count: int) -> bool:
    with dbf.open("rb") as file:
        rows, header_size, row_size = struct.unpack("<4xIHH", file.read(12).ljust(12, b"\xff"))
    return rows == count and 0 < header_size + rows * row_size <= dbf.stat().st_size


def write_table(
    content: Content, file: str, table: str, settings: Settings, name: str, progress: Progress
) -> str:
    """Write one layer of a GeoPackage that may hold others, and return its address."""
    with staged() as scratch:
        draft = scratch.draft(Path(file).with_name("draft.gpkg"))
        write_file(content, draft, settings.context, progress.part(0, 0.3))
        copy_layer(draft, file, table, progress.part(0.3, 1))
        scratch.discard()
    address = f"{file}|layername={table}"
    _load_on_completion(address, table, settings, name)
    return address


def _load_on_completion(source: str, label: str, settings: Settings, name: str) -> bool:
    given, context = settings.raw(name), settings.context
    is_asked = isinstance(given, QgsProcessingOutputLayerDefinition) and given.destinationProject
    if is_asked:
        details = context.LayerDetails(
            given.destinationName or label, given.destinationProject, name
        )
        context.addLayerToLoadOnCompletion(source, details)
    return bool(is_asked)


def write_sink(content: Content, settings: Settings, name: str, progress: Progress) -> str:
    """Write to a scratch layer or a database, and return the layer's id or address."""
    if (
        isinstance(content, Survey)
        and len(content) > _MOST_IN_MEMORY
        and is_scratch(settings, name)
    ):
        return _write_temporary_file(content, settings, name, progress)
    kind, new_keys = _geometry_type(content), QgsFeatureSink.SinkFlag.RegeneratePrimaryKey
    sink, destination = settings.algorithm.parameterAsSink(
        settings.parameters, name, settings.context, _fields(content), kind, _crs(content), new_keys
    )
    if sink is None or not _add_features(sink, content, kind, progress):
        reason = sink.lastError() if sink else "it could not be created"
        raise MagqgisError(f"{name} cannot be written ({reason}). Choose another destination.")
    return str(destination)


def _write_temporary_file(survey: Survey, settings: Settings, name: str, progress: Progress) -> str:
    """It stands in for a memory layer, which is five times as slow and as large."""
    path, context = QgsProcessingUtils.generateTempFilename("points.gpkg"), settings.context
    core.write_geopackage(survey, path, progress=progress)
    label = settings.algorithm.parameterDefinition(name).description()
    options = QgsVectorLayer.LayerOptions(context.transformContext(), False)
    options.skipCrsValidation = True
    layer = context.temporaryLayerStore().addMapLayer(QgsVectorLayer(path, label, "ogr", options))
    if _load_on_completion(layer.id(), label, settings, name):
        progress.info(f"{label} is a temporary file. Export it before QGIS closes, to keep it.")
    return str(layer.id())


def _geometry_type(content: Content) -> Any:
    if isinstance(content, Paths):
        if any(part.shape[1] > 2 for parts in content.parts[:1] for part in parts):
            return _Type.MultiLineStringZ
        return _Type.MultiPolygon if content.is_area else _Type.MultiLineString
    return _Type.NoGeometry if content.is_table else _Type.PointZ


def _crs(content: Content) -> QgsCoordinateReferenceSystem:
    return QgsCoordinateReferenceSystem.fromWkt(to_wkt(content.crs) if content.crs else "")


def _types(content: Content) -> dict[str, str]:
    if isinstance(content, Paths):
        return {name: column_type(values) for name, values in content.columns.items()}
    return {name: content.field_type(name) for name in content.columns}


def _fields(content: Content) -> QgsFields:
    fields = QgsFields()
    for name, kind in _types(content).items():
        fields.append(make_field(name, kind))
    return fields


def _with_protected_text(content: Content) -> Content:
    columns = {}
    for name, values in content.columns.items():
        if _types(content)[name] == "text":
            values = np.array([cell and protect_text(cell) for cell in values], dtype=object)
        columns[protect_text(name)] = values
    return replace(content, columns=columns)


def _geometries(content: Content, rows: slice, kind: Any) -> Iterator[QgsGeometry]:
    if isinstance(content, Paths):
        for parts in content.parts[rows]:
            shapes = QgsMultiPolygon() if content.is_area else QgsMultiLineString()
            for part in parts:
                line = QgsLineString(*part.T[: 3 if kind == _Type.MultiLineStringZ else 2].tolist())
                shapes.addGeometry(QgsPolygon(line) if content.is_area else line)
            yield QgsGeometry(shapes)
        return
    for x, y, z in zip(
        as_list(content.x[rows]), as_list(content.y[rows]), content.z[rows].tolist()
    ):
        yield (
            QgsGeometry()
            if x is None or y is None
            else QgsGeometry(QgsPoint(x, y, z, wkbType=kind))
        )


def _add_features(sink: QgsFeatureSink, content: Content, kind: Any, progress: Progress) -> bool:
    """False if the sink refused any feature, which QGIS would otherwise drop silently."""
    fields, types = _fields(content), _types(content)
    for start in range(0, len(content), _FEATURES_AT_ONCE):
        progress.update(start / len(content))
        rows = slice(start, start + _FEATURES_AT_ONCE)
        columns = [
            as_attributes(as_list(values[rows]), types[name])
            for name, values in content.columns.items()
        ]
        features = []
        for geometry, *cells in zip(_geometries(content, rows, kind), *columns):
            feature = QgsFeature(fields)
            feature.setGeometry(geometry)
            feature.setAttributes(cells)
            features.append(feature)
        if not sink.addFeatures(features, QgsFeatureSink.Flag.FastInsert):
            return False
    return bool(sink.flushBuffer())
