"""anomalychange"""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ... import core
from ...core import choices
from ..support import field_parameters
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class AnomalyChange(Algorithm):
    """Maps the change in the field between two surveys, flown at different times and heights.

    One layer of equivalent sources is fitted to both, while the second survey's lines get an offset
    at each control point (Nakatsuka and others 2009). Those offsets are the change, second less
    first, at the second survey's height. Remove the IGRF from each survey and level it first.

    Give the surveys as two layers, or as one in which the names of the second's lines start with B,
    C or X. The first should be the denser.
    """

    title = "Anomaly change between surveys"
    replaces = ("exdeq4", "genroff")
    keywords = ("repeat", "temporal", "volcano", "monitoring", "epoch", "time-lapse")
    figures: ClassVar = {"RMS_CHANGE": "RMS change (nT)"}

    def inputs(self) -> list[build.Parameter]:
        return [
            build.input_lines(),
            build.table(
                "SECOND",
                "Second survey",
                "Empty: the input's lines whose names start with B, C or X.",
                optional=True,
            ),
            build.number(
                "SPACING",
                "Spacing of the control points (m)",
                "Empty: at the crossings of the two surveys, if there are enough.",
                minValue=0,
            ),
            build.choice("TREND", "Trend to remove", "Auto: the level.", choices.CHANGE_TRENDS),
            *build.advanced(
                build.value_field("Field to compare"),
                *field_parameters.source_layer(),
                *field_parameters.stopping(),
                *build.line_mesh(),
                build.blanking_radius(),
                *build.alias_fields(),
            ),
            build.output_layer("Control points", "With the change, and the trend taken off it."),
            *build.output_grid("OUTPUT_GRID", "Grid of the change", optional=True),
        ]

    def execute(self, job: Job) -> None:
        options = job.options()
        names = "cell_size", "crs", "extent", "radius"
        mesh = {name: options.pop(name) for name in names if name in options}
        points = core.anomaly_change(job.survey(), **options, progress=job.progress.part(0, 0.95))
        job.write_survey(points)
        if job.wants_grid("OUTPUT_GRID"):
            grid = core.grid_lines(
                points, field="change", **mesh, skip_ties=False, progress=job.progress.part(0.95, 1)
            )
            job.write_grid(grid, "OUTPUT_GRID")
