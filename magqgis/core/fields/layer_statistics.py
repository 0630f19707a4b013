"""The field of a random source layer, and the depth and noise that make some data likeliest.

The layer's power falls as 1/k² with the wavenumber k, and levels off at wavelengths beyond `reach`.
Its field then has a covariance in closed form, by the Hankel transforms of exp(-k h) / k.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, spatial

from ..grid import Mesh
from ..numerics.conjugate_gradients import Filter
from ..progress import Progress
from ..threads import WORKERS, chunks

# These values are chosen, not derived, unless a comment gives their source.

# The noise over the layer's field. Below the least, the operator's own error would be fitted.
DAMPINGS = np.geomspace(3e-3, 3, 31)
# The layer is lowered where a sensor would be nearer to it than this share of its depth.
CLEARANCE = 0.7
# The most sets of data that are tried, and the most points that their centres are drawn from. More
# would cost time.
_SAMPLES, _POOL = 100, 50_000
_NEIGHBOURS = 18  # points of a set, at each of three scales
# A set has at most one point in each square, at three scales. The squares' sides are the line
# spacing over the first, and times the others. So a set is dense within and spans several lines.
_FINE_SCALE, _MIDDLE_SCALE, _COARSE_SCALE = 4, 0.7, 2
# Nearest points of the middle scale, against whose mean an anomaly is measured.
_BACKGROUND_POINTS = 5
_DEPTH_RATIO = 1.25  # between one trial depth and the next
# The dampings that are tried at each depth. The range is wide, since the trial layer's long waves
# may be far stronger than the data's.
_DEPTH_DAMPINGS = np.geomspace(1e-4, 3, 46)
_AZIMUTHS = 16  # samples around the circle; any number over 8 gives the fourth harmonic exactly
_KEYS_AT_ONCE = 1_000_000  # few enough for a cancel to be met soon
_SETS_AT_ONCE = 25  # few enough to keep their matrices small
_BAND = 100_000  # twice the pairs of places in one band of a covariance matrix


@dataclass(frozen=True, eq=False)
class RandomLayer:
    """`directions` are the unit vectors of the field and the magnetization, unless both are up."""

    reach: float
    directions: tuple[np.ndarray, np.ndarray] | None = None

    def variance(self, height: float) -> float:
        """Of the field at a height above the layer."""
        return float(self.covariance(np.array([[0, 0, height]], float))[0, 0])

    def prior(self, mesh: Mesh) -> Filter:
        """The covariance of the sources, scaled to their field in nT on the layer at the pole."""
        north, east = (np.pi * np.arange(count) / count for count in mesh.shape)
        wavenumber = np.hypot(north[:, None] / mesh.step_north, east / mesh.step_east)
        wavenumber[0, 0] = 1e-6 / self.reach
        power = 2 * np.pi * (np.expm1(-wavenumber * self.reach) / wavenumber) ** 2
        power /= mesh.step_east * mesh.step_north

        def covariance(sources: np.ndarray) -> np.ndarray:
            spectrum = fft.dctn(sources.reshape(mesh.shape), norm="ortho", workers=WORKERS)
            return np.asarray(fft.idctn(spectrum * power, norm="ortho", workers=WORKERS).ravel())

        return covariance

    def covariance(self, places: np.ndarray) -> np.ndarray:
        """A matrix for each set of a (..., size, 3) array: east, north and height above it."""
        first, second, pairs = _pairs(places.shape[-2])
        axes = np.moveaxis(places, -1, 0)[:, None, None].copy()
        values = self._between(axes.take(first, axis=-1), axes.take(second, axis=-1))
        return np.asarray(values.take(pairs, axis=-1))

    def lower_covariance(self, ends: np.ndarray) -> np.ndarray:
        """The lower half of the matrix for data that are each a mean over several places.

        `ends` is a (3, places, size) array. The matrix's upper half is not to be used.
        """
        count, size = ends.shape[1:]
        matrix = np.zeros((size, size))
        # Bands of equal area, so that little of the upper half is computed.
        shares = np.linspace(0, 1, (count * size) ** 2 // _BAND + 2)
        bounds = np.rint(size * np.sqrt(shares)).astype(int)
        for start, stop in zip(bounds, bounds[1:]):
            rows, columns = ends[:, :, None, start:stop, None], ends[:, None, :, None, :stop]
            matrix[start:stop, :stop] = self._between(rows, columns)
        return matrix

    def _between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """For east, north and height along the first axis. The mean is taken over the next two.

        It works in place, and takes one logarithm for each mean, since it is most of a fit's setup.
        """
        across, along, up = first[0] - second[0], first[1] - second[1], first[2] + second[2]
        squared = across * across
        squared += along * along
        sums = []  # of the height and the distance, at three heights a reach apart
        for _ in range(3):
            own = up * up
            own += squared
            np.sqrt(own, out=own)
            own += up
            sums.append(own)
            up += self.reach
        above, near, far = (sums[each].prod(axis=(0, 1)) for each in (1, 0, 2))
        values = np.log(above * above / (near * far))
        if self.directions:
            values *= self._harmonics[0]
            values += self._directed(across, along, sums).sum(axis=(0, 1))
        return np.asarray(values / (up.shape[0] * up.shape[1]))

    def _directed(
        self, across: np.ndarray, along: np.ndarray, sums: list[np.ndarray]
    ) -> np.ndarray:
        """The terms that vary with twice and four times the azimuth. It overwrites `sums`."""
        _, twofold, fourfold = self._harmonics
        near, middle, far = (np.reciprocal(np.square(each, out=each), out=each) for each in sums)
        second = near + far - middle - middle
        for each in near, middle, far:
            each *= each
        near += far
        near -= middle
        near -= middle
        # The parts of (across + i along)², without the cost of complex arrays.
        real, half = across * across - along * along, across * along
        second *= 2 * twofold.imag * half - twofold.real * real
        fourth = real * (fourfold.real / 2 * real - 2 * fourfold.imag * half)
        half *= half
        fourth -= 2 * fourfold.real * half
        return np.asarray(second + fourth * near)

    @functools.cached_property
    def _harmonics(self) -> tuple[float, complex, complex]:
        """The Fourier series, over the azimuth, of the power that the directions let through."""
        azimuth = np.linspace(0, 2 * np.pi, _AZIMUTHS, endpoint=False)
        power = np.ones(len(azimuth))
        for east, north, up in self.directions or ():
            power *= up**2 + (east * np.cos(azimuth) + north * np.sin(azimuth)) ** 2
        series = np.fft.rfft(power) / len(azimuth)
        return float(series[0].real), complex(series[2]), complex(series[4])


@functools.lru_cache(maxsize=4)
def _pairs(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows and columns of a matrix's upper half, and each element's place among those."""
    first, second = np.triu_indices(size)
    pairs = np.empty((size, size), np.int64)
    pairs[first, second] = pairs[second, first] = np.arange(len(first))
    return first, second, pairs


