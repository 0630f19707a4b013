"""Millions of numbers in cells of one width, to and from ASCII as arrays of bytes.

Python's own conversions take five times as long, one number at a time.
"""

from __future__ import annotations

import re

import numpy as np

_SPACE, _MINUS, _POINT, _ZERO, _NEWLINE = b" -.0\n"
_FIRST_CELL = re.compile(rb" *[-\d.]+ ")
# Whole numbers of so many digits, and their powers of ten, are exact as doubles.
_WIDEST = 15
_POWERS = 10.0 ** np.arange(_WIDEST + 1)


def parse_cells(rows: list[str]) -> np.ndarray | None:
    """The numbers of rows such as (f7.1,9(1x,f7.1)), or None if they are written any other way."""
    data = " ".join([*rows, ""]).encode("ascii", "replace")
    first = _FIRST_CELL.match(data)
    if first is None or first.end() > _WIDEST + 1 or len(data) % first.end():
        return None
    *columns, separators = np.frombuffer(data, np.uint8).reshape(-1, first.end()).T.copy()
    count = len(separators)
    whole: np.ndarray = np.zeros(count, np.int32 if len(columns) < 10 else np.int64)
    decimals = np.zeros(count, np.uint8)
    has_begun, has_digit, has_point, is_negative = np.zeros((4, count), bool)
    is_sound = separators == _SPACE
    for column in columns:
        digit = column - np.uint8(_ZERO)
        is_digit, is_point = digit < 10, column == _POINT
        is_space, is_minus = column == _SPACE, column == _MINUS
        is_sound &= is_digit | (is_point & ~has_point) | ((is_space | is_minus) & ~has_begun)
        whole *= is_digit * np.uint8(9) + np.uint8(1)
        whole += digit * is_digit
        decimals += has_point
        has_begun |= ~is_space
        has_digit |= is_digit
        has_point |= is_point
        is_negative |= is_minus
    if not (is_sound & has_digit).all():
        return None
    values: np.ndarray = whole / _POWERS[decimals]
    np.negative(values, out=values, where=is_negative)
    return values


def format_cells(values: np.ndarray, width: int, decimals: int, per_row: int, null: str) -> bytes:
    """Each row of `values` as rows of text with `per_row` cells. NaN is written as `null`."""
    is_gap = ~np.isfinite(values)
    scaled = np.rint(np.where(is_gap, 0, values) * 10.0**decimals)
    left: np.ndarray = np.abs(scaled).astype(np.uint32 if width < 11 else np.uint64)
    needs_sign = scaled < 0
    cells = np.empty((*values.shape, width + 1), np.uint8)
    for place in range(width):
        if place == decimals:
            cells[..., width - 1 - place] = _POINT
            continue
        is_spent = left == 0
        higher = left // 10
        letters = (left - higher * 10).astype(np.uint8) + np.uint8(_ZERO)
        left = higher
        if place > decimals + 1:
            letters -= is_spent * np.uint8(_ZERO - _SPACE)
            letters += (is_spent & needs_sign) * np.uint8(_MINUS - _SPACE)
            needs_sign &= ~is_spent
        cells[..., width - 1 - place] = letters
    cells[is_gap, :width] = np.frombuffer(null.rjust(width).encode(), np.uint8)
    cells[..., width] = _SPACE
    cells[:, per_row - 1 :: per_row, width] = cells[:, -1, width] = _NEWLINE
    return cells.tobytes()
