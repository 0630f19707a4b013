"""The field of sources on a lattice at uneven heights, at scattered points at uneven heights.

The sources are spread onto horizontal levels, convolved with the kernel, and the field is gathered
at the points. No matrix is stored and nothing is truncated.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..grid import Mesh
from ..progress import LOG_ONLY, Progress
from ..threads import chunks, in_parallel
from .convolution import Convolution
from .split_convolution import SplitConvolution, is_worth_splitting

# The field of a unit source, from the offsets to the sensor: east, north and up.
Kernel = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
_POINTS_AT_ONCE = 10_000  # few enough to keep their weights small in memory
_MOST_UNEVEN = 1.5  # the longer step or the cap over the shorter step, for a split convolution
_FLAT = 1e-6  # of a level's step; heights that span less are taken as one level
# Four levels serve a relief of up to 2.5 steps. This is just under that, to allow for rounding.
_STEPS_OVER_RELIEF = 2.49


@dataclass(frozen=True, eq=False)
class Lattice:
    """Sources at the nodes of `mesh`, in metres. `heights` has its shape, or is a stack of such.

    `level_step` is the spacing of the levels. Nearer to a source than `cap`, or beneath it, the
    kernel keeps the value that it has at that distance; no sensor may be there.
    """

    mesh: Mesh
    heights: np.ndarray
    level_step: float
    cap: float


class _Levels:
    """Evenly spaced levels around some heights, and cubic Lagrange weights on them."""

    def __init__(self, heights: np.ndarray, step: float) -> None:
        low, high = float(heights.min()), float(heights.max())
        self._step = step
        is_flat = high - low < _FLAT * step
        # The outermost intervals are used too, which saves two levels.
        self.count = 1 if is_flat else max(math.ceil((high - low) / step + 0.5) + 1, 4)
        self.order = min(self.count, 4)
        self.bottom = (low + high - (self.count - 1) * step) / 2

    def first(self, heights: np.ndarray) -> np.ndarray:
        """The lowest level of each height's stencil."""
        below = np.floor((heights - self.bottom) / self._step).astype(np.int64)
        return np.asarray(np.clip(below - 1, 0, self.count - self.order))

    def weights(self, heights: np.ndarray) -> np.ndarray:
        if self.order == 1:
            return np.ones((len(heights), 1), np.float32)
        a = ((heights - self.bottom) / self._step - self.first(heights)).astype(np.float32)
        b, c, d = a - 1, a - 2, a - 3
        return np.column_stack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])


