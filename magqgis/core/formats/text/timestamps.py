"""Dates and clock times as people and loggers write them, as seconds since 1970."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np
from scipy import ndimage

from ...errors import MagqgisError, quote
from ...times import DAY
from .fixed_numbers import parse_letters

_EPOCH = datetime.date(1970, 1, 1)
SPREADSHEET_EPOCH = 25_569  # the serial number of 1970-01-01
SERIAL_DATES = 29_220, 58_440  # 1980 to 2059
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b")
_DATE_PARTS = re.compile(r"\d+|[a-z]+")
_STAMP = re.compile(
    r"(?:(.*?)(?:[\sT_,]+|(?<=\d)-))??(\d\d?):(\d\d?)(?::(\d\d?(?:[.,]\d*)?))?\s*([AP]\.?\s?M\.?)?"
    r"\s*(Z|UTC|GMT)?\s*(?:([-+])(\d\d?):?(\d\d)?)?",
    re.IGNORECASE,
)
# Japanese, Chinese and Korean put the half of the day before the clock.
_HALF_FIRST = re.compile(r"(?:(午前|上午|오전)|午後|下午|오후)\s*([\d:.]+)")
_COMPACT_STAMP = re.compile(r"(\d{8})[T_ ]?(\d\d)(\d\d)(\d\d(?:\.\d*)?)(Z?)")
FIRST_YEAR = 50  # two-digit years from this one are of the 1900s, and earlier ones of the 2000s
_MIDNIGHT_GAP = 1800  # seconds; a clock that falls by all but this of a day has passed midnight


class AmbiguousDateError(ValueError):
    """A date such as 01/02/2024, in a file where no other date settles the order."""


def parse_dates(texts: Iterable[str], order: str | None = None) -> dict[str, float]:
    """The midnight that starts each date, NaN for one that is no date.

    `order` is "dmy", "mdy" or "ymd". Without it, the order that reads the most dates is taken.
    """
    distinct = list(dict.fromkeys(texts))
    if order:
        return {text: _midnight(text, order) for text in distinct}
    readings = [
        {text: _midnight(text, each) for text in distinct} for each in ("dmy", "mdy", "ymd")
    ]
    counts = [sum(map(math.isfinite, reading.values())) for reading in readings]
    best, *rivals = (reading for reading, count in zip(readings, counts) if count == max(counts))
    for text in distinct:
        # Dots mean day first wherever they are used.
        if "." not in text and any(abs(rival[text] - best[text]) > 0 for rival in rivals):
            raise AmbiguousDateError(text)
    return best


def _midnight(text: str, order: str) -> float:
    plain = _WEEKDAY.sub("", unicodedata.normalize("NFKC", text).lower().strip())
    parts = _DATE_PARTS.findall(re.sub(r"^(\d+)\.0*$", r"\1", plain))
    if len(parts) == 1 and parts[0].isdigit():
        digits = parts[0]
        if len(digits) == 5 and SERIAL_DATES[0] < int(digits) < SERIAL_DATES[1]:
            return (int(digits) - SPREADSHEET_EPOCH) * DAY
        if len(digits) not in (6, 8):
            return math.nan
        parts = [digits[:-4], digits[-4:-2], digits[-2:]]
    if len(parts) != 3:
        return math.nan
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif not parts[0].isdigit():
        order = "mdy"
    elif not parts[1].isdigit():
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        full_year = int(year) + (0 if len(year) > 2 else 2000 if int(year) < FIRST_YEAR else 1900)
        midnight = _midnight_of(full_year, _month_number(month), int(day))
    except (ValueError, OverflowError):
        return math.nan
    return midnight if 1800 <= full_year <= 2200 else math.nan


def _month_number(word: str) -> int:
    named = (
        index for index, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word)
    )
    return next(named, None) or int(word)


def split_stamp(text: str) -> tuple[str, float, float]:
    """The date's text, the seconds of the day, and the zone in seconds east. NaN is absent."""
    if not text.isascii():
        text = _HALF_FIRST.sub(lambda half: f"{half[2]} {'AM' if half[1] else 'PM'}", text)
    compact = _COMPACT_STAMP.fullmatch(text)
    match = _STAMP.fullmatch(compact.expand(r"\1 \2:\3:\4\5") if compact else text)
    if match is None:
        return text, math.nan, math.nan
    date, hours, minutes, seconds, half, utc, sign, zone_hours, zone_minutes = match.groups("")
    hour = int(hours) % 12 + 12 * (half[0] in "Pp") if half else int(hours)
    second = float(seconds.replace(",", ".") or 0)
    valid = hour < 48 and int(minutes) < 60 and second < 61
    zone = 0.0 if utc else math.nan
    if sign:
        zone = (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60) * (-1 if sign == "-" else 1)
    return date, hour * 3600 + int(minutes) * 60 + second if valid else math.nan, zone


