"""Writes the five files of USGS's DAPS family into which unrefngdc splits a cruise."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import PurePath

import numpy as np

from ...progress import Progress
from ...survey import Survey
from ..text.fixed_rows import column_or, require_room, written_rows
from ..text.options import WriteOptions
from .mgd77_export import timed_points

# For each file, the fields that follow the time, with their widths and decimals. One blank stands
# before each. The .320 family has a column for an uncorrected depth, which MGD77 lacks.
_PARTS = {
    ".050": {"y": (9, 5), "x": (10, 5)},
    ".320": {"travel_time": (7, 4), "uncorrected_depth": (7, 1), "water_depth": (7, 1)},
    ".160": {"eotvos": (7, 1), "gravity": (8, 1), "free_air": (7, 1)},
    ".220": {"tmi": (7, 1), "regional": (7, 1), "anomaly": (7, 1)},
    ".400": {"point_id": (8, 0)},
}
_STAMP = "%04d%03d%02d%02d%02d%1d"


def write(
    survey: Survey, options: WriteOptions, progress: Progress, name: str
) -> Iterator[tuple[str, Iterator[str]]]:
    """Navigation, under the given `name`, and then the other four."""
    survey = timed_points(survey, options, "unrefngdc's navigation", progress)
    stamp = _stamp(survey.times())
    regional = column_or(survey, "tmi", np.nan) - column_or(survey, "anomaly", np.nan)
    survey = survey.with_columns({"regional": regional})
    for suffix, fields in _PARTS.items():
        values = np.array([column_or(survey, field, np.nan) for field in fields])
        for (field, size), own in zip(fields.items(), values):
            require_room(survey, field, own, *size)
        table = np.array([*stamp, *values]).T[np.isfinite(values).any(axis=0)]
        template = _STAMP + "".join(f" %{width}.{places}f" for width, places in fields.values())
        pieces = written_rows(f"{template}\n", table, slice(0, len(table)), progress.held())
        rows = [
            row.rstrip() + "\n"
            for piece in pieces
            for row in piece.replace("nan", "   ").splitlines()
        ]
        yield PurePath(name).stem + suffix, iter(rows)
        if suffix == ".050" and PurePath(name).suffix != suffix:
            yield name, iter(rows)


def _stamp(times: np.ndarray) -> list[np.ndarray]:
    """The year, its day, the hour, the minute, the second and the tenth."""
    days, rest = np.divmod(np.round(10 * times).astype(np.int64), 864_000)
    years = days.astype("datetime64[D]").astype("datetime64[Y]")
    day = days - years.astype("datetime64[D]").astype(int) + 1
    clock = rest // 36_000, rest // 600 % 60, rest // 10 % 60, rest % 10
    return [years.astype(int) + 1970, day, *clock]
