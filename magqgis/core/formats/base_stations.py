"""Base station records: GSmag, IAGA-2002 and tables."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..errors import counted
from ..survey import Survey
from . import numbers, table, times
from .layout import find_layout, split_row
from .line_marks import spread_marks
from .matched_rows import CLOCK, DECIMAL, read_matches, seconds_of, share_matching
from .options import ReadOptions
from .points import value_field_for
from .raw_log import RawLog
from .text import TextFile

_GSMAG_READING = re.compile(r"\s*(\d{1,6}(?:\.\d*)?)\s+(\d{5,7}(?:\.\d*)?|0)\s*(?:<--.*)?$")
_GSMAG_SETTING = re.compile(r"\s*/(base|date)\s*:?\s*(\d[-\d.]*)", re.IGNORECASE)
_IAGA_READING = re.compile(
    rf"\s*(\d{{4}})-(\d\d)-(\d\d)\s+{CLOCK}\s+\d+" + rf"\s+{DECIMAL}" * 3 + r"\s+(-?\d+\.\d\d+)\s*$"
)
_IAGA_COLUMNS = re.compile(r"\s*DATE\s+TIME\s+DOY" + r"\s+\w*(\w)" * 4, re.IGNORECASE)
_IAGA_DUMMY = 88_888  # not recorded; 99999 is missing
_WEAKEST, _STRONGEST = 15_000, 80_000  # nT, with room to spare on Earth


def recognise_gsmag(text: TextFile) -> bool:
    return share_matching(text, _GSMAG_READING) > 0.5


def read_gsmag(text: TextFile) -> RawLog:
    """/Base and /Date hold for the rows below them. The unit of each value is told by its size."""
    settings: dict[str, list[tuple[int, float]]] = {"base": [], "date": []}

    def other(number: int, row: str) -> bool:
        match = _GSMAG_SETTING.match(row)
        if match:
            settings[match[1].lower()].append(
                (number, numbers.to_numbers([match[2].replace("-", "")])[0][0])
            )
        return match is not None

    rows, (packed, values) = read_matches(text, "GSmag", _GSMAG_READING, other)
    baseline, date = (
        spread_marks(settings[name], rows, np.nan).astype(float) for name in ("base", "date")
    )
    midnights = times.packed_dates(date)
    if np.isnan(midnights).any():
        raise text.error(
            "no valid date stands above this reading. Add a row /Date: yyyymmdd.",
            rows[np.isnan(midnights)][0],
        )
    section = np.searchsorted([row for row, _ in settings["date"]], rows)
    seconds = np.split(times.packed_clock(packed), np.flatnonzero(np.diff(section)) + 1)
    clock = midnights + np.concatenate([times.unwrap_days(each) for each in seconds])
    tmi = _in_nanotesla(values)
    columns = {"tmi": np.where((tmi > _WEAKEST) & (tmi < _STRONGEST), tmi, np.nan)}
    if np.isfinite(baseline).any():
        columns["baseline"] = _in_nanotesla(baseline)
    return RawLog(rows, clock, columns)


def _in_nanotesla(values: np.ndarray) -> np.ndarray:
    return values / np.where(values >= 1e6, 100, np.where(values >= 1e5, 10, 1))


def recognise_iaga(text: TextFile) -> bool:
    return any(map(_IAGA_COLUMNS.match, text.head.rows))


def read_iaga(text: TextFile) -> RawLog:
    """The scalar F, or the size of the vector in a file that has no F."""
    letters = next(
        (
            "".join(match.groups()).upper()
            for row in text.head.rows
            if (match := _IAGA_COLUMNS.match(row))
        ),
        None,
    )
    if letters is None:
        raise text.error(
            "there is no row DATE TIME DOY, as IAGA-2002 has. Check the file and FORMAT."
        )

    def other(number: int, row: str) -> bool:
        match = _IAGA_COLUMNS.match(row)
        if match and "".join(match.groups()).upper() != letters:
            raise text.error(
                "a second header names other components. Import each part by itself.", number
            )
        return bool(match) or row.rstrip().endswith("|")

    rows, values = read_matches(text, "IAGA-2002", _IAGA_READING, other)
    clock = times.packed_dates(np.array([10_000, 100, 1]) @ values[:3]) + seconds_of(*values[3:6])
    parts = dict(zip(letters, np.where(values[6:] >= _IAGA_DUMMY, np.nan, values[6:])))
    tmi = parts.get("F", parts.get("S", np.full(len(rows), np.nan)))
    axes = next((each for each in ("XYZ", "HEZ", "HZ") if set(each) <= parts.keys()), "")
    if np.isnan(tmi).all() and axes:
        text.progress.info(
            f"The file has no F, so the total field is computed from {', '.join(axes)}."
        )
        tmi = np.linalg.norm([parts[axis] for axis in axes], axis=0)
        if "G" in parts and np.isfinite(parts["G"]).all():  # the vector's size less the scalar's
            tmi = tmi - parts["G"]
    if value_field_for(tmi) != "tmi":
        raise text.error(
            f"its columns {letters} give no total field. Download a file with F or absolute values."
        )
    return RawLog(rows, clock, {"tmi": tmi}, own_offset=0)


def recognise_table(text: TextFile) -> bool:
    return find_layout(text) is not None


def read_table(text: TextFile, options: ReadOptions) -> Survey:
    """Columns that have no known name are told by their content."""
    survey = table.read(text, _with_evident_columns(text, options), is_located=False)
    if survey.known("time") is None or survey.known("tmi") is None:
        raise text.error(
            "a base station table needs a date, a time and a total field in nT. "
            "Set DATE_COLUMN (or DATE), TIME_COLUMN and VALUE_COLUMN."
        )
    usable = np.isfinite(survey.times())
    if not usable.all():
        text.warn(f"skipped {counted((~usable).sum(), 'row')} with no time.")
    return replace(survey.take(usable), skipped_rows=survey.skipped_rows + int((~usable).sum()))


def _with_evident_columns(text: TextFile, options: ReadOptions) -> ReadOptions:
    layout = find_layout(text)
    if layout is None:
        return options
    cells = [cell.strip() for cell in split_row(layout.first_data[1], layout.separator)]
    values = numbers.to_numbers(cells, numbers.decimal_mark(cells) or ".")[0]
    is_clock = [":" in cell and np.isfinite(times.split_stamp(cell)[1]) for cell in cells]
    is_date = [bool(re.fullmatch(r"\d+[-/.]\w+[-/.]\d+|(19|20)\d{6}", cell)) for cell in cells]
    is_field = [_WEAKEST < value < _STRONGEST for value in values]
    evident = {}
    for option, found in {
        "time_column": is_clock,
        "date_column": is_date,
        "value_column": is_field,
    }.items():
        if getattr(options, option) is None and np.sum(found) == 1:
            index = int(np.argmax(found))
            evident[option] = "".join(layout.names[index : index + 1]) or str(index + 1)
    return replace(options, **evident)  # type: ignore[arg-type]
