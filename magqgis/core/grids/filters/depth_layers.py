"""A grid's radial spectrum, and the layers of sources that explain it (Spector and Grant 1970).

A layer of random sources from the depth z to z + t has the power c exp(-2 k z) (1 - exp(-k t))².
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, optimize, special

from ...threads import WORKERS
from .spectrum import Spectrum

# These values are chosen, not derived, unless a comment gives their source.

_RING_GROWTH = 0.04  # A ring is one wave wide, or this share of its wavenumber if that is more.
_WAVES_PER_SAMPLE = 2.0  # of the half plane; the taper makes neighbouring waves alike
_MODEL_ERROR = 0.12  # of a ring's natural logarithm, as no real spectrum is just these layers
_RANGE = 1e-8  # of the peak; weaker power is the taper's leak
_MOST_LAYERS, _TRIAL_DEPTHS, _STARTS = 3, 11, 2
_SIZE_PER_DEPTH, _SHALLOWEST = (
    5,
    0.3,
)  # Depths run from the second, in cells, to the size over this.
_THICKNESSES = 0.2, 100.0  # the least and the greatest, in depths
# Another layer must lower χ² by this much and to this share. It must lie this factor from the
# others, and hold most of the power in so many rings.
_LEAST_GAIN, _MOST_LEFT, _LEAST_RATIO, _FEWEST_RINGS = 15, 0.65, 1.7, 3


@dataclass(frozen=True, eq=False)
class RadialSpectrum:
    """`wavenumbers` are in radians per metre, and `power` is a density in nT² m².

    `errors` are the standard errors of its natural logarithm. `cell` and `size` are in metres.
    """

    wavenumbers: np.ndarray
    power: np.ndarray
    errors: np.ndarray
    cell: float
    size: float


@dataclass(frozen=True, eq=False)
class Layers:
    """The deepest is first. `depths` are those of their tops below the sensor, in metres.

    `logs` are the natural logarithms of their strengths, and then that of the white noise.
    """

    depths: np.ndarray
    thicknesses: np.ndarray
    logs: np.ndarray

    def log_powers(self, wavenumbers: np.ndarray) -> np.ndarray:
        """A row for each layer, and a last one for the noise."""
        k = np.maximum(wavenumbers, 1e-12)
        shapes = 2 * np.log(-np.expm1(-np.outer(self.thicknesses, k))) - 2 * np.outer(
            self.depths, k
        )
        return np.asarray(np.vstack([shapes, 0 * k]) + self.logs[:, None])

    def shares(self, wavenumbers: np.ndarray) -> np.ndarray:
        """Each layer's share of the power. The longest waves are left to the deepest."""
        logs = self.log_powers(np.maximum(wavenumbers, 1 / self.depths[0]))
        return np.asarray(special.softmax(logs[:-1], axis=0))


def radial_spectrum(spectrum: Spectrum) -> RadialSpectrum:
    """Of the data with their gaps filled, under Hann's taper."""
    values, (east, north) = spectrum.padded()[spectrum.inside], spectrum.cell
    taper = np.outer(*(np.hanning(side + 2)[1:-1] for side in values.shape)).astype(values.dtype)
    values = (values - np.average(values, weights=taper)) * taper
    power = np.abs(fft.rfft2(values, workers=WORKERS)).astype(float) ** 2
    power *= east * north / float(np.sum(taper * taper * spectrum.is_known))
    rows, columns = values.shape
    k = 2 * np.pi * np.hypot(fft.fftfreq(rows, north)[:, None], fft.rfftfreq(columns, east))
    size, cell = math.sqrt(rows * north * columns * east), float(max(east, north))
    bounds = [math.pi / size]
    while bounds[-1] < math.pi / cell:
        bounds.append(bounds[-1] + max(2 * math.pi / size, _RING_GROWTH * bounds[-1]))
    rings = np.searchsorted(bounds, k.ravel())
    counts, sums, powers = (
        np.bincount(rings, each, len(bounds))[1 : len(bounds)]
        for each in (None, k.ravel(), power.ravel())
    )
    used = counts > 0
    errors = np.sqrt(_WAVES_PER_SAMPLE / counts[used])
    means = (each[used] / counts[used] for each in (sums, powers + 1e-30))
    return RadialSpectrum(next(means), next(means), errors, cell, size)


def fit_layers(radial: RadialSpectrum) -> Layers:
    """As few as explain the spectrum."""
    peak = int(radial.power.argmax())
    is_lost = np.append(radial.power[peak:] < _RANGE * radial.power[peak], True)
    used = slice(max(peak + int(is_lost.argmax()), 2 * _FEWEST_RINGS))
    k, logs = radial.wavenumbers[used], np.log(radial.power[used])
    weights = 1 / np.hypot(radial.errors[used], _MODEL_ERROR)
    shallowest = _SHALLOWEST * radial.cell
    limits = shallowest, max(radial.size / _SIZE_PER_DEPTH, 2 * shallowest)
    best, misfit = _fitted(k, logs, weights, 1, limits)
    for count in range(2, _MOST_LAYERS + 1):
        layers, own = _fitted(k, logs, weights, count, limits)
        rings = np.bincount(layers.log_powers(k).argmax(axis=0), minlength=count)[:count]
        is_apart = (layers.depths[:-1] > _LEAST_RATIO * layers.depths[1:]).all()
        is_better = own < min(misfit - _LEAST_GAIN, _MOST_LEFT * misfit)
        if is_better and is_apart and rings.min() >= _FEWEST_RINGS:
            best, misfit = layers, own
    return best


def _fitted(
    k: np.ndarray, logs: np.ndarray, weights: np.ndarray, count: int, limits: tuple[float, float]
) -> tuple[Layers, float]:
    """The best `count` layers, and their χ²."""

    def layers_of(unknowns: np.ndarray) -> Layers:
        depths, shares = np.exp(unknowns[: 2 * count].reshape(2, -1))
        order = np.argsort(-depths)
        strengths = unknowns[2 * count :][np.append(order, count)]
        return Layers(depths[order], (depths * shares)[order], strengths)

    def misfits(unknowns: np.ndarray) -> np.ndarray:
        total = np.logaddexp.reduce(layers_of(unknowns).log_powers(k), axis=0)
        return np.asarray(weights * (total - logs))

    def start(depths: tuple[float, ...], share: float) -> np.ndarray:
        """Each layer as strong as the spectrum allows."""
        shapes = Layers(np.array(depths), share * np.array(depths), np.zeros(count + 1))
        strengths = (logs + 1 / weights - shapes.log_powers(k)).min(axis=1) - 0.5
        return np.concatenate([np.log(depths), [math.log(share)] * count, strengths])

    trials = np.geomspace(*limits, _TRIAL_DEPTHS + 2)[1:-1]
    low, high = (
        np.concatenate([np.log([depth, share]).repeat(count), [sign * np.inf] * (count + 1)])
        for depth, share, sign in zip(limits, _THICKNESSES, (-1, 1))
    )
    fits = []
    for share in 0.5, 20:
        starts = [start(each, share) for each in itertools.combinations(trials, count)]
        for first in sorted(starts, key=lambda each: np.sum(misfits(each) ** 2))[:_STARTS]:
            fits.append(optimize.least_squares(misfits, first, bounds=(low, high), max_nfev=50))
    best = min(fits, key=lambda each: float(each.cost))
    return layers_of(best.x), 2 * float(best.cost)
