"""Solves for the smoothest surface that fits a set of linear constraints.

The surface u minimises, in grid units,

    (1 - T) (uxx² + 2 uxy² + uyy²) + T (ux² + uy²) + |C u - d|²

Between the data this is the equation of Smith and Wessel (1990), (1 - T) ∇⁴u - T ∇²u = 0, and its
edges are free. As a minimum it has a symmetric positive matrix, so conjugate gradients apply. A
multigrid V-cycle preconditions them, which keeps the iteration count nearly independent of the
size.
"""

from __future__ import annotations

import threading
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...errors import MagqgisError
from ...numerics.statistics import dot
from ...progress import Progress
from .roughness import Axis, Stencil

# These values are chosen, not derived, unless a comment gives their source.

# A trace of tension settles the slope across data that lie on one straight line.
_LEAST_TENSION = 1e-9
# A mesh of at most this many nodes, or this many across, is solved directly. A narrow one cannot be
# coarsened evenly.
_DIRECT_NODES, _DIRECT_WIDTH = 3000, 12
# The Chebyshev smoother is a polynomial of this degree. It damps eigenvalues from 1 down to 1 over
# the range, and leaves the rest to the coarser levels.
_SMOOTHER_DEGREE, _SMOOTHED_RANGE = 3, 30.0
# So many levels work in single precision, which halves their time. They only precondition, so their
# rounding doesn't reach the result.
_SINGLE_LEVELS = 2
_MOST_ITERATIONS = 300  # after these, the surface is taken not to converge


class _Matrix:
    """That of one mesh. The finest keeps its constraints apart, which makes it far smaller."""

    def __init__(self, stencil: Stencil, constraints: sparse.csr_matrix | None = None) -> None:
        self.stencil, self.constraints = stencil, constraints

    def __matmul__(self, surface: np.ndarray) -> np.ndarray:
        if self.constraints is None:
            return self.stencil @ surface
        return self.stencil.add_product(surface, self.constraints.T @ (self.constraints @ surface))

    def absolute_sums(self) -> np.ndarray:
        """For each row, at least the sum of its elements' sizes."""
        sums = self.stencil.absolute_sums()
        if self.constraints is not None:
            size = abs(self.constraints)
            sums += size.T @ (size @ np.ones_like(sums))
        return sums


class _Level:
    """A mesh of the hierarchy, and the way to the next coarser one."""

    def __init__(
        self,
        north: Axis,
        east: Axis,
        tension: float,
        misfit: sparse.csr_matrix | None,
        constraints: sparse.csr_matrix,
        kind: type,
    ) -> None:
        self.kind, self._shape = kind, (north.count, east.count)
        apart = _in_precision(constraints, kind) if misfit is None else None
        self.matrix = _Matrix(Stencil(north, east, tension, misfit, kind), apart)
        # Sums of absolute values bound the scaled eigenvalues by 1, with no need to estimate them.
        self._scale = 1 / self.matrix.absolute_sums()

    def smooth(self, residual: np.ndarray) -> np.ndarray:
        """A correction that removes the rough part of a residual, by Chebyshev iteration."""
        centre, half_width = (1 + 1 / _SMOOTHED_RANGE) / 2, (1 - 1 / _SMOOTHED_RANGE) / 2
        ratio = half_width / centre
        scaled = self._scale * residual
        step = scaled / centre
        correction: np.ndarray = step.copy()
        for _ in range(_SMOOTHER_DEGREE - 1):
            change = self.matrix @ step
            change *= self._scale
            scaled -= change
            previous, ratio = ratio, 1 / (2 * centre / half_width - ratio)
            step *= ratio * previous
            step += np.multiply(scaled, 2 * ratio / half_width, out=change)
            correction += step
        return correction

    def left_of(self, residual: np.ndarray, correction: np.ndarray) -> np.ndarray:
        product = self.matrix @ correction
        return np.asarray(np.subtract(residual, product, out=product))


def _in_precision(matrix: sparse.csr_matrix, kind: type) -> sparse.csr_matrix:
    """scipy's own conversion would sort and copy the indices."""
    parts = matrix.data.astype(kind, copy=False), matrix.indices, matrix.indptr
    return sparse.csr_matrix(parts, matrix.shape)


