"""NGU's base station: the cassette logger's raw rows, and FORMST's file for each day."""

from __future__ import annotations

import calendar
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from ...survey import Survey
from ...times import DAY, format_time
from ...track.fixes import in_sequence
from ..text import timestamps
from ..text.matched_rows import read_matches, share_matching
from ..text.options import ReadOptions
from ..text.packing import read_chunks, read_whole
from ..text.text_file import TextFile

_RECORD_BYTES = 32
# The logger's own control codes, and whatever else is no digit or letter of a message.
_NOISE = bytes(set(range(256)) - set(b"0123456789PFR\n"))
_VALUE = re.compile(r"01(\d)02(\d)03(\d)04(\d)05(\d)")
_POWER = re.compile(r"P([FR])(\d{3})(\d\d)(\d\d)(\d\d)")
_PROFILE_NAME = re.compile("STAS|PROF", re.IGNORECASE)  # as PROFDEL names its files
_DAY_ROW = re.compile(r"([ \d]{5}\d)(\d{5})\s*$")


def _rows(text: TextFile, most: int | None = None) -> list[str]:
    data = next(read_chunks(text.name), (b"", 0))[0][:most] if most else read_whole(text.name)
    data = data.replace(b"\r", b"\n") if b"\n" not in data else data
    if b"\n" not in data[:-2]:
        data = b"\n".join(
            data[at : at + _RECORD_BYTES] for at in range(0, len(data), _RECORD_BYTES)
        )
    return data.translate(None, _NOISE).decode().split("\n")


def recognise_raw(text: TextFile) -> bool:
    rows = list(filter(None, _rows(text, 20_000)))
    return 4 * sum(bool(_VALUE.fullmatch(row)) for row in rows) > len(rows)


def read_raw(text: TextFile, options: ReadOptions) -> Survey:
    year = _year(text, options)
    rows, stamps, values = np.array(list(_readings(text)), float).reshape(-1, 3).T
    day, packed = np.divmod(stamps, 1e6)
    # A log may run into the next year.
    year = year + np.cumsum(np.diff(day, prepend=day[:1]) < -360)
    return _table(
        text,
        rows,
        timestamps.year_days(year, day) + timestamps.packed_clock(packed),
        values,
        options,
    )


def _readings(text: TextFile) -> Iterator[tuple[int, int, int]]:
    waiting: tuple[int, str] | None = None
    for number, row in enumerate(_rows(text), 1):
        if number % 100_000 == 0:
            text.progress.check()
        if "P" in row:
            for kind, day, *clock in _POWER.findall(row):
                event = "failed" if kind == "F" else "came back"
                text.warn(f"row {number}: the power {event} on day {day} at {':'.join(clock)}.")
            row = _POWER.sub("", row)
        if not row:
            continue
        if waiting and (value := _VALUE.fullmatch(row)):
            yield waiting[0], int(waiting[1]), int("".join(value.groups()))
            waiting = None
            continue
        is_time = len(row) == 9 and row.isdigit()
        if not is_time or waiting:
            # A time and its value are one record.
            first = waiting[0] if waiting else number
            text.skip(
                [first],
                "starts no pair of a time and a value",
                waiting[1] if is_time and waiting else row,
            )
        waiting = (number, row) if is_time else None
    if waiting:
        text.skip([waiting[0]], "starts no pair of a time and a value", waiting[1])


def recognise_day(text: TextFile) -> bool:
    return share_matching(text, _DAY_ROW) > 0.5


def read_day(text: TextFile, options: ReadOptions) -> Survey:
    midnight = _midnight(text, options)
    rows, (packed, values) = read_matches(text, "FORMST day", _DAY_ROW, None, {0: _blank_as_zero})
    return _table(text, rows, midnight + timestamps.packed_clock(packed), values, options)


def _midnight(text: TextFile, options: ReadOptions) -> float:
    """The start of the day that a file's name gives, else of DATE."""
    year, name = _year(text, options), PurePath(text.name).name
    given = timestamps.parse_moment(options.date or "") // DAY * DAY
    if _PROFILE_NAME.match(name):
        if re.fullmatch(r"\s*\d{4}\s*", options.date or ""):
            raise text.error("its number is a profile's, not a day. Set DATE to the whole date.")
        text.progress.info(f"{name} is a profile's, so it is dated {format_time(given)[:10]}.")
        return given
    named = re.search(r"(\d{3})(\.\w+)*$", name)
    # FORMST numbers a day's second file from 401.
    (midnight,) = timestamps.year_days(
        np.array([year]), np.array([float(named[1] if named else 0)])
    )
    if np.isnan(midnight):
        text.warn(f"its name has no day of the year, so it is dated {format_time(given)[:10]}.")
        return given
    if midnight < given - 360 * DAY:  # into the next year
        return float(midnight + DAY * (365 + calendar.isleap(year)))
    if midnight < given and not name.upper().startswith("STDAG"):
        text.warn(
            f"its number is taken as the day {format_time(midnight)[:10]}, which is before DATE. "
            "If it is a profile's, start the name with STAS."
        )
    return float(midnight)


def _blank_as_zero(cell: str) -> int:
    return int(cell.replace(" ", "0"))


def _year(text: TextFile, options: ReadOptions) -> int:
    if not options.date:
        raise text.error("NGU's base files have no year. Set DATE to the first day, or its year.")
    return int(format_time(timestamps.parse_moment(options.date))[:4])


def _table(
    text: TextFile, rows: np.ndarray, local: np.ndarray, values: np.ndarray, options: ReadOptions
) -> Survey:
    is_sound = in_sequence(local)
    text.skip(rows[~is_sound], "has a time that is impossible or out of sequence")
    rows, local, values = rows[is_sound], local[is_sound], values[is_sound]
    skipped = text.report_skipped(len(rows), "Check the file and FORMAT.")
    for index in np.flatnonzero(np.diff(local) <= 0)[:5] + 1:
        text.warn(
            f"the readings overlap in time: row {rows[index]:.0f} goes back from "
            f"{format_time(local[index - 1])} to {format_time(local[index])}. All are kept."
        )
    if options.utc_offset is None:
        text.assumes_utc = True
        text.warn("its clock is taken as UTC. Set UTC_OFFSET if it is local.")
    columns = {
        "time": local - 3600 * (options.utc_offset or 0),
        "tmi": np.where(values > 0, values, np.nan),
    }
    if options.utc_offset is not None:
        columns["utc_offset"] = np.full(len(rows), float(options.utc_offset))
    return replace(Survey.table(columns, text.name), skipped_rows=skipped)
