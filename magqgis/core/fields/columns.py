"""The field of layers of upright cells between uneven surfaces.

A cell is the difference of two bottomless columns, so every surface carries the jump in
magnetization across it, and all share one kernel. Surfaces far beneath the sensors are computed on
coarser levels, so the cost hardly grows with the model's depth.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ..grid import Mesh
from ..progress import Progress
from . import kernels
from .convolution import convolution_bytes
from .operator import Lattice, LatticeField, LatticeOperator

# These values are chosen, not derived, unless a comment gives their source.

_Field = TypeVar("_Field", bound=LatticeField)
# Of the distance from the sensors to a surface: the step of the levels, and the widest column
# whose field can be interpolated between the columns.
_LEVEL_STEP, _WIDEST = 0.25, 0.4
_DISTANCE_RATIO = 4  # of the distances from the sensors, between one group of surfaces and the next
_FAR = 25  # widths, at which a line is within 0.05% of a column
# The clearance is this percentile of the sensor's heights, so that a few low points don't set it.
CLEARANCE_PERCENTILE = 10
_SAMPLED_POINTS = 20_000  # enough for a percentile
_ROUNDING = 1e-6  # the share by which rounding may lift a width over its limit
_OFF_CENTRE = 1e-3  # column widths, within which a point is over a column's centre
_BYTES_PER_COLUMN = 110  # of each surface, for the estimate of memory
# That estimate allows for this many levels beyond the relief, and for this multiple of the first
# group's convolution, since deeper groups need their own.
_SPARE_LEVELS, _MEMORY_FACTOR = 10, 1.3


@dataclass(frozen=True, eq=False)
class Columns:
    """Cells on the nodes of `mesh`, in metres, each divided into `division` x `division` columns.

    `surfaces` holds the columns' heights, ``[surface, row, column]``, from the top down.
    """

    mesh: Mesh
    surfaces: np.ndarray

    @property
    def division(self) -> int:
        return int(self.surfaces.shape[1] // self.mesh.rows)

    @property
    def shape(self) -> tuple[int, int, int]:
        """Of the cells."""
        return len(self.surfaces) - 1, *self.mesh.shape

    def cell_surfaces(self) -> np.ndarray:
        return block_means(self.surfaces, self.division)

    def clearances(self, points: np.ndarray) -> np.ndarray:
        """For each surface, the height above it that nine points in ten exceed."""
        mesh, sample = (
            divided(self.mesh, self.division),
            points[:: len(points) // _SAMPLED_POINTS + 1],
        )
        row, column = nearest_nodes(mesh, sample)
        return np.asarray(
            np.percentile(
                sample[:, 2] - self.surfaces[:, row, column], CLEARANCE_PERCENTILE, axis=1
            )
        )


def divided(mesh: Mesh, division: int) -> Mesh:
    """The nodes of the columns."""
    east, north = mesh.step_east / division, mesh.step_north / division
    west, south = mesh.west - east * (division - 1) / 2, mesh.south - north * (division - 1) / 2
    return Mesh(west, south, east, north, mesh.columns * division, mesh.rows * division)


def nearest_nodes(mesh: Mesh, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    row = np.rint((points[:, 1] - mesh.south) / mesh.step_north).clip(0, mesh.rows - 1)
    column = np.rint((points[:, 0] - mesh.west) / mesh.step_east).clip(0, mesh.columns - 1)
    return row.astype(int), column.astype(int)


def block_means(values: np.ndarray, side: int) -> np.ndarray:
    if side == 1:
        return values
    count, rows, _ = values.shape
    return np.asarray(values.reshape(count, rows // side, side, -1, side).mean(axis=(2, 4)))


def repeated(values: np.ndarray, side: int) -> np.ndarray:
    return values if side == 1 else values.repeat(side, axis=-2).repeat(side, axis=-1)


def serves(mesh: Mesh, division: int, points: np.ndarray, clearance: float) -> bool:
    """Whether the field at the points is exact: they are high enough, or over columns' centres."""
    own = divided(mesh, division)
    if max(own.step_east, own.step_north) <= _WIDEST * clearance * (1 + _ROUNDING):
        return True
    places = (points[:, :2] - [own.west, own.south]) / [own.step_east, own.step_north]
    return bool(np.abs(places - np.rint(places)).max() < _OFF_CENTRE)


@dataclass(frozen=True, eq=False)
class _Group:
    """Surfaces at like distances from the sensors."""

    surfaces: slice
    division: int
    lattice: Lattice


def _groups(columns: Columns, points: np.ndarray) -> list[_Group]:
    mesh, division = columns.mesh, columns.division
    # Over a column's centre, the field varies no faster than the distance to its rim allows.
    rim = min(mesh.step_east, mesh.step_north) / division / 2
    distances = np.hypot(np.maximum(columns.clearances(points), 0), rim)
    groups, first = [], 0
    while first < len(distances):
        distance = float(distances[first])
        last = first + max(int((distances[first:] < _DISTANCE_RATIO * distance).sum()), 1)
        own, heights = division, columns.surfaces[first:last]
        if first and max(mesh.step_east, mesh.step_north) <= _WIDEST * distance:
            own, heights = 1, block_means(heights, division)
        lattice = Lattice(divided(mesh, own), heights, _LEVEL_STEP * distance, 0)
        groups.append(_Group(slice(first, last), own, lattice))
        first = last
    return groups


