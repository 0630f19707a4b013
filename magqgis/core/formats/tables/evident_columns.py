"""Names the columns of a table that has no header, as far as their content leaves no doubt."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...geodesy import projection
from ...geodesy.world import FROM_UNDATED_IGRF, excess_over_igrf, is_in_area
from ..text import numbers, timestamps
from ..text.options import ReadOptions
from ..text.points import STRONGEST_FIELD, WEAKEST_FIELD
from ..text.rows import ANY_GAP, split_row
from ..text.text_file import TextFile
from .layout import Layout, cut_at

_DATE = re.compile(r"\W?(\d+[-/.]\w+[-/.]\d+|(19|20)\d\d[01]\d[0-3]\d)")
_ANGLE = r"\d[\d.,:°º'\" ]*"
_SIDES = {"latitude": "[NSns]", "longitude": "[EWew]"}
_POSITION_IN_CELL = re.compile(rf"[NS] ?{_ANGLE} [EW] ?\d|\d ?[NS] {_ANGLE}[EW]", re.IGNORECASE)
_FINE_DEGREES = re.compile(r"[-+]?\d{1,3}[.,]\d{4,}")  # four decimals are 11 m
_ROWS_SEEN = 200
_MOST_ROWS = 0.9  # the share in which a column must look its part, which allows for damage
_WIDEST_DEGREES = 10  # that the first rows of a survey span


@dataclass(frozen=True)
class Evident:
    """`names` is empty for a column that is not known. The layout may be cut more finely."""

    layout: Layout
    names: list[str]
    options: ReadOptions


def evident_columns(text: TextFile, layout: Layout, options: ReadOptions) -> Evident:
    # A ship's logger copies the navigation's whole sentence into one cell.
    first = layout.first_data[1]
    if _POSITION_IN_CELL.search(first) and "." in first:
        layout = cut_at(text, ANY_GAP)
    sample = _Sample(text, layout)
    sample.name_first("date", sample.matching(_DATE.fullmatch))
    sample.name_first("time", sample.matching(_is_clock))
    options = _by_hemispheres(sample, options)
    if "latitude" not in sample.names and options.crs:
        _by_crs(text, sample, options.crs)
    for index in sample.free_between(WEAKEST_FIELD, STRONGEST_FIELD):
        # Seconds of the day and counters are as large, but only rise.
        sample.names[index] = "" if _is_counter(sample.known(index)) else "total field"
    if not {"latitude", "x"} & set(sample.names):
        _by_size(sample)
    rest = [index for index in sample.free_between(-np.inf, np.inf) if np.ptp(sample.known(index))]
    if len(rest) == 1 and "total field" not in sample.names:
        sample.name_first("value", rest)
    return Evident(layout, sample.names, options)


def _is_clock(cell: str) -> bool:
    """An angle such as 35:12.5 has one colon, and 135:30:10 too many hours."""
    return cell.count(":") >= 2 and bool(np.isfinite(timestamps.split_stamp(cell)[1]))


class _Sample:
    """The first rows by column, with the names that are given so far."""

    def __init__(self, text: TextFile, layout: Layout) -> None:
        split = (split_row(row, layout.separator) for row in text.head.rows[-_ROWS_SEEN:])
        rows = [[cell.strip() for cell in cells] for cells in split if len(cells) == layout.width]
        self.cells = list(zip(*rows)) or [("",)] * layout.width
        mark = numbers.decimal_mark(cell for cells in rows[:20] for cell in cells) or "."
        self.values = [numbers.to_numbers(column, mark)[0] for column in self.cells]
        self.names = [""] * layout.width

    def known(self, index: int) -> np.ndarray:
        return np.asarray(self.values[index][np.isfinite(self.values[index])])

    def matching(self, test: Callable[[str], object]) -> list[int]:
        return [
            index
            for index, cells in enumerate(self.cells)
            if not self.names[index] and np.mean([bool(test(cell)) for cell in cells]) >= _MOST_ROWS
        ]

    def free_between(self, low: float, high: float) -> list[int]:
        return [
            index
            for index, values in enumerate(self.values)
            if not self.names[index] and np.mean((values > low) & (values < high)) >= _MOST_ROWS
        ]

    def name_first(self, name: str, indices: list[int]) -> None:
        if indices:
            self.names[indices[0]] = name


def _is_counter(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return len(steps) >= 5 and bool((steps >= 0).all() and steps.any())


def _by_hemispheres(sample: _Sample, options: ReadOptions) -> ReadOptions:
    """A letter marks an angle, in its own cell or in the one behind it."""
    found: dict[str, list[int]] = {}
    for name, side in _SIDES.items():
        lettered = sample.matching(re.compile(f"{side} ?{_ANGLE}|{_ANGLE}{side}").fullmatch)
        ends = [index - 1 for index in sample.matching(re.compile(side).fullmatch) if index]
        for index in sorted(lettered + ends)[:1]:
            is_whole = re.compile(rf"{side}?\d{{1,3}}").fullmatch
            is_minutes = sample.free_between(-1e-9, 60)
            if index in lettered and index in sample.matching(is_whole):
                found[name] = [index, index + 1] if index + 1 in is_minutes else [index]
            elif index in is_minutes and index - 1 in sample.matching(is_whole):
                is_seconds = index - 2 in sample.matching(is_whole) and index - 1 in is_minutes
                has_decimals = index not in sample.matching(is_whole)
                is_decimal_degrees = index in sample.matching(_FINE_DEGREES.fullmatch)
                if is_seconds or is_decimal_degrees or not has_decimals:
                    return options  # 5 12.3456 N may be a counter and an angle
                found[name] = [index - 1, index]
            else:
                found[name] = [index]
    if len(found) < 2:
        return options
    for name, indices in found.items():
        for index, part in zip(indices, ("", " minutes")):
            sample.names[index] = name + part
    sizes = np.concatenate([sample.known(indices[0]) for indices in found.values()])
    is_packed = len(sizes) and np.max(np.abs(sizes)) > 360
    return replace(options, angle_unit=options.angle_unit or "ddmm") if is_packed else options


def _by_crs(text: TextFile, sample: _Sample, crs: str) -> None:
    """The only two neighbouring columns that lie in the CRS's area, or on a site the first two."""
    facts = projection.describe(crs)
    free = sample.free_between(-np.inf, np.inf)
    if facts.is_geographic:
        return
    if facts.datum_crs is None:
        pairs = [(0, 1)] if free[:3] == [0, 1, 2] else []
        if pairs:
            text.warn(
                "it has no header, so its first two columns are taken as x and y. X_COLUMN and "
                "Y_COLUMN choose others."
            )
    else:
        middles = {index: float(np.median(sample.known(index))) for index in free}
        # Near a projection's false origin, any small number would lie in its area.
        large = [index for index in free if abs(middles[index]) > STRONGEST_FIELD]
        pairs = [
            (x, y)
            for x in large
            for y in (x - 1, x + 1)
            if y in large and is_in_area(middles[x], middles[y], crs)
        ]
    if len(pairs) == 1:
        sample.names[pairs[0][0]], sample.names[pairs[0][1]] = "x", "y"


def _by_size(sample: _Sample) -> None:
    """Two neighbouring columns of fine decimals are degrees if the IGRF there fits the field."""
    if "total field" not in sample.names:
        return
    totals = sample.values[sample.names.index("total field")]
    fine = set(sample.matching(_FINE_DEGREES.fullmatch)) & set(sample.free_between(-np.inf, np.inf))
    fine = {index for index in fine if np.ptp(sample.known(index)) < _WIDEST_DEGREES}
    possible = [
        (x, y)
        for x in sorted(fine)
        for y in (x - 1, x + 1)
        if y in fine
        and abs(excess_over_igrf(sample.values[x], sample.values[y], projection.WGS84, totals))
        < FROM_UNDATED_IGRF
    ]
    if len(possible) == 1:
        sample.names[possible[0][0]], sample.names[possible[0][1]] = "longitude", "latitude"
