"""A model's size and roughness as one measure, and steps that lower it.

With V a cell's volume and v its variance, the weighted model is u = m / √(v V). The measure is the
sum of V u² over the cells, plus s² V (Δu)² over the faces between them (Li and Oldenburg 1996). The
smoothing s is a length in cells.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

_FACES = 6  # of a cell
_BOTTOM_POWER = 2.5  # Under a body, u falls as the depth to a power from 1.5 to 4.5.


class Smoothness:
    """`variances` are ``[..., layer, row, column]``. A cell whose variance is 0 is not rock.

    Around any model the measure lies under one with no roughness, but with `variances` of its own
    and another centre. So a fit that knows only variances can lower it in steps, within bounds too.
    """

    def __init__(self, variances: np.ndarray, volumes: np.ndarray, smoothing: float) -> None:
        def inverse(values: np.ndarray) -> np.ndarray:
            return np.asarray(np.divide(1, values, np.zeros_like(values), where=values > 0))

        volumes = (volumes * (variances > 0)).astype(np.float32)
        self._weights, self._faces = np.sqrt(inverse(variances * volumes)), []
        # A free bottom would draw deep bodies to it, so u goes on falling there as it does above.
        lowest = volumes[..., -1, :, :]
        fall = np.minimum(_BOTTOM_POWER * lowest * inverse(volumes.sum(axis=-3)), 1)
        self._smallness = volumes.copy()
        self._smallness[..., -1, :, :] += smoothing**2 * lowest * fall
        bound = self._smallness.astype(float)
        for first, second in _neighbours():
            face = smoothing**2 * np.minimum(volumes[first], volumes[second])
            self._faces.append(face)
            bound[first] += 2 * face
            bound[second] += 2 * face
        self._step = inverse(bound * self._weights**2)
        # The ratio of the measure's greatest curvature to its least.
        self.stiffness = 1 + 2 * _FACES * smoothing**2
        self.variances = self.stiffness * self._step
        root = math.sqrt(self.stiffness)
        self._momentum = (root - 1) / (root + 1)

    def centre(self, model: np.ndarray, before: np.ndarray) -> np.ndarray:
        """For the next step, from the last two models. It has Nesterov's momentum."""
        ahead = (model + self._momentum * (model - before)).reshape(self._step.shape)
        weighted = self._weights * ahead
        slope = self._smallness * weighted
        for (first, second), face in zip(_neighbours(), self._faces):
            flow = face * (weighted[first] - weighted[second])
            slope[first] += flow
            slope[second] -= flow
        return np.asarray(ahead - self._step * self._weights * slope).ravel()


def _neighbours() -> Iterator[tuple[tuple[object, ...], tuple[object, ...]]]:
    """For each of the last three axes, the cells before its faces and those after."""
    for after in range(3):
        rest = (slice(None),) * after
        yield (..., slice(None, -1), *rest), (..., slice(1, None), *rest)
