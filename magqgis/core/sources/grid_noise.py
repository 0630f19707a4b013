"""How closely a grid or a survey can be fitted."""

from __future__ import annotations

import numpy as np

from ..numerics.noise import noise_level, trimmed_size
from ..numerics.plane import fit_plane

# These values are chosen, not derived, unless a comment gives their source.

# Of the signal's standard deviation: what the operator's own error allows, and what a grid that
# shows no noise, because it was interpolated or smoothed, is taken to have.
_LEAST, _SMOOTHED = 0.003, 0.01
MEASURED = "measured"
_FEWEST = 10  # differences, to take a mean of
_SAMPLED_NODES = 100_000  # enough for a plane and a standard deviation
_ORDERS = 2, 4  # of the two differences that are compared
# White noise gives the same level by both differences. Above this ratio, the lower one sees signal.
_WHITE_RATIO = 1.5


def grid_noise(values: np.ndarray) -> tuple[float, str]:
    row, column = np.indices(values.shape)[:, np.isfinite(values)]
    return data_noise(values, np.column_stack([column, row]), values[row, column])


def data_noise(values: np.ndarray, places: np.ndarray, known: np.ndarray) -> tuple[float, str]:
    """The noise's standard deviation in a grid or a profile, and words for where it comes from.

    High differences along each axis leave nothing but noise, if there is any. `known` are the
    values that are not gaps, at `places`.
    """
    every = len(known) // _SAMPLED_NODES + 1
    places, known = places[::every], known[::every]
    signal = float(np.std(known - fit_plane(places, known).at(places)))
    coarse, fine = (
        noise_level(values, order=order, size=trimmed_size, fewest=_FEWEST) for order in _ORDERS
    )
    is_white = 0 < coarse < _WHITE_RATIO * fine
    least = signal * (_LEAST if is_white else _SMOOTHED)
    if fine > least:
        return fine, MEASURED
    share = _LEAST if is_white else _SMOOTHED
    return max(least, 1e-9), f"{100 * share:g}% of the signal"
