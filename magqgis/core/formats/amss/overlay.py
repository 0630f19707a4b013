"""AMSS3's overlay objects: a keyword, a coordinate number or *, and numbers in free format."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...errors import quote
from ...files import FilePath
from ...geodesy import projection
from ...geodesy.coordinate_numbers import (
    TOKYO_STEP,
    GridProjection,
    Placement,
    from_crs,
    number_from_old_header,
    to_crs,
)
from ...grid import Extent, Grid
from ...paths import Paths
from ...progress import LOG_ONLY, Progress
from ...survey import Survey
from ..text import numbers
from ..text.text_file import TextFile
from .lettering import Lettering, colour, parse_lettering, unquoted

# What follows each keyword's coordinate number; p is a place. Those after | may be left out.
_PEN = "| thick colour dash"
_OBJECTS = {
    "point": "p depth size | colour",
    "circle": f"p depth radius {_PEN}",
    "hline": f"p p depth {_PEN}",
    "sline": f"p depth p bottom {_PEN}",
    "hrect": f"p p depth {_PEN}",
    "block": f"p p depth bottom {_PEN}",
    "lrect": f"p p depth {_PEN}",
    "mark": "p mark size | thick colour",
    "text": "p | anchor",
    "hpolyg": f"count depth {_PEN}",
    "spolyg": f"count {_PEN}",
}
_MARKS = (
    "circle",
    "double circle",
    "square",
    "rhomb",
    "triangle",
    "down triangle",
    "star",
    "kome",
    "plus",
    "cross",
)
_DASHES = ("solid", "dash", "dot", "dash dot")
_ANCHORS = ("left", "right", "centre")
_STANDALONE = (*range(1, 63), *range(TOKYO_STEP + 1, TOKYO_STEP + 63))
_CELL = re.compile(r"[^\s,:]+(?::\s*[^\s,]+)?")
_LINE_FIELDS = {
    "object": object,
    "depth": float,
    "bottom": float,
    "colour": object,
    "width": float,
    "dash": object,
}
_POINT_FIELDS = {
    **{name: kind for name, kind in _LINE_FIELDS.items() if name != "bottom"},
    **dict.fromkeys(("mark", "text", "anchor", "font", "background"), object),
    **dict.fromkeys(("size", "angle"), float),
}


@dataclass(frozen=True, eq=False)
class Overlay:
    """Sizes and widths are millimetres on the paper, and Z is minus the depth."""

    lines: Paths
    points: Survey


@dataclass(frozen=True, eq=False)
class _Item:
    """`places` are north and east, in km of the projection `number`, or in degrees with none."""

    keyword: str
    row: int
    number: int | None
    places: np.ndarray
    depths: np.ndarray
    values: dict[str, float]
    text: str
    lettering: Lettering


def read_overlay(
    path: FilePath,
    *,
    crs: str | None = None,
    extent: Extent | None = None,
    encoding: str | None = None,
    progress: Progress = LOG_ONLY,
) -> Overlay:
    """Read a file of AMSS3's overlay objects, as lines and as points with texts.

    Parameters
    ----------
    path
        The file.
    crs
        That of the result. A coordinate number that has no origin of its own must be this CRS's.
        Default: that of the first object with a coordinate number, else WGS 84.
    extent
        Where the data lie in `crs`, which places a number that has no origin. Default: unknown.
    encoding
        Such as "cp932". Default: recognised.
    """
    text = TextFile(path, encoding=encoding, progress=progress)
    items = list(_items(text))
    if not items:
        raise text.error("there are no objects. Give a file of overlay objects.")
    first = next((each for each in items if each.number in _STANDALONE), None)
    crs = crs or (_own_placement(first).crs if first else projection.WGS84)
    own = from_crs(crs, extent) if extent else None
    if own and (old := [each for each in items if _is_older(each.number, own[0].number)]):
        text.warn(
            f"the coordinate number {old[0].number} in row {old[0].row} is read as the grid's own, "
            f"which is {own[0].number} since 2018. For another datum, reproject the objects."
        )
    lines, points = [], []
    for item in items:
        x, y = _placed(text, item, crs, own)
        if np.isnan(x).any():
            raise text.error(
                f"this lies outside {projection.describe(crs).name}. Check it.", item.row
            )
        if len(x) == 1:
            points.append(((x[0], y[0], 0.0 - item.depths[0]), _point_fields(item)))
        else:
            lines.append(([_vertices(item, x, y, crs)], _pen(item)))
    progress.info(f"Read {len(lines):,} lines and {len(points):,} points and texts.")
    x, y, z = np.reshape([place for place, _ in points], (-1, 3)).T
    return Overlay(
        Paths([parts for parts, _ in lines], crs, _columns(_LINE_FIELDS, lines)),
        Survey(x, y, z, crs, _columns(_POINT_FIELDS, points), text.name),
    )


def read_polygons(path: FilePath, like: Grid, progress: Progress = LOG_ONLY) -> Paths:
    """The HPOLYG and SPOLYG objects of a file, as closed rings in the CRS of `like`."""
    lines = read_overlay(path, crs=like.crs, extent=like.mesh.extent, progress=progress).lines
    parts = [
        own for own, kind in zip(lines.parts, lines.columns["object"]) if kind.endswith("polyg")
    ]
    if not parts:
        raise TextFile(path).error("there is no HPOLYG or SPOLYG. Give one, or a line layer.")
    return Paths(parts, like.crs, {})


def _columns(
    fields: Mapping[str, Any], rows: list[tuple[Any, dict[str, Any]]]
) -> dict[str, np.ndarray]:
    return {
        name: np.array([row.get(name) for _, row in rows], kind) for name, kind in fields.items()
    }


def _items(text: TextFile) -> Iterator[_Item]:
    rows = (
        (n, row) for block in text.blocks() for n, row in block if row.strip()[:1] not in ("", "#")
    )
    lettering = Lettering()
    for number, row in rows:
        keyword, *rest = row.split(None, 1)
        keyword = keyword.lower().rstrip(",")
        try:
            if keyword == "lstyle":
                lettering = parse_lettering("".join(rest))
            elif keyword in _OBJECTS:
                yield _item(keyword, number, "".join(rest), rows, lettering)
            else:
                raise ValueError("starts with no keyword such as MARK, TEXT or SPOLYG")
        except ValueError as error:
            raise text.error(f"{quote(row)} {error}. Correct it.", number) from None


def _item(
    keyword: str, row: int, rest: str, rows: Iterator[tuple[int, str]], lettering: Lettering
) -> _Item:
    needed, optional = (part.split() for part in _OBJECTS[keyword].split("|"))
    needed = [each for name in needed for each in (("north", "east") if name == "p" else (name,))]
    found = list(_CELL.finditer(rest))
    cells = found[1:]
    most = len(needed) + len(optional)
    if len(cells) < len(needed) or (len(cells) > most and keyword != "text"):
        raise ValueError(
            f"needs * or a coordinate number, and then {len(needed)} to {most} numbers"
        )
    number = None if found[0][0] == "*" else int(_number(found[0][0]))
    named = list(zip(needed + optional, (cell[0] for cell in cells)))
    values = {name: _number(cell) for name, cell in named if name not in ("north", "east")}
    corners = [cell for name, cell in named if name in ("north", "east")]
    depths = [
        values.get("depth", 0.0),
        values["bottom"] if keyword == "sline" else values.get("depth", 0.0),
    ]
    if "count" in values:
        width = 3 if keyword == "spolyg" else 2
        body: list[str] = []
        while (
            len(body) < width * values["count"]
            and (more := next(rows, None))
            and not more[1].strip()[0].isalpha()
        ):
            body += _CELL.findall(more[1])
        if values["count"] < 3 or len(body) != width * values["count"]:
            raise ValueError(
                f"announces {values['count']:g} corners, but {len(body)} numbers follow, "
                f"not {width} for each"
            )
        corners = [cell for index, cell in enumerate(body) if index % width < 2]
        depths = list(map(_number, body[2::3])) if width == 3 else depths[:1] * (len(body) // 2)
    places = np.reshape(list(map(_degrees if number is None else _number, corners)), (-1, 2))
    last = cells[most - 1] if keyword == "text" and len(cells) >= most else None
    words = unquoted(rest[last.end() :].lstrip(",")) if last else ""
    return _Item(keyword, row, number, places, np.array(depths), values, words, lettering)


def _number(cell: str) -> float:
    try:
        value = numbers.parse_number(cell)
    except ValueError:
        value = np.inf
    if not abs(value) < 1e9:
        raise ValueError(f"has {quote(cell)} in the place of a number")
    return value


def _degrees(cell: str) -> float:
    """As in AMSS3, the minutes may pass 60, and carry a sign of their own."""
    degrees, colon, minutes = cell.partition(":")
    if not colon:
        raise ValueError(f"has {quote(cell)} in the place of degree:minute")
    if degrees.startswith("-") and _number(minutes) > 0:
        raise ValueError(
            f"has {quote(cell)}, but in the south and the west both parts take a minus"
        )
    return _number(degrees) + _number(minutes) / 60


def _own_placement(item: _Item) -> Placement:
    return to_crs(GridProjection(item.number or 0), is_south=bool(item.places[:, 0].mean() < 0))


def _is_older(number: int | None, own: int) -> bool:
    """AMSS3 wants the grid's number in each object, so a file from before 2018 has the old one."""
    return number is not None and number != own == number_from_old_header(number)


