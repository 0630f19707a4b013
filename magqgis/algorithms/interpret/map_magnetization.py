"""mapmagnetization"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

from ... import core
from ...core import choices
from ..support import field_parameters
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class MapMagnetization(Algorithm):
    """Maps the magnetization of a layer under the terrain, in A/m.

    The layer has a constant thickness or a flat bottom, and each of its cells one magnetization.
    The sensor keeps its real altitude, so the terrain's own field is allowed for. Sources in a
    margin around the survey are solved for too, and left out of the result.

    A uniform layer has almost no field, so the result is the departure from the initial value.
    Its size depends on the thickness. The fit ends at the grid's noise; raise that to smooth it.
    """

    title = "Map magnetization"
    replaces = ("emag", "emagf", "amag", "amagc", "cmag", "cmagf")
    keywords = ("apparent", "susceptibility", "intensity", "inversion")
    figures: ClassVar = field_parameters.FIT_FIGURES

    def inputs(self) -> list[build.Parameter]:
        return [
            *field_parameters.site(),
            *field_parameters.slab("a tenth of the survey's size"),
            *build.advanced(
                build.choice(
                    "TOP",
                    "Top of the cells",
                    "Auto: the terrain, at its own finer resolution. Blocks are level and quicker.",
                    choices.SOURCE_TOPS,
                ),
                *field_parameters.magnetization_fit(),
                *field_parameters.site_details("five clearances and the thickness", None),
                build.optional_raster(
                    "SURFACE", "Surface for the model's field (m)", "Its altitudes and nodes."
                ),
                build.number(
                    "ALTITUDE",
                    "Altitude for the model's field (m)",
                    "With no surface either: the sensor's.",
                ),
            ),
            *build.output_grid(label="Magnetization"),
            build.output_raster(
                "OUTPUT_RESIDUAL", "Residual", "The data less the model's field and the trend."
            ),
            build.output_raster("OUTPUT_FIELD", "Field of the model", "In nT, with the trend."),
        ]

    def execute(self, job: Job) -> None:
        own: dict[str, Any] = {"field": job.is_wanted("OUTPUT_FIELD"), "check_mesh": job.check_mesh}
        result = core.map_magnetization(job.grid(), **job.options(), **own, progress=job.progress)
        job.write_grid(result.magnetization)
        job.write_raster(result.residual, "OUTPUT_RESIDUAL")
        job.write_raster(result.field, "OUTPUT_FIELD")
        job.write_figures(result.figures)
