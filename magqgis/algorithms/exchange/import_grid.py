"""importgrid"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ... import core
from ...core.choices import SEA_VALUES
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job

_UNITS = {"nt": "nT", "m": "m", "0.01 a/m": "0.01 A/m", "mgal": "mGal"}


class ImportGrid(Algorithm):
    """Reads a Standard GRID file, a folder of GRID tiles or a Geosoft grid into a GeoTIFF.

    A Standard GRID file, of 2018 or older, gives its CRS by its coordinate number. The altitude,
    from the header or from the next set, becomes band 2. The log lists the sets of a file that has
    several.

    Of a folder, such as AMDB, AMDB2 or DEM40, the tiles that reach the extent are joined.

    A Geosoft .grd gives its CRS in the .xml beside it. A rotated one is resampled to be north-up.
    GXF, ER Mapper and the other rasters that QGIS opens are read too.
    """

    title = "Import grid"
    replaces = ("rearx", "seldb", "seldb2", "gtopo")
    keywords = ("amss3", "v2018", "raster", "read", "geosoft", "oasis", "grd", "tiles", "dem40")

    def inputs(self) -> list[build.Parameter]:
        return [
            build.input_file("Grid file or folder", "A grid, or the path of a folder of tiles."),
            build.switch(
                "WHOLE_FOLDER",
                "Join all the tiles in this file's folder",
                "The same as typing the folder's path above. Its subfolders are searched too.",
            ),
            build.integer("SET", "Set", "Which set to read, counted from 1.", 1, minValue=1),
            build.crs(
                "CRS of the result",
                "Empty: the file's own. The grid is resampled to any other. A file that gives "
                "none is taken to be in it.",
            ),
            build.extent("Empty: everything. Bare numbers are in the result's CRS."),
            build.cell_size("Empty: the file's own nodes, or cells of a like size in another CRS."),
            *build.corner_mesh(),
            *build.advanced(
                build.choice(
                    "UNIT",
                    "Unit of the file's values",
                    "auto: what the file says. Standard GRID is otherwise in m if its name ends in "
                    ".alt, else in nT until its use implies another. 0.01 A/m is converted to A/m.",
                    list(_UNITS),
                ),
                build.choice("SEA", "DEM40's sea", "What its -1 becomes. auto: a gap.", SEA_VALUES),
                build.encoding(),
            ),
            *build.output_grid(),
        ]

    def execute(self, job: Job) -> None:
        path = Path(job.value("INPUT"))
        grid = core.read_grid(
            path.parent if job.value("WHOLE_FOLDER") and path.is_file() else path,
            set_number=job.value("SET"),
            unit=_UNITS.get(job.value("UNIT")),
            **job.options("WHOLE_FOLDER", "SET", "UNIT"),
            progress=job.progress,
        )
        job.write_grid(grid)
