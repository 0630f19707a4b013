"""Moves an anomaly grid from one reference field to another."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..errors import FileError, MagqgisError
from ..files import FilePath
from ..formats.field_model import load_field_model
from ..formats.text.timestamps import parse_moment
from ..geodesy import projection
from ..geodesy.frame import require_values
from ..grid import Grid, GridMetadata
from ..history import last_step, reference_of
from ..progress import LOG_ONLY, Progress
from ..steps import processing_step
from ..threads import chunks

_NODES_AT_ONCE = 200_000  # Chosen to limit memory and let a cancel through. No result changes.


@processing_step("changereference")
def change_reference(
    grid: Grid,
    *,
    date: str | None = None,
    old_generation: int | None = None,
    old_coefficients: FilePath | None = None,
    old_date: str | None = None,
    generation: int | None = None,
    coefficients: FilePath | None = None,
    force: bool = False,
    progress: Progress = LOG_ONLY,
) -> Grid:
    """The anomaly with one reference field put back, and another taken off.

    Parameters
    ----------
    grid
        The anomaly in nT. Nodes with no altitude are taken to be at 0 m.
    date
        The epoch of the new reference, as yyyy-mm-dd. Default: the survey's date as the grid
        records it, else the old epoch.
    old_generation
        The number of the IGRF that was removed, as for `load_field_model`. Default: the one that
        the grid's history names, else the newest.
    old_coefficients
        A coefficient file, in place of `old_generation`. Default: none.
    old_date
        The epoch of the old reference, as yyyy-mm-dd. Default: the one that the history names, else
        the survey's date, else `date`.
    generation
        The number of the IGRF to take off. Default: the newest.
    coefficients
        A coefficient file, in place of `generation`. Default: none.
    force
        Run although the history or the unit says that the result will be wrong. Default: False.
    """
    require_values(grid)
    changed = _last_reference(grid.metadata)
    if changed:
        old_date = old_date or changed[1] or None
        if not (old_generation or old_coefficients):
            old_generation = _generation_of(changed[0])
    old_date = old_date or grid.metadata.date or date
    date = date or grid.metadata.date or old_date
    if not (date and old_date):
        raise MagqgisError(
            f"INPUT ({grid.metadata.name}) records no date. Set DATE to the survey's."
        )
    try:
        old_model = load_field_model(old_generation, old_coefficients)
        if old_date != date:
            parse_moment(old_date)
    except FileError:
        raise
    except MagqgisError as error:
        raise MagqgisError(re.sub(r"\b(DATE|COEFFICIENTS)\b", r"OLD_\1", str(error))) from None
    models = old_model, load_field_model(generation, coefficients)
    old, new = (f"{model.name} on {day}" for model, day in zip(models, (old_date, date)))
    if old == new:
        raise MagqgisError(
            f"Both references are {old}. Set OLD_GENERATION, OLD_COEFFICIENTS or OLD_DATE to the "
            "one that was removed."
        )
    nodes = np.flatnonzero(np.isfinite(grid.values))
    heights = (
        np.zeros(len(nodes)) if grid.altitude is None else np.nan_to_num(grid.altitude.flat[nodes])
    )
    change = np.zeros(len(nodes))
    for part in chunks(len(nodes), _NODES_AT_ONCE):
        progress.update(part.start / len(nodes))
        row, column = np.divmod(nodes[part], grid.mesh.columns)
        place = projection.to_degrees(
            grid.mesh.eastings[column], grid.mesh.northings[row], grid.crs
        )
        for sign, model, day in zip((1, -1), models, (old_date, date)):
            total = np.linalg.norm(
                model.field(*place, heights[part], np.array(parse_moment(day))), axis=0
            )
            if np.isnan(total).any():
                raise MagqgisError(
                    f"{model.name} runs from {model.epochs[0]:g} to {model.epochs[-1]:g}, and "
                    f"doesn't cover this grid on {day}. Check the date and the CRS."
                )
            change[part] += sign * total
    values = grid.values.copy()
    values.flat[nodes] += change
    progress.info(f"From {old} to {new}: added {change.min():.2f} to {change.max():.2f} nT.")
    return replace(
        grid, values=values, metadata=grid.metadata.after(f"changereference: {old} to {new}")
    )


def _last_reference(metadata: GridMetadata) -> tuple[str, str] | None:
    """The model that was last taken off, and its date; that is empty if it is the survey's."""
    step = last_step(metadata.history, "changereference", "removeigrf")
    return reference_of(step) if step and step.outcome else None


def _generation_of(name: str) -> int:
    if not re.fullmatch(r"IGRF-\d+", name):
        raise MagqgisError(f"INPUT was last referred to {name}. Give that as OLD_COEFFICIENTS.")
    return int(name[5:])
