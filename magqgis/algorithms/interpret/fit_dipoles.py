"""fitdipoles"""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ... import core
from ..support import field_parameters
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class FitDipoles(Algorithm):
    """Fits a dipole to the anomaly in each window, and removes its field.

    The windows are taken in turn, and then each is fitted again with the others out of the way.
    Draw each around both the high and the low of one anomaly. With no windows, the steepest
    anomalies that one dipole explains are found.

    Z is a source's elevation, depth is below the sensor, and moment is in A m².
    """

    title = "Fit dipoles"
    replaces = ("aaptdp",)
    keywords = ("source", "cultural", "point", "depth", "moment")
    figures: ClassVar = {"SOURCES": "Sources"}

    def inputs(self) -> list[build.Parameter]:
        return [
            build.input_grid(),
            build.shapes("WINDOWS", "Windows", "Empty: found from the data.", "Polygon"),
            *field_parameters.field_direction(),
            build.switch(
                "INDUCED", "Moments along the field", "Otherwise each direction is fitted."
            ),
            *build.advanced(
                build.integer("COUNT", "Most dipoles", "If there are no windows.", 10, minValue=1),
                field_parameters.date(),
                field_parameters.fitted_trend("plane in each window"),
            ),
            build.output_layer("Sources", "Points with depth, moment, its direction and quality."),
            build.output_raster("OUTPUT_FIELD", "Field of the sources", "At the grid's nodes."),
            *build.output_grid("OUTPUT_RESIDUAL", "Residual", optional=True),
        ]

    def execute(self, job: Job) -> None:
        result = core.fit_dipoles(job.grid(), **job.options(), progress=job.progress)
        job.write_survey(result.sources)
        job.write_grid(result.residual, "OUTPUT_RESIDUAL")
        job.write_raster(result.field, "OUTPUT_FIELD")
