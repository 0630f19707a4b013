"""One run of an algorithm: its settings, its inputs as arrays, and outputs that appear together."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
)

from ... import core
from ...core.errors import FileError, MagqgisError
from ...core.files import Staging, staged
from ...core.grid import Grid, Mesh
from ...core.paths import Paths
from ...core.progress import Progress
from ...core.survey import Survey
from ...core.volume import Volume
from . import destinations, layer_reading, layer_writing, styling
from .parameters import ALIASES
from .settings import Settings
from .versions import crs_to_wkt

# Shares of the progress bar: reading ends at the first, and writing starts at the second.
_READ, _WRITE = 0.15, 0.75
_TRACKS = ("INPUT", "SECOND", "CALIBRATION", "LINES")
_SHAPES = {
    int(QgsProcessing.SourceType.TypeVectorLine),
    int(QgsProcessing.SourceType.TypeVectorPolygon),
}


class Job(Settings):
    """`progress` is for the core's call. `results` is what the algorithm returns."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        staging: Staging,
    ) -> None:
        super().__init__(algorithm, parameters, context)
        self._staging, self._feedback, self._shown, self._written = staging, feedback, 0.01, 0
        self._whole = Progress(
            self._advance,
            feedback.isCanceled,
            feedback.pushInfo,
            feedback.pushWarning,
        )
        self.progress = self._whole.part(_READ, _WRITE)
        self.results: dict[str, Any] = {}
        self._files = destinations.output_files(self)
        for path in self._files.values():
            staging.draft(path)  # so that a folder that cannot be written fails before the work

    def _advance(self, fraction: float) -> None:
        """A step that is tried again doesn't turn the bar back."""
        if fraction > self._shown:
            self._shown = fraction
            self._feedback.setProgress(100 * fraction)

    def _writing(self) -> Progress:
        """The share of the bar for the next output."""
        names = [each.name() for each in self.algorithm.destinationParameterDefinitions()]
        count = max(sum(map(self.is_wanted, names)), 1)
        self._written += 1
        progress = self._whole.part(_WRITE, 1)
        progress.update((self._written - 1) / count)
        return progress.part((self._written - 1) / count, min(self._written / count, 1))

    def survey(
        self, name: str = "INPUT", *, chosen: Sequence[str] = (), usual: Sequence[str] | None = None
    ) -> Survey:
        """A point layer as arrays, with every field unless `usual` is given.

        Then it has only those of `usual` that exist, and the fields that the parameters `chosen`
        name.
        """
        required = [field for field in map(self.value, chosen) if field]
        declared = (
            each for each in ALIASES if name == "INPUT" and self.algorithm.parameterDefinition(each)
        )
        aliases = {ALIASES[each]: self.value(each) for each in declared if self.value(each)}
        progress = self._whole.part(0 if name == "INPUT" else _READ, _READ)
        survey = layer_reading.read_survey(
            self, name, [*required, *aliases.values()], usual, progress
        )
        survey = replace(survey, aliases=aliases)
        is_track = self.algorithm.follows_lines and name in _TRACKS
        return core.in_recording_order(survey, progress=progress) if is_track else survey

    def value(self, name: str) -> Any:
        """As for any setting, and a layer as a Survey, as Paths or as a Grid."""
        definition = self.algorithm.parameterDefinition(name)
        kind = definition.type()
        if self.raw(name) is None or kind not in ("source", "raster"):
            return super().value(name)
        if kind == "source" and _SHAPES & set(map(int, definition.dataTypes())):
            paths = layer_reading.read_paths(self, name)
            if paths is None:
                raise MagqgisError(f"{name} has no lines or polygons. Choose another layer.")
            return paths
        return self.survey(name) if kind == "source" else self.grids(name=name)[0]

    def grids(self, band: int | None = None, name: str = "INPUT") -> list[Grid]:
        """A raster layer's grids, in the CRS that the layer has been given."""
        layer = self.algorithm.parameterAsRasterLayer(self.parameters, name, self.context)
        return _read_grids(layer, name, band)

    def grid(self) -> Grid:
        """The one grid of `INPUT`."""
        first, *others = self.grids()
        if others:
            self.progress.warn(
                f"INPUT has {len(others) + 1} bands of values. Only the first is used."
            )
        return first

    def volume(self, name: str = "INPUT") -> Volume:
        """The 3D model behind a raster parameter."""
        layer = self.algorithm.parameterAsRasterLayer(self.parameters, name, self.context)
        return core.read_volume(_raster_file(layer, name))

    def paths_or_file(self, name: str) -> Paths | str:
        """What a parameter of `parameters.shapes_or_file` holds."""
        value = self.raw(name)
        return str(value) if layer_reading.is_other_file(value) else self.value(name)

    def layers(self, name: str) -> list[Any]:
        given = self.raw(name)
        layers = (
            self.algorithm.parameterAsLayerList(self.parameters, name, self.context)
            if given
            else []
        )
        if isinstance(given, list) and len(given) != len(layers):
            raise MagqgisError(f"Not every file of {name} opens as a layer. Check their paths.")
        return list(layers)

    def grid_list(self, name: str) -> list[Grid]:
        return [_read_grids(layer, name, None)[0] for layer in self.layers(name)]

    def output_file(self, name: str = "OUTPUT") -> Path:
        """Where to write a file, which is moved into place when the whole run has succeeded."""
        self.results[name] = self._files[name]
        return self._staging.draft(self._files[name])

    def is_wanted(self, name: str) -> bool:
        """Whether an optional output was asked for."""
        return destinations.is_wanted(self, name)

    def write_survey(self, survey: Survey, name: str = "OUTPUT") -> None:
        """Write points or a table, and report the survey's figures that the algorithm declares."""
        self._write_layer(survey, name)
        if name == "OUTPUT":
            counts = {"points": len(survey), "skipped": survey.skipped_rows}
            self.write_figures({**survey.figures, **counts})

    def write_paths(self, paths: Paths, style: styling.Style, name: str = "OUTPUT") -> None:
        self._write_layer(paths, name)
        self.style_layer(style, name)

    def style_layer(self, style: styling.Style, name: str = "OUTPUT") -> None:
        if name in self._files and name in self.results:
            styling.store_vector_style(self.output_file(name), style, self.context)
        if name in self.results:
            styling.style_when_loaded(self.results[name], style, self.context)

    def _write_layer(self, content: Survey | Paths, name: str) -> None:
        progress = self._writing()
        if name in self._files:
            layer_writing.write_file(content, self.output_file(name), self.context, progress)
        elif table := destinations.geopackage_table(self, name):
            self.results[name] = layer_writing.write_table(content, *table, self, name, progress)
        elif self.is_wanted(name):
            self.results[name] = layer_writing.write_sink(content, self, name, progress)

    def write_figures(self, figures: Mapping[str, float]) -> None:
        """Report those that the algorithm declares."""
        for key, figure in figures.items():
            if self.algorithm.outputDefinition(key.upper()):
                self.results[key.upper()] = figure if isinstance(figure, int) else float(figure)

    def check_mesh(self, mesh: Mesh, crs: str) -> None:
        """Refuse a grid that `write_grid` could not store, before the work is done."""
        for name, path in self._files.items():
            is_raster = self.algorithm.parameterDefinition(name).type() == "rasterDestination"
            if is_raster and Path(path).suffix.lower() not in (".tif", ".tiff"):
                raise FileError(path, f"{name} is a GeoTIFF. End its name in .tif.")
        if "OUTPUT_V2018" in self._files:
            core.check_standard_grid(mesh, crs)

    def wants_grid(self, name: str = "OUTPUT") -> bool:
        """Whether any output of `write_grid` was asked for."""
        return any(map(self.is_wanted, (name, "OUTPUT_V2018", "OUTPUT_PREVIEW")))

    def write_raster(self, grid: Grid | None, name: str) -> None:
        """A styled GeoTIFF, if it was asked for."""
        if grid is not None and name in self._files:
            draft = self.output_file(name)
            core.write_geotiff(grid, draft, progress=self._writing())
            styling.style_grid(grid, draft, self._files[name], self.context)

    def write_volume(self, volume: Volume) -> None:
        """Fill the outputs of `parameters.output_grid` with a 3D model."""
        layers, draft = volume.layers(), self.output_file()
        core.write_volume(volume, draft)
        styling.style_grid(layers[0], draft, self._files["OUTPUT"], self.context)
        if "OUTPUT_V2018" in self._files:
            core.write_standard_grid(layers, self.output_file("OUTPUT_V2018"))
        if "OUTPUT_PREVIEW" in self._files:
            core.plot_layers(
                volume, self.output_file("OUTPUT_PREVIEW"), progress=self.progress.held()
            )

    def write_grid(self, grid: Grid, name: str = "OUTPUT") -> None:
        """Fill the outputs of `parameters.output_grid`."""
        self.check_mesh(grid.mesh, grid.crs)
        self.write_raster(grid, name)
        if "OUTPUT_V2018" in self._files:
            core.write_standard_grid(
                grid, self.output_file("OUTPUT_V2018"), progress=self._writing()
            )
        if "OUTPUT_PREVIEW" in self._files:
            core.write_preview(grid, self.output_file("OUTPUT_PREVIEW"))


def _raster_file(layer: Any, name: str) -> str:
    if layer is None or layer.providerType() != "gdal":
        raise MagqgisError(f"{name} is no raster file. Save it as a GeoTIFF first.")
    return str(layer.source())


def _read_grids(layer: Any, name: str, band: int | None) -> list[Grid]:
    grids = core.read_raster(_raster_file(layer, name), band=band)
    return [replace(grid, crs=crs_to_wkt(layer.crs())) for grid in grids]


@contextmanager
def running(
    algorithm: QgsProcessingAlgorithm,
    parameters: dict[str, Any],
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> Iterator[Job]:
    """A job whose files appear only if the block ends without an error or a cancel."""
    with staged() as staging:
        job = Job(algorithm, parameters, context, feedback, staging)
        feedback.setProgress(1)
        yield job
        job.progress.update(1)
        job.progress.check()
    feedback.setProgress(100)
