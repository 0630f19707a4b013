"""Standard GRID v2018: one or more sets, each a header and values from south to north."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from ...errors import FileError, MagqgisError, counted, quote
from ...files import FilePath, whole_file
from ...grid import Grid, Mesh
from ...history import ASSUMED_NANOTESLA, Step
from ...memory import require_memory
from ...progress import LOG_ONLY, Progress
from ..rasters.grid_file import FILE_MAGNETIZATION_UNIT
from ..text import numbers
from ..text.fixed_numbers import parse_cells
from ..text.grid_text import CellFormat
from ..text.text_file import Block, TextFile
from . import grid_header

_LONGEST_BODY_ROW = 1 << 26  # letters
_REPEATS_AT_ONCE, _BYTES_PER_REPEAT = 1_000_000, 100
_REPEATED = re.compile(r"(\d{1,7})\*([^\s*,]+)")
_LEVEL = 0.001  # metres; altitudes this near a whole number need no set of their own


@dataclass(frozen=True, eq=False)
class _Set:
    """`altitude` is the header's: 0 announces a second set, and a negative one is unknown."""

    grid: Grid
    altitude: float
    row: int


def grid_file(path: FilePath, encoding: str | None, progress: Progress) -> TextFile:
    """The body is in free format, so a program may have written it all in one row."""
    return TextFile(path, encoding=encoding, longest_row=_LONGEST_BODY_ROW, progress=progress)


def is_standard_grid(text: TextFile) -> bool:
    rows = [row for row in text.head.rows if not row.startswith("#")][:2]
    first = grid_header.parse_first_header(rows[0]) if len(rows) == 2 else None
    return (
        first is not None and not first.is_free and bool(grid_header.SECOND_HEADER.match(rows[1]))
    )


def read_outline(text: TextFile) -> Grid | None:
    """The first set's mesh and CRS without its values, or None for a file of another kind."""
    rows = [row for row in text.head.rows if not row.startswith("#")][:2]
    if len(rows) < 2:
        return None
    first, second = (
        grid_header.parse_first_header(rows[0]),
        grid_header.SECOND_HEADER.match(rows[1]),
    )
    if first is None or second is None or min(map(int, second.groups()[2:6])) < 1:
        return None
    try:
        mesh, crs = grid_header.place_mesh(first.projection, list(map(int, second.groups()[:6])))
        return Grid(np.broadcast_to(np.nan, mesh.shape), mesh, crs)
    except (MagqgisError, ValueError):
        return None


def holds_heights(path: FilePath) -> bool:
    """AMSS3 ends the names of terrain and altitude files in .alt."""
    return ".alt" in map(str.lower, PurePath(path).suffixes)


def check_standard_grid(mesh: Mesh, crs: str) -> None:
    """Raise MagqgisError, with the remedy, if a grid on this mesh could not be written."""
    grid_header.locate_mesh(mesh, crs)


def read_standard_grid(
    path: FilePath,
    *,
    set_number: int = 1,
    unit: str | None = None,
    encoding: str | None = None,
    progress: Progress = LOG_ONLY,
) -> Grid:
    """One set of a Standard GRID file, with its altitude from the header or from the next set.

    Parameters
    ----------
    path
        The file, in the 2018 edition or an older one.
    set_number
        Which set to read, from 1. Default: 1.
    unit
        That of the numbers in the file. Default: what its comments say, else nT until a step takes
        the grid as terrain, or combines it with a grid of another unit.
    encoding
        Such as "cp932". Default: recognised.
    """
    text = grid_file(path, encoding, progress)
    sets = list(_read_sets(text))
    if not 1 <= set_number <= len(sets):
        raise text.error(f"there is no set {set_number}. Choose SET from 1 to {len(sets)}.")
    if len(sets) > 1:
        names = ", ".join(
            f"{index} {each.grid.metadata.name}" for index, each in enumerate(sets, 1)
        )
        progress.info(f"Reading set {set_number} of these: {names}.")
    return _as_grid(text, sets, set_number - 1, unit)


def read_every_grid(text: TextFile) -> list[Grid]:
    """All the sets. One that holds altitudes goes with the set before it."""
    sets = list(_read_sets(text))
    own = (index for index in range(len(sets)) if not _is_altitude(sets, index))
    return [_as_grid(text, sets, index, None) for index in own]


def _is_altitude(sets: list[_Set], index: int) -> bool:
    is_announced = False
    for earlier in sets[:index]:
        is_announced = earlier.altitude == 0 and not is_announced
    return is_announced


