"""Where a survey's points lie, and what a grid of them takes from that."""

from __future__ import annotations

import datetime
import math

import numpy as np

from ...errors import MagqgisError, counted
from ...geodesy import meshing, projection
from ...grid import Extent, GridMetadata
from ...progress import Progress
from ...quantities import field_unit
from ...survey import Survey
from ...track.spacing import Spacing, line_spacing, spread_out

# These values are chosen, not derived, unless a comment gives their source.

CELLS_PER_SPACING = 4  # between two lines, as is usual for magnetic surveys
_FEWEST_POINTS = 3  # the fewest that define a plane
_BULK_PERCENTILES = [2, 98]  # the span of the points without their strays
_MOST_SPACINGS = 50  # across points that form no lines, which limits the size of their grid
# The default radius is the greatest of these multiples: of the usual line spacing, of a wide one,
# and of the cell. The first bridges a missing line, and the others leave no holes.
_RADIUS_SPACINGS, _RADIUS_WIDE_SPACINGS, _RADIUS_CELLS = 1.2, 0.75, 1.5
# A stray point is farther from the middle than this multiple of that percentile of the distances.
_STRAY_FACTOR, _STRAY_PERCENTILE = 5, 90
# Seconds from 1970, either way, between which a time is a date: 12 days and 158 years.
_EARLIEST, _LATEST = 1e6, 5e9
_ANGLE_DECIMALS = 3  # of a degree, finer than any field model


def usable_points(survey: Survey, field: str, values: np.ndarray, progress: Progress) -> np.ndarray:
    used = np.flatnonzero(np.isfinite(values) & np.isfinite(survey.x) & np.isfinite(survey.y))
    if len(used) < _FEWEST_POINTS:
        raise MagqgisError(
            f"{survey.name} has {counted(len(used), 'point')} with a position and a value in "
            f"'{field}'. A grid needs at least {_FEWEST_POINTS}."
        )
    if len(used) < len(survey):
        missing = counted(len(survey) - len(used), "point")
        progress.warn(f"Left out {missing} with no position or no value in '{field}'.")
    return used


def projected(
    survey: Survey, used: np.ndarray, crs: str, extent: Extent | None, progress: Progress
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    facts = projection.describe(crs)
    x, y = projection.transform(survey.x[used], survey.y[used], survey.crs, crs, progress)
    placed = np.isfinite(x)
    if not placed.any() or not (extent or placed.all()):
        raise MagqgisError(
            f"{survey.name}: {_name_point(survey, used[~placed][0])} lies outside {facts.name}, "
            f"as {(~placed).sum():,} of {len(used):,} do. If it is a stray fix, delete it or set "
            "EXTENT. Otherwise check the layer's CRS, or choose another CRS for the grid."
        )
    if not placed.all():
        progress.warn(f"Left out {counted((~placed).sum(), 'point')} outside {facts.name}.")
        used, x, y = used[placed], x[placed], y[placed]
    if facts.is_geographic and extent:
        x = projection.wrap_longitudes(x, (extent.west + extent.east) / 2)
    elif facts.is_geographic:
        x = projection.unwrap_longitudes(x)
    return used, x, y


def measure_spacing(
    survey: Survey,
    x: np.ndarray,
    y: np.ndarray,
    unit: str,
    progress: Progress,
    cell_size: float | None = None,
) -> Spacing:
    """If the points form no lines, a given `cell_size` stands in, with no warning."""
    spacing = line_spacing(x, y, progress.held())
    if spacing is not None:
        progress.info(f"The lines or stations are about {spacing.typical:.3g} {unit} apart.")
        return spacing
    if cell_size:
        return Spacing(CELLS_PER_SPACING * cell_size, CELLS_PER_SPACING * cell_size)
    size = math.hypot(*np.ptp(np.percentile(spread_out(x, y), _BULK_PERCENTILES, axis=0), axis=0))
    if size == 0:
        raise MagqgisError(
            f"{survey.name}: nearly all the points lie at one place. Check the position columns."
        )
    progress.warn("The points don't form lines side by side. Check CELL_SIZE and RADIUS.")
    guess = size / min(math.sqrt(len(x)), _MOST_SPACINGS)
    return Spacing(guess, guess)


def bounds(x: np.ndarray, y: np.ndarray) -> Extent:
    return Extent(float(x.min()), float(y.min()), float(x.max()), float(y.max()))


def default_cell_size(spacing: float) -> float:
    return meshing.round_cell_size(spacing / CELLS_PER_SPACING)


def default_radius(spacing: Spacing, cell_size: float) -> float:
    """Far enough from the points to close the gaps between lines."""
    between_lines = max(_RADIUS_SPACINGS * spacing.typical, _RADIUS_WIDE_SPACINGS * spacing.wide)
    return float(f"{max(between_lines, _RADIUS_CELLS * cell_size):.2g}")


def describe_strays(
    survey: Survey, used: np.ndarray, x: np.ndarray, y: np.ndarray, slack: float
) -> str | None:
    """Words for the points that lie far from the rest, if any do."""
    places = spread_out(x, y)
    east, north = np.median(places, axis=0)
    distance = np.hypot(x - east, y - north)
    usual = np.percentile(np.hypot(*(places - [east, north]).T), _STRAY_PERCENTILE)
    strays = distance > _STRAY_FACTOR * usual + slack
    if not strays.any():
        return None
    return (
        f"{counted(strays.sum(), 'stray point')} far from the rest, "
        f"such as {_name_point(survey, used[distance.argmax()])}"
    )


def survey_metadata(survey: Survey, field: str) -> GridMetadata:
    return GridMetadata(
        field, field_unit(field), _survey_date(survey), *_field_direction(survey), survey.history
    )


def _name_point(survey: Survey, index: int) -> str:
    return f"point {index + 1} at {survey.x[index]:.9g}, {survey.y[index]:.9g}"


def _survey_date(survey: Survey) -> str | None:
    times = survey.column("time")
    if times is None or times.dtype.kind not in "fi" or not np.isfinite(times).any():
        return None
    seconds = float(np.nanmedian(times))
    # A foreign layer's `time` may count from midnight, or in milliseconds.
    if not _EARLIEST < abs(seconds) < _LATEST:
        return None
    return (datetime.date(1970, 1, 1) + datetime.timedelta(seconds=seconds)).isoformat()


def _field_direction(survey: Survey) -> tuple[float | None, float | None]:
    """The median inclination and declination that removeigrf found."""
    inclination, declination = survey.known("inclination"), survey.known("declination")
    if inclination is None or declination is None:
        return None, None
    angles = inclination, projection.unwrap_longitudes(declination)
    dip, azimuth = (round(float(np.nanmedian(angle)), _ANGLE_DECIMALS) for angle in angles)
    return dip, azimuth
