"""Writes a cruise as MGD77T with its header file, and as MGD77's records of type 5."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import PurePath

import numpy as np

from ...errors import MagqgisError, counted, quote
from ...geodesy import projection
from ...progress import Progress
from ...survey import Survey, as_list
from ...threads import chunks
from ..text import timestamps
from ..text.fixed_rows import column_or, degrees, keep_complete
from ..text.options import WriteOptions
from ..text.spreadsheet import protect_text
from . import mgd77_header
from .mgd77 import FIELDS, MOST_DIURNAL, TABBED, TEXTS

_DECIMALS = {"x": 7, "y": 7, "travel_time": 4}
_ROWS_AT_ONCE = 50_000
# Of a record of type 5: the fields that have a sign, and the widths of its texts.
_SIGNED = ("y", "x", "anomaly", "diurnal_correction", "depth", "eotvos", "free_air")
_TEXT_WIDTHS = {"survey_id": 8, "line_id": 5, "point_id": 6}
_TICK = 0.06  # seconds: the thousandth of a minute in which it counts time
_UNFILLED = "The header has no ship, institution or instruments. Add them before you archive it."


def timed_points(survey: Survey, options: WriteOptions, title: str, progress: Progress) -> Survey:
    """The points that have a time and a place, with their degrees as the columns x and y."""
    is_complete = (np.abs(survey.times()) < 1e10) & np.isfinite(survey.x)
    survey = keep_complete(survey, is_complete, "time or position", progress)
    x, y = degrees(survey, options, title)
    return survey.with_columns({"x": projection.wrap_longitudes(x), "y": y})


def _cruise(survey: Survey, options: WriteOptions, title: str, progress: Progress) -> Survey:
    """With the columns that both editions hold. `zone` is the hours that UTC is ahead."""
    survey = timed_points(survey, options, title, progress)
    ahead = column_or(survey, "utc_offset", 0)
    if options.utc_offset is not None:
        ahead = np.full(len(survey), float(options.utc_offset))
    own = {"zone": 0.0 - ahead, "depth": column_or(survey, "depth", 0.0 - survey.z)}
    if (diurnal := survey.known("corr_diurnal")) is not None:
        if np.nanmax(np.abs(diurnal)) >= MOST_DIURNAL:
            raise MagqgisError(
                f"{survey.name}: {title} holds a diurnal correction of under {MOST_DIURNAL} nT. "
                "Run diurnal again with REPLACE, and a DATUM near the base station's field."
            )
        own["diurnal_correction"] = 0.0 - diurnal  # the format's corrections were added
    if survey.column("survey_id") is None:
        stem = re.sub(r"\W", "", PurePath(survey.name).stem)[:8] or "SURVEY"
        lines = np.array(survey.line_names(), object).repeat(np.diff(survey.line_starts()))
        own.update(survey_id=np.full(len(survey), stem, object), line_id=lines)
    progress.info(_UNFILLED)
    return survey.with_columns(own)


def _with_clock(survey: Survey, times: np.ndarray) -> Survey:
    """The date as yyyymmdd, and the clock as HHMM.mmm, in each point's zone."""
    dates, _, seconds = timestamps.split_times(times - 3600 * survey.numbers("zone"), 3)
    return survey.with_columns(
        {"date": dates, "clock": 100 * (seconds // 3600) + seconds % 3600 / 60}
    )


def _datum(options: WriteOptions) -> str:
    return projection.describe(options.crs or projection.WGS84).name


def write_tabbed(
    survey: Survey, options: WriteOptions, progress: Progress, name: str
) -> Iterator[tuple[str, Iterator[str]]]:
    survey = _cruise(survey, options, "MGD77T", progress)
    survey, path = _with_clock(survey, survey.times()), PurePath(name)
    (survey_id,) = _cells(survey.take(slice(1)), "survey_id")
    is_header = path.suffix.lower() == ".h77t"
    yield f"{path.stem}.m77t" if is_header else name, _tabbed_rows(survey, progress)
    header = mgd77_header.tabbed(survey, survey_id, _datum(options))
    yield name if is_header else f"{path.stem}.h77t", iter([header])


def _tabbed_rows(survey: Survey, progress: Progress) -> Iterator[str]:
    yield "\t".join(TABBED) + "\n"
    for rows in chunks(len(survey), _ROWS_AT_ONCE):
        progress.update(rows.start / len(survey))
        part = survey.take(rows)
        cells = [_cells(part, name) for name in TABBED.values()]
        yield "".join("\t".join(row).rstrip("\t") + "\n" for row in zip(*cells))


def _cells(survey: Survey, name: str) -> list[str]:
    column = survey.column(name) if name in TEXTS else survey.known(name)
    if column is None:
        return [""] * len(survey)
    if name in TEXTS:
        return [
            "" if cell is None else protect_text(" ".join(str(cell).split()))
            for cell in as_list(column)
        ]
    template = "%010.5f" if name == "clock" else f"%.{_DECIMALS.get(name, 3)}f"
    return [
        "" if cell is None else (template % cell).rstrip("0").rstrip(".")
        for cell in as_list(column)
    ]


def write_classic(survey: Survey, options: WriteOptions, progress: Progress) -> Iterator[str]:
    """The header, and records of 120 columns."""
    survey = _cruise(survey, options, "MGD77", progress)
    zone = survey.numbers("zone")
    if (zone % 1).any():
        progress.info("MGD77 holds only zones of whole hours, so the times are written in UTC.")
        survey = survey.with_columns({"zone": np.zeros(len(survey))})
    times = _TICK * np.round(survey.times() / _TICK)
    if merged := int(((np.diff(times) == 0) & (np.diff(survey.times()) != 0)).sum()):
        progress.warn(
            f"MGD77 counts time in steps of {_TICK} s, so {counted(merged, 'point')} share a time. "
            "Choose FORMAT mgd77t, or run resamplelines first."
        )
    survey = _with_clock(survey, times)
    texts = {name: _fixed_texts(survey, name, progress) for name in _TEXT_WIDTHS}
    yield mgd77_header.classic(survey, texts["survey_id"][0], _datum(options))
    for rows in chunks(len(survey), _ROWS_AT_ONCE):
        progress.update(rows.start / len(survey))
        part = survey.take(rows)
        *measured, quality = (
            _digits(part, name, last - first + 1, decimals, name in _SIGNED)
            for name, (first, last, decimals) in FIELDS.items()
        )
        moment = _digits(part, "zone", 3, 0, True), _digits(part, "date", 8, 0, False)
        clock = _digits(part, "clock", 7, 3, False)
        own, line, point = (each[rows] for each in texts.values())
        records = zip(own, *moment, clock, *measured, line, point, quality)
        yield "".join(f"5{''.join(cells)}\n" for cells in records)


def _digits(survey: Survey, name: str, width: int, decimals: int, is_signed: bool) -> list[str]:
    """With the decimal point implied, and nines for no value."""
    values = np.round(column_or(survey, name, np.nan) * 10**decimals)
    nines = "+" * is_signed + "9" * (width - is_signed)
    is_wide = (values > int(nines)) | (values <= -(10 ** (width - 1)))
    if is_wide.any():
        raise MagqgisError(
            f"{survey.name}: `{name}` is {values[is_wide][0] / 10**decimals:g} at a point, which "
            f"doesn't fit MGD77's {width} columns. Choose FORMAT mgd77t."
        )
    template = f"%{'+' * is_signed}0{width}d"
    return [nines if cell is None else template % cell for cell in as_list(values)]


def _fixed_texts(survey: Survey, name: str, progress: Progress) -> list[str]:
    width, cells = _TEXT_WIDTHS[name], _cells(survey, name)
    plain = {cell: cell.encode("ascii", "replace").decode() for cell in dict.fromkeys(cells)}
    # The end of a long name is what tells lines and points apart.
    cut = {
        cell: own[:width] if name == "survey_id" else own[-width:] for cell, own in plain.items()
    }
    if changed := [cell for cell, own in cut.items() if own != cell]:
        progress.warn(
            f"MGD77 holds {width} plain letters of `{name}`, so {quote(changed[0])} is written as "
            f"{quote(cut[changed[0]])}. FORMAT mgd77t keeps it whole."
        )
    return [(cut[cell] or "9" * width).ljust(width) for cell in cells]