class _Sampling:
    """Cubic interpolation at points, in a box of nodes that just holds them."""

    def __init__(self, mesh: Mesh, points: np.ndarray, level_step: float) -> None:
        self._mesh, self._points = mesh, points
        self.levels = _Levels(points[:, 2], level_step)
        column, row = (np.floor(each).astype(np.int64) for each in self._places(slice(None)))
        self.corner = np.array([column.min(), row.min()]) - 1  # on the lattice
        column -= self.corner[0] + 1
        row -= self.corner[1] + 1
        self.shape = _, rows, columns = self.levels.count, int(row.max()) + 4, int(column.max()) + 4
        # The first node of each point's stencil. Points in one cell share it.
        cells = (self.levels.first(points[:, 2]) * rows + row) * columns + column
        self.cells = cells.astype(np.int32 if math.prod(self.shape) < 2**31 else np.int64)
        stencil = np.indices((self.levels.order, 4, 4)).reshape(3, -1)
        self._stencil: np.ndarray = (stencil[0] * rows + stencil[1]) * columns + stencil[2]

    def _places(self, chosen: np.ndarray | slice) -> Iterator[np.ndarray]:
        """The columns and then the rows, with their fractions."""
        yield (self._points[chosen, 0] - self._mesh.west) / self._mesh.step_east
        yield (self._points[chosen, 1] - self._mesh.south) / self._mesh.step_north

    def weights(self, chosen: np.ndarray | slice) -> np.ndarray:
        fractions = (each - np.floor(each) for each in self._places(chosen))
        east, north = (_spline_weights(each.astype(np.float32)) for each in fractions)
        across = (north[:, :, None] * east[:, None, :]).reshape(-1, 1, 16)
        up = self.levels.weights(self._points[chosen, 2])
        return np.asarray((up[:, :, None] * across).reshape(len(up), -1))

    def matrix(self, cells: np.ndarray, weights: np.ndarray) -> sparse.csr_matrix:
        size = math.prod(self.shape)
        kind = np.int32 if max(size, weights.size) < 2**31 else np.int64
        nodes = cells.astype(kind)[:, None] + self._stencil.astype(kind)
        starts = np.arange(0, weights.size + 1, weights.shape[1], dtype=kind)
        return sparse.csr_matrix((weights.ravel(), nodes.ravel(), starts), (len(cells), size))

    def by_level(
        self, cells: np.ndarray, weights: list[np.ndarray]
    ) -> list[tuple[slice, sparse.csr_matrix]]:
        """`matrix` as a sum over a stencil's levels, each with its nodes. They share one index."""
        plane = self.shape[1] * self.shape[2]
        size = (self.levels.count - self.levels.order + 1) * plane
        kind = np.int32 if max(size, weights[0].size) < 2**31 else np.int64
        nodes = (cells.astype(kind)[:, None] + self._stencil[:16].astype(kind)).ravel()
        starts, parts = np.arange(0, len(nodes) + 1, 16, dtype=kind), []
        for level, own in enumerate(weights):
            matrix = sparse.csr_matrix((own.ravel(), nodes, starts), (len(cells), size))
            parts.append((slice(level * plane, level * plane + size), matrix))
        return parts


def _spline_weights(fraction: np.ndarray) -> np.ndarray:
    """Of the cubic B-splines at the nodes -1, 0, 1 and 2."""
    rest = 1 - fraction
    square, rest_square = fraction * fraction, rest * rest
    inner = 4 + square * (3 * fraction - 6), 4 + rest_square * (3 * rest - 6)
    return np.column_stack([rest_square * rest, *inner, square * fraction]) / np.float32(6)


def _is_even(lattice: Lattice) -> bool:
    """Whether the kernel is smooth a few nodes from its centre, along rows and along columns."""
    steps = lattice.mesh.step_east, lattice.mesh.step_north
    return max(*steps, lattice.cap) <= _MOST_UNEVEN * min(steps)


