"""loopcurrent"""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ... import core
from ..support import field_parameters
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class LoopCurrent(Algorithm):
    """Removes the field of a direct current in a loop, such as an electric railway.

    The loop is a line or polygon layer with heights, or a text file with AMSS3's SPOLYG or HPOLYG.
    Lines that meet are joined, and each loop is closed and gets a current of its own. A positive
    current runs the way that the line was drawn.
    """

    title = "Railway loop correction"
    replaces = ("lcecorr",)
    keywords = ("current", "cultural", "biot", "savart", "cable")
    figures: ClassVar = {"CURRENT_USED": "Current (A)", "UNCERTAINTY": "Its standard error (A)"}

    def inputs(self) -> list[build.Parameter]:
        return [
            build.input_grid(),
            build.shapes_or_file(
                "LOOP", "Loop", "Lines or polygons whose Z is in metres, or a text file."
            ),
            build.number("CURRENT", "Current (A)", "Empty: estimated."),
            build.number(
                "DISTANCE",
                "Estimate within this distance of the loop (m)",
                "Empty: ten times the sensor's height above it, or all of the extent.",
                minValue=0,
            ),
            build.extent("Of the nodes that the estimate uses. Empty: any."),
            *field_parameters.field_direction(),
            *build.advanced(
                build.number(
                    "ELEVATION",
                    "Height of the loop (m)",
                    "In place of its Z: above the terrain, if that is set.",
                ),
                build.optional_raster("TERRAIN", "Terrain (m)", "The vertices are laid on it."),
                field_parameters.date(),
                field_parameters.fitted_trend("plane"),
            ),
            *build.output_grid(label="Corrected grid"),
            build.output_raster("OUTPUT_EFFECT", "Field of the current", "What was subtracted."),
        ]

    def execute(self, job: Job) -> None:
        grid, loop = job.grid(), job.paths_or_file("LOOP")
        if isinstance(loop, str):
            loop = core.read_polygons(loop, grid, job.progress.held())
        result = core.correct_loop_current(grid, loop, **job.options("LOOP"), progress=job.progress)
        job.write_grid(result.grid)
        job.write_raster(result.effect, "OUTPUT_EFFECT")
        job.write_figures(result.figures)