def _placed(
    text: TextFile, item: _Item, crs: str, own: tuple[GridProjection, Placement] | None
) -> tuple[np.ndarray, np.ndarray]:
    north, east = item.places.T
    if item.number is None:
        is_tokyo = "Tokyo" in projection.describe(projection.describe(crs).datum_crs or crs).name
        return projection.transform(
            east, north, projection.TOKYO if is_tokyo else projection.WGS84, crs
        )
    if own and (own[0].number == item.number or _is_older(item.number, own[0].number)):
        place, source = own[1], crs
    elif item.number in _STANDALONE:
        place = _own_placement(item)
        source = place.crs
    else:
        raise text.error(
            f"the coordinate number {item.number} has no origin of its own. Give a grid that has "
            "this number, or the places in UTM or as degree:minute.",
            item.row,
        )
    x, y = 1000 * east / place.per_unit + place.east, 1000 * north / place.per_unit + place.north
    return projection.transform(x, y, source, crs)


def _vertices(item: _Item, x: np.ndarray, y: np.ndarray, crs: str) -> np.ndarray:
    z = 0.0 - item.depths
    if item.keyword.endswith("polyg"):
        return np.column_stack([x, y, z])[[*range(len(x)), 0]]
    if item.keyword.endswith("line"):
        return np.column_stack([x, y, z])
    own = projection.describe(crs).datum_crs or crs if item.keyword == "lrect" else crs
    x, y = projection.transform(x, y, crs, own)
    # A parallel is curved on the map.
    shares = np.linspace(0, 4, 81 if item.keyword == "lrect" else 5)
    x, y = (
        np.interp(shares, range(5), x[[0, 1, 1, 0, 0]]),
        np.interp(shares, range(5), y[[0, 0, 1, 1, 0]]),
    )
    return np.column_stack([*projection.transform(x, y, own, crs), np.full(len(x), z[0])])


def _chosen(words: tuple[str, ...], code: float | None) -> str:
    return words[int(code)] if code in range(len(words)) and code else words[0]


def _pen(item: _Item) -> dict[str, Any]:
    values = item.values
    return {
        "object": item.keyword,
        "depth": values.get("depth"),
        "bottom": values.get("bottom"),
        "colour": colour(values.get("colour", 0)) or "#000000",
        "width": 10 * max(values.get("thick", 0), 0),
        "dash": _chosen(_DASHES, values.get("dash")),
    }


def _point_fields(item: _Item) -> dict[str, Any]:
    values, fields = item.values, _pen(item)
    if item.keyword == "text":
        return {
            **fields,
            **asdict(item.lettering),
            "text": item.text,
            "anchor": _chosen(_ANCHORS, values.get("anchor")),
        }
    if item.keyword == "circle":
        return {
            **fields,
            "mark": "circle",
            "size": 20 * values["radius"],
            "width": fields["width"] or 0.1,
        }
    if values.get("mark", 0) not in range(len(_MARKS)):
        fields.update(width=0, colour="#000000")
    return {**fields, "mark": _chosen(_MARKS, values.get("mark")), "size": 10 * values["size"]}
