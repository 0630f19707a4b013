"""Names the points of a file whose lines are started by rows of their own."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...errors import quote
from ...progress import Progress
from ...survey import UNNAMED_LINE, Survey
from ...track.kinds import is_amss_tie, tie_mask

_NAME_COLUMNS = 8
# AMSS3 lets # start a line too. A short name and nothing but numbers tell that from a comment.
_HASH_LINE = re.compile(r"#\s*[^\s:#]{1,8}(\s+[\d.:]+)*\s*$")


def spread_marks(
    marks: Sequence[tuple[int, object]], rows: np.ndarray, before_first: object = UNNAMED_LINE
) -> np.ndarray:
    """For each of `rows`, the value of the last mark above it. A mark is (row number, value)."""
    values = np.array([before_first, *(value for _, value in marks)], dtype=object)
    return np.asarray(values[np.searchsorted([row for row, _ in marks], rows)])


def amss_marks(remarks: Sequence[tuple[int, str]]) -> list[tuple[int, str]]:
    """The row and name of each line that an & or % row starts; failing those, a # row."""
    starts = [(row, remark) for row, remark in remarks if remark.startswith(("&", "%"))]
    starts = starts or [(row, remark) for row, remark in remarks if _HASH_LINE.match(remark)]
    return [(row, _line_name(remark)) for row, remark in starts]


def _line_name(header: str) -> str:
    """The name in columns 2 to 9 of a row such as "&A-01     250". A longer word is kept whole."""
    name, rest = header[1:9], header[9:]
    if rest[:1].strip() and not name[-1:].isspace():
        # A word runs past column 9: it is the name if it is the first, else what follows the name.
        pieces = name.rsplit(None, 1)
        name = pieces[0] if len(pieces) > 1 else name + rest.split()[0]
    return name.strip() or "".join(rest.split()[:1]) or UNNAMED_LINE


def amss_names(survey: Survey, progress: Progress) -> list[str]:
    """The lines' names, spelt so that `amss_marks` reads them back."""
    names = survey.line_names()
    long = [name for name in names if len(name) > _NAME_COLUMNS]
    if long:
        progress.warn(
            f"Names such as {quote(long[0])} are written whole, but AMSS3 reads only their first "
            f"{_NAME_COLUMNS} characters."
        )
    is_tie = (
        tie_mask(survey)[survey.line_starts()[:-1]] if survey.column("kind") is not None else []
    )
    if odd := [name for name, own in zip(names, is_tie) if own != is_amss_tie(name)]:
        progress.info(
            f"AMSS3 takes only the names that start with B, C or X for ties, so it would mistake "
            f"{quote(odd[0])}. Rename such lines before you level them there."
        )
    return [name.replace(" ", "_") if len(name) > _NAME_COLUMNS else name for name in names]
