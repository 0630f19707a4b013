"""An equivalent layer: sources whose field matches the data, and so gives it anywhere above."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from ..fields import kernels
from ..fields.offsets import WithOffsets
from ..fields.operator import Kernel, LatticeField, LatticeOperator
from ..fields.solver import LIMIT_REACHED, Solution, Stopping, solve
from ..fields.whitening import Whitening
from ..progress import Progress
from .layer_design import LayerDesign
from .observations import Observations
from .trend import Trend

# The field on top of bottomless columns, when it and their magnetization are vertical.
NANOTESLA_PER_AMPERE_METRE = 2 * np.pi * kernels.MU0_OVER_4PI
# The whitening takes each cell's mean for a point. Where lines cross it errs by about this share.
_AVERAGING_ERROR = 0.012
# The product of the sines of the two inclinations, which is this for 37 degrees.
_LOW = 0.36


@dataclass(frozen=True, eq=False)
class EquivalentLayer:
    """`strengths` are the layer's field on itself in nT; for magnetized columns, at the pole.

    `residual` is the data less the field of the layer and the trend, at every point.
    """

    design: LayerDesign
    strengths: np.ndarray
    trend: Trend
    factors: np.ndarray
    residual: np.ndarray
    iterations: int

    def field(self, points: np.ndarray, progress: Progress, *, at_pole: bool = False) -> np.ndarray:
        """The trend has no known sources, so it is the same at the pole."""
        kernel = _kernel(self.design, at_pole)
        own = LatticeField(self.design.lattice, kernel, points, progress).at_points(self.strengths)
        return np.asarray(own + self.trend.basis(points) @ self.factors)


def fit_layer(
    data: Observations,
    design: LayerDesign,
    stopping: Stopping,
    progress: Progress,
    *,
    trend: str | None = None,
    start: np.ndarray | None = None,
) -> EquivalentLayer:
    operator = LatticeOperator(
        design.lattice, _kernel(design), data.points, progress=progress.part(0, 0.1)
    )
    points, values = operator.mean @ data.points, operator.mean @ data.values
    places, statistics = design.flattened(points), design.statistics
    # Errors run along a line, so a cell with more points than usual is no surer.
    usual = np.median(operator.counts)
    signal = statistics.variance(design.depth)
    variances = design.damping**2 * signal * usual / np.minimum(operator.counts, usual)
    assumed = variances + _AVERAGING_ERROR**2 * signal
    whitening = Whitening(
        places[:, :2],
        lambda chosen: statistics.covariance(places[chosen]) + np.diag(assumed[chosen]),
        progress.part(0.1, 0.35),
    )
    unexplained = values if start is None else values - operator.forward(start)
    regional = Trend.of(trend, points, unexplained)
    basis = regional.basis(points)
    # Fitted with the sources, the trend would hang on whatever anomalies the survey's edge cuts.
    factors = np.linalg.lstsq(basis, unexplained, rcond=None)[0] if basis.size else np.zeros(0)
    system = WithOffsets(
        operator,
        statistics.prior(design.lattice.mesh),
        whitening,
        sparse.csr_matrix((len(values), 0)),
        np.zeros(0),
    )
    fit = functools.partial(
        solve,
        system,
        values - basis @ factors,
        prior=system.prior,
        noise=variances,
        precondition=system.precondition,
    )
    solving = progress.part(0.35, 0.97)
    if start is None and _is_low(design) and stopping.iterations:
        progress.info("The inclination is low, so the sources are drawn toward the anomalies.")
        start, solving = _focused(fit, system, design, solving.part(0, 0.7)), solving.part(0.7, 1)
    solution = fit(start=start, stopping=stopping, progress=solving)
    strengths, _ = system.split(solution.model)
    residual = data.values - operator.at_points(strengths) - regional.basis(data.points) @ factors
    _report(solution, residual, progress)
    progress.info(f"Trend: {regional.describe(factors)}.")
    return EquivalentLayer(design, strengths, regional, factors, residual, solution.iterations)


def _is_low(design: LayerDesign) -> bool:
    directions = design.statistics.directions
    return directions is not None and abs(directions[0][2] * directions[1][2]) < _LOW


def _focused(
    fit: Callable[..., Solution], system: WithOffsets, design: LayerDesign, progress: Progress
) -> np.ndarray:
    """A model to start from, whose sources are weak wherever a first fit finds them weak.

    At a low inclination, stripes along the field leave almost no anomaly. An even prior would
    choose them so as to spread each body's magnetization to the north and south.
    """
    mesh = design.lattice.mesh
    model = fit(stopping=Stopping(8, 0, 0), progress=progress.part(0, 0.14)).model
    level = system.split(model)[0].mean()
    for share in 0.14, 0.57:
        sources = system.split(model)[0].reshape(mesh.shape)
        power = ndimage.gaussian_filter(sources**2, 1.5 * design.depth / mesh.step_east)
        weights = np.ones(len(model))
        weights[: power.size] = np.sqrt(power.ravel() / (power.mean() or 1) + 0.05)
        model = fit(
            prior=lambda gradient, weights=weights: weights * system.prior(weights * gradient),
            stopping=Stopping(25, 0, 0),
            progress=progress.part(share, share + 0.43),
        ).model
    # The weights drop the weak, wide flanks that balance the peaks.
    model[: power.size] += level - model[: power.size].mean()
    return model


def _report(solution: Solution, residual: np.ndarray, progress: Progress) -> None:
    say = progress.warn if solution.reason == LIMIT_REACHED else progress.info
    say(
        f"Stopped after iteration {solution.iterations}: {solution.reason}. The RMS misfit is "
        f"{np.sqrt(np.mean(residual**2)):.3g} nT."
    )


def _kernel(design: LayerDesign, at_pole: bool = False) -> Kernel:
    mesh, directions = design.lattice.mesh, design.statistics.directions
    area = float(mesh.step_east * mesh.step_north)

    def continued(east: np.ndarray, north: np.ndarray, up: np.ndarray) -> np.ndarray:
        """Poisson's kernel of upward continuation."""
        squared = east**2 + north**2 + up**2
        return np.asarray(area / (2 * np.pi) * up / (squared * np.sqrt(squared)))

    if at_pole or directions is None:
        return continued
    field, moment = directions[0], directions[1] * area / NANOTESLA_PER_AMPERE_METRE
    return lambda east, north, up: kernels.hanging_line(east, north, up).along(field, moment)
