"""Grids a survey's values and altitudes, with defaults worked out from the data."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import PurePath

import numpy as np

from ...errors import MagqgisError, counted, require_positive
from ...geodesy import meshing, projection
from ...geodesy.alignment import given_mesh
from ...geodesy.frame import east_scale
from ...grid import Extent, Grid, Mesh
from ...memory import require_memory
from ...progress import LOG_ONLY, Progress
from ...steps import processing_step
from ...survey import Survey
from ...track.kinds import tie_mask
from . import placement
from .blanking import within_radius
from .spline import BYTES_PER_NODE, USUAL_TENSION, spline_in_tension

# These values are chosen, not derived, unless a comment gives their source.

# Data this many cells beyond the extent, or beyond the radius, still shape the grid's edge.
_MARGIN_CELLS = 12
_FEWEST_NODES = 4  # along the longer side; with fewer, CELL_SIZE is likely in the wrong unit


@processing_step("gridlines")
def grid_lines(
    survey: Survey,
    *,
    field: str | None = None,
    cell_size: float | None = None,
    crs: str | None = None,
    extent: Extent | None = None,
    mesh: Mesh | None = None,
    tension: float = USUAL_TENSION,
    radius: float | None = None,
    altitude_field: str | None = None,
    skip_ties: bool = False,
    check_mesh: Callable[[Mesh, str], object] | None = None,
    progress: Progress = LOG_ONLY,
) -> Grid:
    """Grid a field, and the altitude where it is known, by splines in tension.

    Between the data the surface u obeys (1 - T) ∇⁴u - T ∇²u = 0, where T is the tension and lengths
    are in cells. Each point counts where it lies, not at the nearest node.

    Parameters
    ----------
    survey
        The points, in recording order. Level the lines first.
    field
        The field to grid. Default: `anomaly`, else `tmi`.
    cell_size
        In the units of `crs`. Default: a round size near a quarter of the line spacing.
    crs
        Of the grid. Default: the survey's own if it is in true metres, else the local UTM zone.
    extent
        Of the grid. One with no CRS is in `crs`. Default: around all the points.
    mesh
        The result's nodes in `crs`, in place of `cell_size` and `extent`. Default: none.
    tension
        From 0 to 1. At 0 the surface has minimum curvature, and can overshoot between lines. At 1
        it has no peaks between the points. Default: 0.25, which suits magnetic data.
    radius
        Nodes farther than this from any point, in the units of `crs`, are left empty; 0 keeps them
        all. Default: just enough to close the gaps between the lines.
    altitude_field
        The field that holds the sensor's altitude in metres, up positive. Default: the points' Z.
    skip_ties
        Leave out the tie lines. Flown at another height, they leave spots in the grid. Default:
        False.
    check_mesh
        A function that is called with the result's mesh and CRS before the long part. It can raise
        an error to refuse a grid that the caller could not store. Default: none.

    Returns
    -------
    Grid
        Its `altitude` is None if the points have none.

    References
    ----------
    Smith and Wessel (1990), Gridding with continuous curvature splines in tension, Geophysics 55,
    293-305.

    Examples
    --------
    >>> core.grid_lines(survey).mesh.step_east  # the lines are 200 m apart
    50.0
    >>> ground = core.grid_lines(survey, field="terrain", cell_size=100.0)
    >>> ground.mesh.step_east, ground.metadata.unit
    (100.0, 'm')
    """
    _check_settings(survey, cell_size, tension, radius)
    survey = survey.take(~tie_mask(survey, progress)) if skip_ties else survey
    field = survey.value_field(field)
    values = survey.numbers(field)
    altitudes = survey.numbers(altitude_field) if altitude_field else survey.z
    used = placement.usable_points(survey, field, values, progress)
    crs = crs or projection.default_crs(survey.x[used], survey.y[used], survey.crs)
    facts = projection.describe(crs)
    if mesh is not None:
        mesh = given_mesh(mesh, crs, cell_size=cell_size, extent=extent)
        cell_size, extent = max(mesh.step_east, mesh.step_north), mesh.extent
    extent = extent and projection.transform_extent(extent, crs)
    used, x, y = placement.projected(survey, used, crs, extent, progress.part(0, 0.05))
    narrowing = float(east_scale(np.median(y))) if facts.is_geographic else 1.0
    progress.info(f"Gridding '{field}' at {counted(len(used), 'point')} in {facts.name}.")

    if cell_size is None or radius is None:
        spacing = placement.measure_spacing(survey, x * narrowing, y, facts.unit, progress)
        cell_size = cell_size or placement.default_cell_size(spacing.typical)
        if radius is None:
            radius = placement.default_radius(spacing, cell_size)
    progress.update(0.1)
    if extent is None:
        mesh = meshing.covering_mesh(placement.bounds(x, y), cell_size)
    else:
        mesh = mesh or meshing.requested_mesh(extent, cell_size)
        near = _near_mesh(survey, x, y, extent, radius / narrowing + _MARGIN_CELLS * cell_size)
        used, x, y = used[near], x[near], y[near]
    solved_mesh, window = meshing.padded_mesh(mesh, placement.bounds(x, y))
    _check_size(survey, used, x, y, solved_mesh, progress)
    if max(mesh.shape) < _FEWEST_NODES:
        progress.warn(
            f"The grid has only {mesh.columns} x {mesh.rows} nodes. CELL_SIZE is in the "
            f"{facts.unit}."
        )
    if not projection.is_true_to_scale(x, y, crs):
        progress.warn(f"{facts.name} distorts distances here by over 1%. A UTM zone would not.")
    if check_mesh:
        check_mesh(mesh, crs)
    settings = f"cell size {cell_size:g}, tension {tension:g}, radius {radius:g}"
    progress.info(f"Settings ({facts.unit}): {settings}. Mesh: {mesh}.")

    bands = [values[used]]
    if np.isfinite(altitudes[used]).any():
        bands.append(altitudes[used])
    else:
        progress.info("The points have no altitude, so the grid has one band.")
    surfaces = spline_in_tension(
        x,
        y,
        bands,
        solved_mesh,
        tension=tension,
        aspect=mesh.step_north / (mesh.step_east * narrowing),
        progress=progress.part(0.1, 0.95),
    )
    if radius:
        _blank(surfaces, bands, x, y, solved_mesh, radius, narrowing)
    surfaces = [surface[window] for surface in surfaces]
    if np.isnan(surfaces[0]).all():
        raise MagqgisError(
            f"{survey.name}: no node lies within {radius:g} {facts.unit} of a point, so the grid "
            "would be empty. Raise RADIUS, or move EXTENT onto the data."
        )
    progress.update(1)
    step = f"gridlines: {field} of {PurePath(survey.name).name}, {settings}"
    metadata = placement.survey_metadata(survey, field).after(step)
    return Grid(surfaces[0], mesh, crs, surfaces[1] if len(surfaces) > 1 else None, metadata)


def _check_settings(
    survey: Survey, cell_size: float | None, tension: float, radius: float | None
) -> None:
    survey.require_positions()
    require_positive(cell_size=cell_size)
    if not 0 <= tension <= 1:
        raise MagqgisError(f"TENSION is {tension:g}. Choose a value from 0 to 1.")
    if radius is not None and not 0 <= radius < math.inf:
        raise MagqgisError(f"RADIUS is {radius:g}. Make it positive, or 0 to keep every node.")


def _near_mesh(
    survey: Survey, x: np.ndarray, y: np.ndarray, extent: Extent, margin: float
) -> np.ndarray:
    near: np.ndarray = (x >= extent.west - margin) & (x <= extent.east + margin)
    near &= (y >= extent.south - margin) & (y <= extent.north + margin)
    if not near.any():
        raise MagqgisError(
            f"EXTENT ({extent}) misses {survey.name}, which lies at {placement.bounds(x, y)} in "
            "the grid's CRS. Move the extent, or add its CRS, as in [EPSG:4326]. A corner is in "
            "the units of the CRS, not in km."
        )
    return near


def _blank(
    surfaces: list[np.ndarray],
    bands: list[np.ndarray],
    x: np.ndarray,
    y: np.ndarray,
    mesh: Mesh,
    radius: float,
    narrowing: float,
) -> None:
    reached = within_radius(x, y, mesh, radius, narrowing)
    for surface, band in zip(surfaces, bands):
        known = np.isfinite(band)
        own = reached if known.all() else within_radius(x[known], y[known], mesh, radius, narrowing)
        surface[~own] = np.nan


def _check_size(
    survey: Survey, used: np.ndarray, x: np.ndarray, y: np.ndarray, mesh: Mesh, progress: Progress
) -> None:
    """Refuse a mesh that cannot fit in memory, and point to a stray fix that stretches it."""
    strays = placement.describe_strays(survey, used, x, y, mesh.step_east)
    remedy = "Choose a larger CELL_SIZE or a smaller EXTENT."
    if strays:
        remedy = f"The grid is stretched by {strays}. Delete what is wrong, or set EXTENT."
    require_memory(
        float(mesh.columns + 2) * float(mesh.rows + 2) * BYTES_PER_NODE,
        f"A grid of {survey.name} with {mesh.columns:,} x {mesh.rows:,} nodes",
        remedy,
    )
    if strays:
        progress.warn(remedy)
