"""AMSS3's Common ASCII log. Its GPS time is local seconds since 2018, and UTC hours before."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import MagqgisError
from ...geodesy import projection
from ...progress import Progress
from ...survey import Survey
from ...times import DAY, format_time
from ..loggers.raw_log import Fixes, RawLog
from ..text import timestamps
from ..text.fixed_rows import column_or, local_times, written_rows
from ..text.matched_rows import (
    CLOCK,
    DECIMAL,
    NUMBER,
    dated_by_header,
    read_matches,
    seconds_of,
    share_matching,
)
from ..text.options import WriteOptions
from ..text.text_file import TextFile
from .amdaq import CHANNELS

_ROW = re.compile(
    rf"\s*{NUMBER}\s+{CLOCK}"
    + rf"\s+{DECIMAL}" * 10
    + "(?:"
    + rf"\s+{NUMBER}" * 6
    + r"|[\s*]+\*)\s*$"
)
_ZONE = re.compile(r"//UTC offset: ([-+]?[\d.]+) hours", re.IGNORECASE)
_NO_ALTITUDE = -9999.99
_LEAST_SHARE = 0.3  # of the first rows that are readings; a short file is mostly its header


def recognise(text: TextFile) -> bool:
    return share_matching(text, _ROW) > _LEAST_SHARE


def read(text: TextFile) -> RawLog:
    remarks = []

    def other(number: int, row: str) -> bool:
        if row.lstrip().startswith("/"):
            remarks.append((number, row))
        return False

    rows, values = read_matches(text, "Common ASCII", _ROW, other)
    clock = dated_by_header(text, remarks, rows, seconds_of(*values[1:4]))
    columns = {
        "fiducial": values[0],
        "tmi": values[5],
        **dict(zip(CHANNELS, values[6:14])),
        "t200": values[4],
    }
    gps = np.array([rows, clock, *values[[14, 16, 15, 17, 18, 19]]])[:, values[18] > 0]
    gps[5, gps[5] == _NO_ALTITUDE] = np.nan
    if (
        gps.size
        and np.median(gps[2]) <= 24
        and not any("ltsec" in remark.lower() for _, remark in remarks)
    ):
        gps[2] *= 3600
        return RawLog(rows, clock, columns, Fixes.from_gps(gps))
    # In the newer edition the clock is corrected already, and GPS time is on that clock.
    gps[1] += (gps[2] - gps[1] + DAY / 2) % DAY - DAY / 2
    fixes = Fixes.from_gps(gps)
    zone = next((float(match[1]) for _, remark in remarks if (match := _ZONE.match(remark))), None)
    return RawLog(rows, clock, columns, fixes and replace(fixes, utc=None), own_offset=zone)


def write(
    survey: Survey, options: WriteOptions, progress: Progress, is_older: bool = False
) -> Iterator[str]:
    """Each reading with its own position. A header with the date starts every flight."""
    if survey.known(options.field or "tmi") is None:
        raise MagqgisError(
            f"{survey.name} has no `tmi`, which Common ASCII holds. Set FIELD to the total field."
        )
    survey, local, zone = local_times(survey, options, progress)
    _, packed, seconds = timestamps.split_times(local, 2)
    x, y = (
        (survey.x, survey.y)
        if survey.is_table
        else projection.transform(survey.x, survey.y, survey.crs, projection.WGS84)
    )
    table = np.column_stack(
        [
            column_or(survey, "fiducial", np.arange(len(survey)) + 1),
            packed // 10_000,
            packed % 10_000 // 100,
            packed % 100,
            column_or(survey, "t200", local - local[0]),
            column_or(survey, options.field or "tmi", 0),
            *(column_or(survey, name, 0) for name in CHANNELS),
            (seconds / 3600 - zone) % 24 if is_older else seconds,
            y,
            x,
            np.where(np.isnan(survey.z), _NO_ALTITUDE, survey.z),
            column_or(survey, "gps_quality", 1),
            column_or(survey, "satellites", 0),
        ]
    )
    gps = " %8.5f %9.5f %10.5f" if is_older else " %8.2f %11.7f %12.7f"
    template = "%7.1f %02d:%02d:%05.2f %9.3f %9.3f" + " %7.3f" * 8 + gps + " %7.2f %2d %2d\n"
    names = (
        f"{'UTC':>9}{'LAT':>10}{'LON':>11}" if is_older else f"{'LTsec':>9}{'LAT':>12}{'LON':>13}"
    )
    channels = "".join(
        f"{name:>8}" for name in ("FGx", "FGy", "FGz", "Ralt", "Balt", "AD6", "AD7", "AD8")
    )
    yield f"//magqgis\n//UTC offset: {zone:g} hours\n"
    steps = np.diff(local, prepend=-np.inf)
    starts = np.flatnonzero((steps < 0) | (steps > 3600)).tolist()
    for start, end in zip(starts, [*starts[1:], len(survey)]):
        yield f"/DateTime: {format_time(np.floor(local[start] + 0.005)).replace('-', '')}\n"
        yield f"/   FID     SYSTIME      t200       MAG{channels}{names}     ALT  Q  N\n"
        for rows in written_rows(template, table, slice(start, end), progress):
            yield re.sub(r" +\S+ +nan +nan.*", "   *" * 6, rows)
