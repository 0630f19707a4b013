"""The default image of the Raglan survey, beside the model that UBC-GIF made of it."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from magqgis import core

from .measure import ROOT, Figure, algorithm_cost

_PARTS = 4  # along each side of one of UBC's cells, at which ours are sampled


def correlation(volume: core.Volume, folder: Path) -> float:
    """On UBC's mesh. Both models lie under flat ground at the elevation 0."""
    theirs = core.read_ubc_model(folder / "maginv3d.sus")
    offsets = 100 * ((np.arange(_PARTS) + 0.5) / _PARTS - 0.5)
    centres = -(theirs.boundaries[1:] + theirs.boundaries[:-1]) / 2
    depths, north, east = (
        np.add.outer(each, offsets).ravel()
        for each in (centres, theirs.mesh.northings, theirs.mesh.eastings)
    )
    mesh = volume.mesh
    cells = np.ix_(
        np.searchsorted(volume.boundaries[1:-1], depths),
        np.rint((north - mesh.south) / mesh.step_north).astype(int),
        np.rint((east - mesh.west) / mesh.step_east).astype(int),
    )
    shape = [count for side in theirs.values.shape for count in (side, _PARTS)]
    ours = volume.values[cells].reshape(shape).mean(axis=(1, 3, 5))
    return float(np.corrcoef(ours.ravel(), theirs.values.ravel())[0, 1])


def likeness(folder: Path) -> Iterator[Figure]:
    given = ROOT.parent / "shared/data/raglan"
    core.write_geopackage(core.read_lines(given / "obs.mag"), folder / "lines.gpkg")
    settings = {"LINES": "lines.gpkg", "CLEARANCE": 40, "MINIMUM": 0, "OUTPUT": "model.tif"}
    cost = algorithm_cost("magqgis:image3d", folder, **settings)
    found = correlation(core.read_volume(folder / "model.tif"), given)
    yield Figure("image3d, Raglan, 1 less the correlation with UBC's model", "", 1 - found, 0.2)
    yield Figure("image3d, Raglan, whole run", "s", cost.seconds, 300)
