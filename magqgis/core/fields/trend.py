"""The level and slope that sources under a survey cannot explain. Both are harmonic."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_TERMS = {"none": 0, "level": 1, "plane": 3}
_BLOCKS_ACROSS = 6
_RIM = 0.1  # of the survey's sides
# Induced sources under a survey give it a mean and a tilt of their own, up to about these shares
# of the scatter of its blocks' means. Such a trend must stay with the sources.
_OWN_LEVEL, _OWN_TILT = 0.6, 1.0
# A survey of fewer depths across than this holds so few anomalies that those shares grow.
_SMALL_SURVEY = 20


@dataclass(frozen=True, eq=False)
class Trend:
    """`level` is in nT at `centre`, and `slopes` are in nT/m to the east and north."""

    centre: np.ndarray
    level: float
    slopes: np.ndarray

    @classmethod
    def of(
        cls, kind: str | None, points: np.ndarray, values: np.ndarray, depth: float = 0
    ) -> Trend:
        """The trend of one of TRENDS, or with no `kind`, as much of a plane as stands out.

        It is not fitted with the sources, since it would then hang on whatever anomalies the
        survey's edge cuts. `depth` is that of the sources in metres, if known.
        """
        places = points[:, :2]
        centre, sides = places.mean(axis=0), np.maximum(np.ptp(places, axis=0), 1e-9)
        share = (places - places.min(axis=0)) / (sides * (1 + 1e-9))
        basis = np.column_stack([np.ones(len(places)), (places - centre) / sides])
        whole = np.linalg.lstsq(basis, values, rcond=1e-3)[0]
        # The rim counts for half, as it is there that a wrong trend does harm.
        on_rim = (np.abs(share - 0.5) > 0.5 - _RIM).any(axis=1)
        rest = values - basis @ whole
        factors = whole + np.linalg.lstsq(basis[on_rim], rest[on_rim], rcond=0.1)[0] / 2
        if kind:
            factors[_TERMS[kind] :] = 0
        else:
            blocks = (share * _BLOCKS_ACROSS).astype(int) @ [1, _BLOCKS_ACROSS]
            counts = np.bincount(blocks)
            means = np.bincount(blocks, rest) / np.maximum(counts, 1)
            scatter = float(np.sqrt(np.average(means**2, weights=counts)))
            scatter *= float(np.clip(_SMALL_SURVEY * depth / sides.max(), 1, 3))
            factors[0] *= _beyond(abs(factors[0]), _OWN_LEVEL * scatter)
            factors[1:] *= _beyond(np.std(basis[:, 1:] @ factors[1:]), _OWN_TILT * scatter)
        return cls(centre, float(factors[0]), factors[1:] / sides)

    def at(self, points: np.ndarray) -> np.ndarray:
        return np.asarray(self.level + (points[:, :2] - self.centre) @ self.slopes)

    def __str__(self) -> str:
        east, north = 1000 * self.slopes + 0.0
        slopes = f", {east:.4g} nT/km east and {north:.4g} north" if self.slopes.any() else ""
        return f"{self.level + 0.0:.6g} nT{slopes}" if self.level or slopes else "none"


def trend_terms(kind: str, points: np.ndarray) -> np.ndarray:
    """The columns of one of TRENDS at points: a level, and metres east and north of their mean."""
    terms = np.column_stack([np.ones(len(points)), points[:, :2] - points[:, :2].mean(axis=0)])
    return terms[:, : _TERMS[kind]]


def _beyond(size: float, threshold: float) -> float:
    """The share of a term to keep. It rises smoothly, so that like surveys get like results."""
    return 1 - (threshold / size) ** 4 if size > threshold else 0.0
