"""plotlines"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from ...core.choices import PROFILE_PLOTS
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class PlotLines(Algorithm):
    """Plots each line's profile against time, or distance if there are no times.

    Choose the total field, the residual, a gradiometer's difference, or the field before and after
    compensation. A PDF holds every line, five to a page. A PNG holds the first 24.
    """

    title = "Plot lines"
    replaces = ("pchkmag", "pchkres", "pchkcomp")
    keywords = ("profile", "check", "graph")

    def inputs(self) -> list[build.Parameter]:
        return [
            build.table("INPUT", "Survey points", "Any point layer or table, in recording order."),
            build.choice(
                "PLOT", "Plot", "auto: the residual, else the total field.", PROFILE_PLOTS
            ),
            build.text("LINES", "Lines", "Names separated by commas. Empty: all."),
            *build.advanced(
                build.numeric_field(
                    "FIELD", "Other field", "Plotted in place of the choice above."
                ),
                *build.alias_fields(),
            ),
            build.output_file("Profiles", "PDF or PNG.", build.PICTURE_FILTER),
        ]

    def execute(self, job: Job) -> None:
        core.plot_lines(job.survey(), job.output_file(), **job.options(), progress=job.progress)
