"""Finds where survey lines cross ties."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import spatial

from .kinds import tie_mask
from .track import Track, stretches

_LEAST_ANGLE = 15  # degrees; nearer to parallel, a small error of position moves the crossing far


@dataclass(frozen=True, eq=False)
class Side:
    """Where crossings lie on lines, or on ties: `share` of the way from one row to the next."""

    before: np.ndarray
    after: np.ndarray
    share: np.ndarray

    def of(self, values: np.ndarray) -> np.ndarray:
        """The survey's `values` at each crossing."""
        return values[self.before] + self.share * (values[self.after] - values[self.before])


def find_crossings(track: Track, usable: np.ndarray) -> tuple[Side, Side]:
    """Every crossing of a line and a tie between `usable` points, except across gaps."""
    points = track.east + 1j * track.north
    pieces = [piece.rows for piece in stretches(track.survey, usable & np.isfinite(points))]
    before = np.concatenate([np.zeros(0, int), *(rows[:-1] for rows in pieces)])
    after = np.concatenate([np.zeros(0, int), *(rows[1:] for rows in pieces)])
    move = points[after] - points[before]
    length = np.abs(move)
    # A step many times the usual one is a jump of the receiver, and would widen every search.
    usual = np.percentile(length[length > 0], 90) if length.any() else 0
    is_step = (length > 0) & (length <= 6 * usual)
    is_tie = tie_mask(track.survey)[before]
    lines, ties = np.flatnonzero(is_step & ~is_tie), np.flatnonzero(is_step & is_tie)
    if len(lines) and len(ties):
        middle = points[before] + move / 2
        trees = [
            spatial.cKDTree(
                np.column_stack([middle[each].real, middle[each].imag]), balanced_tree=False
            )
            for each in (lines, ties)
        ]
        reach = (length[lines].max() + length[ties].max()) / 2
        pairs = trees[0].sparse_distance_matrix(trees[1], reach, output_type="ndarray")
        pairs = pairs[np.lexsort((pairs["j"], pairs["i"]))]
        lines, ties = lines[pairs["i"]], ties[pairs["j"]]
    else:
        lines = ties = np.zeros(0, int)
    sine = (move[lines].conj() * move[ties]).imag
    is_steep = np.abs(sine) > np.sin(np.radians(_LEAST_ANGLE)) * length[lines] * length[ties]
    lines, ties, sine = lines[is_steep], ties[is_steep], sine[is_steep]
    apart = (points[before[ties]] - points[before[lines]]).conj()
    shares = np.array([(apart * move[ties]).imag, (apart * move[lines]).imag]) / sine
    # Half open, so that a crossing on a sample counts once.
    crosses = ((shares >= -1e-9) & (shares < 1 - 1e-9)).all(axis=0)
    on_lines, on_ties = (
        Side(before[each[crosses]], after[each[crosses]], share[crosses])
        for each, share in zip((lines, ties), shares)
    )
    return on_lines, on_ties
