"""Grids a survey's values and altitudes, with defaults worked out from the data."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable
from pathlib import PurePath

import numpy as np

from ..errors import MagqgisError, counted, require_positive
from ..geodesy import projection
from ..grid import Extent, Grid, GridMetadata, Mesh
from ..memory import require_memory
from ..progress import LOG_ONLY, Progress
from ..survey import Survey, field_unit
from . import meshing
from .coverage import Spacing, line_spacing, spread_out, within_radius
from .spline import BYTES_PER_NODE, spline_in_tension

_CELLS_PER_SPACING = 4
# Data this many cells beyond the extent, or beyond the radius, still shape the grid's edge.
_MARGIN_CELLS = 12


def grid_lines(
    survey: Survey,
    *,
    field: str | None = None,
    cell_size: float | None = None,
    crs: str | None = None,
    extent: Extent | None = None,
    tension: float = 0.25,
    radius: float | None = None,
    altitude_field: str | None = None,
    check_mesh: Callable[[Mesh, str], object] | None = None,
    progress: Progress = LOG_ONLY,
) -> Grid:
    """Grid a field, and the altitude where it is known, by splines in tension.

    `cell_size` and `radius` are in the units of `crs`. Nodes farther than `radius` from any point
    are left empty; 0 keeps them all. `check_mesh` is called with the mesh and the CRS before the
    long part, so that a caller can refuse a grid that it could not store.
    """
    _check_settings(survey, cell_size, tension, radius)
    field = survey.value_field(field)
    values = survey.numbers(field)
    altitudes = survey.numbers(altitude_field) if altitude_field else survey.z
    used = _usable_points(survey, field, values, progress)
    crs = crs or projection.default_crs(survey.x[used], survey.y[used], survey.crs)
    facts = projection.describe(crs)
    extent = extent and projection.transform_extent(extent, crs)
    used, x, y = _projected(survey, used, crs, extent, progress.part(0, 0.05))
    east_scale = math.cos(math.radians(np.median(y))) if facts.is_geographic else 1.0
    progress.info(f"Gridding '{field}' at {counted(len(used), 'point')} in {facts.name}.")

    if cell_size is None or radius is None:
        spacing = _spacing(survey, x * east_scale, y, facts.unit, progress)
        cell_size = cell_size or meshing.round_cell_size(spacing.typical / _CELLS_PER_SPACING)
        if radius is None:
            radius = float(
                f"{max(1.2 * spacing.typical, 0.75 * spacing.wide, 1.5 * cell_size):.2g}"
            )
    progress.update(0.1)
    if extent is None:
        mesh = meshing.covering_mesh(_bounds(x, y), cell_size)
    else:
        mesh = meshing.requested_mesh(extent, cell_size)
        near = _near_mesh(survey, x, y, extent, radius / east_scale + _MARGIN_CELLS * cell_size)
        used, x, y = used[near], x[near], y[near]
    solved_mesh, window = meshing.padded_mesh(mesh, _bounds(x, y))
    _check_size(survey, used, x, y, solved_mesh, progress)
    if max(mesh.shape) < 4:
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
        aspect=1 / east_scale,
        progress=progress.part(0.1, 0.95),
    )
    if radius:
        _blank(surfaces, bands, x, y, solved_mesh, radius, east_scale)
    surfaces = [surface[window] for surface in surfaces]
    if np.isnan(surfaces[0]).all():
        raise MagqgisError(
            f"{survey.name}: no node lies within {radius:g} {facts.unit} of a point, so the grid "
            "would be empty. Raise RADIUS, or move EXTENT onto the data."
        )
    progress.update(1)
    step = f"gridlines: {field} of {PurePath(survey.name).name}, {settings}"
    metadata = GridMetadata(
        field, field_unit(field), _survey_date(survey), *_field_direction(survey), (step,)
    )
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


def _usable_points(
    survey: Survey, field: str, values: np.ndarray, progress: Progress
) -> np.ndarray:
    used = np.flatnonzero(np.isfinite(values) & np.isfinite(survey.x) & np.isfinite(survey.y))
    if len(used) < 3:
        raise MagqgisError(
            f"{survey.name} has {counted(len(used), 'point')} with a position and a value in "
            f"'{field}'. A grid needs at least 3."
        )
    if len(used) < len(survey):
        missing = counted(len(survey) - len(used), "point")
        progress.warn(f"Left out {missing} with no position or no value in '{field}'.")
    return used


def _projected(
    survey: Survey, used: np.ndarray, crs: str, extent: Extent | None, progress: Progress
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    facts = projection.describe(crs)
    x, y = projection.transform(survey.x[used], survey.y[used], survey.crs, crs, progress)
    placed = np.isfinite(x)
    if not placed.any() or not (extent or placed.all()):
        raise MagqgisError(
            f"{survey.name}: {_name_point(survey, used[~placed][0])} lies outside {facts.name}, "
            f"as {(~placed).sum():,} of {len(used):,} do. If it is a stray fix, delete it or set "
            "EXTENT. Otherwise check the layer's CRS, or choose another CRS for the grid."
        )
    if not placed.all():
        progress.warn(f"Left out {counted((~placed).sum(), 'point')} outside {facts.name}.")
        used, x, y = used[placed], x[placed], y[placed]
    if facts.is_geographic and extent:
        x = projection.wrap_longitudes(x, (extent.west + extent.east) / 2)
    elif facts.is_geographic:
        x = projection.unwrap_longitudes(x)
    return used, x, y


def _spacing(
    survey: Survey, x: np.ndarray, y: np.ndarray, unit: str, progress: Progress
) -> Spacing:
    spacing = line_spacing(x, y)
    if spacing is not None:
        progress.info(f"The lines are about {spacing.typical:.3g} {unit} apart.")
        return spacing
    size = math.hypot(*np.ptp(np.percentile(spread_out(x, y), [2, 98], axis=0), axis=0))
    if size == 0:
        raise MagqgisError(
            f"{survey.name}: nearly all the points lie at one place. Check the position columns."
        )
    progress.warn("The points don't form lines side by side. Check CELL_SIZE and RADIUS.")
    guess = size / min(math.sqrt(len(x)), 50)
    return Spacing(guess, guess)


def _bounds(x: np.ndarray, y: np.ndarray) -> Extent:
    return Extent(float(x.min()), float(y.min()), float(x.max()), float(y.max()))


def _near_mesh(
    survey: Survey, x: np.ndarray, y: np.ndarray, extent: Extent, margin: float
) -> np.ndarray:
    near: np.ndarray = (x >= extent.west - margin) & (x <= extent.east + margin)
    near &= (y >= extent.south - margin) & (y <= extent.north + margin)
    if not near.any():
        raise MagqgisError(
            f"EXTENT ({extent}) misses {survey.name}, which lies at {_bounds(x, y)} in the "
            "grid's CRS. Move the extent, or add its CRS, as in [EPSG:4326]."
        )
    return near


def _check_size(
    survey: Survey, used: np.ndarray, x: np.ndarray, y: np.ndarray, mesh: Mesh, progress: Progress
) -> None:
    """Refuse a mesh that cannot fit in memory, and point to a stray fix that stretches it."""
    places = spread_out(x, y)
    east, north = np.median(places, axis=0)
    distance = np.hypot(x - east, y - north)
    strays = (
        distance > 5 * np.percentile(np.hypot(*(places - [east, north]).T), 90) + mesh.step_east
    )
    remedy = "Choose a larger CELL_SIZE or a smaller EXTENT."
    if strays.any():
        remedy = (
            f"The grid is stretched by {counted(strays.sum(), 'stray point')} far from the rest, "
            f"such as {_name_point(survey, used[distance.argmax()])}. "
            "Delete what is wrong, or set EXTENT."
        )
    require_memory(
        float(mesh.columns + 2) * float(mesh.rows + 2) * BYTES_PER_NODE,
        f"A grid of {survey.name} with {mesh.columns:,} x {mesh.rows:,} nodes",
        remedy,
    )
    if strays.any():
        progress.warn(remedy)


def _name_point(survey: Survey, index: int) -> str:
    return f"point {index + 1} at {survey.x[index]:.9g}, {survey.y[index]:.9g}"


def _blank(
    surfaces: list[np.ndarray],
    bands: list[np.ndarray],
    x: np.ndarray,
    y: np.ndarray,
    mesh: Mesh,
    radius: float,
    east_scale: float,
) -> None:
    reached = within_radius(x, y, mesh, radius, east_scale)
    for surface, band in zip(surfaces, bands):
        known = np.isfinite(band)
        own = (
            reached if known.all() else within_radius(x[known], y[known], mesh, radius, east_scale)
        )
        surface[~own] = np.nan


def _survey_date(survey: Survey) -> str | None:
    times = survey.column("time")
    if times is None or times.dtype.kind not in "fi" or not np.isfinite(times).any():
        return None
    seconds = float(np.nanmedian(times))
    # A foreign layer's `time` may count from midnight, or in milliseconds.
    if not 1e6 < abs(seconds) < 5e9:
        return None
    return (datetime.date(1970, 1, 1) + datetime.timedelta(seconds=seconds)).isoformat()


def _field_direction(survey: Survey) -> tuple[float | None, float | None]:
    """The median inclination and declination that removeigrf found."""
    inclination, declination = survey.known("inclination"), survey.known("declination")
    if inclination is None or declination is None:
        return None, None
    angles = inclination, projection.unwrap_longitudes(declination)
    dip, azimuth = (round(float(np.nanmedian(angle)), 3) for angle in angles)
    return dip, azimuth
