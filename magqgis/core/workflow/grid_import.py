"""Reads a grid file, and brings it to the CRS, extent and cell size that the user wants."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ..choices import SEA_VALUES
from ..errors import require_choice
from ..files import FilePath
from ..formats.grid_files import read_grid_file
from ..formats.rasters.grid_file import GridOptions
from ..geodesy.alignment import given_mesh
from ..geodesy.resampling import change_crs
from ..grid import Extent, Grid, Mesh
from ..grids.regridding import regrid
from ..progress import LOG_ONLY, Progress
from ..steps import processing_step


@processing_step("importgrid")
def read_grid(
    path: FilePath,
    *,
    set_number: int = 1,
    unit: str | None = None,
    crs: str | None = None,
    extent: Extent | None = None,
    cell_size: float | None = None,
    mesh: Mesh | None = None,
    sea: str | None = None,
    encoding: str | None = None,
    progress: Progress = LOG_ONLY,
) -> Grid:
    """Read Standard GRID, a Geosoft grid, GXF, or any raster that GDAL knows.

    Parameters
    ----------
    path
        The file, or a folder of Standard GRID tiles.
    set_number
        Which set or band to read, from 1. Default: 1.
    unit
        That of the values, such as "nT". Default: what the file states.
    crs
        That of the result. A file with no CRS is taken to be in it. Default: the file's.
    extent
        The part to read. Default: all.
    cell_size
        That of the result, in units of its CRS. Default: the file's.
    mesh
        The result's nodes in `crs`, in place of `cell_size` and `extent`. Default: none.
    sea
        Whether the sea of DEM40 becomes a "gap" or "zero". Default: "gap".
    encoding
        That of a text file, such as "cp932". Default: recognised.
    """
    require_choice("SEA", sea, SEA_VALUES)
    wanted = (given_mesh(mesh, crs) if crs else mesh).extent if mesh else extent
    file, bounds = Path(path), wanted and replace(wanted, crs=wanted.crs or crs)
    options = GridOptions(set_number, unit, sea)
    grid = read_grid_file(file, options, bounds, encoding, progress.part(0, 0.8))
    if not (grid.crs or crs):
        progress.warn(f"{file} gives no CRS, which most tools need. Set CRS to the grid's own.")
        if wanted is None and cell_size is None:
            return grid
    if wanted is None:
        return change_crs(grid, crs, cell_size=cell_size, progress=progress.held())
    grid = grid if grid.crs else change_crs(grid, crs)
    return regrid(
        grid, crs=crs, extent=extent, mesh=mesh, cell_size=cell_size, progress=progress.held()
    )
