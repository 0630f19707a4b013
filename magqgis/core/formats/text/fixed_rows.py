"""What the writers of rows in fixed columns share."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...errors import MagqgisError, counted
from ...geodesy import projection
from ...progress import Progress
from ...survey import Survey
from .options import WriteOptions

_ROWS_AT_ONCE = 50_000


def written_rows(
    template: str, table: np.ndarray, rows: slice, progress: Progress
) -> Iterator[str]:
    """The table's `rows`, each through a %-template."""
    for first in range(rows.start, rows.stop, _ROWS_AT_ONCE):
        progress.update(first / len(table))
        cells = table[first : min(first + _ROWS_AT_ONCE, rows.stop)]
        yield template * len(cells) % tuple(cells.ravel().tolist())


def column_or(survey: Survey, name: str, otherwise: float | np.ndarray) -> np.ndarray:
    """A numeric column, with `otherwise` where it is NULL or absent."""
    values = survey.known(name)
    return np.zeros(len(survey)) + (
        otherwise if values is None else np.where(np.isnan(values), otherwise, values)
    )


def require_room(survey: Survey, name: str, values: np.ndarray, width: int, decimals: int) -> None:
    """A wider number would push the rest of its row out of its columns."""
    known = np.nan_to_num(values)
    for index in known.argmin(), known.argmax():
        if len(f"{known[index]:.{decimals}f}") > width:
            raise MagqgisError(
                f"{survey.name}: `{name}` is {known[index]:g} at point {index + 1}, which doesn't "
                f"fit the format's {width} columns. Correct it, or choose another FORMAT."
            )


def keep_complete(
    survey: Survey, is_complete: np.ndarray, lacking: str, progress: Progress
) -> Survey:
    """The points that a format can hold. `lacking` says what the others have none of."""
    if not is_complete.any():
        raise MagqgisError(f"No point of {survey.name} can be written: each has no {lacking}.")
    if not is_complete.all():
        progress.warn(f"Left out {counted((~is_complete).sum(), 'point')} with no {lacking}.")
    return survey.take(is_complete)


def local_times(
    survey: Survey, options: WriteOptions, progress: Progress
) -> tuple[Survey, np.ndarray, float]:
    """The points that have a time, that time on the file's clock, and the clock's zone in hours."""
    survey = keep_complete(survey, np.abs(survey.times()) < 1e10, "time", progress)
    zone = survey.utc_offset() if options.utc_offset is None else options.utc_offset
    progress.info(f"Times are written {zone:+g} hours from UTC; UTC_OFFSET overrides that.")
    return survey, survey.times() + 3600 * zone, zone


def degrees(survey: Survey, options: WriteOptions, title: str) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes on the datum asked for."""
    crs = options.crs or projection.WGS84
    if not projection.describe(crs).is_geographic:
        raise MagqgisError(
            f"{title} holds longitudes and latitudes. Leave CRS empty for WGS 84, or choose a "
            "geographic CRS such as EPSG:4301, or the number 999, for the Tokyo datum."
        )
    return projection.transform(survey.x, survey.y, survey.crs, crs)
