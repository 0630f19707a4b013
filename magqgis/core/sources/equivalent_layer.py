"""An equivalent layer: sources whose field matches the data, and so gives it anywhere above."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, sparse

from ..fields import kernels
from ..fields.operator import Kernel, LatticeField, LatticeOperator
from ..fields.trend import Trend
from ..fields.whitening import Whitening
from ..numerics.conjugate_gradients import LIMIT_REACHED, Solution, Stopping, solve
from ..numerics.statistics import rms
from ..progress import Progress
from .focusing import focusing_for
from .layer_design import LayerDesign
from .observations import Observations

# These values are chosen, not derived, unless a comment gives their source.

# If the whitening takes each cell's mean for a point, it errs by about this share of the signal.
_AVERAGING_ERROR = 0.012
# As a segment it errs by the first, and by the second times the square of its width over the depth.
_SEGMENT_ERROR, _WIDTH_ERROR = 0.002, 1.3
_SHORTEST = 1e-3  # metres; a shorter segment is rounding, and has no slope
_CHORD = 9  # points between the ends of a chord that shows the track's direction despite jitter
# The field in nT on top of bottomless columns of 1 A/m, when it and their magnetization are
# vertical. It is mu0 / 2.
NANOTESLA_PER_AMPERE_METRE = 2 * np.pi * kernels.MU0_OVER_4PI
_POOR_FIT = 0.3  # the misfit over the signal, from which a warning is given
_SIGNAL_PER_MISFIT = 100  # a weak signal is fitted to its standard deviation over this


@dataclass(frozen=True, eq=False)
class EquivalentLayer:
    """`strengths` are the layer's field on itself in nT; for magnetized columns, at the pole.

    `residual` is the data less the field of the layer and the trend, at every point.
    """

    design: LayerDesign
    strengths: np.ndarray
    trend: Trend
    residual: np.ndarray
    iterations: int

    def field(self, points: np.ndarray, progress: Progress, *, at_pole: bool = False) -> np.ndarray:
        """The trend has no known sources, so it is the same at the pole."""
        kernel = _kernel(self.design, at_pole)
        own = LatticeField(self.design.lattice, kernel, points, progress).at_points(self.strengths)
        return np.asarray(own + self.trend.at(points))


class LayerProblem:
    """The equations of a fit. `points`, `values` and `variances` are those of the cells' means.

    Points of different `groups` are kept apart. `doubt` adds to each point's noise a variance, as
    a share of the signal's. With `as_segments`, the whitening takes each cell for a piece of a line
    instead of a point. That costs more to set up, and saves half of the iterations on quiet data.
    """

    def __init__(
        self,
        data: Observations,
        design: LayerDesign,
        progress: Progress,
        groups: np.ndarray | None = None,
        doubt: np.ndarray | None = None,
        *,
        as_segments: bool = False,
    ) -> None:
        self.operator = operator = LatticeOperator(
            design.lattice, _kernel(design), data.points, groups, progress.part(0, 0.3)
        )
        self.points, self.values = map(operator.mean.dot, (data.points, data.values))
        places, statistics = design.flattened(self.points), design.statistics
        # Errors run along a line, so a cell with more points than usual is no surer.
        usual = np.median(operator.counts)
        shares = design.damping**2 * usual / np.minimum(operator.counts, usual)
        signal = statistics.variance(design.depth)
        self.variances = signal * (shares if doubt is None else shares + operator.mean @ doubt)
        ends, errors = places.T[:, None].copy(), np.full(len(places), _AVERAGING_ERROR)
        if as_segments:
            half, width = _segments(data.points, operator.mean, self.points)
            ends = np.stack([design.flattened(self.points + way * half).T for way in (1, -1)], 1)
            errors = np.hypot(_SEGMENT_ERROR, _WIDTH_ERROR * (width / design.depth) ** 2)
        assumed = self.variances + errors**2 * signal

        def covariance(chosen: np.ndarray) -> np.ndarray:
            matrix = statistics.lower_covariance(np.take(ends, chosen, axis=2))
            matrix.flat[:: len(chosen) + 1] += assumed[chosen]
            return matrix

        self.whitening = Whitening(places[:, :2], covariance, progress.part(0.3, 1))


def _segments(
    points: np.ndarray, mean: sparse.csr_matrix, means: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Two places with the same spread as each cell's points: half the way from one to the other.

    Also the points' standard deviation across that way, which two places cannot have.
    """
    corner = means.min(axis=0)
    (east, north, up), centres = (points - corner).T, (means - corner).T

    def moment(first: np.ndarray, second: np.ndarray, one: int, other: int) -> np.ndarray:
        return np.asarray(mean @ (first * second) - centres[one] * centres[other])

    of_east, of_north = moment(east, east, 0, 0), moment(north, north, 1, 1)
    half = np.sqrt(of_east - of_north + 2j * moment(east, north, 0, 1))
    across = np.maximum(of_east + of_north - np.abs(half) ** 2, 0) / 2
    rise = moment(east, up, 0, 2) * half.real + moment(north, up, 1, 2) * half.imag
    rise /= np.abs(half) ** 2 + across + _SHORTEST**2
    return np.column_stack([half.real, half.imag, rise]), np.sqrt(across)


