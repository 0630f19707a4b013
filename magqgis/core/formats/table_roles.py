"""Decides which column of a table plays which role, from the user's choices and the names."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ..errors import quote
from ..geodesy import projection
from . import column_names
from .layout import Layout, describe_columns, split_row
from .options import ReadOptions
from .text import TextFile

_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_PLAIN_ROLES = ("line", "kind", "z", "fiducial", "igrf", "flux_x", "flux_y", "flux_z", "date")


@dataclass
class Roles:
    """Column indices by role. `labels` are what messages call the columns.

    `x_minutes` and `y_minutes` are set where degrees and minutes are in separate columns.
    """

    labels: list[str]
    columns: dict[str, int] = field(default_factory=dict)

    def name(self, role: str) -> str:
        return self.labels[self.columns[role]]

    def offer(self, role: str, candidates: list[int]) -> None:
        """Give a role, unless it is filled, to the first candidate that has no other."""
        free = [index for index in candidates if index not in self.columns.values()]
        if free and role not in self.columns:
            self.columns[role] = free[0]


def assign_roles(text: TextFile, layout: Layout, options: ReadOptions) -> Roles:
    names = layout.names
    roles = Roles(
        [name or str(index + 1) for index, name in enumerate(names or [""] * layout.width)]
    )
    sample = split_row(layout.first_data[1], layout.separator)
    chosen = options.chosen_columns()
    for role, column in chosen.items():
        roles.columns[role] = _find_column(
            text, layout, role, column, _numbering(layout, sample, chosen)
        )
    _assign_position(text, layout, roles, options, sample)
    if "z" not in chosen and column_names.candidates(names, "depth") and _is_clearance(names):
        text.warn(
            "with a depth column, an altitude may be the height above the seabed, so the points "
            "get no Z. Set Z_COLUMN to use it."
        )
        plain_roles = [role for role in _PLAIN_ROLES if role != "z"]
    else:
        plain_roles = list(_PLAIN_ROLES)
    for role in plain_roles:
        roles.offer(role, column_names.candidates(names, role))
    for role in ("anomaly", "tmi"):
        # Once the user has chosen the value, no lookalike may take its place as the default.
        candidates = column_names.candidates(names, role)
        roles.offer(
            role, [i for i in candidates if "value" not in chosen or names[i].lower() == role]
        )
    # A clock such as 10:10:36 cannot be misread, so it goes before any count of seconds.
    clocks = column_names.candidates(names, "time")
    roles.offer(
        "time", sorted(clocks, key=lambda index: ":" not in "".join(sample[index : index + 1]))
    )
    for role, parts in (("date", _CALENDAR[:3]), ("time", _CALENDAR[3:])):
        if role not in roles.columns and all(
            column_names.candidates(names, part) for part in parts
        ):
            for part in parts:
                roles.offer(part, column_names.candidates(names, part))
    return roles


def _is_clearance(names: list[str]) -> bool:
    """Whether the likeliest Z is a bare "altitude", as a towfish's altimeter is called."""
    best = column_names.candidates(names, "z")[:1]
    return bool(best) and column_names.words(names[best[0]])[0] in ("alt", "altitude")


def _numbering(layout: Layout, sample: list[str], chosen: dict[str, str]) -> list[int]:
    """The column that each number from 1 stands for.

    AMSS3 counts 35:12.5 as two numbers. That holds unless X and Y point at such cells as they are.
    """
    plain = list(range(layout.width))
    position = [int(chosen[role]) - 1 for role in "xy" if chosen.get(role, "").isdecimal()]
    if layout.names or len(position) < 2:
        return plain
    split = [index for index, cell in enumerate(sample) for _ in range(cell.count(":") + 1)]
    if max(position) >= len(split):
        return plain
    if all(index < len(sample) and ":" in sample[index] for index in position):
        starts_cell = all(index == split.index(split[index]) for index in position)
        if not (starts_cell and all(":" in sample[split[index]] for index in position)):
            return plain
    return split


def _find_column(
    text: TextFile, layout: Layout, role: str, column: str, numbering: list[int]
) -> int:
    for spelling in (str, str.lower, lambda name: re.sub(r"\s*[(\[].*", "", name).lower()):
        names = [spelling(name) for name in layout.names]
        if spelling(column) in names:
            return names.index(spelling(column))
    if column.isdecimal() and 1 <= int(column) <= len(numbering):
        return numbering[int(column) - 1]
    raise text.error(
        f"there is no column {quote(column)} for {role.upper()}_COLUMN. Give a name, or a number "
        f"from 1 to {len(numbering)}. {describe_columns(layout)}",
        layout.header_row or layout.first_data[0],
    )


def _assign_position(
    text: TextFile, layout: Layout, roles: Roles, options: ReadOptions, sample: list[str]
) -> None:
    pairs = [("longitude", "latitude"), ("easting", "northing")]
    if options.crs and not projection.describe(options.crs).is_geographic:
        pairs.reverse()
    given = [roles.name(role) for role in "xy" if role in roles.columns]
    # One coordinate that the user gave says which kind the other is.
    pairs.sort(key=lambda pair: not any(column_names.has_role(name, *pair) for name in given))
    for pair in pairs:
        found = {
            role: column_names.candidates(layout.names, name) for role, name in zip("xy", pair)
        }
        if all(found[role] or role in roles.columns for role in "xy"):
            for role in "xy":
                roles.offer(role, found[role])
            break
    if not {"x", "y"} <= roles.columns.keys() or roles.columns["x"] == roles.columns["y"]:
        raise text.error(
            "the two position columns are not known. Set X_COLUMN (longitude or easting), Y_COLUMN "
            f"and VALUE_COLUMN, by name or by number. {describe_columns(layout)}",
            layout.header_row or layout.first_data[0],
        )
    if options.angle_unit == "deg:min":
        for role in "xy":
            index = roles.columns[role]
            if index + 1 < len(sample) and re.fullmatch(r"\s*[-+]?\d+\.?0*\s*", sample[index]):
                roles.offer(f"{role}_minutes", [index + 1])