def _as_grid(text: TextFile, sets: list[_Set], index: int, given_unit: str | None) -> Grid:
    grid, is_altitude = sets[index].grid, _is_altitude(sets, index)
    altitude = None if is_altitude else _altitude(text, sets[index], sets[index + 1 :])
    unit = given_unit or grid.metadata.unit or "m" * (is_altitude or holds_heights(text.name))
    outcome = f"set {index + 1} of {PurePath(text.name).name}"
    if unit == FILE_MAGNETIZATION_UNIT:
        grid, unit = replace(grid, values=grid.values / 100), "A/m"
    text.progress.info(f"Mesh: {grid.mesh}. Unit: {unit or 'nT'}.")
    if not unit:
        outcome += f", {ASSUMED_NANOTESLA}"
    # An anomaly has its altitude, so a grid with none may well hold something else.
    if not unit and altitude is None:
        text.progress.info(
            f"{PurePath(text.name).name} states no unit, so it is taken as nT unless its use "
            "implies another. For heights or magnetization, set UNIT in importgrid."
        )
    step = Step("importgrid", outcome, {"UNIT": given_unit} if given_unit else {})
    metadata = replace(grid.metadata, unit=unit or "nT").after(str(step))
    return replace(grid, altitude=altitude, metadata=metadata)


def _altitude(text: TextFile, chosen: _Set, later: list[_Set]) -> np.ndarray | None:
    if chosen.altitude != 0:
        return np.full(chosen.grid.mesh.shape, chosen.altitude) if chosen.altitude > 0 else None
    if not later:
        text.warn(
            f"the altitude of 0 in row {chosen.row} announces a second set, but none follows."
        )
        return None
    if later[0].grid.mesh != chosen.grid.mesh:
        raise text.error(
            "this set should hold the altitudes of the one before, but its mesh differs. "
            "Correct the header, or give the set before an altitude of -1.",
            later[0].row,
        )
    return later[0].grid.values


class _Cursor:
    """Hands out a file's rows one at a time, or its values many at a time."""

    def __init__(self, text: TextFile) -> None:
        self._text = text
        self._blocks = text.blocks()
        self._block = Block([], np.zeros(0, int))
        self._position = 0
        self.row = 0

    def _has_rows(self) -> bool:
        while self._position == len(self._block.rows):
            block = next(self._blocks, None)
            if block is None:
                return False
            self._block, self._position = block, 0
        return True

    def _advance(self, count: int) -> None:
        self._position += count
        self.row = int(self._block.numbers[self._position - 1])

    def next_row(self) -> str | None:
        """The next row that is not blank."""
        while self._has_rows():
            row = self._block.rows[self._position]
            self._advance(1)
            if row.strip():
                return row
        return None

    def values(self, count: int) -> np.ndarray:
        pieces, missing = [], count
        while missing > 0 and self._has_rows():
            rows = self._block.rows[self._position :]
            values = parse_cells(rows)
            if values is not None and len(values) <= missing:
                self._advance(len(rows))
                pieces.append(values)
                missing -= len(values)
                continue
            rows = self._within_reach(rows, missing)
            cells = _cells(" ".join(rows))
            if len(cells) > missing:
                totals = np.cumsum([len(_cells(row)) for row in rows])
                rows = rows[: int(np.searchsorted(totals, missing)) + 1]
                cells = cells[: totals[len(rows) - 1]]
            values, unreadable = numbers.to_numbers(cells)
            if len(unreadable):
                totals = np.cumsum([len(_cells(row)) for row in rows])
                self._advance(int(np.searchsorted(totals, unreadable[0], "right")) + 1)
                raise self.error(
                    f"{quote(cells[unreadable[0]])} stands where value "
                    f"{count - missing + unreadable[0] + 1:,} "
                    f"of {count:,} should be. Correct it, or the counts in the header."
                )
            self._advance(len(rows))
            pieces.append(values)
            missing -= len(cells)
        if missing > 0:
            raise self.error(
                f"the file ends after {count - missing:,} of the header's {count:,} values. "
                "It may be cut short: copy it again."
            )
        if missing < 0:
            raise self.error(
                f"there are more values than the header's {count:,}. Correct its counts."
            )
        return np.concatenate(pieces)

    def _within_reach(self, rows: list[str], missing: int) -> list[str]:
        """The first rows whose repeats, such as 3*1.5, fit the count and the memory."""
        total = 0
        for index, row in enumerate(rows):
            own = sum(int(count) for count, _ in _REPEATED.findall(row)) if "*" in row else 0
            total += own
            if total > missing and not index:
                self._advance(1)
                raise self.error("there are more values than the header has. Correct its counts.")
            if index and total > min(missing, _REPEATS_AT_ONCE):
                rows, total = rows[:index], total - own
                break
        if total:
            needed = 24.0 * missing + _BYTES_PER_REPEAT * total
            require_memory(needed, self._text.name, "Check its header, or cut it into parts.")
        return rows

    def error(self, cause: str) -> FileError:
        return self._text.error(cause, self.row or None)


