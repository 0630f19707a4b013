"""NOAA's marine exchange formats: MGD77 records of types 3 and 5, and the tabbed MGD77T."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ...survey import UNNAMED_LINE, Survey
from ..text import numbers, timestamps
from ..text.fixed_columns import FixedColumns, filled, read_fixed
from ..text.options import ReadOptions
from ..text.points import checked_survey, datum_of
from ..text.rows import ascii_columns, split_row
from ..text.spreadsheet import restore_text
from ..text.text_file import Block, TextFile

_WIDTH, _ID_COLUMN = 120, 109  # of a record, from the format's description
_RECORD = re.compile(r"[35].{8}[-+ \d]{18}[-+ \d]{17}[-+ \d]{40}")
_HEADER = re.compile(r".{78}(0[1-9]|1\d|2[0-4])\s*$")
# A record that was cut short may end as a header does.
_HEADER_ONLY = re.compile(
    rf"(?![35].{{8}}[-+ \d]{{7}}[ \d]\d[ \d]\d[-+ \d]{{49}}){_HEADER.pattern}"
)
# MGD77T's columns in their order, and our names for them.
TABBED = {
    "SURVEY_ID": "survey_id",
    "TIMEZONE": "zone",
    "DATE": "date",
    "TIME": "clock",
    "LAT": "y",
    "LON": "x",
    "POS_TYPE": "position_type",
    "NAV_QUALCO": "navigation_quality",
    "BAT_TTIME": "travel_time",
    "CORR_DEPTH": "water_depth",
    "BAT_CPCO": "bathymetry_code",
    "BAT_TYPCO": "bathymetry_type",
    "BAT_QUALCO": "bathymetry_quality",
    "MAG_TOT": "tmi",
    "MAG_TOT2": "tmi_2",
    "MAG_RES": "anomaly",
    "MAG_RESSEN": "anomaly_sensor",
    "MAG_DICORR": "diurnal_correction",
    "MAG_SDEPTH": "depth",
    "MAG_QUALCO": "magnetic_quality",
    "GRA_OBS": "gravity",
    "EOTVOS": "eotvos",
    "FREEAIR": "free_air",
    "GRA_QUALCO": "gravity_quality",
    "LINEID": "line_id",
    "POINTID": "point_id",
}
TEXTS = ("survey_id", "line_id", "point_id")
_CODES = [
    name for name in TABBED.values() if name.endswith(("_type", "_quality", "_code", "_sensor"))
]
# The first and last column, and the implied decimals, of the fields that both types share.
FIELDS = {
    "y": (28, 35, 5),
    "x": (36, 44, 5),
    "position_type": (45, 45, 0),
    "travel_time": (46, 51, 4),
    "water_depth": (52, 57, 1),
    "bathymetry_code": (58, 59, 0),
    "bathymetry_type": (60, 60, 0),
    "tmi": (61, 66, 1),
    "tmi_2": (67, 72, 1),
    "anomaly": (73, 78, 1),
    "anomaly_sensor": (79, 79, 0),
    "diurnal_correction": (80, 84, 1),
    "depth": (85, 90, 0),
    "gravity": (91, 97, 1),
    "eotvos": (98, 103, 1),
    "free_air": (104, 108, 1),
    "navigation_quality": (120, 120, 0),
}
MOST_DIURNAL = 999.9  # nT
# What a tabbed value can be. One outside was cut short, or has slipped from another column.
_RANGES = {
    "tmi": (10_000, 99_999),
    "tmi_2": (10_000, 99_999),
    "water_depth": (-12_000, 12_000),
    "anomaly": (-9999.9, 9999.9),
    "diurnal_correction": (-MOST_DIURNAL, MOST_DIURNAL),
    "travel_time": (0, 99.9999),
    "depth": (-12_000, 12_000),
    "gravity": (900_000, 999_999),
    "eotvos": (-999.9, 999.9),
    "free_air": (-999.9, 999.9),
}
_NINES = (99.9999, 999.9, 9999.9, 99_999, 99_999.9, 999_999, 999_999.9)
_OLD_QUALITIES = {"gravity_quality": 117, "magnetic_quality": 118, "bathymetry_quality": 119}
_FIRST_YEAR = 39  # two-digit years from this one are of the 1900s, and earlier ones of the 2000s


def recognise(text: TextFile) -> bool:
    rows = [row for row in text.head.rows if not _HEADER.match(row)]
    return 2 * sum(len(row) >= _ID_COLUMN - 1 and bool(_RECORD.match(row)) for row in rows) > len(
        rows
    )


def read(text: TextFile, options: ReadOptions) -> Survey:
    sizes = Counter(len(row) for row in text.head.rows if _RECORD.match(row))
    kinds = Counter(row[0] for row in text.head.rows if _RECORD.match(row))
    kind = max("53", key=kinds.__getitem__)
    # A short row has lost letters, unless the file leaves out its blank last fields.
    is_trimmed = 2 * sum(count for size, count in sizes.items() if size < _WIDTH) > sum(
        sizes.values()
    )
    lengths = range(_ID_COLUMN - 1 if is_trimmed else _WIDTH, _WIDTH + 1)
    blocks = (block.split(_HEADER_ONLY)[1] for block in text.blocks())
    rows, columns = read_fixed(
        text, blocks, f"MGD77 type {kind}", lengths, lambda fixed: _parse(fixed, kind)
    )
    return _survey(text, rows, columns, options)


def _parse(fixed: FixedColumns, kind: str) -> dict[str, np.ndarray]:
    fixed.require(fixed.has(1, kind))
    columns = {name: fixed.number(*field, nines=True) for name, field in FIELDS.items()}
    columns["survey_id"] = fixed.text(2, 9)
    if kind == "3":
        year, columns["zone"] = fixed.number(15, 16), fixed.number(10, 14, 2, nines=True)
        year += np.where(year < _FIRST_YEAR, 2000, 1900)
        columns["depth"][columns["depth"] == 0] = np.nan
        columns["point_id"] = fixed.text(109, 116)
        for name, column in _OLD_QUALITIES.items():
            columns[name] = fixed.number(column, column, nines=True)
    else:
        year, columns["zone"] = fixed.number(13, 16, nines=True), fixed.number(10, 12, nines=True)
        columns.update(line_id=fixed.text(109, 113), point_id=fixed.text(114, 119))
    for name, width in ("line_id", 5), ("point_id", 8 if kind == "3" else 6):
        if name in columns:
            columns[name][columns[name] == "9" * width] = None
    columns["date"] = 10_000 * year + 100 * fixed.number(17, 18) + fixed.number(19, 20)
    columns["clock"] = 100 * fixed.number(21, 22, nines=True) + fixed.number(23, 27, 3, nines=True)
    fixed.require(_is_dated(columns) | np.isnan(columns["date"] + columns["clock"]))
    return columns


def _local_times(columns: dict[str, np.ndarray]) -> np.ndarray:
    hours, minutes = np.divmod(columns["clock"], 100)
    seconds = np.where(
        (hours >= 0) & (hours <= 24) & (minutes <= 60), 3600 * hours + 60 * minutes, np.nan
    )
    return np.asarray(timestamps.packed_dates(columns["date"]) + seconds.round(3))


def _is_dated(columns: dict[str, np.ndarray]) -> np.ndarray:
    return np.asarray(np.isfinite(_local_times(columns)) & ~(np.abs(columns["zone"]) > 14))


def _tabbed_header(text: TextFile) -> tuple[list[str], str]:
    """The names of the data's columns if a row gives them, and the separator between them."""
    for row, separator in itertools.product(text.head.rows[:4], "\t,;"):
        cells = [
            "_".join(cell.upper().split()) for cell in split_row(row[:2000].rstrip(), separator)
        ]
        if "LAT" in cells:
            return cells, separator
    return [], "\t"


