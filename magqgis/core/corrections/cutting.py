"""Cuts continuous logs into survey lines."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

import numpy as np

from ..choices import POSITION_CLOCKS
from ..correction import REAL_TIME_POSITIONS, data_spec, with_difference
from ..errors import FileError, MagqgisError, counted, quote, require_choice, require_positive
from ..files import FilePath, as_paths
from ..formats.amss.line_table import Flight, PlannedLine, read_line_table
from ..formats.position_files import read_positions
from ..progress import LOG_ONLY, Progress
from ..steps import processing_step
from ..survey import Survey
from ..times import DAY, format_time
from ..track.geometry import Track
from ..track.kinds import with_kinds
from ..track.line_finding import find_lines
from ..track.ordering import follows_lines
from .positioning import at_sensor, with_positions

_Cut = tuple[str, np.ndarray, float]  # a line's name, its rows, and its direction if planned

# These values are chosen, not derived, unless a comment gives their source.
_WIDEST_TOLERANCE = 40  # Degrees. It is under 45, so that no course suits both lines and ties.
_TIME_DIGITS = 4  # Decimals of a second, which drop the rounding errors of a time since 1970.
_TIME_MARGIN = 1e-3  # Seconds, so that a point at a line's very start or end belongs to it.
_RIVAL_DAY = 0.5  # Another day that holds over this share of the best day's points is a rival.


@processing_step("cutlines")
@follows_lines
def cut_lines(
    survey: Survey,
    *,
    line_table: FilePath | None = None,
    positions: FilePath | Sequence[FilePath] | None = None,
    positions_clock: str | None = None,
    real_time: bool = False,
    utc_offset: float | None = None,
    forward: float = 0.0,
    starboard: float = 0.0,
    down: float = 0.0,
    thin: int = 1,
    separation: float | None = None,
    tolerance: float = 20.0,
    min_length: float | None = None,
    max_gap: float | None = None,
    progress: Progress = LOG_ONLY,
) -> Survey:
    """Keep the points that are on lines, and name them: by `line_table`, else from the track.

    Parameters
    ----------
    survey
        A continuous log.
    line_table
        A file with each line's name, and its start and end in local time. Default: the lines are
        found from the track. NGU's records keep their own profile numbers.
    positions
        One or more files whose positions replace the survey's own. Default: none.
    positions_clock
        The clock of those files, "utc" or "local". Default: the one under which they fit the log.
    real_time
        Record in DPAM's data spec that `positions` are real-time. Default: False, so they count as
        post-processed.
    utc_offset
        The local clock minus UTC, in hours. Default: the one that the log was read with.
    forward, starboard, down
        The sensor's offset from the antenna in metres. It is negative behind, to port and above.
        Default: 0.
    thin
        One point in every `thin` is kept. Default: 1, which keeps all.
    separation
        The height of a second sensor above the first, in metres. It adds the upward `gradient` in
        nT/m. Default: none.
    tolerance
        How far the track may depart from a line's direction, in degrees, when lines are found from
        the track. More than 40 counts as 40. Default: 20.
    min_length
        The shortest line to find from the track, in metres. Default: a fifth of the usual line.
    max_gap
        The longest gap in `positions` to bridge, in seconds. Default: 5, or 2.5 of their intervals
        if that is longer.

    Returns
    -------
    Survey
        The points on lines, with their name in `line`. The figure `lines` counts lines and ties.
    """
    require_choice("POSITIONS_CLOCK", positions_clock, POSITION_CLOCKS)
    require_positive(thin=thin, tolerance=tolerance, min_length=min_length, max_gap=max_gap)
    survey.require_points()
    zone = survey.utc_offset() if utc_offset is None else utc_offset
    if zone and survey.is_table and survey.known("utc_offset") is None:
        progress.info("The log was read with no time zone, so its clock is taken to be local.")
        survey = survey.with_columns({"time": survey.times() - 3600 * zone})
    flights = read_line_table(line_table) if line_table else []
    if positions:
        files = [
            (read_positions(path, progress.part(0, 0.2)), _served_by(survey, flights, path))
            for path in as_paths(positions)
        ]
        zones = {"utc": [0.0], "local": [zone]}.get(positions_clock or "", list({0.0, zone}))
        survey = with_positions(survey, files, zones, max_gap, progress)
        spec = data_spec(survey) & ~REAL_TIME_POSITIONS | REAL_TIME_POSITIONS * real_time
        survey = survey.with_columns({"data_spec": spec})
    elif any(len(flight.files) > 1 for flight in flights):
        progress.info(
            "The line table names position files. They are used only if given as POSITIONS."
        )
    # NGU's records say which profile they are on, and may have no positions.
    has_profiles = not line_table and all(
        survey.column(name) is not None for name in ("camera", "flight")
    )
    if not has_profiles:
        survey.require_positions()
    if has_profiles:
        progress.info("The records' own profile numbers are kept.")
        named = zip(survey.line_names(), survey.lines())
        cuts, kinds = (
            [(name, np.arange(rows.start, rows.stop), np.nan) for name, rows in named],
            None,
        )
    elif line_table:
        cuts, kinds = _planned_cuts(survey, flights, zone, os.fspath(line_table), progress), None
    else:
        whole = survey.with_columns({"line": survey.column("file")})
        found = find_lines(
            Track(whole, progress),
            min(tolerance, _WIDEST_TOLERANCE),
            min_length,
            progress.part(0.2, 0.8),
        )
        kinds = ["tie" if is_tie else "line" for _, is_tie in found]
        names = [
            f"{kind[0].upper()}{kinds[: index + 1].count(kind)}" for index, kind in enumerate(kinds)
        ]
        cuts = [
            (name, np.arange(rows.start, rows.stop), np.nan)
            for name, (rows, _) in zip(names, found)
        ]
    lines, directions = _gathered(survey, cuts, kinds, int(thin), progress)
    if forward or starboard or down:
        lines = at_sensor(lines, (forward, starboard, down), directions, progress)
    if separation:
        if lines.known("tmi_2") is None:
            raise MagqgisError(
                f"{survey.name} has no second sensor, `tmi_2`. Leave SEPARATION empty."
            )
        lines = lines.with_columns({"separation": np.full(len(lines), float(separation))})
    if utc_offset is not None:
        lines = lines.with_columns({"utc_offset": np.full(len(lines), float(zone))})
    return with_difference(lines).with_figures(lines=len(lines.lines()))


def _stem(name: object) -> str:
    """A log keeps its name, but not its suffix, when AMSS3 converts it."""
    return re.sub(
        r"(\.(?!\d+$)\w{1,5})?(\.(gz|xz|bz2|zip))?$",
        "",
        PureWindowsPath(str(name)).name.lower(),
        count=1,
    )


def _logged_in(survey: Survey, flight: Flight, flights: list[Flight]) -> np.ndarray:
    """The points of a flight's log; all of them if the table names none of the survey's files."""
    files = survey.column("file")
    stems = {cell: _stem(cell) for cell in ([] if files is None else set(files.tolist()))}
    is_named = any(_stem(each.files[0]) in stems.values() for each in flights if each.files)
    if files is None or not (is_named and flight.files):
        return np.ones(len(survey), bool)
    matching = {cell for cell, stem in stems.items() if stem == _stem(flight.files[0])}
    return np.array([cell in matching for cell in files.tolist()])


def _served_by(survey: Survey, flights: list[Flight], path: FilePath) -> np.ndarray:
    name = Path(path).name.lower()
    named = [
        each
        for each in flights
        if name in [PureWindowsPath(file).name.lower() for file in each.files[1:]]
    ]
    if not named:
        return np.ones(len(survey), bool)
    served: np.ndarray = np.any([_logged_in(survey, flight, flights) for flight in named], axis=0)
    if not served.any():
        raise FileError(
            os.fspath(path),
            f"the line table gives it to {named[0].files[0]}, which is not imported.",
        )
    return served


def _planned_cuts(
    survey: Survey, flights: list[Flight], zone: float, table: str, progress: Progress
) -> list[_Cut]:
    local = np.round(survey.times() + 3600 * zone, _TIME_DIGITS)
    cuts, empty = [], []
    for flight in flights:
        rows = np.flatnonzero(_logged_in(survey, flight, flights) & np.isfinite(local))
        rows = rows[np.argsort(local[rows], kind="stable")]
        for line, (first, end) in zip(flight.lines, _spans(local[rows], flight, table)):
            if end > first:
                cuts.append((line.name, rows[first:end], line.direction))
            else:
                empty.append(line)
    taken = np.concatenate([np.zeros(0, int), *(rows for _, rows, _ in cuts)])
    if len(taken) - len(np.unique(taken)) > len(cuts):
        progress.warn(f"{table}: the times of some lines overlap, so their points are repeated.")
    if empty:
        cause = (
            f"no point lies within the times of {counted(len(empty), 'line')}, such as "
            f"{quote(empty[0].name)}. With a UTC_OFFSET of {zone:g}, the points run from "
            f"{format_time(np.nanmin(local))} to {format_time(np.nanmax(local))}. Set it to the "
            "table's time zone, and check that every log is imported."
        )
        if not cuts:
            raise FileError(table, cause, empty[0].row)
        progress.warn(str(FileError(table, cause, empty[0].row)))
    return cuts


def _spans(local: np.ndarray, flight: Flight, table: str) -> np.ndarray:
    """Each line's place in the rising times. The table has no dates, so the day is found."""
    seconds = np.array(
        [(line.start, line.start + (line.end - line.start) % DAY) for line in flight.lines]
    )
    # A table runs in the order flown, so a start far earlier than the last is on the next day.
    seconds += DAY * np.cumsum(np.diff(seconds[:, 0], prepend=0) < -DAY / 2)[:, None]
    days = np.unique(np.unique(local // DAY)[:, None] + [-1, 0])
    spans = [
        np.searchsorted(local, day * DAY + seconds + [-_TIME_MARGIN, _TIME_MARGIN]) for day in days
    ]
    counts = np.array([np.diff(each).sum() for each in spans])
    if (counts > _RIVAL_DAY * counts.max(initial=0)).sum() > 1:
        line: PlannedLine = flight.lines[0]
        raise FileError(
            table,
            f"the times of line {quote(line.name)} and those after it fit more than one day. Put "
            "a row =name above each flight's lines, with the name of its log as in the field "
            "`file`.",
            line.row,
        )
    return spans[int(counts.argmax())] if len(spans) else np.zeros((len(seconds), 2), int)


def _gathered(
    survey: Survey, cuts: list[_Cut], kinds: list[str] | None, thin: int, progress: Progress
) -> tuple[Survey, np.ndarray]:
    """The lines' points, and the planned direction at each."""
    placed = [rows[np.isfinite(survey.x[rows]) | survey.is_table] for _, rows, _ in cuts]
    unplaced = sum(len(rows) for _, rows, _ in cuts) - sum(map(len, placed))
    if unplaced:
        progress.warn(f"Left out {counted(unplaced, 'point')} of the lines that have no position.")
    counts = [len(rows[::thin]) for rows in placed]
    lines = survey.take(np.concatenate([rows[::thin] for rows in placed]))
    if not len(lines):
        raise MagqgisError(
            f"No point of {survey.name} has a position while on a line. Check POSITIONS."
        )
    names = np.array([name for name, *_ in cuts], dtype=object).repeat(counts)
    kind = None if kinds is None else np.array(kinds, dtype=object).repeat(counts)
    lines = lines.with_columns({"line": names, "kind": kind})
    # Kinds that are not given come from the names in AMSS3's line table.
    lines = lines if lines.is_table else with_kinds(lines, progress, is_amss=True)
    progress.info(
        f"Kept {len(lines):,} of {counted(len(survey), 'point')}, on {counted(len(cuts), 'line')}."
    )
    return lines, np.repeat([direction for *_, direction in cuts], counts)
