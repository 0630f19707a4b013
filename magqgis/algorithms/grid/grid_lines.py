"""gridlines"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class GridLines(Algorithm):
    """Grids a survey by continuous-curvature splines in tension (Smith and Wessel 1990).

    Each point counts where it lies, not at the nearest node. The sensor's altitude is gridded in
    the same way as band 2. Nodes farther than the radius from any point are left empty.

    Leave the CRS, cell size, extent and radius empty to have them worked out from the data; the log
    gives the values. Tension 0 is minimum curvature, which can overshoot between lines. 0.25 suits
    magnetic data.

    Level the lines first: ties that disagree with them show as stripes.
    """

    title = "Grid lines"
    replaces = ("ggrid", "ggrids")
    keywords = ("minimum curvature", "spline", "tension", "surface", "interpolate", "rangrid")

    def inputs(self) -> list[build.Parameter]:
        return [
            build.input_lines(),
            build.value_field("Field to grid"),
            *build.line_mesh(),
            build.number(
                "TENSION",
                "Tension (0 to 1)",
                "0 is the smoothest surface; 1 has no peaks between the points.",
                0.25,
                minValue=0,
                maxValue=1,
            ),
            build.blanking_radius(),
            build.skip_ties(),
            *build.corner_mesh(),
            *build.advanced(build.altitude_field()),
            *build.output_grid(),
        ]

    def execute(self, job: Job) -> None:
        usual = build.gridded_fields(job.value("SKIP_TIES"))
        survey = job.survey(chosen=("FIELD", "ALTITUDE_FIELD"), usual=usual)
        job.write_grid(
            core.grid_lines(
                survey, **job.options(), check_mesh=job.check_mesh, progress=job.progress
            )
        )
