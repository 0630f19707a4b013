"""The base of algorithms that take a grid and give a grid."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ... import core
from . import parameters as build
from .base import Algorithm

if TYPE_CHECKING:
    from .job import Job


class GridStep(Algorithm):
    """A subclass names the core's function, and gives the parameters that become its keywords."""

    function: ClassVar[str]
    # The output's label, which also names the layer in the legend.
    result: ClassVar[str]

    def settings(self) -> list[build.Parameter]:
        raise NotImplementedError

    def inputs(self) -> list[build.Parameter]:
        return [build.input_grid(), *self.settings(), *build.output_grid(label=self.result)]

    def execute(self, job: Job) -> None:
        step = getattr(core, self.function)
        job.write_grid(step(job.grid(), **job.options(), progress=job.progress))
