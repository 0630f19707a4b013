"""plotlayers"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from ..support import field_parameters
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class PlotLayers(Algorithm):
    """Draws the layers of a 3D model, stacked in perspective.

    All share one colour scale. Of a model with many layers, every second or third is drawn.
    """

    title = "Plot the layers of a 3D model"
    replaces = ("plimv", "plimvc")
    keywords = ("slices", "perspective", "image3d")

    def inputs(self) -> list[build.Parameter]:
        return [
            build.raster("INPUT", "Model", "The result of image3d."),
            build.integer("FIRST", "First layer", "Counted from 1 at the top.", 1, minValue=1),
            build.integer("LAST", "Last layer", "Empty: the deepest.", minValue=1),
            build.integer(
                "EVERY", "Step between layers", "Empty: at most 24 are drawn.", minValue=1
            ),
            *field_parameters.volume_picture(),
        ]

    def execute(self, job: Job) -> None:
        core.plot_layers(job.volume(), job.output_file(), **job.options(), progress=job.progress)
