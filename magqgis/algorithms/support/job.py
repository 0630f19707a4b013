"""One run of an algorithm: its progress, and outputs that appear together."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
)

from ... import core
from ...core.errors import FileError
from ...core.files import Staging, staged
from ...core.grid import Grid, Mesh
from ...core.interruption import interruptible
from ...core.paths import Paths
from ...core.progress import Progress
from ...core.survey import Survey
from ...core.volume import Volume
from . import destinations, layer_writing, point_styling, styling
from .inputs import Inputs

# Shares of the progress bar: reading ends at the first, and writing starts at the second.
_READ, _WRITE = 0.15, 0.75


class Job(Inputs):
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
        self.reading, self.progress = self._whole.part(0, _READ), self._whole.part(_READ, _WRITE)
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
        is_shown = self.context.willLoadLayerOnCompletion(self.results.get(name, ""))
        if is_shown and (style := point_styling.style_by_value(survey)):
            styling.style_when_loaded(self.results[name], style, self.context)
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


@contextmanager
def running(
    algorithm: QgsProcessingAlgorithm,
    parameters: dict[str, Any],
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> Iterator[Job]:
    """A job whose files appear only if the block ends without an error or a cancel."""
    with staged() as staging, interruptible(feedback.isCanceled):
        job = Job(algorithm, parameters, context, feedback, staging)
        feedback.setProgress(1)
        yield job
        job.progress.update(1)
        job.progress.check()
    feedback.setProgress(100)
