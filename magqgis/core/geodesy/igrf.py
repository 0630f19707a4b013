"""The International Geomagnetic Reference Field, or any model in its form."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..choices import IGRF_GENERATIONS
from ..numerics.local_cubic import by_cubic
from ..progress import LOG_ONLY, Progress
from ..threads import chunks

SHIPPED = Path(__file__).parent / "coefficients"
# Small enough for the working arrays to stay in the processor's cache.
_POINTS_AT_ONCE = 4096
_POINTS_IN_A_BOX = 65_536  # Consecutive readings lie so close that one cubic fits their field.
_TOLERANCE = 1e-4  # nT, for that cubic: a hundredth of the last digit of a coefficient
_REFERENCE_RADIUS = 6_371_200.0  # metres, by the definition of the IGRF
_EQUATORIAL_RADIUS = 6_378_137.0  # metres, of the WGS 84 ellipsoid
_ECCENTRICITY_SQUARED = 6.69437999014e-3  # of the WGS 84 ellipsoid
_FARTHEST_TIME = 1e11  # seconds from 1970, about 3,000 years; anything beyond is no date
_OFF_POLE = 1e-6  # degrees, about 0.1 m


@dataclass(frozen=True, eq=False)
class FieldModel:
    """Schmidt semi-normalised coefficients in nT, linear in time between the epochs.

    `g` and `h` are indexed ``[epoch, degree, order]``. `epochs` are decimal years.
    """

    name: str
    epochs: np.ndarray
    g: np.ndarray
    h: np.ndarray

    def field(
        self,
        longitude: np.ndarray,
        latitude: np.ndarray,
        height: np.ndarray,
        time: np.ndarray,
        progress: Progress = LOG_ONLY,
    ) -> np.ndarray:
        """The east, north and up components in nT, as three rows; NaN outside the epochs.

        Positions are geodetic, in degrees and metres, and `time` is in seconds since 1970.
        """
        points = np.array(np.broadcast_arrays(longitude, latitude, height, time), float).reshape(
            4, -1
        )
        time, epochs = decimal_years(points[3]), self.epochs
        usable = np.isfinite(points).all(axis=0) & (time >= epochs[0]) & (time <= epochs[-1])
        interval = np.minimum(np.searchsorted(epochs, time, "right") - 1, len(epochs) - 2)
        field = np.full((3, len(time)), np.nan)
        done = 0
        for first in np.unique(interval[usable]):
            weights = self._weights(first)
            chosen = np.flatnonzero(usable & (interval == first))
            for rows in chunks(len(chosen), _POINTS_IN_A_BOX):
                progress.update(done / len(time))
                part = chosen[rows]
                elapsed = (time[part] - epochs[first]) / (epochs[first + 1] - epochs[first])
                field[:, part] = _field_at(weights, np.vstack([points[:3, part], elapsed]))
                done += len(part)
        return field

    def _weights(self, first: int) -> list[np.ndarray]:
        """For each order, the rows that turn its Legendre functions into the sums needed.

        The slope of P(n, m) is a combination of itself and P(n - 1, m), so three sums over the
        degree serve all components: of the coefficient, of n times it, and of the next degree's.
        """
        pair = np.array([self.g[first : first + 2], self.h[first : first + 2]])
        start_and_change = np.array([pair[:, 0], pair[:, 1] - pair[:, 0]])
        weights = []
        for order in range(self.g.shape[1]):
            degree = np.arange(order, self.g.shape[1])
            plain = start_and_change[:, :, order:, order]
            following = np.roll(plain * np.sqrt(degree**2 - order**2), -1, axis=-1)
            weights.append(np.stack([plain, plain * degree, following], axis=2).reshape(12, -1))
        return weights


def decimal_years(time: np.ndarray) -> np.ndarray:
    """Seconds since 1970 as the year plus the share of it that has passed, as IAGA counts."""
    known = np.abs(time) < _FARTHEST_TIME
    seconds = np.floor(np.where(known, time, 0)).astype("int64").astype("datetime64[s]")
    # Most surveys lie within one year, and the calendar is slow.
    ends = np.array([seconds.min(), seconds.max()], "datetime64[Y]") if seconds.size else None
    years = ends[0] if ends is not None and ends[0] == ends[1] else seconds.astype("datetime64[Y]")
    start, end = (
        (years + np.timedelta64(step, "Y")).astype("datetime64[s]").astype(float) for step in (0, 1)
    )
    return np.where(known, 1970 + years.astype(float) + (time - start) / (end - start), time)


def _field_at(weights: list[np.ndarray], points: np.ndarray) -> np.ndarray:
    """The rows of `points` are longitude, latitude, height and the share of the interval."""

    def exact(places: np.ndarray) -> np.ndarray:
        parts = chunks(places.shape[1], _POINTS_AT_ONCE)
        return np.hstack(
            [_synthesise(weights, places[:3, each], places[3, each]) for each in parts]
        )

    quick = by_cubic(exact, points, _TOLERANCE)
    return exact(points) if quick is None else quick


def _synthesise(weights: list[np.ndarray], position: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
    longitude, height = np.radians(position[0]), position[2]
    # A hair from the pole, where east and north are still defined.
    latitude = np.radians(np.clip(position[1], -90 + _OFF_POLE, 90 - _OFF_POLE))
    sin_latitude, cos_latitude = np.sin(latitude), np.cos(latitude)
    normal = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * sin_latitude**2)
    from_axis = (normal + height) * cos_latitude
    from_equator = (normal * (1 - _ECCENTRICITY_SQUARED) + height) * sin_latitude
    radius = np.hypot(from_axis, from_equator)
    sine, cosine, ratio = from_axis / radius, from_equator / radius, _REFERENCE_RADIUS / radius

    # Row n holds (a / r)^(n + 2) P(n, m) of the colatitude, for the order m in hand.
    legendre = np.empty((len(weights), len(radius)))
    diagonal, rising, ratio_squared = ratio**2, ratio * cosine, ratio**2
    turn, phase = np.exp(1j * longitude), np.ones(len(radius), complex)
    totals, east = np.zeros((3, len(radius))), np.zeros(len(radius))
    for order, weight in enumerate(weights):
        if order:
            diagonal = diagonal * ratio * sine * (math.sqrt(1 - 0.5 / order) if order > 1 else 1)
            phase *= turn
        legendre[order] = diagonal
        for degree in range(order + 1, len(weights)):
            norm = math.sqrt(degree**2 - order**2)
            row = np.multiply(rising, legendre[degree - 1], out=legendre[degree])
            row *= (2 * degree - 1) / norm
            if degree > order + 1:
                row -= (
                    math.sqrt((degree - 1) ** 2 - order**2)
                    / norm
                    * ratio_squared
                    * legendre[degree - 2]
                )
        start, change = (weight @ legendre[order:]).reshape(2, 2, 3, -1)
        of_g, of_h = start + elapsed * change
        totals += of_g * phase.real + of_h * phase.imag
        east += order * (of_g[0] * phase.imag - of_h[0] * phase.real)
    plain, by_degree, following = totals
    outward, northward = plain + by_degree, (cosine * by_degree - ratio * following) / sine
    # From the sphere's vertical to the ellipsoid's.
    cos_tilt = cos_latitude * sine + sin_latitude * cosine
    sin_tilt = sin_latitude * sine - cos_latitude * cosine
    return np.array(
        [
            east / sine,
            northward * cos_tilt - outward * sin_tilt,
            northward * sin_tilt + outward * cos_tilt,
        ]
    )


def total_and_direction(field: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The total field, the inclination (down) and the declination (east), in nT and degrees."""
    east, north, up = field
    level = np.hypot(east, north)
    return (
        np.hypot(level, up),
        np.degrees(np.arctan2(-up, level)),
        np.degrees(np.arctan2(east, north)),
    )


def shipped_model(generation: int | None = None) -> FieldModel:
    """An IGRF that comes with magqgis, by default the newest."""
    generation = generation or max(IGRF_GENERATIONS)
    text = (SHIPPED / f"IGRF{generation}.shc").read_text("utf-8")
    _, epochs, *rows = (row.split() for row in text.splitlines() if row.strip()[:1] not in "#")
    table = np.array(rows, float)
    degree, order = table[:, :2].T.astype(int)
    g, h = both = np.zeros((2, len(epochs), degree.max() + 1, degree.max() + 1))
    # A negative order marks h.
    both[(order < 0).astype(int), :, degree, np.abs(order)] = table[:, 2:]
    return FieldModel(f"IGRF-{generation}", np.array(epochs, float), g, h)
