"""How densely points cover the ground, and which nodes they reach."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import spatial

from ..progress import LOG_ONLY, Progress

# A patch shows the spacing once triangles smaller than half its width cover this share of it.
# Two lines alone cover at least a quarter.
_COVERED_SHARE = 0.2

# These values are chosen, not derived, unless a comment gives their source.
_PATCHES = 7  # Their median withstands three odd ones. Twice as many are spread over the area.
# Across the survey, to draw patches from. The fine ones follow the lines, and the coarse ones the
# area.
_FINE_SQUARES, _COARSE_SQUARES = 256, 16
_TYPICAL_SHARE, _WIDE_SHARE = 0.5, 0.9  # Quantiles of the gaps: the median, and all but the widest.
_WIDEST = 10  # Times the typical spacing. A wider gap is no part of the survey.
_MOST_POINTS = 200_000  # They are enough to outline the ground that is covered.
_SIZE_PERCENTILES = (5, 95)  # They measure a survey's size without its stray fixes.
# Across that size. A knot of jitter then keeps a few thousand points at most.
_THINNING_SQUARES = 64
# Thinning has uncovered a survey if this many places are left, and their size has grown by this
# factor.
_FEWEST_PLACES, _LEAST_GROWTH = 200, 1.5
_FIRST_POINTS = 40  # In the smallest patch, which are enough to triangulate.
# A patch's reach starts from at least the survey's size over the first, which bounds the doublings.
# It ends at the second times that size, which takes in everything.
_SMALLEST_DIVISOR, _LARGEST_PATCH = 4096, 2.5
_BINS_ACROSS_PATCH = 64  # One point of each is kept, which bounds the time of a triangulation.
_RUN = 128  # Rows that a search takes or skips together. No result changes.


@dataclass(frozen=True)
class Spacing:
    """The usual distance between lines, and the distance where they lie far apart."""

    typical: float
    wide: float

    @classmethod
    def of(cls, gaps: np.ndarray, weights: np.ndarray) -> Spacing:
        """From the widths of gaps between lines: their weighted median and 90th percentile."""
        order = np.argsort(gaps)
        shares = np.cumsum(weights[order]) / weights.sum()
        typical, wide = np.interp([_TYPICAL_SHARE, _WIDE_SHARE], shares, gaps[order])
        return cls(float(typical), float(wide))


def line_spacing(x: np.ndarray, y: np.ndarray, progress: Progress = LOG_ONLY) -> Spacing | None:
    """The width of the gaps between points, or None if they don't cover an area.

    The circle through a Delaunay triangle is empty, and between parallel lines its diameter is
    their spacing. So the lines' names, order and direction don't matter. Small patches are
    measured, which keeps stray fixes and the space between survey blocks out of it.
    """
    places = spread_out(x, y)
    size = _size(places)
    if not size > 0:
        return None
    random, runs = np.random.default_rng(0), _Runs(x, y)

    def measure(step: float, count: int) -> list[Spacing]:
        found = []
        for east, north in random.permutation(_thinned(places, step))[:count]:
            progress.check()
            found.append(_patch_spacing(runs, east, north, size))
        return list(filter(None, found))

    # Fine squares favour where most was flown; coarse ones give every part of the area its due.
    by_length, by_area = (
        measure(size / _FINE_SQUARES, _PATCHES),
        measure(size / _COARSE_SQUARES, 2 * _PATCHES),
    )
    if not by_length:
        return None
    typical = float(np.median([spacing.typical for spacing in by_length]))
    wide = float(np.median([spacing.wide for spacing in by_length]))
    widest = max((spacing.typical for spacing in by_area), default=0)
    return Spacing(typical, max(wide, min(widest, _WIDEST * typical)))


def spread_out(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """An (n, 2) sample of the ground covered, in which a sensor left standing counts only once."""
    every = max(1, len(x) // _MOST_POINTS)
    distinct = np.unique(x[::every] + 1j * y[::every])
    places = np.column_stack([distinct.real, distinct.imag])
    while size := _size(places):
        thinned = _thinned(places, size / _THINNING_SQUARES)
        # Thinning a knot of GPS jitter uncovers the survey around it. A few strays are no survey.
        if len(thinned) < _FEWEST_PLACES or _size(thinned) < _LEAST_GROWTH * size:
            break
        places = thinned
    return places


def _size(places: np.ndarray) -> float:
    return float(np.ptp(np.percentile(places, _SIZE_PERCENTILES, axis=0), axis=0).max())


class _Runs:
    """The boxes around runs of rows. On a track they are small, so a search can skip most rows."""

    def __init__(self, x: np.ndarray, y: np.ndarray) -> None:
        self.x, self.y = x, y
        starts = np.arange(0, len(x), _RUN)
        self._low, self._high = (
            np.array([extreme.reduceat(axis, starts) for axis in (x, y)]).T
            for extreme in (np.fmin, np.fmax)
        )

    def within(self, east: float, north: float, reach: float) -> np.ndarray:
        """The points in a square around a place, as an (n, 2) array of their offsets from it."""
        outside = np.maximum(self._low - [east, north], [east, north] - self._high)
        runs = np.flatnonzero((outside[:, 0] <= reach) & (outside[:, 1] <= reach))
        rows = (runs[:, None] * _RUN + np.arange(_RUN)).ravel()
        rows = rows[rows < len(self.x)]
        x, y = self.x[rows] - east, self.y[rows] - north
        is_inside = np.maximum(np.abs(x), np.abs(y)) <= reach
        return np.column_stack([x[is_inside], y[is_inside]])


def _patch_spacing(runs: _Runs, east: float, north: float, size: float) -> Spacing | None:
    """Grow a square around a place until it holds several lines."""
    rank, least = min(_FIRST_POINTS, len(runs.x) - 1), size / _SMALLEST_DIVISOR
    reach = least
    while len(nearest := runs.within(east, north, reach)) <= rank:
        if reach > _LARGEST_PATCH * size:
            return None
        reach *= 2
    reach = max(float(np.partition(np.abs(nearest).max(axis=1), rank)[rank]), least)
    while reach <= _LARGEST_PATCH * size:
        if found := _patch_gaps(runs.within(east, north, reach), reach):
            # A patch that barely holds two lines measures only their nearer parts.
            return _patch_gaps(runs.within(east, north, 2 * reach), 2 * reach) or found
        reach *= 2
    return None


def _patch_gaps(inside: np.ndarray, reach: float) -> Spacing | None:
    points = _thinned(inside, 2 * reach / _BINS_ACROSS_PATCH)
    if len(points) < 4:
        return None
    # "QJ" joggles the input, so that points on a lattice or on one line can be triangulated.
    corners = points[spatial.Delaunay(points, qhull_options="QJ").simplices]
    sides = corners - np.roll(corners, 1, axis=1)
    area = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) / 2
    lengths = np.linalg.norm(sides, axis=2).prod(axis=1)
    small = lengths < 2 * area * reach
    area, diameter = area[small], lengths[small] / (2 * area[small])
    if area.sum() < _COVERED_SHARE * (2 * reach) ** 2:
        return None
    return Spacing.of(diameter, area)


def _thinned(places: np.ndarray, step: float) -> np.ndarray:
    """One point from each square of side `step`."""
    column, row = np.floor((places - places.min(axis=0)) / step).T
    return places[np.unique(row * (column.max() + 1) + column, return_index=True)[1]]
