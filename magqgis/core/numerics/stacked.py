"""Thousands of small Gaussian models, solved side by side.

The models run along the last axes, so each step of the factorization is one long operation. That is
several times quicker than LAPACK, which takes one small matrix at a time.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

# Of a datum's variance. In single precision, a pivot under this is rounding and may be negative.
_LEAST_PIVOT = 1e-6


class StackedCholesky:
    """The factors of covariance matrices, in single precision.

    `values` has the shape (size, ...), with a model for each element of the other axes. `row(i)`
    gives the covariance of datum i with itself and with all later data, as (size - i, ...).
    """

    def __init__(self, row: Callable[[int], np.ndarray], values: np.ndarray) -> None:
        size, self._shape = len(values), values.shape[1:]
        # The values are one more column, which the factorization turns into independent errors.
        upper = np.empty((size, size + 1, *self._shape), np.float32)
        upper[:, size] = values
        self._upper = flat = upper.reshape(size, size + 1, -1)
        for index in range(size):
            upper[index, index:size] = row(index)
            own = flat[index, index:]
            least = _LEAST_PIVOT * own[0]
            own -= np.einsum("kim,km->im", flat[:index, index:], flat[:index, index])
            own[0] = np.maximum(own[0], least)
            own /= np.sqrt(own[0])

    def scale(self) -> np.ndarray:
        """The likeliest factor on each covariance."""
        return np.asarray(np.square(self._upper[:, -1], dtype=float).mean(axis=0)).reshape(
            self._shape
        )

    def log_likelihood(self) -> np.ndarray:
        """At the likeliest `scale`, and less a constant that depends on the size alone."""
        size = len(self._upper)
        half_determinant = np.log(self._upper[range(size), range(size)]).sum(axis=0, dtype=float)
        scale = np.maximum(self.scale(), np.finfo(np.float32).tiny)
        return np.asarray(-size / 2 * np.log(scale) - half_determinant.reshape(self._shape))

    def weights(self) -> np.ndarray:
        """The inverse of each covariance, times its values."""
        weights = self._upper[:, -1].copy()
        for index in reversed(range(len(weights))):
            own = self._upper[index, index:-1]
            weights[index] -= np.einsum("im,im->m", own[1:], weights[index + 1 :])
            weights[index] /= own[0]
        return weights.reshape(-1, *self._shape)

    def explained(self, crossed: np.ndarray) -> np.ndarray:
        """The variance that the data explain of other variables, by variable and model.

        `crossed` holds their covariances with the data as (size, variables, models). It is
        overwritten.
        """
        for index, own in enumerate(crossed):
            own -= np.einsum("kvm,km->vm", crossed[:index], self._upper[:index, index])
            own /= self._upper[index, index]
        return np.asarray(np.einsum("kvm,kvm->vm", crossed, crossed))
