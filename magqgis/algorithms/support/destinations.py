"""Works out where an algorithm's outputs go, and keeps them off its inputs and off each other."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path

from qgis.core import QgsDataSourceUri, QgsProcessing, QgsProcessingOutputLayerDefinition
from qgis.PyQt.QtCore import QUrl

from ...core.errors import FileError
from ...core.formats.geopackage_layers import layer_names
from .layer_reading import input_layer
from .settings import Settings

# A provider's name, as in "memory:" or "ogr:dbname=...", is longer than a drive's letter.
_PROVIDER = re.compile(r"\w{2,}:|/vsi")


def _destination(settings: Settings, name: str) -> str:
    value = settings.raw(name)
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink.valueAsString(settings.context.expressionContext(), "")[0]
    return str(value or "")


def is_wanted(settings: Settings, name: str) -> bool:
    definition = settings.algorithm.parameterDefinition(name)
    is_optional = definition.flags() & definition.Flag.FlagOptional
    return not is_optional or bool(_destination(settings, name))


def is_scratch(settings: Settings, name: str) -> bool:
    """Whether a layer is wanted only until QGIS closes, or for a model's next step."""
    given = _destination(settings, name)
    return given in ("", QgsProcessing.TEMPORARY_OUTPUT) or given.startswith("memory:")


def output_files(settings: Settings) -> dict[str, str]:
    """The path of each output that is a plain file, by parameter name."""
    algorithm, arguments = settings.algorithm, (settings.parameters, settings.context)
    files = {}
    for definition in algorithm.destinationParameterDefinitions():
        name, given = definition.name(), _destination(settings, definition.name())
        if not is_wanted(settings, name) or (
            definition.type() == "sink" and (is_scratch(settings, name) or _PROVIDER.match(given))
        ):
            continue
        # For a layer, this also asks QGIS to load it when the run ends.
        resolve = (
            algorithm.parameterAsFileOutput
            if definition.type() == "fileDestination"
            else algorithm.parameterAsOutputLayer
        )
        files[name] = (
            resolve(arguments[0], name, arguments[1]) or definition.generateTemporaryDestination()
        )
        if definition.type() == "sink" and not Path(files[name]).suffix:
            files[name] += ".gpkg"
    refuse_overlap(settings, files)
    for name, path in files.items():
        if len(layers := layer_names(path) if path.lower().endswith(".gpkg") else []) > 1:
            raise FileError(
                path,
                f"{name} would replace all of its layers: {', '.join(layers)}. Give {name} another "
                "file name, or add a layer to the file with Save to GeoPackage.",
            )
    return files


def geopackage_table(settings: Settings, name: str) -> tuple[str, str] | None:
    """The file and the layer of a destination that Save to GeoPackage gives."""
    given = _destination(settings, name)
    address = QgsDataSourceUri(given.removeprefix("ogr:"))
    is_table = given.startswith("ogr:") and address.database().lower().endswith(".gpkg")
    return (address.database(), address.table()) if is_table and address.table() else None


def refuse_overlap(settings: Settings, files: Mapping[str, str] | None = None) -> None:
    """No output may be an input or another output. `files` are by default the names as given."""
    names = [each.name() for each in settings.algorithm.destinationParameterDefinitions()]
    taken = [(name, *_place(source)) for name, source in _input_sources(settings).items()]
    for name in names:
        path, table = geopackage_table(settings, name) or (_destination(settings, name), "")
        if files is not None and name in files:
            path = files[name]
        elif not table and (is_scratch(settings, name) or _PROVIDER.match(path)):
            continue
        file = _place(path)[0]
        for other, its_file, its_table in taken:
            if file == its_file and (not table or not its_table or table.lower() == its_table):
                raise FileError(path, f"{name} would overwrite {other}. Give {name} another name.")
        taken.append((name, file, table.lower()))


def _place(source: str) -> tuple[str, str]:
    """The file of a layer's source, and the table in it if it has several and one is meant."""
    is_address = source.startswith("file:")  # as delimited text has
    path, *options = [QUrl(source).toLocalFile()] if is_address else source.split("|")
    tables = [each.split("=")[1] for each in options if each.startswith("layername=")]
    tables = tables or (layer_names(path) if path.lower().endswith(".gpkg") else [])
    return os.path.normcase(os.path.realpath(path)), "".join(tables[:1]).lower()


def _input_sources(settings: Settings) -> dict[str, str]:
    files = {}
    for definition in settings.algorithm.parameterDefinitions():
        name = definition.name()
        if definition.type() == "file" and settings.raw(name):
            files[name] = settings.value(name)
        elif definition.type() == "source" and os.path.isfile(str(settings.raw(name))):
            files[name] = str(settings.raw(name))
        elif definition.type() == "multilayer":
            arguments = settings.parameters, name, settings.context
            if definition.layerType() == QgsProcessing.SourceType.TypeFile:
                paths = settings.value(name) or []
            else:
                paths = [
                    layer.source() for layer in settings.algorithm.parameterAsLayerList(*arguments)
                ]
            files.update({f"file {number} of {name}": path for number, path in enumerate(paths, 1)})
        elif definition.type() in ("source", "raster") and (layer := input_layer(settings, name)):
            files[name] = layer.source()
    return files