def _contrasts(values: np.ndarray) -> np.ndarray:
    """Helmert's, along the last axis: orthonormal differences, free of a common level."""
    counts = np.arange(1, values.shape[-1])
    differences = np.cumsum(values[..., :-1], axis=-1) - counts * values[..., 1:]
    return np.asarray(differences / np.sqrt(counts * (counts + 1)))


def _first_of_each(keys: np.ndarray) -> np.ndarray:
    """Where each key first occurs. Sorting them a range at a time lets a cancel in between."""
    ranges = np.floor(keys * (math.ceil(len(keys) / _KEYS_AT_ONCE) / (keys.max() + 1)))
    parts = (np.flatnonzero(ranges == each) for each in range(int(ranges.max()) + 1))
    return np.concatenate([part[np.unique(keys[part], return_index=True)[1]] for part in parts])


def neighbourhoods(places: np.ndarray, values: np.ndarray, spacing: float) -> np.ndarray:
    """Sets of indices of `places`, each dense at its centre and spanning several lines.

    Half are drawn evenly, and half by the power of the anomalies, which may be few and small.
    """
    random = np.random.default_rng(0)
    corner = places[:, :2].min(axis=0)
    levels = [np.arange(len(places))]
    for side in (spacing / _FINE_SCALE, spacing * _MIDDLE_SCALE, spacing * _COARSE_SCALE):
        order = random.permutation(levels[-1])
        column, row = (np.floor((places[order, axis] - corner[axis]) / side) for axis in (0, 1))
        levels.append(order[_first_of_each(row * (column.max() + 1) + column)])
    pool = random.permutation(levels[1])[:_POOL]
    around = spatial.cKDTree(places[levels[2], :2], balanced_tree=False)
    near = around.query(places[pool, :2], min(_BACKGROUND_POINTS, len(levels[2])))[1].reshape(
        len(pool), -1
    )
    power = np.cumsum((values[pool] - values[levels[2][near]].mean(axis=1)) ** 2)
    strong = np.searchsorted(power, power[-1] * (np.arange(_SAMPLES // 2) + 0.5) / (_SAMPLES // 2))
    centres = places[np.union1d(pool[: _SAMPLES // 2], pool[strong]), :2]
    sets = []
    # Each scale has its own points, so that none is in a set twice.
    for level in filter(len, [*map(np.setdiff1d, levels[1:-1], levels[2:]), levels[-1]]):
        tree = spatial.cKDTree(places[level, :2], balanced_tree=False)
        near = tree.query(centres, min(_NEIGHBOURS, len(level)))[1]
        sets.append(level[near.reshape(len(centres), -1)])
    return np.concatenate(sets, axis=1)


class Samples:
    """Sets of data, to try layers on. Each has its own level, amplitude and noise, so that a few
    strong anomalies don't settle the matter for the whole survey.

    `places` is (sets, size, 3), with heights above the smoothed flight surface. Where `groups` are
    given, each of those has its own level too.
    """

    def __init__(self, places: np.ndarray, values: np.ndarray, groups: np.ndarray | None) -> None:
        is_varied = np.ptp(values, axis=1) > 0
        self._groups = None if groups is None else groups[is_varied]
        self._places = places[is_varied]
        self._values = _contrasts((values - values[:, :1])[is_varied])

    def likeliest_depth(
        self, layer: RandomLayer, least: float, most: float, progress: Progress
    ) -> float:
        """The first best depth from `least` down, which is the safer of any two."""
        depth, cost = least, np.inf
        for candidate in least * _DEPTH_RATIO ** np.arange(
            np.log(most / least) / np.log(_DEPTH_RATIO)
        ):
            progress.check()
            own = self._costs(layer, candidate, _DEPTH_DAMPINGS)[0].min(axis=0).sum()
            if not own < cost:
                break
            depth, cost = float(candidate), own
        return depth

    def likeliest_damping(self, layer: RandomLayer, depth: float) -> float:
        """Low enough for the anomalies, even if most sets hold nothing but noise."""
        if not len(self._places):
            return float(DAMPINGS[0])
        costs, signals = self._costs(layer, depth, DAMPINGS)
        best = costs.argmin(axis=0)
        signal = signals[best, np.arange(len(best))]
        overall = np.sqrt(np.average(DAMPINGS[best] ** 2, weights=signal))
        return float(f"{min(overall, DAMPINGS[costs.sum(axis=1).argmin()]):.2g}")

    def _costs(self, layer: RandomLayer, depth: float, dampings: np.ndarray) -> np.ndarray:
        """Minus twice the log-likelihood, and the signal's variance, by damping and set."""

        def cost(part: slice) -> np.ndarray:
            raised = self._places[part].copy()
            lowest = raised[:, :, 2].min(axis=1, keepdims=True)
            raised[:, :, 2] += np.maximum(depth, CLEARANCE * depth - lowest)
            covariance = layer.covariance(raised) / layer.variance(depth)
            if self._groups is not None:
                covariance += self._groups[part, :, None] == self._groups[part, None, :]
            powers, axes = np.linalg.eigh(_contrasts(_contrasts(covariance).swapaxes(1, 2)))
            squares = np.einsum("sij,si->sj", axes, self._values[part]) ** 2
            variances = np.maximum(powers, 0) + dampings[:, None, None] ** 2
            signal = (squares / variances).mean(axis=2)
            return np.array(
                [powers.shape[1] * np.log(signal) + np.log(variances).sum(axis=2), signal]
            )

        parts = map(cost, chunks(len(self._places), _SETS_AT_ONCE))
        return np.concatenate([np.zeros((2, len(dampings), 0)), *parts], axis=2)
