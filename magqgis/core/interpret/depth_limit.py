"""The depth below which the data say nothing.

The moment of the model's strongest body is put at ever greater depths under each cell, as a dipole.
Its anomaly, less a level, adds to the sum of the data's squared misfits over their uncertainties.
The limit is where it adds no more than that sum's own standard deviation, which is √(2 N).
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage, signal

from ..fields import kernels
from ..fields.columns import nearest_nodes
from ..geodesy.frame import scaled
from ..grid import Grid
from ..progress import Progress
from ..sources.inversion import Inversion
from ..sources.site import Site
from ..volume import Volume

# These values are chosen, not derived, unless a comment gives their source.

_BODY = 0.5  # of the peak; the strongest body is the cells above it that touch the peak's
_DEPTHS, _DEEPEST = 14, 2  # how many are tried, down to this multiple of the survey's size


def find_depth_limit(
    site: Site, inversion: Inversion, volume: Volume, sizes: np.ndarray, progress: Progress
) -> Grid:
    """In metres under the ground. `sizes` are those of the cells' magnetizations, in A/m."""
    mesh, fitted = scaled(volume.mesh, site.data.frame.scale), inversion.fitted
    bodies = ndimage.label(sizes >= _BODY * sizes.max())[0]
    moments = sizes * -np.diff(volume.surfaces(), axis=0) * mesh.step_east * mesh.step_north
    moment = float(moments[bodies == bodies.flat[sizes.argmax()]].sum())
    weights = np.zeros(mesh.shape)
    nodes = nearest_nodes(mesh, fitted.places)
    np.add.at(weights, nodes, (fitted.weights / (inversion.noise or 1)) ** 2)
    # From each datum to a cell, so that a convolution sums over the data.
    east = mesh.step_east * np.arange(1 - mesh.columns, mesh.columns)
    north = mesh.step_north * np.arange(1 - mesh.rows, mesh.rows)[:, None]
    nearest = max(site.clearance, mesh.step_east, mesh.step_north)
    distances, logs = np.geomspace(nearest, nearest + _DEEPEST * site.data.size, _DEPTHS), []
    for done, distance in enumerate(distances):
        progress.update(done / _DEPTHS)
        field = moment * kernels.dipole(-east, -north, np.array(distance)).along(*site.directions)
        squares, sums = (signal.fftconvolve(weights, each, "same") for each in (field**2, field))
        added = np.maximum(squares - sums**2 / weights.sum(), np.finfo(float).tiny)
        logs.append(np.log(added / math.sqrt(2 * len(fitted.weights))))
    depths = np.maximum(_last_crossing(np.array(logs), distances) - site.clearance, 0)
    metadata = replace(volume.metadata, name="depth", unit="m")
    values = np.where(volume.is_shown, depths, np.nan)[volume.window]
    progress.info(
        f"The strongest body has {moment:.2g} A m². It would be lost in the noise from "
        f"{np.nanmedian(values):.0f} m under the ground."
    )
    return Grid(values, volume.mesh.part(volume.window), volume.crs, None, metadata)


def _last_crossing(logs: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The distance from which `logs`, whose first axis is by distance, stay under 0."""
    last = len(logs) - 1
    index = np.minimum(last - (logs[::-1] > 0).argmax(axis=0), last - 1)
    above, below = (np.take_along_axis(logs, each[None], 0)[0] for each in (index, index + 1))
    share = np.clip(above / np.maximum(above - below, 1e-9), 0, 1)
    found = distances[index] * (distances[1] / distances[0]) ** share
    return np.where((logs > 0).any(axis=0), found, 0)
