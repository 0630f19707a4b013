"""exportgrid"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ... import core
from ...core.formats.registry import GRID_WRITERS
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class ExportGrid(Algorithm):
    """Writes a raster as Standard GRID v2018 for AMSS3, or as GXF or .grd for Oasis montaj.

    In Standard GRID, the second of two bands is the altitude, and a raster with more bands becomes
    a series of sets. Magnetization in A/m is written in the format's 0.01 A/m. The format needs
    nodes at whole metres, and a CRS that has a coordinate number. For any other raster, set the
    CRS or the cell size, and it is resampled by cubic convolution.

    GXF and Geosoft grids hold one band, on any nodes.
    """

    title = "Export grid"
    replaces = ("rearx",)
    keywords = ("amss3", "v2018", "raster", "write", "geosoft", "oasis", "gxf")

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
            build.choice(
                "FORMAT",
                "Format",
                "auto: gxf for a name in .gxf, else standard.",
                list(GRID_WRITERS),
            ),
            *build.advanced(
                build.text("NAME", "Area name", "Standard GRID holds 8 letters. Empty: the grid's.")
            ),
            build.output_file(
                "Grid file",
                "A Geosoft grid gets an .xml beside it.",
                "Standard GRID or Geosoft (*.grd *.gd);;GXF (*.gxf);;All files (*.*)",
            ),
        ]

    def execute(self, job: Job) -> None:
        moved = job.values("CRS", "CELL_SIZE")
        grids = [
            core.change_crs(grid, **moved, progress=job.progress) if any(moved.values()) else grid
            for grid in job.grids(job.value("SET"))
        ]
        if name := job.value("NAME"):
            grids = [replace(grid, metadata=replace(grid.metadata, name=name)) for grid in grids]
        core.write_grid(grids, job.output_file(), format=job.value("FORMAT"), progress=job.progress)
