"""AMSS3's StdLIN: latitude and longitude in minutes, altitude and anomaly, under & rows."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ...errors import counted
from ...geodesy import projection
from ...progress import Progress
from ...survey import Survey
from ..text.fixed_rows import degrees, keep_complete, written_rows
from ..text.line_marks import amss_marks, amss_names, spread_marks
from ..text.options import ReadOptions, WriteOptions
from ..text.points import checked_survey, datum_of, value_field_for
from ..text.records import mostly_records, read_records, without_dummies
from ..text.text_file import TextFile

_NUMBER = r"\s*([-+]?[\d.,]+|\*+)\s*"
_ROW = re.compile(rf"{_NUMBER}([NS]){_NUMBER}([EW]){_NUMBER}m{_NUMBER}nT\s*$", re.IGNORECASE)
_SIGNS = {"N": "1", "E": "1", "S": "-1", "W": "-1"}
# A row, and its altitude if there is none. The format has no dummy; these fit, and read as NULL.
_LAYOUT = " %11.5fN %11.5fE %8.2fm %8.2fnT\n", -9999.99
_OLDER_LAYOUT = "%10.4fN%11.4fE%8.1fm%8.1fnT\n", -9999.9
_FARTHEST_WEST = -166.6  # degrees; beyond it the minutes overflow f11.5, so they count eastward


def _split(row: str) -> tuple[str, ...] | None:
    match = _ROW.match(row)
    if match is None:
        return None
    latitude, north, longitude, east, altitude, value = match.groups()
    return latitude, _SIGNS[north.upper()], longitude, _SIGNS[east.upper()], altitude, value


def recognise(text: TextFile) -> bool:
    return mostly_records(text, _split)


def read(text: TextFile, options: ReadOptions) -> Survey:
    records = read_records(text, "StdLIN", _split, 6)
    latitude, north, longitude, east, altitude, value = records.values
    without_dummies(text, [altitude, value], options.dummy)
    marks = amss_marks(records.remarks)
    columns = {"line": spread_marks(marks, records.rows), value_field_for(value): value}
    survey = Survey(
        longitude * east / 60, latitude * north / 60, altitude, datum_of(text, options), columns
    )
    return checked_survey(text, survey, records.rows, "Check the file, or leave FORMAT on auto.")


def write(
    survey: Survey, options: WriteOptions, progress: Progress, is_older: bool = False
) -> Iterator[str]:
    """47 columns, or 42 in the older edition. South and west are negative, as in AMSS3."""
    field = survey.value_field(options.field)
    is_complete = np.isfinite(survey.x + survey.y + survey.numbers(field))
    survey = keep_complete(survey, is_complete, f"position or no {field}", progress)
    longitude, latitude = degrees(survey, options, "StdLIN")
    longitude = longitude + 360 * (longitude < _FARTHEST_WEST)
    template, dummy = _OLDER_LAYOUT if is_older else _LAYOUT
    if np.isnan(survey.z).any():
        count = counted(np.isnan(survey.z).sum(), "point")
        progress.warn(f"Wrote {dummy} as the altitude of {count} with none.")
    altitude = np.where(np.isnan(survey.z), dummy, survey.z)
    table = np.column_stack([latitude * 60, longitude * 60, altitude, survey.numbers(field)])
    datum = projection.describe(options.crs or projection.WGS84).name
    yield f"# StdLIN: {' '.join(field.split())} on {datum}\n"
    for name, rows in zip(amss_names(survey, progress), survey.lines()):
        yield f"&{name}\n"
        yield from written_rows(template, table, rows, progress)
