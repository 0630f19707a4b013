"""AMSS3's overlay objects: a keyword, a coordinate number or *, and numbers in free format."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..errors import quote
from ..files import FilePath
from ..geodesy import projection
from ..geodesy.coordinate_numbers import TOKYO_STEP, GridProjection, from_crs, to_crs
from ..grid import Grid
from ..paths import Paths
from ..progress import LOG_ONLY, Progress
from . import numbers
from .text import TextFile

_KEYWORD = re.compile("point|circle|[hs]line|[hl]rect|block|mark|lstyle|text|[hs]polyg", re.I)
_STANDALONE = (*range(1, 63), *range(TOKYO_STEP + 1, TOKYO_STEP + 63))


@dataclass(frozen=True)
class _Object:
    row: int
    cells: list[str]


def read_polygons(path: FilePath, like: Grid, progress: Progress = LOG_ONLY) -> Paths:
    """The HPOLYG and SPOLYG objects of a file, in the CRS of `like`, with Z up from the sea."""
    text = TextFile(path, progress=progress)
    found = [each for each in _objects(text) if each.cells[0].lower() in ("hpolyg", "spolyg")]
    if not found:
        raise text.error("there is no HPOLYG or SPOLYG. Give overlay objects, or a line layer.")
    return Paths([[_polygon(text, each, like)] for each in found], like.crs, {})


def _objects(text: TextFile) -> Iterator[_Object]:
    current = None
    for number, row in (item for block in text.blocks() for item in block):
        cells = re.sub(r":\s+", ":", row).replace(",", " ").split()
        if not cells or cells[0].startswith("#"):
            continue
        if _KEYWORD.fullmatch(cells[0]):
            if current:
                yield current
            # A slash ends the optional numbers of the first row.
            current = _Object(number, [*cells, "/"])
        elif current:
            current.cells.extend(cells)
        else:
            raise text.error(
                f"{quote(row)} starts with no object's keyword. A loop starts with a row such as "
                "SPOLYG 53 33, and then lists northing and easting in km and depth in m.",
                number,
            )
    if current:
        yield current


def _polygon(text: TextFile, item: _Object, like: Grid) -> np.ndarray:
    end = item.cells.index("/")
    (keyword, *head), body = item.cells[:end], [cell for cell in item.cells[end:] if cell != "/"]
    width = 2 if keyword.lower() == "hpolyg" else 3
    try:
        specifier, count = head[0], int(head[1])
        level = numbers.parse_number(head[2]) if width == 2 else 0.0
        read = numbers.parse_angle if specifier == "*" else numbers.parse_number
        values = [(read if i % width < 2 else numbers.parse_number)(c) for i, c in enumerate(body)]
        number = None if specifier == "*" else int(specifier)
    except (IndexError, ValueError) as error:
        raise text.error(
            f"this {keyword} has a missing or unreadable number ({error}). Correct it.", item.row
        ) from None
    if count < 3 or len(values) != width * count:
        raise text.error(
            f"this {keyword} announces {count} corners, but {len(values)} numbers follow, not "
            f"{width} for each. Correct the count or the corners.",
            item.row,
        )
    north, east, *depth = np.reshape(values, (count, width)).T
    x, y = _placed(text, item.row, number, north, east, like)
    return np.column_stack([x, y, -(depth[0] if depth else np.full(count, level))])


def _placed(
    text: TextFile, row: int, number: int | None, north: np.ndarray, east: np.ndarray, like: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """From degrees, or from km in the projection `number`, whose origin only the grid knows."""
    own = from_crs(like.crs, like.mesh.extent)
    if number is None:
        is_tokyo = own is not None and own[0].number >= TOKYO_STEP
        return projection.transform(
            east, north, projection.TOKYO if is_tokyo else projection.WGS84, like.crs
        )
    if own and own[0].number == number:
        place, crs = own[1], like.crs
    elif number in _STANDALONE:
        place = to_crs(GridProjection(number), is_south=bool(north.mean() < 0))
        crs = place.crs
    else:
        raise text.error(
            f"the coordinate number {number} is not the grid's, and has no origin of its own. "
            "Give the corners in UTM or as degree:minute.",
            row,
        )
    x, y = 1000 * east / place.per_unit + place.east, 1000 * north / place.per_unit + place.north
    return projection.transform(x, y, crs, like.crs)
