"""The one dipole that best explains some data."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize

from ..numerics.statistics import rms
from .kernels import MU0_OVER_4PI

# These values are chosen, not derived, unless a comment gives their source.

# For speed, the data are thinned to this many points in the fit, and in the search for a start.
_MOST_POINTS, _SEARCH_POINTS = 5000, 700
_STARTS = 2  # places to fit from, around each of three centres
_TRIAL_DEPTHS = 0.25, 0.5, 1, 2  # of the search, in radii of the anomaly
_SMALLEST_REACH = 50  # the anomaly's radius is at least the window's size over this
# The dipole is no deeper than the window's size times the first, where its field is a mere trend,
# and no shallower than that size over the second.
_DEEPEST, _SHALLOWEST = 3, 500
_INSIDE_BOUNDS = 1e-6  # of the window's size; the solver must start strictly within its bounds
# The fit of one dipole ends after this many trials. The tolerance of the gradient is tiny, so that
# a weak anomaly doesn't end it early.
_MOST_EVALUATIONS, _GRADIENT_TOLERANCE = 60, 1e-12
# A joint fit starts close to its answer. It ends after this many trials, or when the sum of squares
# falls by less than this share.
_JOINT_EVALUATIONS, _JOINT_TOLERANCE = 15, 1e-3
_JOINT_ROOM = 0.8  # depths that a dipole may move along each axis; under 1, to stay off the data
_BODY_POINTS = 1500  # to which the data over a body of several parts are thinned
_HELPFUL = 0.95  # another part must leave less than this share of the misfit
_ALIGNED_ROOM = 3.0  # depths that a part of a body may move sideways
_DIFFERENCE_STEP = 1e-5  # depths, for the derivatives by the place
_SINGULAR_CUTOFF = 1e-9  # of the greatest singular value; a weaker direction is only rounding


@dataclass(frozen=True, eq=False)
class Dipole:
    """`place` is in metres and `moment` in A m², both east, north and up.

    `errors` are the place's standard errors. `quality` is the share of the variance explained.
    """

    place: np.ndarray
    moment: np.ndarray
    errors: np.ndarray
    misfit: float
    quality: float

    def anomaly(self, points: np.ndarray, direction: np.ndarray) -> np.ndarray:
        return np.asarray(_responses(points - self.place, direction) @ self.moment)


def fit_dipole(
    points: np.ndarray,
    values: np.ndarray,
    direction: np.ndarray,
    background: np.ndarray,
    *,
    along: np.ndarray | None = None,
    start: np.ndarray | None = None,
) -> Dipole:
    """The dipole beneath `points`, in a main field along `direction`.

    The columns of `background`, such as a plane, are fitted with it. `along` fixes the moment's
    direction. The moment follows from the place by linear least squares, so only the place is
    searched for: from `start`, or from the best of a coarse lattice.
    """
    if start is None and len(points) > 2 * _SEARCH_POINTS:
        # At random, since every nth node of a grid can be a single column.
        few = np.random.default_rng(0).choice(len(points), _SEARCH_POINTS, replace=False)
        start = fit_dipole(points[few], values[few], direction, background[few], along=along).place
    every = len(points) // _MOST_POINTS + 1
    problem = _Problem(points[::every], values[::every], direction, background[::every], along)
    places = points[:, :2]
    size = float(np.ptp(places, axis=0).max()) or 1.0
    # Under the sensors near the middle of the anomaly; on a slope, others may be lower still.
    weights = problem.values**2 + 1e-30
    middle = weights @ problem.points / weights.sum()
    low = np.append(places.min(axis=0) - size / 2, middle[2] - _DEEPEST * size)
    high = np.append(places.max(axis=0) + size / 2, middle[2] - size / _SHALLOWEST)
    if start is None:
        reach = float(
            np.sqrt(weights @ ((problem.points - middle)[:, :2] ** 2).sum(axis=1) / weights.sum())
        )
        peak = problem.points[weights.argmax()]
        starts = _search(problem, middle, max(reach, size / _SMALLEST_REACH))
        starts += _search(problem, peak, max(reach, size / _SMALLEST_REACH))
        starts += _search(problem, np.append(places.mean(axis=0), middle[2]), size / 2)
    else:
        starts = [start]
    inner = low + _INSIDE_BOUNDS * size, high - _INSIDE_BOUNDS * size
    fits = [
        optimize.least_squares(
            lambda shift: problem.residual(middle + size * shift)[0],
            (np.clip(each, inner[0], inner[1]) - middle) / size,
            bounds=((low - middle) / size, (high - middle) / size),
            max_nfev=_MOST_EVALUATIONS,
            gtol=_GRADIENT_TOLERANCE,
        )
        for each in starts
    ]
    best = min(fits, key=lambda fit: float(fit.cost))
    place = middle + size * best.x
    residual, moment = problem.residual(place)
    variance = residual @ residual / max(len(residual) - background.shape[1] - 6, 1)
    errors = size * np.sqrt(variance * np.abs(np.diag(np.linalg.pinv(best.jac.T @ best.jac))))
    quality = 1 - float(residual @ residual / (problem.values @ problem.values or 1))
    return Dipole(place, moment, errors, rms(residual), quality)


def fit_together(
    dipoles: list[Dipole],
    windows: list[tuple[np.ndarray, np.ndarray, np.ndarray]],
    direction: np.ndarray,
) -> list[Dipole]:
    """Dipoles whose anomalies overlap, all moved at once, which fits in turn would do only slowly.

    Each has a window of points, values and background. Only the places and moments are new.
    """
    problems = [
        _Problem(points, values, direction, terms, None) for points, values, terms in windows
    ]
    points, values = (
        np.concatenate([getattr(each, name) for each in problems]) for name in ("points", "values")
    )
    ends = np.cumsum([len(each.values) for each in problems])[:-1]

    def free(fields: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [each.free(own) for each, own in zip(problems, np.split(fields, ends))]
        )

    def residual(unknowns: np.ndarray) -> np.ndarray:
        fields = (
            _responses(points - own[:3], direction) @ own[3:] for own in unknowns.reshape(-1, 6)
        )
        return free(np.sum(list(fields), axis=0)) - values

    def slopes(unknowns: np.ndarray) -> np.ndarray:
        columns = []
        for own, step in zip(unknowns.reshape(-1, 6), _DIFFERENCE_STEP * depths):
            responses = _responses(points - own[:3], direction)
            for shift in step * np.eye(3):
                columns.append(
                    (_responses(points - own[:3] - shift, direction) - responses) @ own[3:] / step
                )
            columns.extend(responses.T)
        return free(np.array(columns).T)

    # About the first place, so that the solver's tolerances mean the same at any coordinates.
    origin = dipoles[0].place
    points = points - origin
    depths = np.array(
        [
            np.linalg.norm(each.points - own.place, axis=1).min()
            for each, own in zip(problems, dipoles)
        ]
    )
    start = np.array([[*(each.place - origin), *each.moment] for each in dipoles])
    room = np.outer(_JOINT_ROOM * depths, [1, 1, 1, np.inf, np.inf, np.inf])
    bounds = (start - room).ravel(), (start + room).ravel()
    best = optimize.least_squares(
        residual,
        start.ravel(),
        slopes,
        bounds,
        ftol=_JOINT_TOLERANCE,
        x_scale="jac",
        max_nfev=_JOINT_EVALUATIONS,
    )
    return [
        replace(each, place=origin + own[:3], moment=own[3:])
        for each, own in zip(dipoles, best.x.reshape(-1, 6))
    ]


def fit_aligned(
    dipoles: list[Dipole],
    window: tuple[np.ndarray, np.ndarray, np.ndarray],
    direction: np.ndarray,
    most: int,
) -> list[Dipole]:
    """Dipoles that stand for one body, all moved at once. They share a direction, so none cancel.

    The window is of points, values and background. Parts are added while they help, up to `most`.
    """
    every, origin = len(window[0]) // _BODY_POINTS + 1, dipoles[0].place
    points, values, background = (each[::every] for each in window)
    problem = _Problem(points - origin, values, direction, background, None)
    places = np.array([each.place - origin for each in dipoles])
    depths = np.array([np.linalg.norm(problem.points - each, axis=1).min() for each in places])
    along = np.sum([each.moment / depth**3 for each, depth in zip(dipoles, depths)], axis=0)
    depth = float(np.median(depths))
    body = _Body(problem, places, along, depth)
    trials = problem.points[:: len(points) // _SEARCH_POINTS + 1] - [0, 0, depth]
    while len(body.places) < most:
        place = trials[(body.residual @ problem.unit_fields(trials, body.along)[0]).argmax()]
        grown = _Body(problem, np.vstack([body.places, place]), body.along, depth)
        if rms(grown.residual) > _HELPFUL * rms(body.residual):
            break
        body = grown
    return [
        Dipole(origin + place, size * body.along, errors, rms(body.residual), 0)
        for place, size, errors in zip(body.places, body.sizes, body.errors)
    ]


class _Body:
    """The best dipoles of one direction, from a start. `depth` is about theirs."""

    def __init__(
        self, problem: _Problem, start: np.ndarray, along: np.ndarray, depth: float
    ) -> None:
        def misfit(unknowns: np.ndarray) -> np.ndarray:
            self.places, self.along = start + depth * unknowns[3:].reshape(-1, 3), unknowns[:3]
            design, scales = problem.unit_fields(self.places, self.along)
            shares = optimize.nnls(design, problem.values)[0]
            self.sizes = shares / scales
            return np.asarray(problem.values - design @ shares)

        # No part may come near the sensors.
        nearest = np.array([np.linalg.norm(problem.points - each, axis=1).min() for each in start])
        room = np.column_stack([np.full((len(start), 2), _ALIGNED_ROOM), nearest / depth / 2])
        bounds = np.append([np.inf] * 3, room)
        first = np.append(along / (np.linalg.norm(along) or 1), np.zeros(start.size))
        best = optimize.least_squares(
            misfit,
            first,
            bounds=(-bounds, bounds),
            ftol=_JOINT_TOLERANCE,
            max_nfev=_JOINT_EVALUATIONS,
        )
        self.residual = misfit(best.x)
        variances = np.abs(np.diag(np.linalg.pinv(best.jac.T @ best.jac)))[3:]
        self.errors = depth * rms(self.residual) * np.sqrt(variances).reshape(-1, 3)


class _Problem:
    def __init__(
        self,
        points: np.ndarray,
        values: np.ndarray,
        direction: np.ndarray,
        background: np.ndarray,
        along: np.ndarray | None,
    ) -> None:
        self.points, self.direction = points, direction
        self.axes = np.eye(3) if along is None else along[:, None]
        self.basis = linalg.orth(background) if background.size else background
        self.values = self.free(values)

    def free(self, values: np.ndarray) -> np.ndarray:
        """Without what the background can explain."""
        return np.asarray(values - self.basis @ (self.basis.T @ values))

    def unit_fields(self, places: np.ndarray, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A column of length 1 for each dipole, and the lengths that they had."""
        fields = [_responses(self.points - each, self.direction) @ along for each in places]
        design = self.free(np.array(fields).T)
        scales = np.linalg.norm(design, axis=0) + np.finfo(float).tiny
        return design / scales, scales

    def residual(self, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        design = self.free(_responses(self.points - place, self.direction) @ self.axes)
        factors = np.linalg.lstsq(design, self.values, rcond=_SINGULAR_CUTOFF)[0]
        return self.values - design @ factors, self.axes @ factors


def _search(problem: _Problem, centre: np.ndarray, reach: float) -> list[np.ndarray]:
    """The best few of some places around and beneath the anomaly."""
    steps = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]) / 2
    places = [
        centre + depth * np.append(step, -1)
        for depth in reach * np.array(_TRIAL_DEPTHS)
        for step in steps
    ]
    costs = [np.sum(problem.residual(place)[0] ** 2) for place in places]
    return [places[index] for index in np.argsort(costs)[:_STARTS]]


def _responses(offsets: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """The anomaly of 1 A m² along each axis, as an (n, 3) array; thrice as fast as the tensor."""
    inverse = 1 / np.maximum(np.einsum("ij,ij->i", offsets, offsets), 1e-18)
    shapes = offsets * (3 * inverse * (offsets @ direction))[:, None] - direction
    return np.asarray(shapes * (MU0_OVER_4PI * inverse * np.sqrt(inverse))[:, None])
