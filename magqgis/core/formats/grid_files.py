"""Reads and writes a grid file of any format in the registry."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from ..errors import MagqgisError, require_choice
from ..files import FilePath
from ..grid import Extent, Grid
from ..progress import LOG_ONLY, Progress
from .amss import grid_import
from .amss.grid_tiles import read_tiles
from .entries import by_suffix, recognised
from .rasters.grid_file import GridFile, GridOptions
from .registry import GRID_READERS, GRID_WRITERS
from .text.packing import read_chunks


def open_grid_file(path: Path, encoding: str | None, progress: Progress) -> GridFile:
    return GridFile(path, next(read_chunks(os.fspath(path)), (b"", 0))[0], encoding, progress)


def read_grid_file(
    path: Path,
    options: GridOptions,
    bounds: Extent | None,
    encoding: str | None,
    progress: Progress,
) -> Grid:
    """A file told by its content, or those of a folder's Standard GRID tiles that meet `bounds`."""

    def read_tile(tile: Path, progress: Progress) -> Grid:
        return grid_import.read(GridFile(tile, b"", encoding, progress), options)

    if path.is_dir():
        return read_tiles(path, bounds, read_tile, encoding, progress)
    file = open_grid_file(path, encoding, progress)
    # An unknown file is left to Standard GRID's reader, whose errors name the row.
    entry = recognised(file, GRID_READERS) or GRID_READERS["standard"]
    return cast(Grid, entry.read(file, options))


def read_foreign_grids(path: Path, set_number: int | None, progress: Progress) -> list[Grid] | None:
    """One set or all of Standard GRID or a Geosoft grid, which QGIS cannot open; else None."""
    file = open_grid_file(path, None, progress)
    entry = recognised(file, {name: GRID_READERS[name] for name in ("geosoft", "standard")})
    if entry is GRID_READERS["standard"] and set_number is None:
        return grid_import.read_all(file)
    return [entry.read(file, GridOptions(set_number or 1))] if entry else None


def write_grid(
    grids: Grid | Sequence[Grid],
    path: FilePath,
    *,
    format: str | None = None,
    progress: Progress = LOG_ONLY,
) -> None:
    """Write a grid for another program.

    Parameters
    ----------
    grids
        One grid. Standard GRID also takes several, as its sets.
    path
        The file. It is written whole or not at all.
    format
        "standard", "gxf" or "geosoft". Default: "gxf" for a name in .gxf, else "standard".
    """
    require_choice("FORMAT", format, GRID_WRITERS)
    format = format or by_suffix(Path(path).suffix, GRID_WRITERS)
    write = GRID_WRITERS[format].load()
    if GRID_WRITERS[format].is_set:
        write(grids, path, progress=progress)
        return
    grid, *others = [grids] if isinstance(grids, Grid) else grids
    if others:
        raise MagqgisError(
            f"The {format} format holds one band, not {len(others) + 1}. Choose one with SET."
        )
    if grid.altitude is not None:
        progress.warn(f"The {format} format has no altitude band. SET=2 writes it as a grid.")
    write(grid, path, progress=progress)
