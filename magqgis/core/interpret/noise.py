"""How closely a grid can be fitted."""

from __future__ import annotations

import numpy as np
from scipy import special

# Of the signal's standard deviation: what the operator's own error allows, and what a grid that
# shows no noise, because it was interpolated or smoothed, is taken to have.
_LEAST, _SMOOTHED = 0.003, 0.01


def grid_noise(values: np.ndarray) -> tuple[float, str]:
    """The noise's standard deviation, and words for where it comes from.

    High differences along both axes leave nothing but noise, if there is any.
    """
    row, column = np.indices(values.shape)[:, np.isfinite(values)]
    every = len(row) // 100_000 + 1
    basis = np.column_stack([np.ones(len(row)), row, column])[::every]
    known = values[row, column][::every]
    signal = float(np.std(known - basis @ np.linalg.lstsq(basis, known, rcond=None)[0]))
    coarse, fine = (_scatter(values, order) for order in (2, 4))
    is_white = 0 < coarse < 1.5 * fine
    least = signal * (_LEAST if is_white else _SMOOTHED)
    if fine > least:
        return fine, "measured"
    share = _LEAST if is_white else _SMOOTHED
    return max(least, 1e-9), f"{100 * share:g}% of the signal"


def _scatter(values: np.ndarray, order: int) -> float:
    differences = np.diff(np.diff(values, order, axis=0), order, axis=1)
    sizes = np.abs(differences[np.isfinite(differences)]) / special.comb(2 * order, order)
    if len(sizes) < 10:
        return 0.0
    # The mean of all but outliers, as the median alone is less sure.
    return float(1.26 * sizes[sizes <= 5.2 * np.median(sizes)].mean())