class SurfaceSolver:
    """The multigrid hierarchy for one set of constraints. Several threads may solve with it.

    A row of `constraints` weights at most 3 x 3 neighbouring nodes, numbered row by row.
    `aspect` is a cell's height over its width on the ground.
    """

    def __init__(
        self,
        constraints: sparse.csr_matrix,
        shape: tuple[int, int],
        tension: float,
        aspect: float,
        progress: Progress,
    ) -> None:
        tension = max(tension, _LEAST_TENSION)
        north, east = Axis.finest(shape[0], aspect), Axis.finest(shape[1], 1.0)
        self._constraints = constraints
        self._matrix = _Matrix(Stencil(north, east, tension, None, float), constraints)
        self._refinements: list[sparse.csr_matrix] = []
        levels: list[Future[_Level]] = []
        misfit = None
        # A level is built on a second thread, while this one coarsens the misfit.
        with ThreadPoolExecutor(1) as pool:
            while (
                north.count * east.count > _DIRECT_NODES
                and min(north.count, east.count) > _DIRECT_WIDTH
            ):
                progress.check()
                kind = np.float32 if len(levels) < _SINGLE_LEVELS else float
                levels.append(pool.submit(_Level, north, east, tension, misfit, constraints, kind))
                north, east, refine = _coarsened(north, east)
                progress.check()
                if misfit is None:
                    coarse = constraints @ refine
                    misfit = coarse.T.tocsr() @ coarse
                else:
                    misfit = refine.T.tocsr() @ (misfit @ refine)
                self._refinements.append(_in_precision(refine, kind))
            coarsest = Stencil(north, east, tension, misfit, float).whole()
            if misfit is None:
                coarsest = coarsest + constraints.T @ constraints
            self._factors = splu(coarsest.tocsc())
            self._levels = [level.result() for level in levels]
        self._factors_lock = threading.Lock()

    def solve(self, data: np.ndarray, tolerance: float, progress: Progress) -> np.ndarray:
        """Iterate until no node moves by more than `tolerance`, in the unit of the surface."""
        residual = self._constraints.T @ data
        # Single precision could not hold the squares of very large or very small values.
        unit = float(np.abs(residual).max()) or 1.0
        residual /= unit
        surface, direction = np.zeros_like(residual), np.zeros_like(residual)
        energy, first_move = 1.0, 0.0
        for _ in range(_MOST_ITERATIONS):
            guess = self._cycle(0, residual, progress)
            previous, energy = energy, dot(residual, guess)
            if energy <= 0:  # nothing is left but rounding
                return unit * surface
            direction *= energy / previous
            direction += guess
            product = self._matrix @ direction
            length = energy / dot(direction, product)
            residual -= np.multiply(product, length, out=product)
            step = np.multiply(direction, length, out=product)
            surface += step
            move = unit * max(step.max(), -step.min())
            if move <= tolerance:
                return unit * surface
            first_move = max(first_move, move)
            progress.update(np.log(first_move / move) / np.log(first_move / tolerance))
        raise MagqgisError(
            f"The surface did not converge in {_MOST_ITERATIONS} iterations. "
            "Raise TENSION, or set an EXTENT closer to the data."
        )

    def _cycle(self, depth: int, residual: np.ndarray, progress: Progress) -> np.ndarray:
        if depth == len(self._levels):
            with self._factors_lock:
                return np.asarray(self._factors.solve(residual.astype(float)))
        level, refine = self._levels[depth], self._refinements[depth]
        progress.check()
        residual = residual.astype(level.kind, copy=False)
        correction = level.smooth(residual)
        coarse = self._cycle(depth + 1, refine.T @ level.left_of(residual, correction), progress)
        correction += refine @ coarse.astype(level.kind, copy=False)
        progress.check()
        correction += level.smooth(level.left_of(residual, correction))
        return correction


def _coarsened(north: Axis, east: Axis) -> tuple[Axis, Axis, sparse.csr_matrix]:
    """The next axes, and the refinement from their mesh. Each node takes from four coarse ones."""
    (north, by_row), (east, by_column) = north.coarsened(), east.coarsened()
    rows, columns = (each.indices.reshape(-1, 2) for each in (by_row, by_column))
    nodes = rows[:, None, :, None] * east.count + columns[:, None, :]
    weights = by_row.data.reshape(-1, 1, 2, 1) * by_column.data.reshape(-1, 1, 2)
    parts = weights.ravel(), nodes.ravel(), np.arange(0, nodes.size + 1, 4, dtype=nodes.dtype)
    return north, east, sparse.csr_matrix(parts, (nodes.size // 4, north.count * east.count))
