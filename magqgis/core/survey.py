"""Line data: points in recording order, with named columns."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from .errors import MagqgisError

# The fields of a magnetic value, in the order in which they serve as the default.
VALUE_FIELDS = ("anomaly", "tmi")
METRES_PER_FOOT = 0.3048


@dataclass(frozen=True, eq=False)
class Survey:
    """Points in recording order.

    `x` and `y` are easting and northing, or longitude and latitude in degrees, in `crs` (WKT, or a
    code such as ``EPSG:4326``). `z` is the sensor's altitude in metres, up positive, NaN if
    unknown. A column is an array of floats (NaN is missing), of integers, or of objects (None is
    missing). `name` is what messages call the survey, such as its file, and `skipped_rows` counts
    the rows of that file that could not be read.
    """

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    crs: str
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    name: str = "the survey"
    skipped_rows: int = 0

    def __post_init__(self) -> None:
        for label, values in {"y": self.y, "z": self.z, **self.columns}.items():
            if len(values) != len(self.x):
                raise MagqgisError(
                    f"{self.name}: {label} has {len(values)} values for {len(self.x)} points."
                )

    def __len__(self) -> int:
        return len(self.x)

    def take(self, selection: np.ndarray | slice) -> Survey:
        """The points picked by a mask, by indices or by a slice."""
        columns = {name: values[selection] for name, values in self.columns.items()}
        return replace(
            self, x=self.x[selection], y=self.y[selection], z=self.z[selection], columns=columns
        )

    def column(self, name: str) -> np.ndarray | None:
        """The column of this name in any letter case, or None."""
        found = find_field(name, self.columns)
        return None if found is None else self.columns[found]

    def numbers(self, name: str) -> np.ndarray:
        """A numeric column as floats."""
        values = self.column(name)
        if values is None:
            raise MagqgisError(
                f"{self.name} has no field '{name}'. Its fields are: {', '.join(self.columns)}."
            )
        try:
            return np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            raise MagqgisError(
                f"{self.name}: the field '{name}' holds text. Choose a numeric field."
            ) from None

    def value_field(self, name: str | None = None) -> str:
        """The field to work on: `name`, else `anomaly`, else `tmi`, whichever has values."""
        for candidate in [name] if name else VALUE_FIELDS:
            present = name or self.column(candidate) is not None
            if present and np.isfinite(self.numbers(candidate)).any():
                return candidate
        wanted = f"the field '{name}'" if name else "a field named anomaly or tmi"
        raise MagqgisError(f"{self.name} has no values in {wanted}. Choose the field with FIELD.")

    def line_starts(self) -> np.ndarray:
        """The index of each line's first point, then the number of points.

        A name may recur, so a line is a run of rows with one name.
        """
        names = self.column("line")
        if names is None or not len(self):
            return np.unique([0, len(self)])
        changes = names[1:] != names[:-1]
        if names.dtype.kind == "f":
            changes &= ~(np.isnan(names[1:]) & np.isnan(names[:-1]))
        return np.concatenate([[0], np.flatnonzero(changes) + 1, [len(self)]])


def find_field(name: str, fields: Collection[str]) -> str | None:
    """The spelling that `fields` has for `name`, ignoring letter case."""
    if name in fields:
        return name
    return next((other for other in fields if other.lower() == name.lower()), None)


def unused_name(name: str, taken: Collection[str]) -> str:
    """`name`, with a number added if it is taken. Layers ignore the case of field names."""
    candidate, number = name, 1
    while find_field(candidate, taken) is not None:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


def field_unit(name: str) -> str:
    """The unit of one of magqgis's own fields; empty for any other."""
    magnetic = name.lower().startswith((*VALUE_FIELDS, "igrf", "corr_"))
    return "nT" if magnetic else ""


def constant_text(text: str, count: int) -> np.ndarray:
    """A text column that holds one value throughout."""
    return np.array([text], dtype=object).repeat(count)


def as_list(values: np.ndarray) -> list[object]:
    """A column as plain Python values, with None for what is missing."""
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        values = np.where(np.isfinite(values), values.astype(object), np.array(None))
    return list(values.tolist())
