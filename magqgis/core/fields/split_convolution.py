"""A convolution in two parts, which on a large lattice needs under half the memory, and less time.

Near its centre the kernel is sharp, but that part needs little padding. The rest is smooth, so it
is convolved on a coarser lattice. This is the idea of Ewald's sums (Hockney and Eastwood 1988).
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse, special

from ..progress import Progress
from ..threads import in_parallel
from .convolution import Convolution, NodeKernel, cubic_prefilter, padded_shape

# The far part is on every third node. It takes over around a distance in nodes, within about a
# width to either side. With these values, the sum errs by about 1e-4 of the field at most.
_COARSENING, _HANDOVER, _WIDTH = 3, 15.0, 5.0
_REACH = 27  # nodes; beyond it the near part is 0
_ORDER = 6  # nodes under a quintic B-spline, which carries the values between the two lattices
SPLIT_SHARE = 0.5  # the most nodes of the two parts, as a share of those of one convolution


class SplitConvolution:
    """As `Convolution`. `centre` is the difference of rows and of columns over a source."""

    def __init__(
        self,
        kernel: NodeKernel,
        source_shape: Sequence[int],
        field_shape: Sequence[int],
        centre: Sequence[int],
        progress: Progress,
    ) -> None:
        self.source_shape, self.field_shape = tuple(source_shape), tuple(field_shape)
        self._progress = progress.held()

        def near_share(row: np.ndarray, column: np.ndarray) -> np.ndarray:
            distance = np.hypot(row - centre[0], column - centre[1])
            shares = special.erfc((np.array([0, _REACH]) - _HANDOVER) / _WIDTH).tolist()
            own = special.erfc((np.minimum(distance, _REACH) - _HANDOVER) / _WIDTH)
            return np.asarray((own - shares[1]) / (shares[0] - shares[1]))

        def near(level: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
            return np.asarray(kernel(level, row, column) * near_share(row, column))

        def far(level: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
            row, column = _COARSENING * row, _COARSENING * column
            values = np.array(kernel(level, row, column))
            rows, columns = (
                np.flatnonzero(np.abs(axis.ravel() - middle) < _REACH)
                for axis, middle in zip((row, column), centre)
            )
            values[np.ix_(rows, columns)] *= 1 - near_share(row[rows], column[columns])
            return values

        shapes = source_shape, field_shape
        self._near = Convolution(near, *shapes, progress.part(0, 0.5), support=_support(centre))
        coarse = _coarse(source_shape), _coarse(field_shape)
        self._far = Convolution(far, *coarse, progress.part(0.5, 1), prefilter=_far_prefilter)
        self._sources, self._fields = ([_refinement(n) for n in each[1:]] for each in shapes)

    def forward(self, sources: np.ndarray) -> np.ndarray:
        far = self._far.forward(self._coarsened(sources, self._sources))
        return self._added(self._near.forward(sources), far, self._fields)

    def transpose(self, fields: np.ndarray) -> np.ndarray:
        far = self._far.transpose(self._coarsened(fields, self._fields))
        return self._added(self._near.transpose(fields), far, self._sources)

    def _coarsened(self, cube: np.ndarray, axes: list[sparse.csr_matrix]) -> np.ndarray:
        north, east = (each.T for each in axes)
        return np.array(in_parallel(lambda level: (east @ (north @ level).T).T, list(cube)))

    def _added(
        self, cube: np.ndarray, coarse: np.ndarray, axes: list[sparse.csr_matrix]
    ) -> np.ndarray:
        def add(level: int) -> None:
            cube[level] += axes[0] @ (axes[1] @ coarse[level].T).T

        in_parallel(add, range(len(cube)), self._progress)
        return cube


def is_worth_splitting(
    source_shape: Sequence[int], field_shape: Sequence[int], centre: Sequence[int]
) -> bool:
    # The levels are the same either way, and a stray altitude may make them countless.
    shapes = (1, *source_shape[1:]), (1, *field_shape[1:])
    coarse = _coarse(shapes[0]), _coarse(shapes[1])
    parts = padded_shape(*shapes, _support(centre)), padded_shape(*coarse)
    return sum(map(math.prod, parts)) < SPLIT_SHARE * math.prod(padded_shape(*shapes))


def _support(centre: Sequence[int]) -> list[range]:
    return [range(middle - _REACH + 1, middle + _REACH) for middle in centre]


def _coarse(shape: Sequence[int]) -> tuple[int, ...]:
    return shape[0], *((count - 1) // _COARSENING + _ORDER for count in shape[1:])


def _quintic(distance: np.ndarray) -> np.ndarray:
    """The B-spline, at distances in its own nodes."""
    first, second, third = (np.maximum(each - np.abs(distance), 0) ** 5 for each in (3, 2, 1))
    return np.asarray((first - 6 * second + 15 * third) / 120)


def _refinement(count: int) -> sparse.csr_matrix:
    """From the coarse nodes of an axis, of which two lie before the first, to `count` fine ones."""
    places = np.arange(count)[:, None] / _COARSENING
    nodes = np.arange(count)[:, None] // _COARSENING + np.arange(_ORDER)
    weights = _quintic(places + 2 - nodes).astype(np.float32)
    return sparse.csr_matrix((weights.ravel(), nodes.ravel(), np.arange(count + 1) * _ORDER))


def _far_prefilter(phases: np.ndarray) -> np.ndarray:
    """It undoes the smoothing of the way to the coarse lattice, and that of the way back."""
    smoothing = sum(_quintic(np.array(node)) * np.cos(node * phases) for node in range(-2, 3))
    return np.asarray(cubic_prefilter(phases / _COARSENING) / smoothing**2)
