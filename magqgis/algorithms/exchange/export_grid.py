"""exportgrid"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class ExportGrid(Algorithm):
    """Writes a raster as a Standard GRID v2018 file for AMSS3.

    The second of two bands is the altitude. A raster with more bands becomes a series of sets.
    Magnetization in A/m is written in the format's 0.01 A/m.

    The format needs nodes at whole metres, and a CRS that has a coordinate number. For any other
    raster, set the CRS or the cell size, and it is resampled by cubic convolution.
    """

    title = "Export Standard GRID"
    replaces = ("rearx",)
    keywords = ("amss3", "v2018", "raster", "write")

    def inputs(self) -> list[build.Parameter]:
        return [
            build.input_grid(),
            build.integer(
                "SET", "Band", "The one band to write, counted from 1. Empty: all.", minValue=1
            ),
            build.crs(
                "CRS of the file",
                "Empty: the raster's own. A raster with no CRS is taken to be in it.",
            ),
            build.cell_size(
                "Empty: the raster's own nodes, or cells of a like size in another CRS."
            ),
            build.output_file(
                "Standard GRID file", "Text in ASCII.", f"{build.GRID_FILTER};;All files (*.*)"
            ),
        ]

    def execute(self, job: Job) -> None:
        moved = job.values("CRS", "CELL_SIZE")
        grids = [
            core.change_crs(grid, **moved, progress=job.progress)
            for grid in job.grids(job.value("SET"))
        ]
        core.write_standard_grid(grids, job.output_file(), progress=job.progress)
