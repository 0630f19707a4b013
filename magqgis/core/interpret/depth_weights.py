"""How freely each cell of a 3D image takes a magnetization."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage, signal

from ..fields import kernels
from ..fields.columns import Columns, nearest_nodes
from ..grid import Mesh
from ..sources.site import Site
from .imaging_settings import ImagingSettings

# These values are chosen, not derived, unless a comment gives their source.

# Of the cover that endless data would give. Cells that few data see would otherwise be scaled up
# until they took all the sources.
_LEAST_COVER = 0.3
_COVER_EXPONENT = 0.25  # a cell's summed squared field falls as its distance to the fourth power
# The sensor's height is averaged by a Gaussian, whose deviation is the distance to the cells over
# the first number. For speed it is at most the second, in cells.
_DISTANCE_PER_BLUR, _WIDEST_BLUR = 2, 30
_MOST_NEARING = 2  # that mean brings a cell nearer to the sensor by at most this factor
_WIDTH_PER_DISTANCE = 4  # no cell counts as nearer than its width over this
_THINNEST = 1e-3  # of a layer's greatest thickness; a thinner cell holds no rock
_TRIAL_LAYERS, _WAVES, _BALANCING_PASSES = 24, 100, 12  # enough for a smooth curve
_LOWEST_WAVE = math.pi  # radians across the survey; longer waves are lost in the level
_LIFT = 0.2  # less power, since the smoothing between the layers moves a peak down a little
_NOISE_SHARE = 0.5  # of the first fit's weight, which is about what smoothing leaves of it


def cell_variances(site: Site, columns: Columns, settings: ImagingSettings) -> np.ndarray:
    """Without a scaling that grows with depth, every source would lie in the top layer."""
    mesh, surfaces, distance = columns.mesh, columns.cell_surfaces(), _distances(site, columns)
    if settings.scaling == "automatic":
        distance = distance / _cover(site, mesh, distance) ** _COVER_EXPONENT
    thickness = -np.diff(surfaces, axis=0)
    variances = (distance / distance.max()) ** settings.chosen_power
    if settings.thickness_correction:
        variances /= np.maximum(thickness, 1e-9)
    return np.asarray(
        np.where(thickness > _THINNEST * thickness.max(axis=(1, 2), keepdims=True), variances, 0)
    )


def balancing(site: Site, columns: Columns, settings: ImagingSettings, weight: float) -> np.ndarray:
    """Factors of the variances that make a small body's image peak at its own depth.

    A power of 3 does that only under endless, exact data. By the Cauchy-Schwarz inequality, it
    holds in general if a cell's variance is 1 / √(gᵀ K⁻¹ g), where g is its field and K is the
    covariance of the data (Pascual-Marqui 2007). That is solved here for level layers, by
    wavenumber. `weight` is the noise's variance over that of the data.
    """
    cell = math.sqrt(columns.mesh.step_east * columns.mesh.step_north)
    surfaces = columns.cell_surfaces()
    depth = float(np.median(surfaces[0] - surfaces[-1])) or float(np.ptp(surfaces))
    bounds = np.geomspace(site.clearance, site.clearance + depth, _TRIAL_LAYERS + 1)
    middles, thickness = np.sqrt(bounds[1:] * bounds[:-1]), np.diff(bounds)
    k = np.geomspace(_LOWEST_WAVE / site.data.size, math.sqrt(4 * math.pi) / cell, _WAVES)
    # Each ring's share of all the waves that the cells hold, and the squares of the cells' fields.
    shares = k * k * math.log(k[1] / k[0]) * cell**2 / (2 * math.pi)
    fields = np.diff(np.exp(-k * bounds[:, None]), axis=0) ** 2
    passed = 1 / (1 + (settings.chosen_smoothing * cell * k) ** 2)
    variances = usual = middles**settings.chosen_power / thickness
    total = (usual @ fields) @ shares
    for _ in range(_BALANCING_PASSES):
        power = passed * (variances @ fields) + _NOISE_SHARE * weight * total
        variances = ((fields * passed / power) @ shares) ** -0.5
        variances *= total / ((variances @ fields) @ shares)
    lift = (middles / middles.mean()) ** -_LIFT
    return np.asarray(np.interp(_distances(site, columns), middles, variances / usual * lift))


def _distances(site: Site, columns: Columns) -> np.ndarray:
    """From the sensors down to each cell."""
    mesh, surfaces = columns.mesh, columns.cell_surfaces()
    counts, sums = np.zeros((2, *mesh.shape))
    nodes = nearest_nodes(mesh, site.data.points)
    np.add.at(counts, nodes, 1)
    np.add.at(sums, nodes, site.data.points[:, 2] - site.ground)
    nearest = ndimage.distance_transform_edt(
        counts == 0, return_distances=False, return_indices=True
    )
    sensor = surfaces[0] + (sums / np.maximum(counts, 1))[tuple(nearest)]
    # A deep cell is seen from a wide area, and so from the mean height of the sensor there.
    distances = np.empty_like(surfaces)
    for index, surface in enumerate(surfaces):
        width = np.median(sensor - surface) / _DISTANCE_PER_BLUR
        blur = width / np.array([mesh.step_north, mesh.step_east])
        mean = ndimage.gaussian_filter(sensor, np.minimum(blur, _WIDEST_BLUR), mode="nearest")
        distances[index] = np.maximum(mean - surface, (sensor - surface) / _MOST_NEARING)
    # The field of a cell flattens out within its own width.
    distances = np.hypot(distances, min(mesh.step_east, mesh.step_north) / _WIDTH_PER_DISTANCE)
    return np.asarray(np.sqrt(distances[:-1] * distances[1:]))


def _cover(site: Site, mesh: Mesh, distance: np.ndarray) -> np.ndarray:
    """Each cell's summed squared field at the data, as a share of that at endless data."""
    east = mesh.step_east * np.arange(1 - mesh.columns, mesh.columns)
    north = mesh.step_north * np.arange(1 - mesh.rows, mesh.rows)[:, None]
    shares, has_data = [], np.zeros(mesh.shape)
    has_data[nearest_nodes(mesh, site.data.points)] = 1
    for layer in distance:
        up = np.array(np.median(layer))
        power = kernels.dipole(-east, -north, up).along(*site.directions) ** 2
        shares.append(signal.fftconvolve(has_data, power / power.sum(), "same"))
    return np.asarray(np.maximum(shares, _LEAST_COVER))
