"""GPS sentences that a marine logger keeps in a file of their own, timed by the computer."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...times import DAY, format_time
from ...track.fixes import sound_fixes
from ..text import timestamps
from ..text.matched_rows import AMERICAN_DATE, CLOCK, american_midnights, seconds_of, share_matching
from ..text.text_file import TextFile
from .nmea import FixCollector
from .raw_log import Fixes

GLOG_PREFIX = r"[~<](\d{8}),"
_MAGLOG = re.compile(rf"\s*(\$[A-Z]{{5}},\S*)\s+{AMERICAN_DATE}\s+{CLOCK}\s*$")
GLOG_SENTENCE = re.compile(rf"{GLOG_PREFIX}\s*(\$[A-Z]{{5}},.*)")
_FILE_DATE = re.compile(r"(\d{8})_(\d{6})")
_REACH = 600  # seconds around a log within which fixes are of use


class Navigation:
    """A file of fixes, which is read once however many logs it serves."""

    def __init__(self, text: TextFile) -> None:
        self.text = text
        self._table: np.ndarray | None = None

    def read(self, near: float) -> tuple[np.ndarray, int]:
        """The rows of `FixCollector.table`, and the first time the count of rows skipped."""
        skipped = 0
        if self._table is None:
            self._table, skipped = _read(self.text, near)
        return self._table, skipped


def is_navigation(text: TextFile) -> bool:
    has_readings = any("F:" in row or "F[" in row for row in text.head.rows)
    return (
        max(share_matching(text, each) for each in (_MAGLOG, GLOG_SENTENCE)) > 0.5
        and not has_readings
    )


def glog_clock(text: TextFile, milliseconds: np.ndarray, otherwise: float) -> np.ndarray:
    """The computer's time since 1970, dated by the file's name, else near the time `otherwise`."""
    seconds = np.where(milliseconds < 1001 * DAY, milliseconds / 1000, np.nan)
    if named := _FILE_DATE.search(Path(text.name).name):
        midnight = timestamps.packed_dates(np.array([float(named[1])]))[0]
        start = float(timestamps.packed_clock(np.array(float(named[2]))))
        if np.isfinite(midnight + start):
            return np.asarray(midnight + timestamps.unwrap_days(seconds, start))
    seconds = timestamps.unwrap_days(seconds)
    known = seconds[np.isfinite(seconds)][:9]
    return seconds + DAY * np.round((otherwise - np.median(known)) / DAY) if len(known) else seconds


def fixes_for(
    text: TextFile, rows: np.ndarray, clock: np.ndarray, files: Sequence[Navigation]
) -> tuple[Fixes | None, int]:
    """The fixes around a log's readings, and the count of rows that `files` had skipped.

    With no `files`, they come from a .gps file beside the log whose name starts alike.
    """
    path = Path(text.name)
    start = path.name.lower().split(".")[0]
    if not files and path.parent.is_dir():
        beside = (each for each in sorted(path.parent.iterdir()) if each.suffix.lower() == ".gps")
        files = [
            Navigation(TextFile(each, progress=text.progress.held()))
            for each in beside
            if each.name.lower().split(".")[0] == start
        ]
        for file in files:
            file.text.ignores_checksums = text.ignores_checksums
    if not files or not np.isfinite(clock).any():
        return None, 0
    first, last = np.nanpercentile(clock, [0, 100])
    tables, counts = zip(*(file.read(float(clock[np.isfinite(clock)][0])) for file in files))
    table = np.concatenate(tables, axis=1)
    table = table[:, np.argsort(table[1], kind="stable")]
    near = table[:, (table[1] > first - _REACH) & (table[1] < last + _REACH)]
    if not near.size:
        span = [format_time(each) for each in (first, last, *table[1, [0, -1]])]
        raise text.error(
            "its readings run from {} to {} by the computer's clock, but the GPS fixes from {} to "
            "{}. Give the navigation file of the same time.".format(*span)
        )
    text.progress.info(
        f"Positions come from {', '.join(Path(each.text.name).name for each in files)}."
    )
    # Each fix goes by the row of the reading that follows it.
    rising = np.maximum.accumulate(
        np.nan_to_num(np.where(np.abs(np.diff(clock, append=clock[-1])) < _REACH, clock, np.nan))
    )
    near[0] = rows[np.minimum(np.searchsorted(rising, near[1]), len(rows) - 1)]
    return Fixes.from_gps(near), sum(counts)


def _read(text: TextFile, near: float) -> tuple[np.ndarray, int]:
    is_glog = share_matching(text, GLOG_SENTENCE) > 0.5
    collector = FixCollector(text)
    stamps: list[tuple[str, ...]] = []
    for number, row in (item for block in text.blocks() for item in block):
        if match := (GLOG_SENTENCE if is_glog else _MAGLOG).match(row):
            collector.add(number, match[2 if is_glog else 1], len(stamps))
            stamps.append(match.groups()[:1] if is_glog else match.groups()[1:])
        elif row.strip():
            text.skip([number], "is no timed GPS sentence", row)
    table = collector.table()
    if table.size:
        parts = np.array(stamps, float)[table[1].astype(int)].T
        table[1] = (
            glog_clock(text, parts[0], near)
            if is_glog
            else american_midnights(*parts[:3]) + seconds_of(*parts[3:])
        )
        is_sound = sound_fixes(table[1], table[3], table[4], table[5])
        text.skip(table[0, ~is_sound], "has a fix that leaps away from the track")
        table = table[:, is_sound]
    return table, text.report_skipped(table.shape[1], "A file of $GPGGA sentences was expected.")
