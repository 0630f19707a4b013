"""importgrid"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job

_UNITS = {"nt": "nT", "m": "m", "0.01 a/m": "0.01 A/m", "mgal": "mGal"}


class ImportGrid(Algorithm):
    """Reads a Standard GRID file, of 2018 or older, into a GeoTIFF.

    The CRS comes from the file's coordinate number. The altitude, from the header or from the next
    set, becomes band 2. The log lists the sets of a file that has several.
    """

    title = "Import Standard GRID"
    replaces = ("rearx",)
    keywords = ("amss3", "v2018", "raster", "read")

    def inputs(self) -> list[build.Parameter]:
        return [
            build.input_file("Standard GRID file", "A grid as AMSS3 writes it."),
            build.integer("SET", "Set", "Which set to read, counted from 1.", 1, minValue=1),
            build.crs(
                "CRS of the result",
                "Empty: the file's own. The grid is resampled to any other. A file with an "
                "unknown coordinate number is taken to be in it.",
            ),
            *build.advanced(
                build.choice(
                    "UNIT",
                    "Unit of the file's values",
                    "auto: what the file's comments say, else nT. 0.01 A/m is converted to A/m.",
                    list(_UNITS),
                ),
                build.encoding(),
            ),
            *build.output_grid(),
        ]

    def execute(self, job: Job) -> None:
        grid = core.read_standard_grid(
            job.value("INPUT"),
            set_number=job.value("SET"),
            unit=_UNITS.get(job.value("UNIT")),
            encoding=job.value("ENCODING"),
            progress=job.progress,
        )
        job.write_grid(core.change_crs(grid, job.value("CRS"), progress=job.progress))
