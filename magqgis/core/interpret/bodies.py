"""Uniformly magnetized bodies, from the rows of a table."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..errors import MagqgisError, quote
from ..fields import kernels
from ..formats.text.layer_fields import with_numbers
from ..geodesy.directions import Direction
from ..survey import Survey, as_list, find_field

SHAPES = ("dipole", "sphere", "line", "sheet", "prism", "cylinder")
_OTHER_NAMES = {
    "point": "dipole",
    "vertical line": "line",
    "horizontal sheet": "sheet",
    "rectangle": "sheet",
    "block": "prism",
    "horizontal cylinder": "cylinder",
}
_SIZES = ("width", "length", "height", "radius", "volume", "area", "thickness")
_STRENGTHS = ("moment", "magnetization", "susceptibility", "remanence")
_NUMBERS = (*_SIZES, *_STRENGTHS, "z", "top", "bottom", "azimuth", "inclination", "declination")
_MU0 = 4 * math.pi * kernels.MU0_OVER_4PI  # the permeability of free space, in nT per A/m


@dataclass(frozen=True, eq=False)
class Body:
    """`kernel` is about the centre, with its y axis `azimuth` degrees east of true north.

    `reach` is half the body's size across and in height. `induced` is the moment per nT of the main
    field, and `fixed` the moment along `direction`; both are per unit of the kernel's integral.
    """

    kernel: Callable[[np.ndarray, np.ndarray, np.ndarray], kernels.Tensor]
    elevation: float
    reach: tuple[float, float]
    azimuth: float | None
    induced: float
    fixed: float
    direction: Direction | None

    def field(
        self, offsets: np.ndarray, main: Direction, intensity: float, true_north: float
    ) -> np.ndarray:
        """The grid's east, north and up in nT, at offsets from the centre given as three rows."""
        turn = 0 if self.azimuth is None else math.radians(self.azimuth + true_north)
        cosine, sine = math.cos(turn), math.sin(turn)
        axes = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
        moment = self.induced * intensity * main.vector(true_north)
        moment += self.fixed * (self.direction or main).vector(true_north)
        own = self.kernel(*np.einsum("ij,jn->in", axes, offsets)).field(axes @ moment)
        return np.asarray(np.einsum("ji,jn->in", axes, own))


class _Row:
    def __init__(self, table: Survey, index: int, cells: dict[str, float]) -> None:
        self._place, self._cells = f"{table.name}, body {index + 1}", cells

    def error(self, cause: str) -> MagqgisError:
        return MagqgisError(f"{self._place}: {cause}")

    def get(self, name: str) -> float | None:
        value = self._cells.get(name, math.nan)
        if math.isinf(value) or (name in _SIZES and value < 0):
            raise self.error(f"`{name}` is {value:g}. Correct it, or leave it empty.")
        # Tables often hold 0 where a size doesn't apply.
        return None if math.isnan(value) or (name in _SIZES and not value) else value

    def need(self, name: str, shape: str) -> float:
        value = self.get(name)
        if value is None:
            raise self.error(f"this {shape} needs a value in the field `{name}`.")
        return value


def body_table(table: Survey) -> Survey:
    """The table with its texts read as numbers, and without the empty rows of a spreadsheet."""
    table = with_numbers(table, (*_NUMBERS, *("x", "y") * table.is_table))
    is_filled = np.isfinite(table.x)
    for column in table.columns.values():
        is_filled |= np.array(
            [each is not None and str(each).strip() != "" for each in as_list(column)], bool
        )
    return table.take(is_filled)


def read_bodies(table: Survey, is_gmagy: bool = False) -> list[Body]:
    """A body for each row. Its elevation is `top` and `bottom`, else `z`, else the point's Z.

    With `is_gmagy`, a moment includes μ0 / 4π, and that of a cylinder is for each metre of it.
    """
    table.require_points()
    columns = {name: table.numbers(name) for name in _NUMBERS if table.column(name) is not None}
    columns["z"] = np.where(np.isnan(columns.get("z", table.z)), table.z, columns.get("z", table.z))
    if is_gmagy and "moment" in columns:
        columns["moment"] = columns["moment"] / kernels.MU0_OVER_4PI
    shapes = table.column("shape")
    return [
        _body(
            _Row(table, index, {name: float(column[index]) for name, column in columns.items()}),
            "" if shapes is None else str(shapes[index] or ""),
            is_gmagy,
        )
        for index in range(len(table))
    ]


