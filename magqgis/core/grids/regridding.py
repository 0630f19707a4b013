"""Puts a grid on other nodes."""

from __future__ import annotations

from dataclasses import replace

from ..choices import RESAMPLINGS
from ..errors import require_choice
from ..geodesy import projection
from ..geodesy.alignment import given_mesh, mesh_like, require_overlap
from ..geodesy.frame import require_crs, require_values
from ..geodesy.resampling import resample
from ..grid import Extent, Grid, Mesh
from ..progress import LOG_ONLY, Progress
from ..steps import processing_step


@processing_step("regrid")
def regrid(
    grid: Grid,
    *,
    cell_size: float | None = None,
    crs: str | None = None,
    extent: Extent | None = None,
    mesh: Mesh | None = None,
    match: Grid | None = None,
    resampling: str | None = None,
    progress: Progress = LOG_ONLY,
) -> Grid:
    """Put a grid on new nodes, with another cell size, CRS or extent.

    With only an extent, the grid is cut and keeps its own nodes.

    Parameters
    ----------
    grid
        Its altitudes and its metadata are carried along.
    cell_size
        In the units of `crs`. Default: that of `match`, else the grid's. In another CRS, it is a
        round size near that.
    crs
        Of the result. Default: that of `match`, else the grid's.
    extent
        Of the result. One with no CRS is in `crs`. Default: that of `match`, else the grid's.
    mesh
        The result's nodes in `crs`, in place of `cell_size` and `extent`. Default: none.
    match
        A grid whose CRS and nodes the result gets. Default: none.
    resampling
        "cubic", "bilinear", "nearest" or "average". Default: "cubic".

    Examples
    --------
    >>> core.regrid(terrain, match=grid).mesh == grid.mesh
    True
    """
    require_choice("RESAMPLING", resampling, RESAMPLINGS)
    require_values(grid)
    if match is not None:
        require_crs(match, "MATCH")
    like = match or grid
    crs = crs or like.crs
    if mesh is None:
        mesh = mesh_like([like], crs, cell_size, extent)
    else:
        mesh = given_mesh(mesh, crs, cell_size=cell_size, extent=extent, match=match)
    result = resample(grid, mesh, crs, progress, resampling or "cubic")
    require_overlap(result, grid, "the new nodes", "Check their place and CRS.")
    progress.info(f"Mesh: {mesh}, in {projection.describe(crs).name}.")
    step = (
        f"regrid: {resampling or 'cubic'}, to cells of {mesh.step_east:g} in "
        f"{projection.describe(crs).name}"
    )
    return replace(result, metadata=grid.metadata.after(step))
