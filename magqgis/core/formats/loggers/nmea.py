"""GPS fixes from NMEA's GGA sentences."""

from __future__ import annotations

import functools
import operator
import re

import numpy as np

from ...errors import counted
from ..text import timestamps
from ..text.text_file import TextFile

SENTENCE_START = re.compile(r"\$[A-Z]{2}[A-Z]{3},")
_GGA = re.compile(r"\$([A-Z]{2}GGA,[^*\s]*)(?:\*([0-9A-Fa-f]{2}))?")
_FIX = re.compile(
    r"..GGA,(\d{6}\.?\d*),(\d{4}\.\d+),([NS]),(\d{5}\.\d+),([EW]),([1-9]\d?),(\d*),[\d.]*,(-?\d+\.?\d*)?,M?,"
)


def checksum(body: str) -> int:
    """Of the text between $ and *."""
    return functools.reduce(operator.xor, body.encode(), 0)


class FixCollector:
    """Gathers a log's fixes, and counts the sentences that give none."""

    def __init__(self, text: TextFile) -> None:
        self._text = text
        self._fixes: list[tuple[float, ...]] = []
        self._wrong = 0

    def add(self, row: int, sentence: str, clock: float) -> None:
        """`clock` is the logger's time when the sentence came. Other kinds than GGA are ignored."""
        match = _GGA.search(sentence)
        if match is None:
            if not SENTENCE_START.search(sentence):
                self._text.skip([row], "has a garbled GPS sentence", sentence)
            return
        body, stated = match.groups()
        is_wrong = bool(stated) and checksum(body) != int(stated, 16)
        # Some loggers strip the checksum, but then the sentence must have all its fields.
        if stated is None and (body.count(",") < 14 or "*" in sentence):
            self._text.skip([row], "has a GPS sentence that is cut short", sentence)
        elif is_wrong and not self._text.ignores_checksums:
            cause = "has a wrong NMEA checksum, which importraw accepts with IGNORE_CHECKSUMS"
            self._text.skip([row], cause, sentence)
        elif fix := _FIX.match(body):
            self._wrong += is_wrong
            utc, latitude, north, longitude, east, quality, satellites, altitude = fix.groups()
            self._fixes.append(
                (
                    row,
                    clock,
                    float(utc),
                    (int(longitude[:3]) + float(longitude[3:]) / 60) * (1 if east == "E" else -1),
                    (int(latitude[:2]) + float(latitude[2:]) / 60) * (1 if north == "N" else -1),
                    float(altitude or "nan"),
                    float(quality),
                    float(satellites or "nan"),
                )
            )
        else:
            self._text.skip([row], "has no GPS fix", sentence, is_damage=False)

    def table(self) -> np.ndarray:
        """Rows: row number, clock, UTC seconds of the day, x, y, z, quality and satellites."""
        if self._wrong:
            self._text.warn(
                f"used {counted(self._wrong, 'sentence')} with a wrong checksum. Check the track."
            )
        table = np.array(self._fixes, float).reshape(-1, 8).T
        table[2] = timestamps.packed_clock(table[2])
        return table