def recognise_tabbed(text: TextFile) -> bool:
    if {"SURVEY_ID", "TIMEZONE"} <= set(_tabbed_header(text)[0]) or any(
        row.upper().startswith("SURVEY_ID\tFORMAT_77") for row in text.head.rows[:4]
    ):
        return True
    record = re.compile(r"\w{1,8}\t-?[\d.]{0,5}\t(19|20)\d{6}\t[\d.]+\t-?\d+\.\d+\t-?\d+\.\d+")
    return 2 * sum(map(bool, map(record.match, text.head.rows))) > len(text.head.rows)


def read_tabbed(text: TextFile, options: ReadOptions) -> Survey:
    header, separator = _tabbed_header(text)
    names = [TABBED.get(cell, cell.lower()) for cell in header] or list(TABBED.values())
    if not {"x", "y", "date", "clock"} <= set(names):
        raise text.error("MGD77T needs the columns DATE, TIME, LAT and LON. Check the header.", 1)
    pieces = list(_tabbed_blocks(text, names, separator))
    if not sum(len(rows) for rows, _ in pieces):
        text.report_skipped(0, "Give the .m77t file, with the data.")
    columns = {name: np.concatenate([each[name] for _, each in pieces]) for name in pieces[0][1]}
    return _survey(text, np.concatenate([rows for rows, _ in pieces]), columns, options)


