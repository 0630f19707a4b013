"""The matrix of a surface's roughness, on a mesh and on ever coarser ones.

In grid units the roughness is (1 - T) (uxx² + 2 uxy² + uyy²) + T (ux² + uy²), where T is the
tension. That is a sum of Kronecker products of one-dimensional forms.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...threads import chunks

# These values are chosen, not derived, unless a comment gives their source.

_REACH = 2  # nodes, of the stencil on every level
_STRIP_NODES = 2**16  # few enough for the processor's cache
_FEWEST_STRIP_ROWS = 8  # so that the strips overlap little


@dataclass(frozen=True)
class Axis:
    """The one-dimensional quadratic forms of u, of its slope and of its curvature."""

    value: sparse.csr_matrix
    slope: sparse.csr_matrix
    curvature: sparse.csr_matrix

    @classmethod
    def finest(cls, count: int, step: float) -> Axis:
        first = sparse.diags([-1.0, 1.0], [0, 1], shape=(count - 1, count)) / step
        second = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], shape=(count - 2, count)) / step**2
        return cls(sparse.identity(count, format="csr"), first.T @ first, second.T @ second)

    @property
    def count(self) -> int:
        return int(self.value.shape[0])

    def coarsened(self) -> tuple[Axis, sparse.csr_matrix]:
        """The next axis, and the refinement from it.

        Quadratic B-splines refine it, because linear pieces have kinks of unbounded curvature.
        """
        node = np.arange(self.count)
        near = np.where(node % 2, 0.25, 0.75)
        refine = sparse.csr_matrix(
            (np.r_[near, 1 - near], (np.r_[node, node], np.r_[node // 2, node // 2 + 1]))
        )
        forms = (refine.T @ form @ refine for form in (self.value, self.slope, self.curvature))
        return Axis(*forms), refine


class Stencil:
    """The roughness plus the matrix `misfit`, in strips of rows. Nodes are numbered row by row.

    A product takes a diagonal at a time, which is slow once the vectors outgrow the cache. With no
    `misfit`, all strips but the outer two are alike, and are stored once.
    """

    def __init__(
        self,
        north: Axis,
        east: Axis,
        tension: float,
        misfit: sparse.csr_matrix | None,
        kind: type,
    ) -> None:
        stiffness, width = 1 - tension, east.count
        in_north = np.array([_bands(form) for form in (north.value, north.slope, north.curvature)])
        in_east = np.array(
            [
                _bands(stiffness * east.curvature + tension * east.slope),
                _bands(2 * stiffness * east.slope + tension * east.value),
                _bands(stiffness * east.value),
            ]
        )
        self.strips: list[tuple[slice, slice, sparse.dia_matrix]] = []
        alike: dict[object, sparse.dia_matrix] = {}
        for rows in chunks(north.count, max(_STRIP_NODES // width, _FEWEST_STRIP_ROWS)):
            reached = slice(max(rows.start - _REACH, 0), min(rows.stop + _REACH, north.count))
            own, columns = (
                slice(each.start * width, each.stop * width) for each in (rows, reached)
            )
            bands = in_north[:, :, reached]
            key = rows.start - reached.start, reached.stop - rows.stop, bands.tobytes()
            if misfit is not None or key not in alike:
                alike[key] = _strip(bands, in_east, own, columns, misfit, kind)
            self.strips.append((own, columns, alike[key]))

    def __matmul__(self, surface: np.ndarray) -> np.ndarray:
        return self.add_product(surface, np.zeros_like(surface))

    def add_product(self, surface: np.ndarray, total: np.ndarray) -> np.ndarray:
        """In place. numpy's loops take several numbers at once, which scipy's often don't."""
        for rows, columns, strip in self.strips:
            given, sums = surface[columns], total[rows]
            room = np.empty_like(sums)
            for offset, diagonal in zip(strip.offsets.tolist(), strip.data):
                first, last = max(offset, 0), min(len(sums) + offset, len(given))
                if first < last:
                    own = sums[first - offset : last - offset]
                    own += np.multiply(diagonal[first:last], given[first:last], room[: len(own)])
        return total

    def absolute_sums(self) -> np.ndarray:
        """Of each row's elements."""
        distinct = {id(strip): strip for _, _, strip in self.strips}
        sums = {
            key: abs(strip) @ np.ones(strip.shape[1], strip.dtype)
            for key, strip in distinct.items()
        }
        return np.concatenate([sums[id(strip)] for _, _, strip in self.strips])

    def whole(self) -> sparse.csr_matrix:
        size = self.strips[-1][0].stop
        parts = (
            strip @ sparse.eye(strip.shape[1], size, columns.start, format="csr")
            for _, columns, strip in self.strips
        )
        return sparse.vstack(list(parts), format="csr")


def _bands(form: sparse.spmatrix) -> np.ndarray:
    """The diagonals of a form, indexed by column as scipy's DIA format wants them."""
    entries = form.tocoo()
    bands = np.zeros((2 * _REACH + 1, form.shape[0]))
    bands[entries.col - entries.row + _REACH, entries.col] = entries.data
    return bands


def _strip(
    in_north: np.ndarray,
    in_east: np.ndarray,
    rows: slice,
    columns: slice,
    misfit: sparse.csr_matrix | None,
    kind: type,
) -> sparse.dia_matrix:
    """The part of the matrix in `rows` and `columns`. `in_north` has the bands of those columns."""
    diagonals: dict[int, np.ndarray] = {}
    for up, right in np.ndindex(2 * _REACH + 1, 2 * _REACH + 1):
        diagonal = np.einsum("kr,kc->rc", in_north[:, up], in_east[:, right]).ravel()
        if misfit is not None or diagonal.any():
            offset = (up - _REACH) * in_east.shape[2] + right - _REACH
            # On a mesh narrower than the stencil, two of its points can share an offset.
            diagonals[offset] = diagonals[offset] + diagonal if offset in diagonals else diagonal
    offsets = np.array(sorted(diagonals))
    data = np.array([diagonals[offset] for offset in offsets])
    if misfit is not None:
        starts = misfit.indptr[rows.start : rows.stop + 1]
        entries = slice(starts[0], starts[-1])
        row, column = (
            np.arange(rows.start, rows.stop).repeat(np.diff(starts)),
            misfit.indices[entries],
        )
        data[np.searchsorted(offsets, column - row), column - columns.start] += misfit.data[entries]
    shape = rows.stop - rows.start, columns.stop - columns.start
    return sparse.dia_matrix((data.astype(kind), offsets + rows.start - columns.start), shape=shape)
