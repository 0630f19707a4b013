"""The covariance of the field of random layers, as if they and the sensors were level."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..grid import Mesh
from .kernels import MU0_OVER_4PI

# These values are chosen, not derived, unless a comment gives their source.

_TABLE_SIDE = 1200  # nodes, up to which the table is finer than the cells
_FINEST = 3  # the most nodes of the table along a column's side
_PADDING = 1.5  # the table's side over the mesh's, since the covariance wraps around
# The layers' power is interpolated between this many wavenumbers. They start at the table's lowest
# wavenumber over the second number.
_RADIAL_SAMPLES, _RADIAL_START = 500, 100


class StackCovariance:
    """`distances` lead from the sensors down to each surface, and `variances` are the layers'.

    It serves only to precondition a fit, and as a scale for its damping. With no direction of the
    magnetization, its three components are random. Data may be the means over cells.
    """

    def __init__(
        self,
        mesh: Mesh,
        distances: np.ndarray,
        variances: np.ndarray,
        directions: tuple[np.ndarray, np.ndarray | None],
        points: np.ndarray,
        division: int,
        is_averaged: bool = False,
    ) -> None:
        fineness = division * min(max(_TABLE_SIDE // (2 * division * max(mesh.shape)), 1), _FINEST)
        steps = np.array([mesh.step_north, mesh.step_east]) / fineness
        shape = [fft.next_fast_len(int(_PADDING * fineness * side), True) for side in mesh.shape]
        north = 2 * np.pi * fft.fftfreq(shape[0], steps[0])[:, None]
        east = 2 * np.pi * fft.rfftfreq(shape[1], steps[1])
        wavenumber = np.maximum(np.hypot(north, east), 1e-12)
        radial = np.concatenate(
            [[0], np.geomspace(east[1] / _RADIAL_START, wavenumber.max(), _RADIAL_SAMPLES)]
        )
        layers = np.diff(np.exp(-radial[:, None] * distances), axis=1) ** 2 @ variances
        power = np.interp(wavenumber, radial, layers)
        for each in directions:
            x, y, z = (0, 0, 2**0.5) if each is None else each
            power *= z**2 + ((x * east + y * north) / wavenumber) ** 2
        cell = np.sinc(east * mesh.step_east / (2 * np.pi)) * np.sinc(
            north * mesh.step_north / (2 * np.pi)
        )
        power *= (2 * np.pi * MU0_OVER_4PI * fineness * cell ** (1 + is_averaged)) ** 2
        self._table = fft.irfft2(power, shape)
        # Points are moved to the table's nodes, which keeps every matrix positive.
        places = (points[:, 1::-1] - points[0, 1::-1]) / steps
        self._rows, self._columns = np.rint(places).astype(np.int64).T

    @property
    def variance(self) -> float:
        return float(self._table[0, 0])

    def matrix(self, chosen: np.ndarray) -> np.ndarray:
        rows, columns = self._rows[chosen], self._columns[chosen]
        return np.asarray(self._table[rows[:, None] - rows, columns[:, None] - columns])
