"""Writes a 3D model as a UBC mesh and a model on it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...errors import MagqgisError
from ...files import FilePath, whole_file
from ...geodesy import projection
from ...geodesy.directions import turned
from ...geodesy.frame import scaled
from ...progress import LOG_ONLY, Progress
from ...volume import Volume, induced_magnetization
from .model_reading import AIR

_MOST_TERRAIN_LEVELS = 100  # over the relief, so that thin layers don't make the mesh huge
_LEVEL_GROUND = 1e-3  # of the top layer's thickness; ground with less relief is flat
_MESH_ENDINGS = ("", ".msh", ".mesh", ".txt")


def write_ubc_model(
    volume: Volume | Sequence[Volume],
    path: FilePath,
    *,
    intensity: float | None = None,
    progress: Progress = LOG_ONLY,
) -> None:
    """Write a mesh and a model of susceptibility in the format of UBC-GIF and SimPEG.

    The margin is included, so the model gives the field that was fitted. Layers that hang from the
    terrain are averaged into flat ones. A cell that is over half air becomes -100.

    Parameters
    ----------
    volume
        A model in A/m or SI, or the east, north and up components of a vector.
    path
        Of the mesh. The model is written beside it, ending in .sus, or in .fld for a vector. A
        path with a model's ending, such as .sus or .mod, is that of the model.
    intensity
        The main field's strength in nT, which a model in A/m needs. Default: none.
    """
    parts = [volume] if isinstance(volume, Volume) else list(volume)
    first, scale = parts[0], projection.describe(parts[0].crs).metres_per_unit
    if first.metadata.unit != "SI" and not intensity:
        raise MagqgisError("A UBC model is in SI. Give the main field's intensity in nT.")
    mesh, levels = scaled(first.mesh, scale), _levels(first)
    cells = np.array([_averaged(each, levels, progress) for each in parts])
    cells /= 1 if first.metadata.unit == "SI" else induced_magnetization(intensity or 1)
    if len(parts) > 1:  # along the mesh's axes, and downward
        middle = (first.mesh.west + first.mesh.east) / 2, (first.mesh.south + first.mesh.north) / 2
        cells = turned(cells, projection.true_north(*middle, first.crs))
        cells[2] *= -1
    corner = mesh.west - mesh.step_east / 2, mesh.south - mesh.step_north / 2, levels[0]
    widths = [*map(np.full, mesh.shape[::-1], (mesh.step_east, mesh.step_north)), -np.diff(levels)]
    rows = [
        " ".join(str(len(each)) for each in widths),
        " ".join(f"{each:.12g}" for each in corner),
        *map(_listed, widths),
    ]
    with whole_file(path) as draft:
        is_mesh = draft.suffix.lower() in _MESH_ENDINGS
        model = draft.with_suffix(".sus" if len(parts) == 1 else ".fld") if is_mesh else draft
        own: Path = draft if is_mesh else draft.with_suffix(".msh")
        own.write_text("\n".join(rows) + "\n", "ascii")
        with model.open("w", encoding="ascii") as file:
            # Depth runs fastest, then east, then north.
            for row in np.nan_to_num(cells, nan=AIR).transpose(2, 3, 1, 0):
                progress.check()
                pattern = (" ".join(["%.6g"] * len(parts)) + "\n") * (row.size // len(parts))
                file.write(pattern % tuple(row.ravel().tolist()))


def _listed(widths: np.ndarray) -> str:
    runs = itertools.groupby(f"{each:.10g}" for each in widths)
    return " ".join(f"{len(list(run))}*{width}" for width, run in runs)


def _levels(volume: Volume) -> np.ndarray:
    """The elevations of the flat layers' boundaries: thin over the relief, then the model's own."""
    if volume.is_flat:
        return volume.boundaries
    lowest, relief = float(volume.terrain.min()), float(np.ptp(volume.terrain))
    step = max(float(volume.boundaries[1]), relief / _MOST_TERRAIN_LEVELS)
    count = np.ceil(relief / step - _LEVEL_GROUND)
    return np.concatenate([lowest + step * np.arange(count, 0, -1), lowest - volume.boundaries])


def _averaged(volume: Volume, levels: np.ndarray, progress: Progress) -> np.ndarray:
    """The mean in each flat cell, over its part under the ground. Under the model that is 0."""
    surfaces, values, layers = volume.surfaces(), np.nan_to_num(volume.values), []
    for top, bottom in zip(levels, levels[1:]):
        progress.check()
        shared = -np.diff(np.clip(surfaces, bottom, top), axis=0)
        rock = np.clip(volume.terrain, bottom, top) - bottom
        means = (shared * values).sum(axis=0) / np.maximum(rock, 1e-9)
        layers.append(np.where(rock >= (top - bottom) / 2, means, np.nan))
    return np.array(layers)
