"""Names the points of a file whose lines are started by rows of their own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

UNNAMED_LINE = "1"


def spread_marks(
    marks: Sequence[tuple[int, object]], rows: np.ndarray, before_first: object = UNNAMED_LINE
) -> np.ndarray:
    """For each of `rows`, the value of the last mark above it. A mark is (row number, value)."""
    values = np.array([before_first, *(value for _, value in marks)], dtype=object)
    return np.asarray(values[np.searchsorted([row for row, _ in marks], rows)])


def amss_line_name(header: str) -> str:
    """The name in columns 2 to 9 of a row such as "&A-01     250". A longer word is kept whole."""
    name, rest = header[1:9], header[9:]
    if rest[:1].strip() and not name[-1:].isspace():
        # A word runs past column 9: it is the name if it is the first, else what follows the name.
        pieces = name.rsplit(None, 1)
        name = pieces[0] if len(pieces) > 1 else name + rest.split()[0]
    return name.strip() or "".join(rest.split()[:1]) or UNNAMED_LINE