class LatticeField:
    """The field at `points`, an (n, 3) array in metres, of any strengths of the sources."""

    def __init__(
        self, lattice: Lattice, kernel: Kernel, points: np.ndarray, progress: Progress = LOG_ONLY
    ) -> None:
        mesh, heights = lattice.mesh, lattice.heights.ravel()
        # Over gentle relief the four levels of a stencil can lie closer, at no cost.
        relief = float(max(np.ptp(heights), np.ptp(points[:, 2])))
        step = min(lattice.level_step, relief / _STEPS_OVER_RELIEF or math.inf)
        levels = _Levels(heights, step)
        self._sampling = sampling = _Sampling(mesh, points, step)
        self._progress = progress.held()

        def between_nodes(level: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
            east = (column + int(sampling.corner[0])) * float(mesh.step_east)
            north = (row + int(sampling.corner[1])) * float(mesh.step_north)
            up = np.array(float(level) * step + sampling.levels.bottom - levels.bottom, np.float32)
            room = float(lattice.cap) ** 2 - east**2 - north**2
            if (room > 0).any():
                up = np.where(room > 0, np.maximum(up, np.sqrt(np.abs(room))), up)
            return kernel(east, north, up)

        shape = levels.count, *mesh.shape
        shapes, centre = (shape, sampling.shape), (-sampling.corner[::-1]).tolist()
        self._convolution = (
            SplitConvolution(between_nodes, *shapes, centre, progress)
            if _is_even(lattice) and is_worth_splitting(*shapes, centre)
            else Convolution(between_nodes, *shapes, progress)
        )
        plane = mesh.rows * mesh.columns
        level = levels.first(heights)[:, None] + np.arange(levels.order)
        nodes = level * plane + (np.arange(len(heights)) % plane)[:, None]
        self._spread = sparse.csc_matrix(
            (
                levels.weights(heights).ravel(),
                nodes.ravel(),
                np.arange(0, nodes.size + 1, levels.order),
            ),
            (levels.count * plane, len(heights)),
        )

    def _cube(self, strengths: np.ndarray) -> np.ndarray:
        spread = self._spread @ strengths.astype(np.float32).ravel()
        return self._convolution.forward(spread.reshape(self._convolution.source_shape)).ravel()

    def at_points(self, strengths: np.ndarray) -> np.ndarray:
        cube, sampling = self._cube(strengths), self._sampling

        def gather(part: slice) -> np.ndarray:
            return np.asarray(sampling.matrix(sampling.cells[part], sampling.weights(part)) @ cube)

        parts = chunks(len(sampling.cells), _POINTS_AT_ONCE)
        return np.concatenate(in_parallel(gather, parts, self._progress)).astype(float)


class LatticeOperator(LatticeField):
    """The linear map from the sources' strengths to the mean field in each cell that has points.

    Points in one cell of the lattice say no more than their mean, so densely sampled lines cost
    little. Points of different `groups`, which are whole numbers, are never averaged together.
    """

    def __init__(
        self,
        lattice: Lattice,
        kernel: Kernel,
        points: np.ndarray,
        groups: np.ndarray | None = None,
        progress: Progress = LOG_ONLY,
    ) -> None:
        super().__init__(lattice, kernel, points, progress.part(0, 0.7))
        sampling = self._sampling
        keys = [sampling.cells] if groups is None else [groups, sampling.cells]
        order = np.lexsort(keys)
        changes = (np.diff(key[order], prepend=-1) != 0 for key in keys)
        starts = np.flatnonzero(functools.reduce(operator.or_, changes))
        self.counts = np.diff(starts, append=len(order))
        self.firsts = order[starts]  # a point of each mean
        self._order = order = order.astype(np.int32 if len(order) < 2**31 else np.int64)
        bounds = np.append(starts, len(order))

        weights = [np.empty((len(starts), 16), np.float32) for _ in range(sampling.levels.order)]

        def mean_weights(part: slice) -> None:
            first, last = bounds[part.start], bounds[part.stop]
            sums = np.add.reduceat(sampling.weights(order[first:last]), starts[part] - first)
            sums /= self.counts[part, None].astype(np.float32)
            for own, columns in zip(weights, np.hsplit(sums, len(weights))):
                own[part] = columns

        parts = chunks(len(starts), _POINTS_AT_ONCE * len(starts) // len(order))
        in_parallel(mean_weights, parts, progress.part(0.7, 1))
        self._gathers = sampling.by_level(sampling.cells[self.firsts], weights)

    @property
    def mean(self) -> sparse.csr_matrix:
        """The matrix that takes values at the points to the means. It is too large to keep."""
        shares, bounds = (1 / self.counts).repeat(self.counts), np.append(0, self.counts.cumsum())
        return sparse.csr_matrix((shares, self._order, bounds), (len(self.counts), len(shares)))

    def forward(self, strengths: np.ndarray) -> np.ndarray:
        cube = self._cube(strengths)
        return np.asarray(sum(gather @ cube[nodes] for nodes, gather in self._gathers), float)

    def transpose(self, values: np.ndarray) -> np.ndarray:
        cube = np.zeros(self._sampling.shape, np.float32)
        for nodes, gather in self._gathers:
            cube.ravel()[nodes] += gather.T @ values.astype(np.float32)
        cube = self._convolution.transpose(cube)
        return np.asarray(self._spread.T @ cube.ravel(), float)
