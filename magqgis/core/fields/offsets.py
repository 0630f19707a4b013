"""Unknowns that add straight to the data, such as a regional plane or the levels of lines."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from .solver import Filter, LinearMap
from .whitening import Whitening


class WithOffsets:
    """An operator with more unknowns at the end of its model: the factors of `basis`'s columns.

    `variances` are theirs, on the scale of `prior`.
    """

    def __init__(
        self,
        operator: LinearMap,
        prior: Filter,
        whitening: Whitening,
        basis: sparse.csr_matrix,
        variances: np.ndarray,
    ) -> None:
        self._operator, self._prior, self._whitening = operator, prior, whitening
        self._basis, self._variances = basis, variances
        self._whitened = whitening.of_columns(basis)
        normal = (self._whitened.T @ self._whitened).toarray() + np.diag(1 / variances)
        self._cholesky = linalg.cho_factor(normal) if len(variances) else None

    def split(self, model: np.ndarray) -> list[np.ndarray]:
        """The operator's own unknowns, and the offsets."""
        return np.split(model, [len(model) - len(self._variances)])

    def forward(self, model: np.ndarray) -> np.ndarray:
        sources, offsets = self.split(model)
        return np.asarray(self._operator.forward(sources) + self._basis @ offsets)

    def transpose(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate([self._operator.transpose(values), self._basis.T @ values])

    def prior(self, model: np.ndarray) -> np.ndarray:
        sources, offsets = self.split(model)
        return np.concatenate([self._prior(sources), self._variances * offsets])

    def precondition(self, values: np.ndarray) -> np.ndarray:
        """The inverse covariance with the offsets in it, by Woodbury's identity."""
        white = self._whitening.forward(values)
        if self._cholesky:
            white -= self._whitened @ linalg.cho_solve(self._cholesky, self._whitened.T @ white)
        return self._whitening.transpose(white)
