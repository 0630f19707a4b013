"""Finds where survey lines cross ties."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse, spatial

from ..progress import LOG_ONLY, Progress
from ..threads import chunks
from .geometry import Track, stretches
from .kinds import tie_mask

# These values are chosen, not derived, unless a comment gives their source.
LEAST_ANGLE = 15.0  # Degrees. Nearer to parallel, a small error of position moves the crossing far.
_USUAL_STEP = 90  # The percentile of the steps that counts as usual: long, but not a gap.
_FEWEST_STEPS = 20  # A stretch needs more to show its own spacing.
_JUMP = 6  # Times a line's usual step. More is a gap, or a jump of the receiver.
_REACH = 1.2  # Usual steps, so that most steps are searched in one part.
_LONGEST_SEARCHED = 2000  # Usual steps. A longer one leads to a stray fix.
_HALF_CHORD = 3  # Points to either side: enough to calm jitter, and still local.
_SEARCHED_AT_ONCE = 200_000  # Steps between two looks for a cancel. No result changes.
_MESH = 2000  # Cells along a side, to rule out most of a line at little cost. No result changes.
_END_SLACK = 1e-7  # Of a step, so that rounding cannot lose a crossing on a sample.


@dataclass(frozen=True, eq=False)
class Side:
    """Where crossings lie on lines, or on ties: `share` of the way from one row to the next.

    The rows `first` and `last` end a short chord around each.
    """

    before: np.ndarray
    after: np.ndarray
    share: np.ndarray
    first: np.ndarray
    last: np.ndarray

    def of(self, values: np.ndarray) -> np.ndarray:
        """The survey's `values` at each crossing."""
        return values[self.before] + self.share * (values[self.after] - values[self.before])

    def change(self, values: np.ndarray) -> np.ndarray:
        """Of the survey's `values`, along each chord."""
        return np.asarray(values[self.last] - values[self.first])

    def of_rows(self, matrix: sparse.csr_matrix) -> sparse.csr_matrix:
        """As `of`, for each column of a matrix."""
        before, after = sparse.diags(1 - self.share), sparse.diags(self.share)
        return before @ matrix[self.before] + after @ matrix[self.after]


@dataclass(frozen=True, eq=False)
class Crossings:
    """`parallel` and `in_gaps` count the crossings that were rejected."""

    on_lines: Side
    on_ties: Side
    parallel: int
    in_gaps: int


def find_crossings(
    track: Track,
    usable: np.ndarray,
    is_tie: np.ndarray | None = None,
    least_angle: float = LEAST_ANGLE,
    longest_gap: float | None = None,
    progress: Progress = LOG_ONLY,
) -> Crossings:
    """Every crossing of a line and a tie between `usable` points. `longest_gap` is in metres."""
    points = track.east + 1j * track.north
    usable = usable & np.isfinite(points)
    is_tie = tie_mask(track.survey) if is_tie is None else is_tie
    rows = np.flatnonzero(usable)
    line = np.searchsorted(track.survey.line_starts(), rows, "right")
    length = np.abs(np.diff(points[rows]))
    is_gap = _gaps(track, usable, length) if longest_gap is None else length > longest_gap
    steps = np.flatnonzero((np.diff(line) == 0) & (length > 0))
    progress.check()
    ends = points[rows[steps]], points[rows[steps + 1]]
    pairs = steps[_candidates(*ends, is_tie[rows[steps]], progress)]
    starts = points[rows[pairs]]
    moves = points[rows[pairs + 1]] - starts
    sine = (moves[0].conj() * moves[1]).imag
    shares = ((starts[1] - starts[0]).conj() * moves[::-1]).imag / np.where(sine, sine, np.nan)
    crosses = (np.abs(np.nan_to_num(shares, nan=-1) - 0.5) <= 0.5 + _END_SLACK).all(axis=0)
    pairs, shares = pairs[:, crosses], np.clip(shares[:, crosses], 0, 1)
    progress.check()

    # Directions are those of short chords, which a receiver's jitter swings less.
    piece = np.cumsum(np.append(False, is_gap | (np.diff(line) > 0)))
    first = np.maximum(pairs - _HALF_CHORD + 1, np.searchsorted(piece, piece[pairs]))
    last = np.minimum(pairs + _HALF_CHORD, np.searchsorted(piece, piece[pairs + 1], "right") - 1)
    chords = points[rows[last]] - points[rows[first]]
    least_sine = np.sin(np.radians(least_angle)) * np.abs(chords).prod(axis=0)
    is_steep = np.abs((chords[0].conj() * chords[1]).imag) > least_sine
    is_bridged = is_gap[pairs].any(axis=0)
    is_new = _is_distinct(pairs, line[pairs], is_bridged | ~is_steep)
    kept = is_new & is_steep & ~is_bridged
    on_lines, on_ties = (
        Side(rows[pair], rows[pair + 1], share, rows[start], rows[end])
        for pair, share, start, end in zip(
            *(each[:, kept] for each in (pairs, shares, first, last))
        )
    )
    parallel = int((is_new & ~is_steep & ~is_bridged).sum())
    return Crossings(on_lines, on_ties, parallel, int((is_new & is_bridged).sum()))