def _crosses_lines(points: np.ndarray) -> np.ndarray:
    """1 where the track runs across its usual direction, as on a tie, and else 0."""
    east, north = (
        ndimage.correlate1d(points[:, axis], [-1, *[0] * _CHORD, 1], mode="nearest")
        for axis in (0, 1)
    )
    doubled = np.arctan2(north, east, dtype=np.float32) * 2
    usual = np.arctan2(np.sin(doubled).sum(), np.cos(doubled).sum())
    return np.asarray(np.cos(doubled - usual) < 0, np.int8)


def fit_layer(
    data: Observations,
    design: LayerDesign,
    stopping: Stopping,
    progress: Progress,
    *,
    trend: str | None = None,
    start: np.ndarray | None = None,
) -> EquivalentLayer:
    # In noisier data, the error of taking a cell for a point costs few iterations.
    as_segments = not data.is_grid and design.damping < _AVERAGING_ERROR / 2
    groups = _crosses_lines(data.points) if as_segments else None
    problem = LayerProblem(data, design, progress.part(0, 0.35), groups, as_segments=as_segments)
    operator, prior = problem.operator, design.statistics.prior(design.lattice.mesh)
    unexplained = problem.values if start is None else problem.values - operator.forward(start)
    regional = Trend.of(trend, problem.points, unexplained, design.depth)
    focusing = focusing_for(design) if start is None and stopping.iterations else None
    fit = functools.partial(
        solve,
        operator,
        problem.values - regional.at(problem.points),
        noise=problem.variances,
        precondition=problem.whitening.inverse_covariance,
    )
    solving = progress.part(0.35, 0.97)
    if focusing:
        progress.info("The inclination is low, so the sources are drawn toward the anomalies.")
        fit = functools.partial(fit, noise=focusing.noise * problem.variances)
        start = focusing.start(fit, prior, design, solving.part(0, 0.7))
        solving = solving.part(0.7, 1)
    stopping = replace(stopping, ends_when_solved=True)
    solution = fit(prior=prior, start=start, stopping=stopping, progress=solving)
    del problem, fit  # and with them the whitening, before the field at all the points
    strengths = solution.model
    residual = data.values - operator.at_points(strengths) - regional.at(data.points)
    report_stop(solution, progress)
    if residual.std() > _POOR_FIT * (data.values - regional.at(data.points)).std() > 0:
        progress.warn(
            "The sources explain little of the data. Look at OUTPUT_RESIDUAL for spikes, wrong "
            "altitudes and unlevelled lines, or lower DEPTH."
        )
    progress.info(f"RMS misfit: {rms(residual):.3g} nT. Trend: {regional}.")
    return EquivalentLayer(design, strengths, regional, residual, solution.iterations)


def report_stop(solution: Solution, progress: Progress) -> None:
    say = progress.warn if solution.reason == LIMIT_REACHED else progress.info
    say(f"Stopped after iteration {solution.iterations}: {solution.reason}.")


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


def stopping_rule(
    data: Observations, iterations: int, tolerance: float, misfit: float | None
) -> Stopping:
    """AMSS3's 0.1 nT would be most of a very weak signal, so that gets 1% of itself."""
    share = float(f"{np.std(data.values) / _SIGNAL_PER_MISFIT:.1g}")
    default = min(Stopping.misfit, share or Stopping.misfit)
    return Stopping(iterations, tolerance, default if misfit is None else misfit)