def _tabbed_blocks(
    text: TextFile, names: list[str], separator: str
) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
    first = re.escape(next(iter(_tabbed_header(text)[0]), "SURVEY_ID"))
    heading = re.compile(rf'\s*$|"?(SURVEY[_ ]ID|{first})\b|[^\t]*\tMGD77', re.IGNORECASE)
    for block in (each.split(heading)[1] for each in text.blocks()):
        records = list(map(str.rstrip, block.rows))
        if separator != "\t" or '"' in "".join(records[:1]):  # a spreadsheet has saved it
            records = ["\t".join(split_row(row[:10_000], separator)).rstrip() for row in records]
        tabs = np.array([row.count("\t") for row in records], int)
        is_sound, most = (tabs >= 5) & (tabs < len(names)), int(tabs.max(initial=0))
        padded = [row + "\t" * count for row, count in zip(records, (most - tabs).tolist())]
        quick = None if '"' in "".join(padded) else ascii_columns(padded, "\t", most + 1)
        cells: Sequence[Sequence[str]] = quick or list(
            zip(*(split_row(row, "\t", is_literal=True) for row in padded))
        )
        columns = {"zone": np.zeros(len(records))}
        for index, name in enumerate(names):
            own = cells[index] if index < len(cells) else ()
            if name in TEXTS or name not in TABBED.values():
                texts = {cell: restore_text(cell.strip()) or None for cell in set(own)}
                columns[name] = np.array(
                    [texts[cell] for cell in own] or [None] * len(records), object
                )
            elif own:
                columns[name], unreadable = numbers.to_numbers(
                    own, numbers.decimal_mark(own[:200]) or "."
                )
                is_sound[unreadable] = False
            else:
                columns[name] = np.full(len(records), np.nan)
        # A lost tab shows as a measurement in the place of a code.
        for name in set(_CODES) & set(names):
            is_sound &= ~((columns[name] % 1 > 0) | (columns[name] < 0) | (columns[name] > 99))
        for name, (low, high) in _RANGES.items():
            if name in columns:
                values = columns[name]
                values[np.isin(np.abs(values), _NINES) & (np.abs(values) >= high)] = np.nan
                is_sound &= ~((values < low) | (values > high))
        is_sound &= _is_dated(columns) | np.isnan(columns["date"] + columns["clock"])
        for number, row in Block(block.rows, block.numbers).take(~is_sound):
            text.skip([number], "is a damaged record of MGD77T", row)
        yield block.numbers[is_sound], {name: values[is_sound] for name, values in columns.items()}


def _survey(
    text: TextFile, rows: np.ndarray, columns: dict[str, np.ndarray], options: ReadOptions
) -> Survey:
    if options.utc_offset:
        text.warn("each record has its own time zone, so UTC_OFFSET is not applied.")
    zone = np.nan_to_num(columns.pop("zone"))
    utc = _local_times(columns) + 3600 * zone
    x, y = columns.pop("x"), columns.pop("y")
    del columns["date"], columns["clock"]
    line = np.full(len(rows), UNNAMED_LINE, object)
    for name in "survey_id", "line_id":
        if name in columns:
            line = np.where(columns[name].astype(bool), columns[name], line)
    first: dict[str, np.ndarray] = {
        name: columns.pop(name) for name in ("tmi", "anomaly") if name in columns
    }
    columns = filled({"line": line, "time": utc, **first, **columns, "utc_offset": 0.0 - zone})
    # A value there has been added to the fields already, whereas our corrections are taken off.
    if np.nan_to_num(columns.get("diurnal_correction", 0.0)).any():
        columns["corr_diurnal"] = 0.0 - columns["diurnal_correction"]
    z = 0.0 - columns.get("depth", np.full(len(rows), np.nan))
    if np.isnan(z).all():
        text.progress.info("The sensor's depth is not given, so Z is unknown.")
    types = {name: "integer" for name in _CODES if name in columns}
    survey = Survey(x, y, z, datum_of(text, options), columns, field_types=types)
    return checked_survey(text, survey, rows, "Check that the file is whole.")
