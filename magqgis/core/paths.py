"""Polylines with attributes, such as flight lines or flagged stretches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Paths:
    """Each path is a list of parts, and each part an (n, 2) array of x and y in `crs`.

    A part may have a third column, of heights in metres. A polygon's parts are its rings.
    A column has a value for each path, as in a Survey.
    """

    parts: list[list[np.ndarray]]
    crs: str
    columns: dict[str, np.ndarray]
    is_area: bool = False  # whether each part is to be written as a polygon of its own

    def __len__(self) -> int:
        return len(self.parts)
