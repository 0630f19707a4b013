"""reducegrid"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from ..support import parameters as build
from ..support.reduction_step import ReductionStep

if TYPE_CHECKING:
    from ..support.job import Job


class ReduceGrid(ReductionStep):
    """Moves a grid from its uneven altitudes to another surface, and reduces it to the pole.

    A layer of equivalent sources is fitted to every node at the altitude in band 2 (Nakatsuka and
    Okuma 2006). Its field is then computed on the target. Gaps stay gaps. If you have the lines,
    reducelines is more accurate, since gridding mixes their heights.
    """

    title = "Reduce grid to a surface"
    replaces = ("emeq", "ameq", "ameqc", "cmeq", "emeqs", "ameqs", "ameqsc", "cmeqs", "rpmeqs")

    def inputs(self) -> list[build.Parameter]:
        return [
            build.input_grid(),
            *self.settings("the input's"),
            build.output_raster(
                "OUTPUT_RESIDUAL", "Residual", "The input less the sources' field."
            ),
        ]

    def execute(self, job: Job) -> None:
        result = core.reduce_grid(job.grid(), **self.options(job))
        self.write(job, result)
        job.write_raster(result.residual, "OUTPUT_RESIDUAL")
