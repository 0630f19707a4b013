"""What every logger's reader returns, and its turning into a survey in UTC with positions."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from ..errors import counted
from ..geodesy import projection
from ..lines.correction import with_difference
from ..lines.series import Series
from ..lines.track import usual_step
from ..survey import Survey
from .text import TextFile
from .times import DAY

_CLOCK_STEP = 0.5  # seconds; a clock that departs more from a steady drift was set or jumped
_LEAST_DRIFT_SPAN = 600.0
_LONGEST_REACH = 2.0


@dataclass(frozen=True, eq=False)
class Fixes:
    """Positions with the logger's `clock`, and the GPS's `utc` in seconds of the day if known."""

    rows: np.ndarray
    clock: np.ndarray
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    utc: np.ndarray | None = None
    status: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def from_gps(cls, table: np.ndarray) -> Fixes | None:
        """From the rows of `FixCollector.table`."""
        table = table[:, np.isfinite(table[:5]).all(axis=0)]
        rows, clock, utc, x, y, z, quality, satellites = table
        status = {"gps_quality": quality, "satellites": satellites}
        return cls(rows, clock, x, y, z, utc, status) if len(rows) else None


@dataclass(frozen=True, eq=False)
class RawLog:
    """Readings, oldest first. `clock` is the logger's date and time, as seconds since 1970.

    `own_offset` is that clock's hours ahead of UTC, if the format or the file tells.
    """

    rows: np.ndarray
    clock: np.ndarray
    columns: dict[str, np.ndarray]
    fixes: Fixes | None = None
    crs: str = projection.WGS84
    own_offset: float | None = None
    max_gap: float | None = None


def locate(text: TextFile, log: RawLog, utc_offset: float | None, max_gap: float | None) -> Survey:
    """Correct the clock by GPS time, and interpolate a position for each reading."""
    sound = _in_sequence(log.clock)
    text.skip(log.rows[~sound], "has a time that is impossible or out of sequence")
    skipped = text.report_skipped(int(sound.sum()), "Check that the file is whole, and FORMAT.")
    fixes = log.fixes
    zone: float | None
    if fixes is not None and fixes.utc is not None:
        error, fix_times, zone = _clock_error(text, log, fixes, fixes.utc, utc_offset)
        times = log.clock - error
    else:
        zone = utc_offset if log.own_offset is None else log.own_offset
        if zone is None:
            text.warn(
                "it has no GPS time, so its clock is taken as UTC. Set UTC_OFFSET if it is local."
            )
        elif utc_offset not in (None, zone):
            text.warn(f"its times are {zone:+g} hours from UTC, so UTC_OFFSET is not applied.")
        times = log.clock - 3600 * (zone or 0)
        fix_times = np.zeros(0) if fixes is None else fixes.clock - 3600 * (zone or 0)
    columns = {**log.columns, "time": times}
    for name in ("tmi", "tmi_2"):
        if name in columns:  # loggers write 0 or nines when the sensor has no signal
            columns[name] = np.where(
                (columns[name] > 0) & (np.abs(columns[name] - 99999.5) > 0.6), columns[name], np.nan
            )
    if "tmi_2" in columns and np.isnan(columns["tmi_2"]).all():
        del columns["tmi_2"]
    if zone is not None:
        columns["utc_offset"] = np.full(len(times), float(zone))
    survey = Survey.table({"time": times, **columns}, text.name)
    if fixes is not None:
        survey = _positioned(survey, log, fixes, fix_times, max_gap or log.max_gap)
    survey = with_difference(replace(survey.take(sound), skipped_rows=skipped))
    _report_gaps(text, survey)
    return survey


def _in_sequence(clock: np.ndarray) -> np.ndarray:
    """A running median leaves rising times as they are, so only a garbled one departs from it."""
    sound = np.isfinite(clock)
    values = clock[sound]
    if len(values) > 4:
        steps = np.diff(values)
        usual = np.nan_to_num(usual_step(values), nan=1)
        away = np.abs(values - ndimage.median_filter(values, 5, mode="nearest")) > 1 + 10 * usual
        # At either end there is only one neighbour to compare with.
        away[[0, -1]] = (steps[[0, -1]] < -1 - 10 * usual) & ~away[[1, -2]]
        sound[sound] = ~away
    return sound


def _clock_error(
    text: TextFile, log: RawLog, fixes: Fixes, utc: np.ndarray, given: float | None
) -> tuple[np.ndarray, np.ndarray, float]:
    """Clock minus UTC at each reading, the fixes' UTC, and the clock's time zone in hours."""
    # GGA has no date, so the clock is assumed to be within 12 hours of the zone or of solar time.
    expected = 3600 * (float(np.median(fixes.x)) / 15 * 0.9 if given is None else given)
    expected = expected if log.own_offset is None else 3600 * log.own_offset
    errors = (fixes.clock - utc - expected + DAY / 2) % DAY - DAY / 2 + expected
    local = ndimage.median_filter(errors, min(9, len(errors)) | 1, mode="mirror")
    elapsed = fixes.clock - fixes.clock[0]
    usual = float(np.median(errors))
    drift = 0.0
    if np.ptp(elapsed) > _LEAST_DRIFT_SPAN and len(errors) > 20:
        drift = float(
            np.polyfit(elapsed, np.clip(errors, local - _CLOCK_STEP, local + _CLOCK_STEP), 1)[0]
        )
    start = float(np.median(errors - drift * elapsed))
    error = start + drift * (log.clock - fixes.clock[0])
    if np.abs(local - start - drift * elapsed).max() > _CLOCK_STEP:
        text.warn(
            f"the logger's clock jumps by {np.ptp(local):.1f} s, so it is corrected piece by piece."
        )
        error = local[_nearest(fixes.rows, log.rows)]
    zone = round(usual / 900) / 4
    text.progress.info(
        f"By GPS time, the logger's clock is {zone:+g} hours and {usual - 3600 * zone:+.2f} s "
        "ahead of UTC, "
        f"and gains {3600 * drift:.2f} s an hour."
    )
    if given is not None and log.own_offset is None and abs(zone - given) > 0.3:
        text.warn(
            f"UTC_OFFSET is {given:g}, but GPS time shows the clock at {zone:+g} hours. GPS time "
            "is used."
        )
    # A fix far from its clock time has a garbled time of its own.
    fix_times = np.where(np.abs(errors - local) < 5, fixes.clock - errors, np.nan)
    return error, fix_times, zone if given is None else given


def _nearest(known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    order = np.argsort(known)
    return order[np.rint(np.interp(wanted, known[order], np.arange(len(known)))).astype(int)]


def _positioned(
    survey: Survey, log: RawLog, fixes: Fixes, fix_times: np.ndarray, max_gap: float | None
) -> Survey:
    times = survey.columns["time"]
    x, y, z = interpolate_positions(fix_times, fixes.x, fixes.y, fixes.z, log.crs, times, max_gap)
    nearest = _nearest(fixes.rows, log.rows)
    status = {
        name: np.where(np.isnan(x), np.nan, values[nearest])
        for name, values in fixes.status.items()
    }
    located = replace(survey.with_columns(status), x=x, y=y, z=z, crs=log.crs)
    return replace(located, field_types=dict.fromkeys(status, "integer"))


def interpolate_positions(
    fix_times: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
    crs: str,
    times: np.ndarray,
    max_gap: float | None,
) -> np.ndarray:
    """x, y and z at `times`: straight between fixes, and for one interval beyond the outer ones."""
    is_geographic = projection.describe(crs).is_geographic
    located = []
    for values in (projection.unwrap_longitudes(x) if is_geographic else x, y, z):
        series = Series.of(fix_times, values, max_gap)
        located.append(
            series.at(times, reach=float(np.fmin(usual_step(series.times), _LONGEST_REACH)))
        )
    if is_geographic:
        located[0] = projection.wrap_longitudes(located[0])
    return np.array(located)


def _report_gaps(text: TextFile, survey: Survey) -> None:
    unplaced, silent = np.isnan(survey.x), np.isnan(survey.columns["tmi"])
    if unplaced.any() and not survey.is_table:
        text.warn(
            f"{counted(unplaced.sum(), 'reading')} of {len(survey):,} got no position, being "
            "outside "
            "the fixes or in a gap longer than MAX_GAP. They are kept, with no geometry."
        )
    if silent.any():
        text.warn(
            f"the sensor had no signal in {counted(silent.sum(), 'reading')}, whose `tmi` is NULL."
        )
