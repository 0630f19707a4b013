"""Works out where an algorithm's outputs go, and keeps them off its inputs and off each other."""

from __future__ import annotations

import os
import re
from pathlib import Path

from qgis.core import QgsProcessing, QgsProcessingOutputLayerDefinition

from ...core.errors import FileError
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
    _refuse_overlap(_input_files(settings), files)
    return files


def _input_files(settings: Settings) -> dict[str, str]:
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
            files[name] = layer.source().split("|")[0]
    return files


def _refuse_overlap(inputs: dict[str, str], outputs: dict[str, str]) -> None:
    taken = {os.path.normcase(os.path.realpath(path)): name for name, path in inputs.items()}
    for name, path in outputs.items():
        other = taken.setdefault(os.path.normcase(os.path.realpath(path)), name)
        if other != name:
            raise FileError(path, f"{name} would overwrite {other}. Give {name} another file name.")
