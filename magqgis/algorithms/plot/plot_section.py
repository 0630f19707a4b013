"""plotsection"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from ...core import choices
from ..support import field_parameters
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class PlotSection(Algorithm):
    """Draws a vertical section of a 3D model, with the terrain.

    It runs west to east or south to north, by default through the strongest part of the model, or
    along each line of a layer.
    """

    title = "Plot a section of a 3D model"
    replaces = ("plsim", "plsimc", "plxim", "plximc")
    keywords = ("cross-section", "profile", "image3d")

    def inputs(self) -> list[build.Parameter]:
        return [
            build.raster("INPUT", "Model", "The result of image3d."),
            build.choice("DIRECTION", "Direction", "Auto: east-west.", choices.SECTION_DIRECTIONS),
            build.number("POSITION", "Northing or easting (CRS units)", "Empty: the strongest."),
            build.shapes(
                "LINE", "Section lines", "In place of a direction. They may bend.", "Line"
            ),
            build.number(
                "EXAGGERATION",
                "Vertical exaggeration (factor)",
                "Empty: 1, or more for a thin model.",
                minValue=0,
            ),
            *field_parameters.volume_picture(),
        ]

    def execute(self, job: Job) -> None:
        core.plot_section(job.volume(), job.output_file(), **job.options(), progress=job.progress)
