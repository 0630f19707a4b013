"""Writes NGU's converted records, and its base station's day files."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ...errors import MagqgisError, quote
from ...progress import Progress
from ...survey import Survey
from ...times import DAY
from ..text import timestamps
from ..text.fixed_rows import column_or, keep_complete, local_times, require_room, written_rows
from ..text.options import WriteOptions
from .ngu import CONVERTED


def _with_field(survey: Survey, progress: Progress) -> Survey:
    survey.value_field("tmi")
    return keep_complete(survey, np.isfinite(survey.numbers("tmi")), "tmi", progress)


def write_all_instruments(
    survey: Survey, options: WriteOptions, progress: Progress
) -> Iterator[str]:
    return _write(85, survey, options, progress)


def write_magnetic(survey: Survey, options: WriteOptions, progress: Progress) -> Iterator[str]:
    return _write(51, survey, options, progress)


def _write(size: int, survey: Survey, options: WriteOptions, progress: Progress) -> Iterator[str]:
    survey = _with_field(survey, progress)
    local = survey.known("seconds_of_day") if survey.known("time") is None else None
    if local is None:
        survey, local, _ = local_times(survey, options, progress)
    numbers = [re.fullmatch(r"\D*(\d{1,3})", name) or name for name in survey.line_names()]
    if wrong := next((each for each in numbers if isinstance(each, str)), None):
        raise MagqgisError(
            f"NGU's profiles are numbered up to 999. Rename the line {quote(wrong)}."
        )
    own = {
        "line": np.repeat([float(each[1]) for each in numbers], np.diff(survey.line_starts())),
        "clock": timestamps.split_times(local, 0)[1],
        "camera": column_or(survey, "camera", column_or(survey, "fiducial", 0)),
    }
    columns, template = [], ""
    for name, (width, decimals) in CONVERTED[size].items():
        values = (own[name] if name in own else column_or(survey, name, 0)).round(decimals) + 0.0
        require_room(survey, name, values, width, decimals)
        columns.append(values)
        template += f"%{'0' * (name == 'clock')}{width}.{decimals}f"
    return written_rows(template + "\n", np.column_stack(columns), slice(0, len(survey)), progress)


def write_days(
    survey: Survey, options: WriteOptions, progress: Progress, name: str
) -> Iterator[tuple[str, Iterator[str]]]:
    """The first day under `name`, and every day under that name with its number in the year."""
    survey, local, _ = local_times(_with_field(survey, progress), options, progress)
    order = np.argsort(local, kind="stable")
    local, tmi = local[order].round(), survey.numbers("tmi")[order].round()
    require_room(survey, "tmi", tmi, 5, 0)
    days = (local // DAY).astype(np.int64).astype("datetime64[D]")
    if days[-1] - days[0] >= np.timedelta64(365, "D"):
        raise MagqgisError(
            f"{survey.name} spans over a year, so its days' names would recur. Filter it."
        )
    table = np.column_stack([timestamps.split_times(local, 0)[1], tmi])
    starts = [*np.unique(days, return_index=True)[1].tolist(), len(days)]
    for first, end in zip(starts, starts[1:]):
        number = int((days[first] - days[first].astype("datetime64[Y]")).astype(int)) + 1
        own = re.sub(r"(\d{3})?(\.[^.]*)?$", rf"{number:03}\2", name, count=1)
        if own == name and first:
            raise MagqgisError(f"{name} is not the first day's name. Leave its number out.")
        for each in dict.fromkeys([name, own] if first == 0 else [own]):
            yield each, written_rows("%06d%5d\n", table, slice(first, end), progress.held())
