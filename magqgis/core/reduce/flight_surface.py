"""The surface on which a survey was flown, as a grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from ..choices import FLIGHT_SURFACES
from ..errors import MagqgisError, require_choice, require_positive
from ..grid import Extent, Grid, Mesh
from ..grids.gridding.line_gridding import grid_lines
from ..grids.gridding.smooth_surface import SmoothSurface
from ..progress import LOG_ONLY, Progress
from ..sources.observations import observe_lines
from ..steps import processing_step
from ..survey import Survey


@processing_step("gridaltitude")
def grid_altitude(
    survey: Survey,
    *,
    method: str | None = None,
    smoothing: float | None = None,
    cell_size: float | None = None,
    crs: str | None = None,
    extent: Extent | None = None,
    mesh: Mesh | None = None,
    radius: float | None = None,
    altitude_field: str | None = None,
    check_mesh: Callable[[Mesh, str], object] | None = None,
    progress: Progress = LOG_ONLY,
) -> Grid:
    """Grid the sensor's altitude, as it was flown or smoothed.

    The nodes are those that `grid_lines` would give.

    Parameters
    ----------
    survey
        Lines with altitudes.
    method
        "interpolated" passes through every line. "smoothed" has no steps between lines, and suits
        `reduce_lines` as its `surface`. Default: "smoothed" if `smoothing` is given, else
        "interpolated".
    smoothing
        The standard deviation of a Gaussian, in metres. Default: the line spacing.
    cell_size
        In the units of `crs`. Default: a round size near a quarter of the line spacing.
    crs
        Of the grid. Default: the survey's own if it is in true metres, else the local UTM zone.
    extent
        Of the grid. One with no CRS is in `crs`. Default: around all the points.
    mesh
        The result's nodes in `crs`, in place of `cell_size` and `extent`. Default: none.
    radius
        Nodes farther than this from any point, in the units of `crs`, are left empty; 0 keeps them
        all. Default: just enough to close the gaps between the lines.
    altitude_field
        The field that holds the sensor's altitude in metres, up positive. Default: the points' Z.
    check_mesh
        A function that is called with the result's mesh and CRS before the long part. It can raise
        an error to refuse a grid that the caller could not store. Default: none.

    Returns
    -------
    Grid
        Its values and its altitudes are both the surface, in metres.
    """
    require_choice("METHOD", method, FLIGHT_SURFACES)
    require_positive(smoothing=smoothing)
    if method == "interpolated" and smoothing:
        raise MagqgisError("SMOOTHING is for the METHOD smoothed. Choose that, or leave it empty.")
    survey.require_positions()
    altitudes = survey.numbers(altitude_field) if altitude_field else survey.z
    if not np.isfinite(altitudes).any():
        raise MagqgisError(
            f"{survey.name} has no altitudes. Choose their field with ALTITUDE_FIELD."
        )
    survey = replace(survey, z=altitudes).with_columns({"altitude": altitudes})
    grid = grid_lines(
        survey,
        field="altitude",
        cell_size=cell_size,
        crs=crs,
        extent=extent,
        mesh=mesh,
        radius=radius,
        skip_ties=False,  # the surface is where the sensor was, on the ties too
        check_mesh=check_mesh,
        progress=progress.part(0, 0.7),
    )
    heights, how = grid.values, "interpolated"
    if method == "smoothed" or smoothing:
        data = observe_lines(survey, "altitude", None, Progress(is_cancelled=progress.is_cancelled))
        smoothing = smoothing or data.line_spacing
        how = f"smoothed over {smoothing:.3g} m"
        progress.info(f"The surface is {how}.")
        known = np.isfinite(heights)
        east, north, _ = data.frame.nodes(grid, heights)[known.ravel()].T
        heights[known] = SmoothSurface(data.points, smoothing, progress.part(0.7, 1)).at(
            east, north
        )
    progress.update(1)
    step = f"gridaltitude: {PurePath(survey.name).name}, {how}"
    metadata = replace(grid.metadata, unit="m", history=(*survey.history, step))
    return replace(grid, values=heights, altitude=heights, metadata=metadata)