def operator_bytes(mesh: Mesh, division: int, surfaces: int, relief: float, height: float) -> float:
    """About what an operator needs, for terrain of this relief `height` beneath the sensors."""
    own = divided(mesh, division)
    step = _LEVEL_STEP * math.hypot(height, min(own.step_east, own.step_north) / 2)
    shape = math.ceil(relief / step) + _SPARE_LEVELS, *own.shape
    return _MEMORY_FACTOR * convolution_bytes(
        shape, shape
    ) + _BYTES_PER_COLUMN * surfaces * math.prod(own.shape)


def _column_field(
    mesh: Mesh,
    directions: tuple[np.ndarray, np.ndarray],
    east: np.ndarray,
    north: np.ndarray,
    up: np.ndarray,
) -> np.ndarray:
    """From afar a column is a line, which takes a twentieth of the time."""
    sides = float(mesh.step_east), float(mesh.step_north)
    field = kernels.hanging_line(east, north, up).along(*directions) * math.prod(sides)
    is_near = east**2 + north**2 + np.maximum(up, 0) ** 2 < (_FAR * max(sides)) ** 2
    near = (each[is_near] for each in np.broadcast_arrays(east, north, up))
    field[is_near] = kernels.hanging_prism(next(near), next(near), next(near), *sides).along(
        *directions
    )
    return np.asarray(field)


class _Stack(Generic[_Field]):
    def __init__(
        self,
        columns: Columns,
        directions: tuple[np.ndarray, np.ndarray],
        points: np.ndarray,
        build: Callable[..., _Field],
        progress: Progress,
    ) -> None:
        self._shape, self._groups = columns.shape, _groups(columns, points)
        self._fields: list[_Field] = []
        for index, group in enumerate(self._groups):
            kernel = functools.partial(_column_field, group.lattice.mesh, directions)
            part = progress.part(index / len(self._groups), (index + 1) / len(self._groups))
            self._fields.append(build(group.lattice, kernel, points, progress=part))

    def _jumps(self, magnetization: np.ndarray) -> list[np.ndarray]:
        jumps = np.diff(magnetization.reshape(self._shape), axis=0, prepend=0, append=0)
        return [repeated(jumps[group.surfaces], group.division) for group in self._groups]


class ColumnField(_Stack[LatticeField]):
    """The total-field anomaly at points. `directions` are the field's and the magnetization's."""

    def __init__(
        self,
        columns: Columns,
        directions: tuple[np.ndarray, np.ndarray],
        points: np.ndarray,
        progress: Progress,
    ) -> None:
        super().__init__(columns, directions, points, LatticeField, progress)

    def at_points(self, magnetization: np.ndarray) -> np.ndarray:
        """In nT, for the cells' magnetizations in A/m."""
        return np.sum(
            list(map(LatticeField.at_points, self._fields, self._jumps(magnetization))), 0
        )


class ColumnOperator(_Stack[LatticeOperator]):
    """The linear map from the cells' magnetizations to the anomaly at each of the points."""

    def __init__(
        self,
        columns: Columns,
        directions: tuple[np.ndarray, np.ndarray],
        points: np.ndarray,
        progress: Progress,
    ) -> None:
        apart = np.arange(len(points))

        build = functools.partial(LatticeOperator, groups=apart)
        super().__init__(columns, directions, points, build, progress)

    def forward(self, magnetization: np.ndarray) -> np.ndarray:
        total = np.zeros(len(self._fields[0].firsts))
        for operator, jumps in zip(self._fields, self._jumps(magnetization)):
            total[operator.firsts] += operator.forward(jumps)
        return total

    def transpose(self, values: np.ndarray) -> np.ndarray:
        by_surface = []
        for operator, group in zip(self._fields, self._groups):
            own = operator.transpose(values[operator.firsts]).reshape(group.lattice.heights.shape)
            by_surface.append(block_means(own, group.division) * group.division**2)
        return np.asarray(-np.diff(np.concatenate(by_surface), axis=0).ravel())


class VectorOperator:
    """As `ColumnOperator`, for the east, north and up components of the magnetization in turn."""

    def __init__(
        self, columns: Columns, field: np.ndarray, points: np.ndarray, progress: Progress
    ) -> None:
        self._parts = [
            ColumnOperator(columns, (field, axis), points, progress.part(n / 3, (n + 1) / 3))
            for n, axis in enumerate(np.eye(3))
        ]

    def forward(self, magnetization: np.ndarray) -> np.ndarray:
        components = magnetization.reshape(3, -1)
        return np.sum(list(map(ColumnOperator.forward, self._parts, components)), axis=0)

    def transpose(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate([part.transpose(values) for part in self._parts])


def surroundings(
    columns: Columns, directions: tuple[np.ndarray, np.ndarray], points: np.ndarray
) -> np.ndarray:
    """The field in nT of 1 A/m in the rest of the world, if that is as level as the mesh's rim.

    An endless level slab has no field, so this is minus that of its part under the mesh.
    """
    mesh, field = columns.mesh, np.zeros(len(points))
    east, north, up = (points - [(mesh.west + mesh.east) / 2, (mesh.south + mesh.north) / 2, 0]).T
    sides = mesh.columns * mesh.step_east, mesh.rows * mesh.step_north
    for sign, heights in (-1, columns.surfaces[0]), (1, columns.surfaces[-1]):
        rim = np.concatenate([heights[0], heights[-1], heights[:, 0], heights[:, -1]]).mean()
        field += sign * kernels.hanging_prism(east, north, up - rim, *sides).along(*directions)
    return field
