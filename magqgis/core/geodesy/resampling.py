"""A grid's values in another CRS, on another mesh, or at points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..errors import MagqgisError, require_positive
from ..grid import Extent, Grid, Mesh
from ..memory import require_memory
from ..progress import LOG_ONLY, Progress
from ..quantities import METRES_PER_UNIT
from . import meshing, projection

# A shift is a whole number within these degrees, about a centimetre, or these units of a
# projection. That allows for rounding, but not for a datum shift.
_WHOLE_DEGREES, _WHOLE_UNITS = 1e-7, 0.002
_BYTES_PER_NODE = 32.0  # of each band, for the estimate of memory


def change_crs(
    grid: Grid, crs: str | None, *, cell_size: float | None = None, progress: Progress = LOG_ONLY
) -> Grid:
    """Give a grid a CRS, or move it to another.

    Nodes are kept if the two CRSs differ only by a false easting and northing. Otherwise the grid
    is resampled by cubic interpolation.

    Parameters
    ----------
    grid
        A grid with no CRS is taken to be in `crs`.
    crs
        A code such as "EPSG:32654", or WKT. None keeps the grid's own.
    cell_size
        In the units of `crs`. With a size, the grid is always resampled. Default: the nodes are
        kept if they can be, else a round size near the grid's own is used.
    """
    if not (crs or grid.crs):
        raise MagqgisError("The grid has no CRS. Set CRS to the one that its coordinates are in.")
    crs = crs or grid.crs
    grid = replace(grid, crs=grid.crs or crs)
    if cell_size is None:
        offset = projection.constant_offset(grid.mesh.extent, grid.crs, crs)
        # A datum shift is also nearly constant, but it would put the nodes at odd fractions.
        if offset is not None and np.allclose(
            offset,
            np.round(offset),
            rtol=0,
            atol=_WHOLE_DEGREES if projection.describe(crs).is_geographic else _WHOLE_UNITS,
        ):
            return replace(
                grid, mesh=grid.mesh.shifted(round(offset[0]), round(offset[1])), crs=crs
            )
    require_positive(cell_size=cell_size)
    extent = projection.transform_extent(replace(grid.mesh.extent, crs=grid.crs), crs)
    mesh = meshing.covering_mesh(extent, cell_size or like_cell_size(grid, crs))
    step = f"resampled to {projection.describe(crs).name}, cell size {mesh.step_east:g}"
    progress.info(f"The grid is {step}.")
    return replace(resample(grid, mesh, crs, progress), metadata=grid.metadata.after(step))


def like_cell_size(grid: Grid, crs: str) -> float:
    """A round size close to that of the grid's central cell."""
    mesh = grid.mesh
    x = (mesh.west + mesh.east) / 2 + np.array([0, mesh.step_east, 0])
    y = (mesh.south + mesh.north) / 2 + np.array([0, 0, mesh.step_north])
    x, y = projection.transform(x, y, grid.crs, crs)
    return meshing.round_cell_size(float(np.hypot(x[1:] - x[0], y[1:] - y[0]).min()))


def turn_north_up(
    grid: Grid, rotation: float, progress: Progress = LOG_ONLY, cell_size: float | None = None
) -> Grid:
    """A grid whose mesh lies turned anticlockwise about its first node, by degrees."""
    own = grid.mesh
    width, height = own.east - own.west, own.north - own.south
    turn = np.exp(1j * np.radians(rotation))
    corners = complex(own.west, own.south) + turn * np.array(
        [0, width, 1j * height, width + 1j * height]
    )
    extent = Extent(corners.real.min(), corners.imag.min(), corners.real.max(), corners.imag.max())
    mesh = meshing.covering_mesh(extent, cell_size or min(own.step_east, own.step_north))
    return resample(grid, mesh, grid.crs, progress, turn=turn)


