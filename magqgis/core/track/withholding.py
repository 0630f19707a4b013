"""Tests a method on whole lines that it has not seen: every other one, and then the rest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..errors import MagqgisError, counted
from ..geodesy.projection import LOCAL_GRID
from ..numerics.statistics import rms
from ..progress import Progress
from ..survey import Survey, constant_text
from .geometry import Track
from .kinds import tie_mask
from .neighbours import Neighbours

# These values are chosen, not derived, unless a comment gives their source.
KEPT = -1  # The fold of the points that are never withheld.
_FEWEST_NAMES = 3  # With fewer, the lines are found from the track's turns.
_SAME_LINE, _NEXT_LINE = 0.3, 3  # Line spacings, under which two passes are one, or neighbours.
_LEG_STEP, _JUMP = 0.5, 3  # Line spacings: between the points that show a leg, and beyond its end.
_ALONG = np.cos(np.radians(35))  # A step within that angle of the main direction is on a leg.
_LEAST_SHARE = 0.1  # Of the points, on lines that can be withheld. With less, they are stations.
_FEWEST_POINTS = 40  # So that each half still makes a map.


@dataclass(frozen=True, eq=False)
class Folds:
    """`of_points` is 0, 1 or KEPT. `lines` counts those withheld, and is 0 for single stations."""

    of_points: np.ndarray
    lines: int

    @property
    def masks(self) -> list[np.ndarray]:
        """Which points are withheld in each turn."""
        return [mask for mask in (self.of_points == 0, self.of_points == 1) if mask.any()]

    def errors(
        self,
        values: np.ndarray,
        predict: Callable[[np.ndarray, Progress], np.ndarray],
        progress: Progress,
    ) -> np.ndarray:
        """The prediction less the value at each withheld point; NaN at the others.

        `predict` takes a mask of points, and gives the field at those from all the others.
        """
        errors, masks = np.full(len(values), np.nan), self.masks
        for done, mask in enumerate(masks):
            part = progress.part(done / len(masks), (done + 1) / len(masks))
            errors[mask] = predict(mask, part) - values[mask]
        return errors

    def report(self, errors: np.ndarray, unit: str, progress: Progress) -> dict[str, float]:
        """Write the errors' size to the log, and return it as figures."""
        figures = error_sizes(errors)
        what = counted(self.lines, "line") if self.lines else counted(len(errors), "station")
        root, mean = (f"{each:.3g} {unit}".strip() for each in figures.values())
        progress.info(
            f"On {what}, withheld half at a time, the error is {root} RMS and {mean} on average. "
            "The grid has all the data, so its error is smaller."
        )
        return figures


def error_sizes(errors: np.ndarray) -> dict[str, float]:
    known = errors[np.isfinite(errors)]
    return {"withheld_rms": rms(known), "withheld_mean": float(np.abs(known).mean())}


def alternate_lines(
    survey: Survey, rows: np.ndarray, places: tuple[np.ndarray, np.ndarray], spacing: float
) -> Folds:
    """Two folds of the survey's `rows`, which lie at `places`, in the unit of `spacing`.

    Ties and the outermost lines are always kept. Points that form no lines are halved at random.
    """
    if len(rows) < _FEWEST_POINTS:
        raise MagqgisError(
            f"{survey.name} has {counted(len(rows), 'point')}, too few to withhold any. Turn "
            "WITHHOLD off, and leave OUTPUT_ERROR empty."
        )
    east, north = (axis / spacing for axis in places)
    line, is_tie = np.searchsorted(survey.line_starts(), rows, "right"), tie_mask(survey)[rows]
    if np.count_nonzero(np.diff(line[~is_tie])) + 1 < _FEWEST_NAMES:
        line = line + _legs(east + 1j * north)
    columns = {"line": line, "kind": constant_text("line", len(rows))}
    neighbours = Neighbours(Track(Survey(east, north, None, LOCAL_GRID, columns)), ~is_tie)
    folds = np.full(len(rows), KEPT, np.int8)
    for own, fold in zip(neighbours.passes, _alternating(neighbours)):
        folds[own] = fold
    if (folds != KEPT).mean() < _LEAST_SHARE:
        return Folds(np.random.default_rng(0).permutation(len(rows)).astype(np.int8) & 1, 0)
    return Folds(folds, len(np.unique(line[folds != KEPT])))


def _legs(places: np.ndarray) -> np.ndarray:
    """A number for each point, which grows wherever the track turns or jumps."""
    travelled = np.append(0, np.cumsum(np.abs(np.diff(places))))
    marks = np.unique(np.floor(travelled / _LEG_STEP), return_index=True)[1]
    steps = np.diff(places[marks])
    sizes = np.abs(steps)
    steps[sizes > _JUMP] = 0
    along = (steps * np.exp(-0.5j * np.angle(np.square(steps).sum()))).real
    sense = np.sign(along) * (np.abs(along) > _ALONG * sizes)
    is_new = np.zeros(len(places), bool)
    is_new[marks[1:-1][np.diff(sense) != 0]] = True
    is_new[1:] |= np.diff(travelled) > _JUMP
    return np.cumsum(is_new)


def _alternating(neighbours: Neighbours) -> np.ndarray:
    """Each pass's fold, which is not that of the passes beside it.

    Counting across the whole survey would fail where lines end, or where blocks lie end to end.
    """
    count = len(neighbours.passes)
    gaps = np.nan_to_num(np.diff(neighbours.across, axis=0), nan=np.inf)
    is_pair = gaps < _NEXT_LINE * np.fmax(neighbours.spacing, 1)
    if not is_pair.any():
        return np.full(count, KEPT)
    before, after = (neighbours.owner[each][is_pair].astype(int) for each in np.s_[:-1, 1:])
    is_apart = gaps[is_pair] > _SAME_LINE
    votes = sparse.csr_matrix((1 - 2.0 * is_apart, (after, before)), (count, count))
    is_known = np.isfinite(neighbours.across)
    owner, across = neighbours.owner[is_known].astype(int), neighbours.across[is_known]
    stations = np.maximum(np.bincount(owner, minlength=count), 1)
    signs = np.zeros(count)
    for own in np.argsort(np.bincount(owner, across, count) / stations):
        entries = slice(*votes.indptr[own : own + 2])
        signs[own] = np.sign(votes.data[entries] @ signs[votes.indices[entries]]) or 1
    sides = (np.bincount(each, minlength=count) / stations for each in (before, after))
    return np.where(np.minimum(*sides) > 0.5, signs > 0, KEPT)
