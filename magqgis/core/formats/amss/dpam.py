"""DPAM line data, and its variant for the two-sensor helicopter gradiometer, HGAM.

The two editions differ in the widths of the columns, so rows are cut at their spaces.
"""

from __future__ import annotations

import re

import numpy as np

from ...survey import Survey
from ...times import DAY
from ..text import timestamps
from ..text.line_marks import amss_marks, spread_marks
from ..text.options import ReadOptions
from ..text.points import checked_survey, datum_of
from ..text.records import Records, mostly_records, read_records, whole_numbers, without_dummies
from ..text.text_file import TextFile

_DPAM_COLUMNS = ("tmi", "anomaly", "flux_x", "flux_y", "flux_z")
# What ecomp and fcomp add: tres = corr + rand + trend.
_COMPENSATION_COLUMNS = ("tres", "corr_aircraft", "rand", "trend")
# What magqgis writes in 2018's f7.2 and in the older f6.1, which a longer dummy would overflow.
NO_ALTITUDE, OLDER_NO_ALTITUDE = -999.99, -999.9
_HGAM_COLUMNS = ("tmi", "anomaly", "tmi_2", "anomaly_2", "difference")
_FARTHEST_AHEAD = 14  # hours, of any time zone
_START = re.compile(r"\s*\S+\s+(\d{8}|\d{6})\s+\d+[.,]\d*\s+(8?[0-7])\s")
_DATE_AND_TIMES = r"(\s+\d{8})?(\s+\d+\.\d+){2}\s*$"


def _split_dpam(row: str) -> list[str] | None:
    cells = row.split()
    if len(cells) not in (13, 17) or len(cells[3]) != 1 or not _START.match(row):
        return None
    return cells + [""] * (17 - len(cells))


def _split_hgam(row: str) -> list[str] | None:
    cells = row.split()
    # The last cell has no twin to check it by, so one cut short is told by its decimals.
    is_whole = len(cells) == 12 and len(cells[3]) == 2 and not cells[-1].isdigit()
    return cells if is_whole and _START.match(row) else None


def recognise_dpam(text: TextFile) -> bool:
    return mostly_records(text, _split_dpam)


def recognise_hgam(text: TextFile) -> bool:
    return mostly_records(text, _split_hgam)


def written_format(text: TextFile) -> str:
    """The name of the writer that keeps this file's kind and edition."""
    rows = (_split_dpam(row) or _split_hgam(row) for row in text.head.rows)
    cells = next(filter(None, rows), None)
    is_older = cells is not None and len(cells[4].partition(".")[2]) == 5  # the latitude's decimals
    return ("hgam" if recognise_hgam(text) else "dpam") + "-older" * is_older


def read_dpam(text: TextFile, options: ReadOptions) -> Survey:
    records = read_records(text, "DPAM", _split_dpam, 17, _DATE_AND_TIMES)
    measured = dict(zip(_DPAM_COLUMNS, records.values[7:12]))
    if np.isfinite(records.values[13:]).any():
        measured.update(zip(_COMPENSATION_COLUMNS, records.values[13:]))
    # The older edition's last column counts from midnight UTC, which is 09:00 JST.
    ahead = (timestamps.packed_clock(records.values[2]) - records.values[12] + 450) % DAY // 900 / 4
    usual = float(np.median(np.nan_to_num(ahead))) if len(ahead) else 0
    zone = (
        usual - 24 * (usual > _FARTHEST_AHEAD) if usual and np.mean(ahead == usual) > 0.5 else None
    )
    return _survey(text, options, records, measured, zone)


def read_hgam(text: TextFile, options: ReadOptions) -> Survey:
    records = read_records(text, "HGAM", _split_hgam, 12, _DATE_AND_TIMES)
    return _survey(text, options, records, dict(zip(_HGAM_COLUMNS, records.values[7:])), None)


def _survey(
    text: TextFile,
    options: ReadOptions,
    records: Records,
    measured: dict[str, np.ndarray],
    own_offset: float | None,
) -> Survey:
    fiducial, date, clock, spec, latitude, longitude, altitude = records.values[:7]
    altitude[np.isin(altitude, [NO_ALTITUDE, OLDER_NO_ALTITUDE])] = np.nan
    without_dummies(text, [altitude, *measured.values()], options.dummy)
    offset = options.utc_offset
    if offset is None and own_offset is not None:
        name = " on JST," * (own_offset == 9)
        text.progress.info(
            f"The last column shows that the clock is{name} {own_offset:g} hours ahead of UTC."
        )
        offset = own_offset
    elif offset is None:
        text.assumes_utc = True
        text.warn("its times are local, and are taken as UTC. Set UTC_OFFSET; Japan is 9.")
    local = timestamps.join_date_and_clock(
        timestamps.packed_dates(date), timestamps.packed_clock(clock)
    )
    marks = amss_marks([(row, re.sub(_DATE_AND_TIMES, "", text)) for row, text in records.remarks])
    columns = {
        "line": spread_marks(marks, records.rows),
        "time": local - 3600 * (offset or 0),
        "fiducial": whole_numbers(fiducial),
        **measured,
        "igrf": np.round(measured["tmi"] - measured["anomaly"], 6),
        "data_spec": whole_numbers(spec),
    }
    if offset is not None:
        columns["utc_offset"] = np.full(len(spec), float(offset))
    timed = np.isfinite(local)
    text.skip(records.rows[~timed], "has an impossible date or time")
    survey = Survey(longitude, latitude, altitude, datum_of(text, options), columns).take(timed)
    return checked_survey(
        text, survey, records.rows[timed], "Check the file, or leave FORMAT on auto."
    )
