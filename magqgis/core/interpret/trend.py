"""The level and slope that sources under a survey cannot explain. Both are harmonic."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..choices import TRENDS

_BLOCKS_ACROSS = 6
_SIGNIFICANT = 3.5  # standard errors


@dataclass(frozen=True, eq=False)
class Trend:
    """`kind` is one of TRENDS. Slopes are per `size` metres, about `centre`."""

    kind: str
    centre: np.ndarray
    size: float

    @classmethod
    def of(cls, kind: str | None, points: np.ndarray, values: np.ndarray) -> Trend:
        """With no `kind`, the terms that stand out from the scatter of large blocks' means.

        A term that isn't there would take its value from anomalies that the survey's edge cuts.
        """
        places = points[:, :2]
        centre, sides = places.mean(axis=0), np.ptp(places, axis=0)
        plane = cls("plane", centre, float(sides.max()))
        if kind:
            return cls(kind, centre, plane.size)
        share = (places - places.min(axis=0)) / (np.maximum(sides, 1e-9) * (1 + 1e-9))
        blocks = (share * _BLOCKS_ACROSS).astype(int) @ [1, _BLOCKS_ACROSS]
        counts = np.bincount(blocks)
        is_full = counts >= np.median(counts[counts > 0]) / 3
        *terms, means = (
            np.bincount(blocks, column)[is_full] / counts[is_full]
            for column in (*plane.basis(points).T, values)
        )
        kind = "level"
        if len(means) > 5:
            basis = np.transpose(terms)
            fitted = basis @ np.linalg.lstsq(basis, means, rcond=1e-3)[0]
            # The variance of a mean of all the blocks. The floor is for data that are constant.
            error = np.var(means - fitted) / (len(means) - 3) + (1e-9 * means.mean()) ** 2
            if np.var(fitted) > 2 * _SIGNIFICANT**2 * error:
                kind = "plane"
            elif means.mean() ** 2 <= _SIGNIFICANT**2 * error:
                kind = "none"
        return cls(kind, centre, plane.size)

    def basis(self, points: np.ndarray) -> np.ndarray:
        """A column for each term."""
        columns = np.column_stack([np.ones(len(points)), (points[:, :2] - self.centre) / self.size])
        return columns[:, : (0, 1, 3)[TRENDS.index(self.kind)]]

    def fit(self, points: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The terms' factors, by least squares."""
        basis = self.basis(points)
        return np.linalg.lstsq(basis, values, rcond=None)[0] if basis.size else np.zeros(0)

    def describe(self, factors: np.ndarray) -> str:
        slopes = "".join(
            f", {1000 * factor / self.size:.4g} nT/km {way}"
            for factor, way in zip(factors[1:], ("east", "north"))
        )
        return f"{factors[0]:.6g} nT{slopes}" if len(factors) else "none"