def _cells(rows: str) -> list[str]:
    """Fortran's free format allows commas, and 3*1.5 for three equal values."""
    if "*" in rows:
        rows = _REPEATED.sub(lambda match: f"{match[2]} " * int(match[1]), rows)
    return rows.replace(",", " ").split()


def _read_sets(text: TextFile) -> Iterator[_Set]:
    cursor = _Cursor(text)
    is_first = bool(text.head.rows)
    comments: list[str] = []
    while (row := cursor.next_row()) is not None:
        if row.startswith("#"):
            comments.append(row)
            continue
        yield _read_set(text, cursor, row, comments, is_first)
        comments, is_first = [], False
    if is_first:
        raise text.error("there is nothing but comments. Choose a Standard GRID file.")


def _read_set(
    text: TextFile, cursor: _Cursor, row: str, comments: list[str], is_first: bool
) -> _Set:
    first, first_row = grid_header.parse_first_header(row), cursor.row
    if first is None:
        remedy = (
            "Choose a Standard GRID file." if is_first else "Check the counts of the set before it."
        )
        raise cursor.error(
            f"{quote(row)} is no Standard GRID header (area name, coordinate number, origin). "
            f"{remedy}"
        )
    second = grid_header.SECOND_HEADER.match(cursor.next_row() or "")
    if second is None or min(map(int, second.groups()[2:6])) < 1:
        raise cursor.error(
            "the second header must give northing, easting, two mesh sizes and two counts as whole "
            "numbers, then the null value and the altitude. Correct it."
        )
    number = first.projection.number
    if first.is_free:
        text.warn(
            f"row {first_row} isn't in the format's columns, so {number} is read as a 2018 number."
        )
    if not first.projection.is_known:
        text.warn(
            f"row {first_row} has the unknown coordinate number {number}, so the grid has no CRS."
        )
    try:
        mesh, crs = grid_header.place_mesh(
            first.projection, [int(each) for each in second.groups()[:6]]
        )
    except MagqgisError as error:
        raise text.error(f"{error}. Correct the header.", first_row) from None
    null, altitude = map(numbers.parse_number, second.groups()[6:])
    values = cursor.values(mesh.rows * mesh.columns).reshape(mesh.columns, mesh.rows).T.copy()
    if np.isnan(values).any():
        text.warn(
            f"{counted(np.isnan(values).sum(), 'value')} written as stars or NaN became gaps."
        )
    values[(values >= null - 1e-7 * abs(null)) & (values <= null + 1e-7 * abs(null))] = np.nan
    grid = Grid(values, mesh, crs, metadata=grid_header.parse_comments(comments, first.area))
    return _Set(grid, altitude, first_row)


def write_standard_grid(
    grids: Grid | Sequence[Grid], path: FilePath, *, progress: Progress = LOG_ONLY
) -> None:
    """Write a grid with its altitude, or several grids as a series of sets."""
    sets = [
        each for grid in ([grids] if isinstance(grids, Grid) else grids) for each in _as_sets(grid)
    ]
    with whole_file(path) as draft, draft.open("wb") as file:
        for index, each in enumerate(sets):
            file.writelines(
                _format_set(each, progress.part(index / len(sets), (index + 1) / len(sets)))
            )


def _as_sets(grid: Grid) -> list[_Set]:
    if grid.metadata.unit == "A/m":
        metadata = replace(grid.metadata, unit=FILE_MAGNETIZATION_UNIT)
        grid = replace(grid, values=grid.values * 100, metadata=metadata)
    # A surface's values are its altitudes, and AMSS3's altitude files have one set.
    is_surface = (
        grid.metadata.unit == "m"
        and grid.altitude is not None
        and (
            grid.metadata.name == "altitude"
            or np.array_equal(grid.values, grid.altitude, equal_nan=True)
        )
    )
    if grid.altitude is None or np.isnan(grid.altitude).all() or is_surface:
        return [_Set(grid, -1, 0)]
    level = round(float(np.nanmax(grid.altitude)))
    # The header holds only whole metres above the sea.
    if level > 0 and (np.abs(grid.altitude[np.isfinite(grid.values)] - level) < _LEVEL).all():
        return [_Set(grid, level, 0)]
    metadata = replace(grid.metadata, name="altitude", unit="m", history=())
    return [
        _Set(grid, 0, 0),
        _Set(Grid(grid.altitude, grid.mesh, grid.crs, metadata=metadata), -1, 0),
    ]


def _format_set(each: _Set, progress: Progress) -> Iterator[bytes]:
    grid, cells = each.grid, CellFormat.fitting(each.grid.values)
    header, location = grid_header.locate_mesh(grid.mesh, grid.crs)
    yield grid_header.format_comments(grid.metadata).encode("ascii")
    name = grid.metadata.name
    yield grid_header.format_headers(name, header, location, cells.null, each.altitude).encode()
    yield from cells.rows(grid.values.T, progress)