def unused_fields(table: Survey) -> list[str]:
    used = {find_field(name, table.columns) for name in (*_NUMBERS, "shape", "x", "y")}
    return [name for name in table.columns if name not in used]


def _body(row: _Row, word: str, is_per_metre: bool) -> Body:
    shape = " ".join(word.lower().replace("_", " ").split())
    shape = _OTHER_NAMES.get(shape, shape) or ("" if row.get("moment") is None else "dipole")
    if shape not in SHAPES:
        raise row.error(f"the `shape` is {quote(word)}. Give one of: {', '.join(SHAPES)}.")
    elevation, height = _vertical(row, shape)
    given = [name for name in _STRENGTHS if row.get(name) is not None]
    # Zeros stand for empty cells, unless there is nothing else.
    given = [name for name in given if row.get(name)] or given[:1]
    if len(given) != 1 and given != ["susceptibility", "remanence"]:
        raise row.error(
            "give one of `magnetization` (A/m), `moment` (A m²), or `susceptibility` (SI) with "
            "an optional `remanence` (A/m)."
        )
    has_moment = given == ["moment"]
    kernel, reach, integral, rest = _geometry(row, shape, height, has_moment)
    if is_per_metre and shape == "cylinder":
        integral = 1
    if has_moment and math.isinf(integral):
        raise row.error(
            "an endless cylinder has no `moment`. Give its `length`, or set MOMENT_UNIT to gmagy "
            "for a moment per metre."
        )
    amount = row.get("magnetization") or row.get("remanence") or 0
    return Body(
        kernel,
        elevation,
        reach,
        row.get("azimuth"),
        (row.get("susceptibility") or 0) * rest / _MU0,
        row.need("moment", shape) / integral if has_moment else amount * rest,
        _direction(row),
    )


def _vertical(row: _Row, shape: str) -> tuple[float, float]:
    """The centre's elevation, and the height of a line or a prism."""
    top, bottom = row.get("top"), row.get("bottom")
    if top is None and bottom is None:
        height = row.need("height", shape) if shape in ("line", "prism") else 0
        return row.need("z", shape), height
    if shape not in ("line", "prism"):
        raise row.error(f"a {shape} has no `top` or `bottom`. Give its centre's elevation as `z`.")
    top, bottom = row.need("top", shape), row.need("bottom", shape)
    if top <= bottom:
        raise row.error(
            f"`top` ({top:g}) is not above `bottom` ({bottom:g}). Give elevations, not depths."
        )
    return (top + bottom) / 2, top - bottom


def _geometry(
    row: _Row, shape: str, height: float, has_moment: bool
) -> tuple[Callable[..., kernels.Tensor], tuple[float, float], float, float]:
    """The kernel, the reach, what the kernel integrates over, and the volume per unit of that."""

    def thin(name: str) -> float:
        return 1.0 if has_moment else row.need(name, shape)

    if shape == "dipole":
        return kernels.dipole, (0, 0), 1, thin("volume")
    if shape == "line":
        return partial(kernels.vertical_line, height=height), (0, height / 2), height, thin("area")
    if shape in ("sphere", "cylinder"):
        is_thin = has_moment and shape == "cylinder" and row.get("radius") is None
        radius, long = 0 if is_thin else row.need("radius", shape), row.get("length") or math.inf
        if shape == "sphere":
            volume = 4 / 3 * math.pi * radius**3
            return partial(kernels.sphere, radius=radius), (radius, radius), 1, volume
        reach = radius if math.isinf(long) else long / 2, radius
        section = math.pi * radius**2
        return (
            partial(kernels.horizontal_cylinder, radius=radius, length=long),
            reach,
            long,
            section,
        )
    width, length = row.need("width", shape), row.need("length", shape)
    reach, area = (max(width, length) / 2, height / 2), width * length
    if shape == "sheet":
        sheet = partial(kernels.horizontal_sheet, width=width, length=length)
        return sheet, reach, area, thin("thickness")
    return (
        partial(kernels.prism, width=width, length=length, height=height),
        reach,
        area * height,
        1,
    )


def _direction(row: _Row) -> Direction | None:
    inclination, declination = row.get("inclination"), row.get("declination")
    if inclination is None and declination is None:
        return None
    if inclination is None or declination is None or abs(inclination) > 90:
        raise row.error("give both `inclination` (-90 to 90) and `declination`, or neither.")
    return Direction(inclination, declination)
