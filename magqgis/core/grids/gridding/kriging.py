"""Kriging in many small patches at once, each under several covariances.

Lengths are in line spacings, and a place is east + i north. Arrays run over the data or the nodes,
then over the covariances, then over the patches.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...numerics.stacked import StackedCholesky

# These values are chosen, not derived, unless a comment gives their source.

# The variances of a patch's own level and slope, as shares of its anomalies'.
_LEVEL_VARIANCE, _SLOPE_VARIANCE = 0.1, 0.01
# Noise variances to try, as shares of the same. Single precision allows no less than the first.
NOISES = np.array([3e-5, 1e-3, 3e-2, 1.0])


@dataclass(frozen=True, eq=False)
class Covariances:
    """Matérn's (1 + d) exp(-d), with the distance d in units of `length`, plus white `noise`.

    Along the `strike`, which is in radians from east toward north, the unit is `stretch` times as
    long as across it. A `second` strike adds `share` times the same form in its direction. Each
    field is a number, or an array by covariance and patch.
    """

    length: np.ndarray | float
    noise: np.ndarray | float
    strike: np.ndarray | float = 0.0
    stretch: np.ndarray | float = 1.0
    second: np.ndarray | None = None
    share: np.ndarray | float = 0.0

    def scaled(self, places: np.ndarray) -> list[np.ndarray]:
        """For each strike, the places' coordinates along and across it, in their units."""
        root = np.sqrt(self.stretch)
        units = (np.asarray(each / self.length, np.float32) for each in (1 / root, root))
        along, across = units
        turns = (np.exp(-1j * each) for each in (self.strike, self.second) if each is not None)
        turned = (places * np.asarray(turn, np.complex64) for turn in turns)
        return [axis for each in turned for axis in (each.real * along, each.imag * across)]

    def between(self, first: list[np.ndarray], second: list[np.ndarray]) -> np.ndarray:
        """The correlation of two sets of `scaled` places."""
        offsets = [one - other for one, other in zip(first, second)]
        own = _matern(*offsets[:2])
        if self.second is not None:
            own = own + np.asarray(self.share, np.float32) * _matern(*offsets[2:])
        return own


def _matern(along: np.ndarray, across: np.ndarray) -> np.ndarray:
    """It overwrites its arguments, since fresh arrays would cost as much as the arithmetic."""
    along *= along
    across *= across
    along += across
    distance = np.sqrt(along, out=along)
    decay = np.exp(np.negative(distance, out=across), out=across)
    distance += 1
    distance *= decay
    return np.asarray(distance)


@dataclass(frozen=True, eq=False)
class Batch:
    """Some patches. Places are from each one's centre, and `values` from its `level` in its `unit`.

    `amplitudes` scale the anomalies at each datum, and `node_amplitudes` at each of the `nodes`.
    `noises` scale the noise's variance.
    """

    places: np.ndarray
    values: np.ndarray
    amplitudes: np.ndarray
    noises: np.ndarray
    nodes: np.ndarray
    node_amplitudes: np.ndarray
    level: np.ndarray
    unit: np.ndarray

    def fitted(self, covariances: Covariances) -> StackedCholesky:
        places, amplitudes = self.places[:, None], self.amplitudes[:, None]
        scaled, noise = covariances.scaled(places), np.asarray(covariances.noise, np.float32)
        shapes = (np.shape(each) for each in (*scaled, noise, covariances.share))
        shape = np.broadcast_shapes(*shapes)

        def row(index: int) -> np.ndarray:
            own = covariances.between([a[index:] for a in scaled], [a[index] for a in scaled])
            own *= amplitudes[index:] * amplitudes[index]
            own += _drift(places[index:], places[index])
            own = own if own.shape[1:] == shape[1:] else own + np.zeros(shape[1:], np.float32)
            own[0] += noise * self.noises[index]
            return own

        return StackedCholesky(row, np.broadcast_to(self.values[:, None], shape))

    def _toward_nodes(self, covariances: Covariances) -> Callable[[int], np.ndarray]:
        """What gives the correlation of one datum with the nodes."""
        data = covariances.scaled(self.places[:, None])
        nodes = covariances.scaled(self.nodes[:, None, None])
        return lambda index: covariances.between(nodes, [each[index] for each in data])

    def predicted(self, covariances: Covariances, shares: np.ndarray) -> np.ndarray:
        """The field by node and patch, as a mean over the covariances with these `shares`."""
        weights = self.fitted(covariances).weights() * shares.astype(np.float32)
        toward, sums = self._toward_nodes(covariances), np.zeros_like(self.node_amplitudes)
        for index, own in enumerate(weights * self.amplitudes[:, None]):
            sums += np.einsum("ncp,cp->np", toward(index), own)
        total = weights.sum(axis=1)
        slope = _SLOPE_VARIANCE * (total * self.places.conj()).sum(axis=0)
        drift = _LEVEL_VARIANCE * total.sum(axis=0) + (self.nodes[:, None] * slope).real
        return np.asarray(self.level + self.unit * (sums * self.node_amplitudes + drift))

    def deviations(self, covariances: Covariances) -> np.ndarray:
        """The standard error of a new datum by node and patch, under one covariance a patch."""
        fitted, toward = self.fitted(covariances), self._toward_nodes(covariances)
        nodes, amplitudes = self.nodes[:, None], self.node_amplitudes
        crossed = [
            toward(index)[:, 0] * amplitudes * self.amplitudes[index] + _drift(nodes, place)
            for index, place in enumerate(self.places)
        ]
        left = amplitudes**2 + _drift(nodes, nodes) - fitted.explained(np.array(crossed))
        variances = (np.maximum(left, 0) + covariances.noise) * fitted.scale()
        return np.asarray(self.unit * np.sqrt(variances))


def _drift(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(_LEVEL_VARIANCE + _SLOPE_VARIANCE * (first * second.conj()).real)