def resample(
    grid: Grid,
    mesh: Mesh,
    crs: str,
    progress: Progress = LOG_ONLY,
    method: str = "cubic",
    turn: complex = 1,
) -> Grid:
    """The grid on other nodes, by one of GDAL's methods. Larger cells get a wider average.

    `turn` is the direction of the grid's rows, as east + i north.
    """
    from osgeo import gdal

    from .datasets import fill_dataset
    from .gdal_calls import gdal_failures

    job = f"A grid of {mesh.columns:,} x {mesh.rows:,} nodes"
    require_memory(
        _BYTES_PER_NODE * mesh.rows * mesh.columns * len(grid.bands),
        job,
        "Choose a larger CELL_SIZE.",
    )

    def in_memory(content: Grid) -> gdal.Dataset:
        rows, columns = content.mesh.shape
        dataset = gdal.GetDriverByName("MEM").Create("", columns, rows, 1, gdal.GDT_Float64)
        fill_dataset(dataset, content)
        return dataset

    def failure(cause: str) -> MagqgisError:
        progress.check()
        return MagqgisError(f"The grid cannot be resampled ({cause}). Check CRS.")

    # Within one CRS, GDAL need not be told it, and a site grid works too.
    is_same = grid.crs == crs or projection.same_crs(grid.crs, crs)
    pipeline = None
    if not is_same:
        x, y = (axis[4:5] for axis in projection.sample_points(grid.mesh.extent, 3))
        # This reports a transformation that is rough, or cannot be made.
        projection.transform(x, y, grid.crs, crs, progress.held())
        pipeline = projection.pipeline_for(x, y, grid.crs, crs, progress)
    # With no CRSs, GDAL gives a pipeline east before north, as QGIS does.
    source, wanted = ("", "") if is_same or pipeline else (grid.crs, crs)
    if (
        grid.crs
        and crs
        and all(projection.describe(each).is_geographic for each in (grid.crs, crs))
    ):
        apart = (mesh.west + mesh.east - grid.mesh.west - grid.mesh.east) / 2
        grid = replace(grid, mesh=grid.mesh.shifted(360.0 * round(apart / 360), 0))
    # GDAL would take the turned outline for a change of scale, and smooth the grid.
    steps = zip("XY", (grid.mesh.step_east, grid.mesh.step_north))
    scales = [f"{axis}SCALE={step / mesh.step_east}" for axis, step in steps if turn != 1]
    bands = []
    with gdal_failures(failure):
        for values in grid.bands:
            target = in_memory(Grid(np.full(mesh.shape, np.nan), mesh, wanted))
            band = in_memory(Grid(values, grid.mesh, source))
            if turn != 1:
                band.SetGeoTransform(_turned_transform(grid.mesh, turn))
            gdal.Warp(
                target,
                band,
                resampleAlg="near" if method == "nearest" else method,
                errorThreshold=0,
                warpOptions=scales,
                coordinateOperation=pipeline,
                callback=lambda *_: int(not progress.is_cancelled()),
            )
            bands.append(target.ReadAsArray()[::-1])
    if grid.metadata.unit.lower() in METRES_PER_UNIT and not (grid.values < 0).any():
        bands[0] = np.maximum(bands[0], 0)  # a cubic would dip below the sea at a steep coast
    return Grid(bands[0], mesh, crs, bands[1] if len(bands) > 1 else None, grid.metadata)


def _turned_transform(mesh: Mesh, turn: complex) -> list[float]:
    right, down = turn * mesh.step_east, -1j * turn * mesh.step_north
    corner = complex(mesh.west, mesh.south) - right / 2 - down * (mesh.rows - 0.5)
    return [corner.real, right.real, down.real, corner.imag, right.imag, down.imag]


def values_at(grid: Grid, x: np.ndarray, y: np.ndarray, crs: str) -> np.ndarray:
    """Bilinear values at points in `crs`; NaN outside the pixels and beside a gap."""
    if not grid.crs:
        raise MagqgisError(f"The grid {grid.metadata.name} has no CRS. Assign it one.")
    mesh, values = grid.mesh, grid.values
    x, y = projection.transform(x, y, crs, grid.crs)
    column = (x - mesh.west) / mesh.step_east
    if projection.describe(grid.crs).is_geographic:
        is_global = abs(mesh.columns * mesh.step_east - 360) < mesh.step_east / 2
        values = np.column_stack([values, values[:, 0]]) if is_global else values
        middle = mesh.west + (values.shape[1] - 1) * mesh.step_east / 2
        column = (projection.wrap_longitudes(x, middle) - mesh.west) / mesh.step_east
    places = np.array([(y - mesh.south) / mesh.step_north, column])
    inside = ((places >= -0.5) & (places <= np.array(values.shape)[:, None] - 0.5)).all(axis=0)
    sampled = ndimage.map_coordinates(values, np.where(inside, places, 0), order=1, mode="nearest")
    return np.where(inside, sampled, np.nan)