def _gaps(track: Track, usable: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Which steps from one usable point to the next skip a stretch of their line."""
    is_gap, first = np.ones(len(length), bool), 0
    overall = np.percentile(length[length > 0], _USUAL_STEP) if length.any() else 0
    for piece in stretches(track.survey, usable):
        steps = slice(first, first + len(piece.rows) - 1)
        moves = length[steps][length[steps] > 0]
        is_gap[steps] = length[steps] > _JUMP * (
            np.percentile(moves, _USUAL_STEP) if len(moves) > _FEWEST_STEPS else overall
        )
        first += len(piece.rows)
    return is_gap


def _candidates(
    starts: np.ndarray, ends: np.ndarray, is_tie: np.ndarray, progress: Progress
) -> np.ndarray:
    """Two rows of indices: the steps of lines and of ties that come near enough to cross."""
    if is_tie.all() or not is_tie.any():
        return np.zeros((2, 0), np.int64)
    length = np.abs(ends - starts)
    reach = _REACH * np.percentile(length, _USUAL_STEP)
    # A long step is searched in parts, so that it doesn't widen every search.
    counts = np.where(length > _LONGEST_SEARCHED * reach, 0, np.ceil(length / reach)).astype(int)
    step = np.arange(len(starts)).repeat(counts)
    share = (np.arange(len(step)) - (np.cumsum(counts) - counts)[step] + 0.5) / counts[step]
    middles = (starts[step] + share * (ends - starts)[step]).view(float).reshape(-1, 2)
    on_lines, on_ties = np.flatnonzero(~is_tie[step]), np.flatnonzero(is_tie[step])
    on_lines = on_lines[are_near(middles[on_lines], middles[on_ties], reach)]
    ties, found = spatial.cKDTree(middles[on_ties], balanced_tree=False), []
    for part in chunks(len(on_lines), _SEARCHED_AT_ONCE):
        progress.check()
        lines = spatial.cKDTree(middles[on_lines[part]], balanced_tree=False)
        near = lines.sparse_distance_matrix(ties, reach * (1 + 1e-6), output_type="ndarray")
        found.append(step[on_lines[part][near["i"]]] * len(starts) + step[on_ties[near["j"]]])
    progress.check()
    keys = np.unique(np.concatenate([np.zeros(0, np.int64), *found]))
    return np.array(np.divmod(keys, len(starts)))


def are_near(places: np.ndarray, others: np.ndarray, reach: float) -> np.ndarray:
    """A quick look on a coarse mesh. It passes all `places` within `reach` of the `others`."""
    if not len(others):
        return np.zeros(len(places), bool)
    lows, highs = np.array([(axis.min(), axis.max()) for axis in others.T]).T
    size = max(reach * (1 + 1e-3), float((highs - lows).max()) / _MESH)
    side = _MESH + 5

    def cells(points: np.ndarray) -> np.ndarray:
        row, column = (
            np.clip((axis - low) / size + 2, 0, side - 1).astype(np.int32)
            for axis, low in zip(points.T, lows)
        )
        return np.asarray(row * side + column)

    is_near, taken = np.zeros(side * side, bool), cells(others)
    for row, column in np.ndindex(3, 3):
        is_near[taken + ((row - 1) * side + column - 1)] = True
    return np.asarray(is_near[cells(places)])


def _is_distinct(pairs: np.ndarray, lines: np.ndarray, is_bad: np.ndarray) -> np.ndarray:
    """A crossing on a sample is found twice, and one of jittery tracks several times."""
    order = np.lexsort((pairs[0], lines[1], lines[0]))
    is_apart = (np.abs(np.diff(pairs[:, order])) > _HALF_CHORD) | (np.diff(lines[:, order]) != 0)
    cluster = np.cumsum(np.append(False, is_apart.any(axis=0)))[: len(order)]
    best_first = np.lexsort((is_bad[order], cluster))
    is_distinct = np.zeros(len(order), bool)
    is_distinct[order[best_first[np.unique(cluster[best_first], return_index=True)[1]]]] = True
    return is_distinct
