"""gridaltitude"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from ...core import choices
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class GridAltitude(Algorithm):
    """Grids the sensor's altitude: as it was flown, or smoothed.

    The interpolated surface passes through every line, and shows how well the height was held. The
    smoothed one has no steps between lines, and suits reducelines as its SURFACE. By default, both
    have the nodes that gridlines gives.
    """

    title = "Grid the flight surface"
    replaces = ("galtf", "galts")
    keywords = ("altitude", "height", "drape")

    def inputs(self) -> list[build.Parameter]:
        return [
            build.input_lines(),
            build.choice(
                "METHOD",
                "Surface",
                "Auto: smoothed if a smoothing is set, else interpolated.",
                choices.FLIGHT_SURFACES,
            ),
            build.number(
                "SMOOTHING",
                "Smoothing (m)",
                "A Gaussian's standard deviation. Empty: the line spacing.",
                minValue=0,
            ),
            *build.line_mesh(),
            build.blanking_radius(),
            *build.corner_mesh(),
            *build.advanced(build.altitude_field()),
            *build.output_grid(),
        ]

    def execute(self, job: Job) -> None:
        survey = job.survey(chosen=("ALTITUDE_FIELD",), usual=build.GRIDDED_FIELDS)
        job.write_grid(
            core.grid_altitude(
                survey, **job.options(), check_mesh=job.check_mesh, progress=job.progress
            )
        )
