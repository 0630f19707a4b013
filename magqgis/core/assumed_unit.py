"""Standard GRID states no unit. It is read as nT, until a step's use of it shows another."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from . import quantities
from .grid import Grid
from .history import ASSUMED_NANOTESLA, steps_of
from .progress import Progress

# The keywords that take heights.
_HEIGHTS = ("terrain", "surface", "geoid")
# The steps that combine like with like. These, and the other ones here, serve for any unit.
_COMBINING = ("gridmath", "mergegrids")
_NEUTRAL = (*_COMBINING, "importgrid", "regrid", "setaltitude")


def has_assumed_unit(grid: Grid) -> bool:
    """Whether neither its file, nor the user, nor any step since has said what it holds."""
    for step in reversed(steps_of(grid.metadata.history)):
        if step.name not in _NEUTRAL or (step.name == "importgrid" and "UNIT" in step.settings):
            return False
        if ASSUMED_NANOTESLA in step.outcome:
            return grid.metadata.unit == "nT"
    return False


def by_use(
    name: str, grids: Mapping[str, Grid], settings: Mapping[str, Any], progress: Progress
) -> dict[str, Grid]:
    """Those of a step's `grids` that get another unit, by the same keywords."""
    assumed = {key: grid for key, grid in grids.items() if has_assumed_unit(grid)}
    stated = [grid.metadata.unit for key, grid in grids.items() if key not in assumed]
    shared = next(filter(None, stated), "")
    is_combined = name in _COMBINING and settings.get("operation") != "trim"
    changed = {}
    for key, grid in assumed.items():
        # Only a magnetic field has the altitude at which it was observed.
        if grid.altitude is not None:
            continue
        if key in _HEIGHTS or (is_combined and quantities.METRES_PER_UNIT.get(shared.lower())):
            unit, factor, words = "m", 1.0, "heights in metres"
        elif is_combined and shared == "A/m":
            unit, factor, words = "A/m", 0.01, "magnetization in 0.01 A/m"
        elif is_combined and shared == "mGal":
            unit, factor, words = "mGal", 1.0, "gravity in mGal"
        else:
            continue
        progress.info(
            f"{key.upper()} ({grid.metadata.name}) states no unit, so its use says what it holds: "
            f"{words}."
        )
        metadata = replace(grid.metadata, unit=unit)
        changed[key] = replace(grid, values=grid.values * factor, metadata=metadata)
    return changed