def clock_seconds(cells: list[str]) -> np.ndarray:
    """The seconds of the day in each cell. Those as wide as the first hh:mm:ss.tt go quickly."""
    seconds, width = np.full(len(cells), np.nan), len(cells[0]) if cells else 0
    if 8 <= width <= 16:
        is_even = set(map(len, cells)) == {width}
        data = "".join(cells if is_even else (c if len(c) == width else "?" * width for c in cells))
        letters = (
            np.frombuffer(data.encode("ascii", "replace"), np.uint8).reshape(-1, width).T.copy()
        )
        values, _, is_plain = parse_letters(np.delete(letters, [2, 5], axis=0))
        is_plain &= (letters[[2, 5]] == ord(":")).all(axis=0) & (
            letters[[0, 1, 3, 4, 6, 7]] >= ord("0")
        ).all(axis=0)
        whole = packed_clock(np.floor(values))
        seconds[is_plain] = (whole + (values % 1).round(max(width - 9, 0)))[is_plain]
    for index in np.flatnonzero(np.isnan(seconds)).tolist():
        seconds[index] = split_stamp(cells[index])[1]
    return seconds


def year_days(year: np.ndarray, day: np.ndarray) -> np.ndarray:
    """The midnights of days of the year, counted from 1; NaN for one that cannot be."""
    is_known = (year >= 1800) & (year <= 2200) & (day >= 1)
    years = (np.where(is_known, year, 1970) - 1970).astype(np.int64).astype("datetime64[Y]")
    following = years + np.timedelta64(1, "Y")
    first, end = (each.astype("datetime64[D]").astype(float) for each in (years, following))
    return np.where(is_known & (first + day <= end), DAY * (first + day - 1), np.nan)


def packed_dates(numbers: np.ndarray) -> np.ndarray:
    """Midnights of dates written as the number yyyymmdd or yymmdd."""
    distinct, index = np.unique(np.nan_to_num(numbers), return_inverse=True)
    return np.array([_midnight(f"{number:06.0f}", "ymd") for number in distinct])[index]


def packed_clock(numbers: np.ndarray) -> np.ndarray:
    """Seconds of the day for times written as the number HHMMSS.tt, NaN for one that cannot be."""
    hours, rest = np.divmod(numbers, 10_000)
    minutes, seconds = np.divmod(rest, 100)
    valid = (hours >= 0) & (hours < 48) & (minutes < 60) & (seconds <= 60)
    return np.where(valid, hours * 3600 + minutes * 60 + seconds, np.nan)


def join_date_and_clock(midnights: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Add the two, and advance a date that stands still while its clock passes midnight."""
    same_date = np.diff(midnights, prepend=np.nan) == 0
    passes_midnight = same_date & (np.diff(seconds, prepend=np.nan) < _MIDNIGHT_GAP - DAY)
    ends_morning = ~same_date | (seconds > DAY / 2)
    index = np.arange(len(seconds))
    last_pass = np.maximum.accumulate(np.where(passes_midnight, index, -1))
    last_end = np.maximum.accumulate(np.where(ends_morning, index, -1))
    return np.asarray(midnights + seconds + DAY * (last_pass > last_end))


def parse_moment(text: str, name: str = "DATE") -> float:
    """The user's DATE: a date, a date and time, or a decimal year."""
    if re.fullmatch(r"\s*[12]\d{3}(\.\d*)?\s*", text):
        year, share = divmod(float(text), 1)
        start, end = (_midnight_of(int(year) + step, 1, 1) for step in (0, 1))
        return start + share * (end - start)
    date, seconds, zone = split_stamp(text.strip())
    try:
        midnight = parse_dates([date])[date]
    except AmbiguousDateError:
        midnight = math.nan
    if math.isnan(midnight):
        raise MagqgisError(f"{name} {quote(text)} cannot be read. Write it as 2021-01-20.")
    return float(midnight + np.nan_to_num(seconds) - np.nan_to_num(zone))


def _midnight_of(year: int, month: int, day: int) -> float:
    return (datetime.date(year, month, day) - _EPOCH).days * DAY


def unwrap_days(seconds: np.ndarray, start: float | None = None) -> np.ndarray:
    """Seconds of the day counted on past midnight, from the time `start` if that is known."""
    known = np.isfinite(seconds)
    if not known.any():
        return seconds
    # Against a running median, so that one garbled time cannot move the rest by a day.
    values = seconds[known]
    smooth = ndimage.median_filter(values, 5, mode="nearest")
    steps = np.diff(smooth, prepend=smooth[0] if start is None else start)
    # Forward by up to 20 hours, since a log may pause for long but hardly runs back.
    continuous = smooth - DAY * np.cumsum(np.floor(steps / DAY + 1 / 6))
    unwrapped = seconds.copy()
    unwrapped[known] = values + DAY * np.round((continuous - values) / DAY)
    return unwrapped


def split_times(local: np.ndarray, decimals: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times as yyyymmdd, HHMMSS.tt and seconds of the day, rounded first so that none reads 60."""
    days, ticks = np.divmod(
        np.round(local * 10**decimals).astype(np.int64), int(DAY) * 10**decimals
    )
    distinct, index = np.unique(days, return_inverse=True)
    dates = np.array([float(str(day).replace("-", "")) for day in distinct.astype("datetime64[D]")])
    seconds = ticks / 10**decimals
    return (
        dates[index],
        seconds // 3600 * 10_000 + seconds % 3600 // 60 * 100 + seconds % 60,
        seconds,
    )
