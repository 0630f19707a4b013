"""Meshes that suit given grids, and one grid on another's nodes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..errors import MagqgisError, require_positive
from ..grid import Extent, Grid, Mesh
from ..progress import Progress
from . import meshing, projection
from .frame import require_values
from .resampling import like_cell_size, resample

_SAME_STEP = 1e-9  # the share within which two cell sizes are the same, but for rounding
_AS_FINE = 1e-6  # the share within which a grid counts as the finest, so that the first is taken


def given_mesh(mesh: Mesh, crs: str, **others: object) -> Mesh:
    """The user's own nodes, checked. `others` are the settings that would also choose them."""
    if clashing := [name.upper() for name, value in others.items() if value is not None]:
        raise MagqgisError(
            f"The south-west node and the counts fix the nodes. Leave {clashing[0]} empty."
        )
    require_positive(cell_size=mesh.step_east, cell_size_north=mesh.step_north)
    if not math.isfinite(mesh.west + mesh.south) or min(mesh.shape) < 2:
        raise MagqgisError(
            f"The mesh has {mesh.columns} x {mesh.rows} nodes from {mesh.west:g}, {mesh.south:g}. "
            "Give numbers for the corner, and 2 or more COLUMNS and ROWS."
        )
    if projection.describe(crs).is_geographic and max(abs(mesh.south), abs(mesh.north)) > 90:
        raise MagqgisError(
            f"The mesh runs from latitude {mesh.south:g} to {mesh.north:g}. In this CRS, give the "
            "corner and the cell sizes in degrees."
        )
    return mesh.shifted(0, projection.missing_northing(mesh.south, crs))


def mesh_like(grids: list[Grid], crs: str, cell_size: float | None, extent: Extent | None) -> Mesh:
    """A mesh over all the grids or over `extent`. If it can, it has the finest one's own nodes."""
    require_positive(cell_size=cell_size)
    if extent is None:
        boxes = [
            projection.transform_extent(replace(each.mesh.extent, crs=each.crs), crs)
            for each in grids
        ]
        west, south, east, north = np.transpose(
            [[box.west, box.south, box.east, box.north] for box in boxes]
        )
        bounds = Extent(
            float(west.min()), float(south.min()), float(east.max()), float(north.max())
        )
    else:
        bounds = projection.transform_extent(extent, crs)
    sizes = [
        min(each.mesh.step_east, each.mesh.step_north)
        if projection.same_crs(each.crs, crs)
        else like_cell_size(each, crs)
        for each in grids
    ]
    finest = grids[int(np.argmax(np.isclose(sizes, min(sizes), _AS_FINE, 0)))]
    own = finest.mesh
    has_cell = cell_size is None or (
        extent is None and np.allclose([own.step_east, own.step_north], cell_size, _SAME_STEP, 0)
    )
    if not (has_cell and projection.same_crs(finest.crs, crs)):
        choose = meshing.covering_mesh if extent is None else meshing.requested_mesh
        return choose(bounds, cell_size or min(sizes))
    west, columns = _nodes_within(own.west, own.step_east, bounds.west, bounds.east)
    south, rows = _nodes_within(own.south, own.step_north, bounds.south, bounds.north)
    if min(columns, rows) < 1:
        raise MagqgisError(f"EXTENT ({bounds}) holds no node. Widen it, or set CELL_SIZE.")
    return Mesh(west, south, own.step_east, own.step_north, columns, rows)


def _nodes_within(origin: float, step: float, low: float, high: float) -> tuple[float, int]:
    first = math.ceil((low - origin) / step - meshing.SLACK)
    last = math.floor((high - origin) / step + meshing.SLACK)
    return origin + first * step, last - first + 1


def node_offset(grid: Grid, whole: Grid) -> tuple[int, int] | None:
    """The row and column of `whole` at the grid's first node, if their nodes are in step."""
    own, mesh = grid.mesh, whole.mesh
    steps = np.array([mesh.step_north, mesh.step_east])
    shift = np.array([own.south - mesh.south, own.west - mesh.west]) / steps
    is_like = np.allclose([own.step_north, own.step_east], steps, _SAME_STEP, 0)
    is_in_step = is_like and np.allclose(shift, shift.round(), 0, meshing.SLACK)
    if is_in_step and projection.same_crs(grid.crs, whole.crs):
        return round(float(shift[0])), round(float(shift[1]))
    return None


def aligned(other: Grid, name: str, grid: Grid, progress: Progress) -> Grid:
    """`other`, which messages call `name`, on the nodes of `grid`."""
    require_values(other, name)
    if other.mesh == grid.mesh and projection.same_crs(other.crs, grid.crs):
        return other
    progress.info(
        f"{name} ({other.metadata.name}) is on other nodes, so it is resampled to those of INPUT."
    )
    result = resample(other, grid.mesh, grid.crs, progress.held())
    require_overlap(result, other, "INPUT", "Check the CRS of both.")
    return result


def require_overlap(result: Grid, source: Grid, place: str, remedy: str) -> None:
    if np.isnan(result.values).all():
        raise MagqgisError(
            f"The data of {source.metadata.name} ({source.mesh.extent}) don't reach {place} "
            f"({result.mesh.extent}). {remedy}"
        )
