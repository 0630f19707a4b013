"""AMSS3's survey line table, and its files of positions."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import quote
from ..files import FilePath
from ..geodesy import projection
from ..lines.fixes import sound_fixes
from ..progress import Progress
from ..survey import Survey
from . import times
from .line_files import read_lines
from .matched_rows import CLOCK, DECIMAL, NUMBER, read_matches, seconds_of, share_matching
from .points import checked_survey
from .text import TextFile

_TIME = r"(\d{1,6}(?:\.\d*)?|\d\d?:\d\d:\d\d(?:\.\d*)?)"
_GAP = r"[\s,;]+"
_LINE = re.compile(rf'\s*"?([^\s,;"]+)"?{_GAP}{_TIME}{_GAP}{_TIME}(?:{_GAP}{NUMBER})?[\s,;]*$')
_POSITION = re.compile(rf"\s*{CLOCK}{_GAP}{DECIMAL}{_GAP}{DECIMAL}{_GAP}{DECIMAL}[\s,;]*$")


@dataclass(frozen=True)
class PlannedLine:
    """`start` and `end` are local seconds of the day; `direction` is degrees from true north."""

    name: str
    start: float
    end: float
    direction: float
    row: int


@dataclass
class Flight:
    """The lines under one = row, which names the log and perhaps its positions."""

    files: list[str]
    lines: list[PlannedLine] = field(default_factory=list)


def read_line_table(path: FilePath) -> list[Flight]:
    """A row that cannot be read is an error, since skipping it would lose a whole line."""
    text = TextFile(path)
    flights = [Flight([])]
    for number, row in (item for block in text.blocks() for item in block):
        is_heading = not flights[-1].lines and re.search(r"start.*end", row, re.IGNORECASE)
        if row.lstrip().startswith("="):
            flights.append(Flight(re.split(_GAP, row.strip("= \t,;"))))
        elif row.strip(" \t,;.") and not row.lstrip().startswith(("#", "/")) and not is_heading:
            match = _LINE.match(row)
            start, end = (_seconds(match[2]), _seconds(match[3])) if match else (np.nan, np.nan)
            if match is None or not 0 < (end - start) % times.DAY < times.DAY / 2:
                raise text.error(
                    f"{quote(row)} should give a line's name, its start and a later end as hhmmss, "
                    "and perhaps its direction. Correct it.",
                    number,
                )
            flights[-1].lines.append(
                PlannedLine(match[1], start, end, float(match[4] or "nan"), number)
            )
    flights = [flight for flight in flights if flight.lines]
    if not flights:
        raise text.error("there are no lines. Give a row for each: name, start and end as hhmmss.")
    return flights


def _seconds(cell: str) -> float:
    return float(times.packed_clock(np.array([float(cell.replace(":", ""))]))[0])


def read_positions(path: FilePath, progress: Progress) -> Survey:
    """Rows of time, latitude, longitude and altitude, or any table with positions and dated times.

    The first kind has `seconds` of the day in place of `time`.
    """
    text = TextFile(path, progress=progress)
    if share_matching(text, _POSITION) < 0.5:
        # A file of positions is not expected to hold a magnetic field.
        survey = read_lines(
            path, progress=replace(progress, warn=lambda m: "magnetic" in m or progress.warn(m))
        )
        if survey.known("time") is None:
            raise text.error(
                "there are no times. Give rows of hh:mm:ss.tt, latitude, longitude and altitude."
            )
        return survey
    rows, (*clock, latitude, longitude, altitude) = read_matches(text, "position", _POSITION)
    seconds = times.unwrap_days(seconds_of(*clock))
    sound = sound_fixes(seconds, longitude, latitude, altitude)
    text.skip(rows[~sound], "has a fix that leaps away from the track")
    survey = Survey(longitude, latitude, altitude, projection.WGS84, {"seconds": seconds}).take(
        sound
    )
    return checked_survey(text, survey, rows[sound], "Latitude comes before longitude.")
