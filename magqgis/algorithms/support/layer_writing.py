"""Turns a Survey into a point layer: a file, or whatever else QGIS can write to."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsPoint,
    QgsProcessingContext,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ... import core
from ...core.errors import FileError, MagqgisError
from ...core.files import write_error
from ...core.formats.spreadsheet import protect_text
from ...core.geodesy.projection import to_wkt
from ...core.progress import Progress
from ...core.survey import Survey, as_list, unused_name
from .settings import Settings
from .versions import make_field

_FEATURES_AT_ONCE = 10_000


def write_file(
    survey: Survey, path: Path, context: QgsProcessingContext, progress: Progress
) -> None:
    """Write the format that the suffix stands for."""
    suffix = path.suffix.lower()
    if suffix == ".gpkg":
        core.write_geopackage(survey, path, progress=progress)
        return
    if suffix == ".csv":
        core.write_lines(survey, path, format="csv", progress=progress)
        return
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = (
        QgsVectorFileWriter.driverForExtension(suffix),
        "UTF-8",
    )
    if not options.driverName:
        raise FileError(str(path), "no layer format has this suffix. End the name in .gpkg.")
    if suffix in (".xlsx", ".ods"):
        survey = _with_protected_text(survey)
    # Formats such as GeoJSON cannot hold a Z that is unknown.
    has_z = bool(np.isfinite(survey.z[np.isfinite(survey.x)]).all())
    if not has_z and np.isfinite(survey.z).any():
        name = unused_name("altitude", survey.columns)
        progress.warn(
            f"Some points have no Z, which this format cannot hold, so Z is in the field `{name}`."
        )
        survey = survey.with_columns({name: survey.z})
    kind = QgsWkbTypes.Type.PointZ if has_z else QgsWkbTypes.Type.Point
    writer = QgsVectorFileWriter.create(
        str(path), _fields(survey), kind, _crs(survey), context.transformContext(), options
    )
    try:
        if writer.hasError() or not _add_features(writer, survey, has_z, progress):
            raise write_error(path, writer.errorMessage())
    finally:
        del writer  # closes the file


def write_sink(survey: Survey, settings: Settings, name: str, progress: Progress) -> str:
    """Write to a memory layer or a database, and return the layer's id or address."""
    sink, destination = settings.algorithm.parameterAsSink(
        settings.parameters,
        name,
        settings.context,
        _fields(survey),
        QgsWkbTypes.Type.PointZ,
        _crs(survey),
        QgsFeatureSink.SinkFlag.RegeneratePrimaryKey,
    )
    if sink is None or not _add_features(sink, survey, True, progress):
        reason = sink.lastError() if sink else "it could not be created"
        raise MagqgisError(f"{name} cannot be written ({reason}). Choose another destination.")
    return str(destination)


def _crs(survey: Survey) -> QgsCoordinateReferenceSystem:
    return QgsCoordinateReferenceSystem.fromWkt(to_wkt(survey.crs) if survey.crs else "")


def _fields(survey: Survey) -> QgsFields:
    fields = QgsFields()
    for name, values in survey.columns.items():
        fields.append(make_field(name, values.dtype.kind))
    return fields


def _with_protected_text(survey: Survey) -> Survey:
    columns = {
        protect_text(name): np.array([cell and protect_text(cell) for cell in values], dtype=object)
        if values.dtype == object
        else values
        for name, values in survey.columns.items()
    }
    return replace(survey, columns=columns)


def _add_features(sink: QgsFeatureSink, survey: Survey, has_z: bool, progress: Progress) -> bool:
    """False if the sink refused any feature, which QGIS would otherwise drop silently."""
    fields = _fields(survey)
    kind = QgsWkbTypes.Type.PointZ if has_z else QgsWkbTypes.Type.Point
    for start in range(0, len(survey), _FEATURES_AT_ONCE):
        progress.update(start / len(survey))
        part = survey.take(slice(start, start + _FEATURES_AT_ONCE))
        features = []
        for x, y, z, *cells in zip(
            as_list(part.x), as_list(part.y), part.z.tolist(), *map(as_list, part.columns.values())
        ):
            feature = QgsFeature(fields)
            if x is not None and y is not None:
                feature.setGeometry(QgsGeometry(QgsPoint(x, y, z, wkbType=kind)))
            feature.setAttributes(cells)
            features.append(feature)
        if not sink.addFeatures(features, QgsFeatureSink.Flag.FastInsert):
            return False
    return bool(sink.flushBuffer())
