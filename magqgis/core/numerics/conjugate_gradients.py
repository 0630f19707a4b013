"""Damped least squares by preconditioned conjugate gradients, for every inversion."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..errors import MagqgisError
from ..progress import LOG_ONLY, Progress
from .statistics import dot, rms

Filter = Callable[[np.ndarray], np.ndarray]
_PATIENCE = 5  # iterations in a row that gain little, as in AMSS3's rule
_USUAL_ITERATIONS = 15  # after which the progress is shown as half done


class LinearMap(Protocol):
    def forward(self, model: np.ndarray, /) -> np.ndarray: ...

    def transpose(self, values: np.ndarray, /) -> np.ndarray: ...


@dataclass(frozen=True)
class Stopping:
    """AMSS3's rule, and a limit to the number of iterations.

    The fit ends when five iterations in a row each lower the RMS misfit by less than `tolerance`
    per cent, or when it is under `misfit` nT. With `ends_when_solved`, a damped fit also ends when
    under that share of its squared misfit is left to solve, as the five would gain next to nothing.
    """

    iterations: int = 200
    tolerance: float = 2.0
    misfit: float = 0.1
    ends_when_solved: bool = False

    def __post_init__(self) -> None:
        if not (self.iterations >= 0 and 0 <= self.tolerance < 100 and self.misfit >= 0):
            raise MagqgisError(
                "ITERATIONS and MISFIT cannot be negative, and TOLERANCE is from 0 to 100 per cent."
            )

    def reason(self, misfit: float, gains: list[float]) -> str | None:
        """Why to stop, after iterations that gained these percentages."""
        if misfit <= self.misfit:
            return f"the misfit is under {self.misfit:g} nT"
        if len(gains) >= _PATIENCE and max(gains[-_PATIENCE:]) < self.tolerance:
            return f"{_PATIENCE} iterations each gained under {self.tolerance:g}%"
        return LIMIT_REACHED if len(gains) >= self.iterations else None


LIMIT_REACHED = "the limit of ITERATIONS was reached"


@dataclass(frozen=True, eq=False)
class Solution:
    """`residual` is the data less the model's field. `misfits` are its RMS, from the start on."""

    model: np.ndarray
    residual: np.ndarray
    misfits: list[float]
    reason: str

    @property
    def iterations(self) -> int:
        return len(self.misfits) - 1


def solve(
    operator: LinearMap,
    data: np.ndarray,
    *,
    prior: Filter = np.copy,
    noise: np.ndarray | float = 0.0,
    precondition: Filter = np.copy,
    start: np.ndarray | None = None,
    stopping: Stopping | None = None,
    progress: Progress = LOG_ONLY,
) -> Solution:
    """The likeliest model, given that its departure from `start` has the covariance `prior`.

    `noise` is the variance of each datum, on the prior's scale. With A the operator and C the
    prior, the answer is ``start + C Aᵀ (A C Aᵀ + noise)⁻¹ (data - A start)``. `precondition` is
    any symmetric, positive approximation of that inverse; it changes only the speed.
    """
    stopping = stopping or Stopping()
    residual = data.astype(float) if start is None else data - operator.forward(start)
    misfits = [rms(residual)]
    # The noise is a set of unknowns too, which makes this the least-norm solution of an exact
    # system. `unsolved` is what the model and the noise leave unexplained.
    unsolved, weighted = residual.copy(), precondition(residual)
    objective = dot(unsolved, weighted)
    gradient = operator.transpose(weighted)
    model = np.zeros(len(gradient)) if start is None else start.astype(float).ravel()
    step, noise_step, previous = np.zeros(len(model)), np.zeros(len(data)), np.inf
    gains: list[float] = []
    while not (reason := stopping.reason(misfits[-1], gains)):
        progress.update(_share_done(len(gains), stopping))
        if gains:
            gradient = operator.transpose(weighted)
        descent, noise_descent = prior(gradient), noise * weighted
        size = dot(gradient, descent) + dot(weighted, noise_descent)
        if not (size > 0 and objective > 0):
            reason = "the solution is exact"
            break
        step = descent + size / previous * step
        noise_step = noise_descent + size / previous * noise_step
        del gradient, descent, noise_descent  # the operator needs the memory
        field = operator.forward(step)
        change = precondition(field + noise_step)
        length, previous = size / dot(field + noise_step, change), size
        model += length * step
        residual -= length * field
        unsolved -= length * (field + noise_step)
        weighted = weighted - length * change
        del field, change
        misfits.append(rms(residual))
        before, objective = objective, max(dot(unsolved, weighted), 0)
        ratio = misfits[-1] / misfits[-2]
        # Far from the solution the plain misfit may pause, while the weighted one falls.
        if rms(unsolved) > misfits[-1] / 2:
            ratio = min(ratio, np.sqrt(objective / before))
        gains.append(100 * abs(1 - ratio))
        is_solved = 100 * rms(unsolved) ** 2 < stopping.tolerance * misfits[-1] ** 2
        if is_solved and stopping.ends_when_solved:
            reason = f"under {stopping.tolerance:g}% of the squared misfit is left to solve"
            break
    progress.update(1)
    return Solution(model, residual, misfits, reason)


def _share_done(done: int, stopping: Stopping) -> float:
    """A guess that only rises, since the number of iterations is not known beforehand."""
    return max(done / max(stopping.iterations, 1), done / (done + _USUAL_ITERATIONS))
