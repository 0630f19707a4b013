"""The error to expect of a grid at any place, calibrated on withheld lines.

Kriging gives its shape: small on the lines, and large between them where the field is rough.
Withheld lines give its size, as the ratio of their true errors to what kriging expected of them.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...progress import Progress
from ...track.withholding import Folds
from .kriging import NOISES, Batch, Covariances
from .patches import BLOCKS_PER_SPACING, Patches

# These values are chosen, not derived, unless a comment gives their source. Lengths are in line
# spacings.

_COVERAGE = 68.27  # Per cent of normal errors that lie within one standard deviation.
_REACH = 2.0  # From the data to the last patch.
_LENGTHS = np.array([0.3, 1.0, 3.0])  # Of the covariances that are tried.
_LOCAL_BLUR = 1.5  # The Gaussian's deviation, over which the ratio is averaged.
_WILDEST = 8  # Times the usual ratio. A larger one counts no more, so that a spike stays local.
_DOUBT = 0.2  # The weight of the whole survey's ratio, as a share of a full neighbourhood's.


class ExpectedError:
    """`errors` are those of the `values` at `x`, `y` when their fold was withheld, or NaN.

    The coordinates and `spacing` share one unit, which is the same in every direction.
    """

    def __init__(
        self,
        places: tuple[np.ndarray, np.ndarray],
        values: np.ndarray,
        spacing: float,
        folds: Folds,
        errors: np.ndarray,
        progress: Progress,
    ) -> None:
        x, y = places
        self._sheet = sheet = _Sheet(x, y, spacing)
        ratios = np.full(len(values), np.nan)
        for done, mask in enumerate(folds.masks):
            part = progress.part(done / 3, (done + 1) / 3)
            expected = sheet.at(
                sheet.deviations(x[~mask], y[~mask], values[~mask], part), x, y, mask
            )
            ratios[mask] = np.abs(errors[mask]) / np.maximum(expected, np.finfo(float).eps)
        known = np.isfinite(ratios)
        usual = float(np.percentile(ratios[known], _COVERAGE)) or 1.0
        capped = np.minimum(ratios / usual, _WILDEST)
        # Each fold is judged by the other's ratios, as an unseen place will be by all of them.
        for mask in folds.masks:
            others = sheet.local_mean(x, y, capped, known & ~mask)
            ratios[mask] /= sheet.at(others, x, y, mask)
        self.grid = sheet.deviations(x, y, values, progress.part(2 / 3, 1))
        self.grid *= sheet.local_mean(x, y, capped, known)
        self.grid *= np.percentile(ratios[known], _COVERAGE)
        self._spread = float(np.std(values))

    def add_misfit(self, places: tuple[np.ndarray, np.ndarray], residual: np.ndarray) -> None:
        """For a surface that doesn't pass through the data. Closer lines would not lessen this."""
        sizes = np.abs(residual)
        local = self._sheet.local_mean(*places, np.sqrt(sizes), np.ones(len(sizes), bool))
        # The mean of the roots follows the usual size, not the few largest.
        self.grid = np.hypot(self.grid, (local * np.sqrt(sizes).mean()) ** 2)

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """One standard error. Off the sheet it grows with the distance, as it does on it."""
        row, column = self._sheet.indices(x, y)
        rows, columns = self.grid.shape
        beyond = np.hypot(row - row.clip(0, rows - 1), column - column.clip(0, columns - 1))
        edge = self._sheet.at(self.grid, x, y)
        return _grown(edge, beyond / BLOCKS_PER_SPACING, self._spread)


class _Sheet:
    """A mesh around some points, with as many nodes to a `spacing` as the patches have blocks."""

    def __init__(self, x: np.ndarray, y: np.ndarray, spacing: float) -> None:
        self._spacing = spacing
        self._west, self._south = (axis.min() - _REACH * spacing for axis in (x, y))
        rows, columns = self.indices(x.max() + _REACH * spacing, y.max() + _REACH * spacing)
        self.shape = int(rows) + 2, int(columns) + 2

    def indices(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.array([y - self._south, x - self._west]) * (BLOCKS_PER_SPACING / self._spacing)

    def at(
        self, grid: np.ndarray, x: np.ndarray, y: np.ndarray, mask: np.ndarray | slice = np.s_[:]
    ) -> np.ndarray:
        indices = self.indices(x[mask], y[mask])
        return np.asarray(ndimage.map_coordinates(grid, indices, order=1, mode="nearest"))

    def deviations(
        self, x: np.ndarray, y: np.ndarray, values: np.ndarray, progress: Progress
    ) -> np.ndarray:
        """Kriging's standard error on the nodes."""
        places = (x - self._west + 1j * (y - self._south)) / self._spacing
        patches = Patches(places, values, self.shape, (1 + 1j) / BLOCKS_PER_SPACING, _REACH)
        chosen = np.arange(len(patches))
        (own,) = patches.each(_deviations, chosen, progress)
        sums, weights = (patches.blended(each, chosen) for each in (own, np.ones(1)))
        distance, nearest = ndimage.distance_transform_edt(weights < 0.5, return_indices=True)
        edge = sums[tuple(nearest)] / weights[tuple(nearest)]
        return _grown(edge, distance / BLOCKS_PER_SPACING, float(np.std(values)))

    def local_mean(
        self, x: np.ndarray, y: np.ndarray, values: np.ndarray, mask: np.ndarray
    ) -> np.ndarray:
        """Of the values in `mask`, over their overall mean. Far from them it is 1."""
        if not values[mask].any():
            return np.ones(self.shape)
        indices = np.rint(self.indices(x[mask], y[mask])).astype(int)
        node, size = np.ravel_multi_index(tuple(indices), self.shape), np.prod(self.shape)
        sums, counts = (
            ndimage.gaussian_filter(
                np.bincount(node, each, size).reshape(self.shape),
                _LOCAL_BLUR * BLOCKS_PER_SPACING,
                mode="constant",
            )
            for each in (values[mask] / values[mask].mean(), np.ones(len(node)))
        )
        doubt = _DOUBT * np.median(counts.ravel()[node])
        return np.asarray((sums + doubt) / (counts + doubt))


def _deviations(batch: Batch, _: np.ndarray) -> list[np.ndarray]:
    lengths, noises = (each.reshape(-1, 1) for each in np.meshgrid(_LENGTHS, NOISES))
    best = batch.fitted(Covariances(lengths, noises)).log_likelihood().argmax(axis=0)
    return [batch.deviations(Covariances(lengths[best, 0], noises[best, 0])).astype(np.float32)]


def _grown(edge: np.ndarray, beyond: np.ndarray, spread: float) -> np.ndarray:
    """Beyond the last patch the error grows with the distance, up to the values' own `spread`."""
    return np.asarray(np.minimum(edge * (1 + beyond / _REACH), np.maximum(edge, spread)))
