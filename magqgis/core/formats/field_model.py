"""Coefficients of the main field, as an .shc file or in the layout of IAGA's table."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ..choices import IGRF_GENERATIONS
from ..errors import quote
from ..files import FilePath
from ..geodesy.igrf import FieldModel, shipped_model
from .model_folders import table_of
from .text import numbers
from .text.rows import ANY_GAP, split_row
from .text.text_file import TextFile

_EXPECTED = "Give IGRF coefficients as an .shc file, or as IAGA's table with its g/h n m row."
_HIGHEST_DEGREE = 200
# The IGRF has yearly changes up to degree 8, and degrees above 10 only from 2000.
_RATE_DEGREE, _EARLY_DEGREE, _FIRST_FULL_EPOCH = 8, 10, 2000
Rows = list[tuple[int, list[str]]]


def load_field_model(
    generation: int | None = None, coefficients: FilePath | None = None
) -> FieldModel:
    """A model of the main field, whose `field` gives east, north and up anywhere.

    Parameters
    ----------
    generation
        The number of an IGRF. The tables before 13 are looked for in the folder that the
        environment variable MAGQGIS_IGRF_FOLDER names. Default: the newest.
    coefficients
        An .shc file, or IAGA's table, to use in place of a generation. Default: none.

    References
    ----------
    Alken and others (2021), International Geomagnetic Reference Field: the thirteenth generation,
    Earth, Planets and Space 73, 49.

    Examples
    --------
    >>> model = core.load_field_model(generation=13)
    >>> east, north, up = model.field(138.5, 36.0, 0.0, 1.6e9)
    >>> bool(up[0] < 0 < north[0])  # the field points north and down in Japan
    True
    """
    if coefficients:
        return _read(TextFile(coefficients), Path(coefficients).name)
    if not generation or generation in IGRF_GENERATIONS:
        return shipped_model(generation)
    text = TextFile(table_of(generation))
    stated = re.search(r"(\d+)\w\w Generation", " ".join(text.head.rows[:1]))
    if stated and int(stated[1]) != generation:
        raise text.error(f"this is IGRF-{stated[1]}, not IGRF-{generation}. Correct its name.", 1)
    return _read(text, f"IGRF-{generation}")


def _read(text: TextFile, name: str) -> FieldModel:
    rows = [
        (number, split_row(row.lower(), ANY_GAP))
        for block in text.blocks()
        for number, row in block
        if row.strip(" \t,;") and not row.lstrip('" ').startswith("#")
    ]
    heading = next((index for index, (_, cells) in enumerate(rows) if cells[0] == "g/h"), None)
    if len(rows) < 5:
        raise text.error(f"there are too few rows for a field model. {_EXPECTED}")
    if heading is None:
        row, settings = rows[0][0], _values(text, *rows[0], len(rows[0][1]))
        if len(settings) < 5 or settings[3] > 2:
            raise text.error(
                f"this is no model that is linear between its epochs. {_EXPECTED}", row
            )
        epochs, has_rate, body = _values(text, *rows[1], int(settings[2])), False, rows[2:]
        degree = settings[1]
    else:
        row, labels = rows[heading][0], rows[heading][1][3:]
        has_rate = bool(labels) and not re.fullmatch(r"[\d.]+", labels[-1])
        epochs = _values(text, row, labels[: len(labels) - has_rate], len(labels) - has_rate)
        body = [(at, _with_blanks(cells, epochs, has_rate)) for at, cells in rows[heading + 1 :]]
        degree = 1
    g, h = both = _coefficients(text, body, len(epochs) + has_rate, heading is not None, degree)
    if has_rate and len(epochs):  # the last column is the change per year over the next five
        both[:, -1] = both[:, -2] + 5 * both[:, -1]
        epochs = np.append(epochs, epochs[-1] + 5)
    if len(epochs) < 2 or (np.diff(epochs) <= 0).any() or not 0 < epochs[0] < epochs[-1] < 3000:
        raise text.error(f"the epochs must be two or more rising years. {_EXPECTED}", row)
    return FieldModel(name, epochs, g, h)


def _with_blanks(cells: list[str], epochs: np.ndarray, has_rate: bool) -> list[str]:
    """The tables of generations 9 and 10 leave blank what later ones write as 0."""
    degree = int(cells[1]) if len(cells) > 3 and cells[1].isdecimal() else 0
    early = int((epochs < _FIRST_FULL_EPOCH).sum()) * (degree > _EARLY_DEGREE)
    if degree <= _RATE_DEGREE or len(cells) - 3 != len(epochs) - early:
        return cells
    return [*cells[:3], *["0"] * early, *cells[3:], *["0"] * has_rate]


def _values(text: TextFile, row: int, cells: list[str], count: int) -> np.ndarray:
    values = numbers.to_numbers(cells)[0]
    if len(values) != count or np.isnan(values).any():
        raise text.error(f"{quote(' '.join(cells))} should be {count} numbers. {_EXPECTED}", row)
    return values


def _coefficients(
    text: TextFile, rows: Rows, columns: int, is_labelled: bool, stated_degree: float
) -> np.ndarray:
    """g and h by column, degree and order."""
    found: dict[tuple[int, int, int], np.ndarray] = {}
    for row, cells in rows:
        values = _values(text, row, cells[is_labelled:], columns + 2)
        degree, order = int(values[0]), int(values[1])
        # An .shc file marks h by a negative order, or only by repeating the order of g.
        is_h = cells[0] == "h" if is_labelled else order < 0 or (0, degree, order) in found
        key = int(is_h), degree, abs(order)
        if key in found or not is_h <= abs(order) <= degree or not 1 <= degree <= _HIGHEST_DEGREE:
            raise text.error(f"degree {degree}, order {order} is out of place. {_EXPECTED}", row)
        found[key] = values[2:]
    highest = max((degree for _, degree, _ in found), default=1)
    if len(found) != highest * (highest + 2) or highest < stated_degree:
        raise text.error("some coefficients are missing. The file may be cut short: copy it again.")
    both = np.zeros((2, columns, highest + 1, highest + 1))
    for (part, degree, order), values in found.items():
        both[part, :, degree, order] = values
    return both
