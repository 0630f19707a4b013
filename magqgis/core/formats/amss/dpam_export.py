"""Writes DPAM and HGAM line data in the columns of the 2018 edition, or of the older one."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ...correction import data_spec
from ...errors import MagqgisError, counted
from ...history import last_step
from ...progress import Progress
from ...survey import Survey
from ..text import timestamps
from ..text.fixed_rows import column_or, degrees, keep_complete, local_times, written_rows
from ..text.line_marks import amss_names
from ..text.options import WriteOptions
from .dpam import NO_ALTITUDE, OLDER_NO_ALTITUDE

_START = "%8d %8d %9.2f %2d %11.7f %12.7f %7.2f"
_OLDER_START = " %8d %9.2f %2d %9.5f %10.5f %6.1f"  # after the fiducial
_NO_FIELD = 99999.99
_HGAM = 80


def write_dpam(
    survey: Survey, options: WriteOptions, progress: Progress, is_older: bool = False
) -> Iterator[str]:
    """115 or 109 columns, and 36 more after compensation. An absent fluxgate is written as 0."""
    survey, start, seconds = _start(survey, options, "DPAM", is_older, progress)
    template = _START
    if is_older:
        template, start[0] = "%7.1f" + _OLDER_START, _older_fiducials(survey, 100) % 10**5
    flux = np.array([column_or(survey, name, 0) for name in ("flux_x", "flux_y", "flux_z")])
    if np.abs(flux).max() >= 99.9995:
        progress.info(
            "The fluxgate is divided by 10,000, so that nT fit the columns meant for volts."
        )
        flux /= 10_000
    template += " %8.2f %8.2f %7.3f %7.3f %7.3f %9.2f"
    columns = [*start, *_fields(survey, ("tmi", "anomaly"), progress), *flux, seconds]
    compensation = ("tres", "corr_aircraft", "rand", "trend")
    if all(survey.known(name) is not None for name in compensation):
        template += " %8.2f" * 4
        columns += _fields(survey, compensation, progress)
    return _lines(survey, template, np.column_stack(columns), is_older, progress)


def write_hgam(
    survey: Survey, options: WriteOptions, progress: Progress, is_older: bool = False
) -> Iterator[str]:
    """108 or 102 columns. A towed bird needs no compensation, so its data spec is even."""
    if survey.known("tmi_2") is None:
        raise MagqgisError(
            f"{survey.name} has no second sensor, `tmi_2`, which HGAM holds. Choose FORMAT dpam."
        )
    survey, start, _ = _start(survey, options, "HGAM", is_older, progress)
    template = _START
    if is_older:
        template, start[0] = "%7d" + _OLDER_START, np.round(_older_fiducials(survey, 10)) % 10**7
    start[3] = _HGAM + (data_spec(survey) & ~1)
    survey = survey.with_columns({"difference": survey.numbers("tmi") - survey.numbers("tmi_2")})
    fields = _fields(survey, ("tmi", "anomaly", "tmi_2", "anomaly_2", "difference"), progress)
    table = np.column_stack([*start, *fields])
    return _lines(survey, template + " %8.2f" * 5, table, is_older, progress)


def _counts_as_a_log(survey: Survey, fiducial: np.ndarray) -> bool:
    """A log's fiducials have decimals, but thinning may leave only whole ones."""
    step = last_step(survey.history, "importraw")
    formats = step.settings.get("FORMAT", "").split(";") if step else []
    return bool({"amdaq", "airlogs", "common-ascii"} & set(formats) or (fiducial % 1).any())


def _older_fiducials(survey: Survey, factor: int) -> np.ndarray:
    """The 2018 edition counts in tens, and its fiducials are `factor` times the older ones."""
    fiducial = column_or(survey, "fiducial", np.arange(len(survey)) + 1)
    if _counts_as_a_log(survey, fiducial):
        return fiducial * 100 / factor
    return fiducial if (fiducial % 10).any() else fiducial / factor


def _start(
    survey: Survey, options: WriteOptions, title: str, is_older: bool, progress: Progress
) -> tuple[Survey, list[np.ndarray], np.ndarray]:
    """The points that can be written, their first seven columns, and their seconds of the day.

    The older edition counts those from midnight UTC, which is 09:00 in Japan.
    """
    if survey.known("tmi") is None or survey.known("anomaly") is None:
        raise MagqgisError(
            f"{title} holds both `tmi` and `anomaly`, and {survey.name} lacks one. Run "
            "removeigrf first."
        )
    survey = keep_complete(survey, np.isfinite(survey.x), "position", progress)
    survey, local, zone = local_times(survey, options, progress)
    date, clock, seconds = timestamps.split_times(local, 2)
    longitude, latitude = degrees(survey, options, title)
    fiducial = column_or(survey, "fiducial", np.arange(len(survey)) + 1)
    if _counts_as_a_log(survey, fiducial):  # AMSS3 turns a log's 4188.6 into 418860
        fiducial = fiducial * 100
    dummy = OLDER_NO_ALTITUDE if is_older else NO_ALTITUDE
    if np.isnan(survey.z).any():
        progress.warn(
            f"Wrote {dummy} as the altitude of "
            f"{counted(np.isnan(survey.z).sum(), 'point')} with none."
        )
    altitude = np.where(np.isnan(survey.z), dummy, survey.z)
    return (
        survey,
        [np.round(fiducial) % 10**8, date, clock, data_spec(survey), latitude, longitude, altitude],
        seconds - 3600 * zone * is_older,
    )


def _fields(survey: Survey, names: tuple[str, ...], progress: Progress) -> list[np.ndarray]:
    columns = [column_or(survey, name, np.nan) for name in names]
    missing = np.isnan(columns).any(axis=0)
    if missing.any():
        progress.warn(
            f"Wrote {_NO_FIELD} for the missing values of {counted(missing.sum(), 'point')}."
        )
    return [np.where(np.isnan(column), _NO_FIELD, column) for column in columns]


def _lines(
    survey: Survey, template: str, table: np.ndarray, is_older: bool, progress: Progress
) -> Iterator[str]:
    for name, rows in zip(amss_names(survey, progress), survey.lines()):
        first, last = table[rows.start], table[rows.stop - 1]
        date = "" if is_older else f"{first[1]:8.0f}"
        yield f"&{name:<8} {date} {first[2]:9.2f} {last[2]:9.2f}\n"
        for text in written_rows(f"{template}\n", table, rows, progress):
            # A value of -10,000 nT or less gives up a decimal, so that it keeps to its columns.
            yield re.sub(r" -\d{5}\.\d\d", lambda number: f" {float(number[0]):8.1f}", text)
