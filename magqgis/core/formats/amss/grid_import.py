"""Standard GRID as importgrid reads it, with the sea of DEM40's tiles."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import FileError, counted
from ...grid import Grid
from ...progress import Progress
from ..rasters.grid_file import GridFile, GridOptions
from . import standard_grid

_DEM40_SEA = -1


def recognise(file: GridFile) -> bool:
    try:
        text = standard_grid.grid_file(file.path, file.encoding, file.progress.held())
        return standard_grid.is_standard_grid(text)
    except FileError:
        return False


def read(file: GridFile, options: GridOptions) -> Grid:
    grid = standard_grid.read_standard_grid(
        file.path,
        set_number=options.set_number,
        unit=options.unit,
        encoding=file.encoding,
        progress=file.progress,
    )
    return _with_sea(grid, file.path, options.sea, file.progress)


def read_all(file: GridFile) -> list[Grid]:
    text = standard_grid.grid_file(file.path, file.encoding, file.progress)
    grids = standard_grid.read_every_grid(text)
    return [_with_sea(grid, file.path, None, file.progress) for grid in grids]


def _with_sea(grid: Grid, file: Path, sea: str | None, progress: Progress) -> Grid:
    """DEM40 has no land below 0, so heights that reach below -1 are some other file's."""
    if not standard_grid.holds_heights(file) or (grid.values < _DEM40_SEA).any():
        return grid
    is_sea = grid.values == _DEM40_SEA
    if not is_sea.any() or (grid.values[~is_sea] < 0).any():
        return grid
    fate = "0" if sea == "zero" else "gaps; SEA can make them 0"
    progress.info(f"The sea's {counted(int(is_sea.sum()), 'node')}, marked -1, became {fate}.")
    return replace(grid, values=np.where(is_sea, 0 if sea == "zero" else np.nan, grid.values))
