"""reducelines"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from ..support import parameters as build
from ..support.reduction_step import ReductionStep

if TYPE_CHECKING:
    from ..support.job import Job


class ReduceLines(ReductionStep):
    """Grids a draped survey on another surface or at one altitude, and reduces it to the pole.

    A layer of equivalent sources is fitted to every point at its own height (Nakatsuka and Okuma
    2006). Its field is then computed on the target. Remove the IGRF and level the lines first.
    """

    title = "Reduce lines to a surface"
    replaces = ("edeq", "adeq", "adeqc", "cdeq", "edeqs", "adeqs", "adeqsc", "cdeqs", "rpdeqs")

    def inputs(self) -> list[build.Parameter]:
        return [
            build.input_lines(),
            build.value_field("Field to reduce"),
            *build.advanced(build.altitude_field(), build.optional(build.skip_ties())),
            *self.settings("a round size near a quarter of the line spacing"),
            build.output_layer(
                "Residuals",
                "The survey with the sources' field as model, and the rest as residual.",
                "OUTPUT_RESIDUAL",
            ),
        ]

    def execute(self, job: Job) -> None:
        usual = (
            None
            if job.is_wanted("OUTPUT_RESIDUAL")
            else build.gridded_fields(job.value("SKIP_TIES"))
        )
        survey = job.survey(chosen=("FIELD", "ALTITUDE_FIELD"), usual=usual)
        result = core.reduce_lines(survey, **self.options(job))
        self.write(job, result)
        job.write_survey(result.residual, "OUTPUT_RESIDUAL")
