"""Magnetization mapping (Okuma and others 1994): one layer under the terrain."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..choices import SOURCE_TOPS
from ..errors import MagqgisError, counted, require_choice
from ..fields.columns import (
    ColumnField,
    Columns,
    block_means,
    divided,
    nearest_nodes,
    repeated,
    surroundings,
)
from ..fields.trend import Trend
from ..geodesy.frame import scaled
from ..geodesy.meshing import round_cell_size
from ..grid import Grid, Mesh
from ..progress import LOG_ONLY, Progress
from ..sources.inversion import FitSettings, Inversion, fit_to_noise
from ..sources.site import GridSite, Site, slab, with_margin
from ..sources.target_surface import TargetSettings
from ..steps import gathered, processing_step

# These values are chosen, not derived, unless a comment gives their source.

# For time and memory; CELL_SIZE overrides the first.
_MOST_CELLS, _MOST_COLUMNS = 500_000, 1_000_000
_THICKNESS_SHARE = 0.1  # of the survey's size: the layer's default thickness
# The default margin holds the sources that the edge of the data still sees. It is this many
# clearances plus the thickness, but at most the survey's size over the second number.
_MARGIN_CLEARANCES, _SIZE_PER_MARGIN = 5, 4
_DETAIL = 0.4  # clearances: the width of the finest relief that is followed
_FIELD_RADIUS = 1.01  # cells from the data, within which the field is given; just over one
_THINNEST = 1e-3  # of the layer's greatest thickness; a thinner cell holds no rock


@dataclass(frozen=True, eq=False)
class Mapping:
    """A map of magnetization, and how well it fits the data.

    Attributes
    ----------
    magnetization
        In A/m. Its altitude is the layer's top.
    residual
        The data less the layer's field and the trend, in nT.
    field
        The layer's field with the trend, in nT. It is None unless it was asked for.
    figures
        `rms_misfit` and `noise_used` in nT, `iterations_run`, and `damping_used`.
    """

    magnetization: Grid
    residual: Grid
    field: Grid | None
    figures: dict[str, float]


@dataclass(frozen=True)
class MappingSettings(FitSettings):
    """The keywords of `map_magnetization`: its algorithm's parameters.

    `field` asks for the layer's field, at the data or on `surface` or at `altitude`.
    """

    thickness: float | None = None
    bottom: float | None = None
    top: str | None = None
    field: bool = False
    surface: Grid | None = None
    altitude: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("TOP", self.top, SOURCE_TOPS)


@processing_step("mapmagnetization")
def map_magnetization(
    grid: Grid,
    terrain: Grid,
    *,
    thickness: float | None = None,
    bottom: float | None = None,
    top: str | None = None,
    clearance: float | None = None,
    inclination: float | None = None,
    declination: float | None = None,
    date: str | None = None,
    magnetization_inclination: float | None = None,
    magnetization_declination: float | None = None,
    margin: float | None = None,
    trend: str | None = None,
    cell_size: float | None = None,
    initial: float = FitSettings.initial,
    minimum: float | None = None,
    maximum: float | None = None,
    noise: float | None = None,
    damping: float | None = None,
    iterations: int = FitSettings.iterations,
    field: bool = False,
    surface: Grid | None = None,
    altitude: float | None = None,
    check_mesh: Callable[[Mesh, str], object] | None = None,
    force: bool = False,
    progress: Progress = LOG_ONLY,
) -> Mapping:
    """Map the magnetization, in A/m, of one layer under the terrain that explains a grid.

    A uniform layer has almost no field, so the data show only departures from `initial`. Their size
    depends on the layer's thickness.

    Parameters
    ----------
    grid
        The total-field anomaly in nT. It needs altitudes, unless `clearance` is given.
    terrain
        Elevations in metres, in any CRS. It must cover the data.
    thickness, bottom
        The layer's constant thickness, or the elevation of its flat bottom, which is negative below
        the sea. Both are in metres; give at most one. Default: a round thickness near a tenth of
        the survey's width.
    top
        The cells' tops. "terrain" follows the ground at its own finer resolution. "blocks" are
        level, and quicker. Default: "terrain".
    clearance
        The sensor's height above the terrain in metres, for a draped survey. Default: the grid's
        own altitudes are used.
    inclination, declination
        The main field's direction in degrees, down from the horizontal and east of true north. Give
        both or neither. Default: what the data record, else the IGRF's on their date.
    date
        An ISO date. The IGRF's direction on that day replaces the one that the grid records, unless
        `inclination` is given. Default: none.
    magnetization_inclination, magnetization_declination
        The magnetization's direction in degrees, down from the horizontal and east of true north.
        Give both or neither. Default: along the main field.
    margin
        How far around the grid sources are solved for, in metres. They are left out of the result.
        Default: 5 clearances plus the thickness, but at most a quarter of the survey's width.
    trend
        "none", "level" or "plane". It is taken out before the fit. Default: as much of a plane as
        stands out.
    cell_size
        The width of the model's cells, in metres, or in a local grid's own unit. Default: the
        grid's, or a multiple of it if the cells would be too many.
    initial
        The magnetization in A/m that cells keep unless the data say otherwise. Default: 0.
    minimum, maximum
        Bounds on the magnetization in A/m. A minimum of 0 forbids reversed sources. Default: none.
    noise
        The RMS misfit to aim at, in nT. More gives a smoother model. Default: measured in the grid,
        but at least 0.3% of the signal, or 1% if the grid shows no white noise.
    damping
        A fixed weight of the regularization: the noise as a share of the signal, such as 0.1.
        Default: the weight that fits the data to `noise`.
    iterations
        The fit stops after this many at the latest. Default: 1000.
    field
        Also compute the layer's field. Default: False.
    surface, altitude
        Where that field is wanted: on a grid of altitudes, which sets the nodes too, or at one
        altitude. Both are in metres, up positive; give at most one. Default: at the data.
    check_mesh
        A function that is called with the result's mesh and CRS before the long part. It can raise
        an error to refuse a grid that the caller could not store. Default: none.
    force
        Run a step that the input's history or unit would refuse, with a warning. Default: False.

    Returns
    -------
    Mapping
        The magnetization, the residual, and the field if it was asked for.

    References
    ----------
    Okuma, Makino and Nakatsuka (1994), Magnetization intensity mapping in and around Izu-Oshima
    Volcano, Japan, Journal of Geomagnetism and Geoelectricity 46, 541-556.

    Examples
    --------
    >>> coarse = core.regrid(grid, cell_size=100)
    >>> result = core.map_magnetization(coarse, terrain, thickness=500, noise=2)
    >>> result.magnetization.metadata.unit, round(result.figures["rms_misfit"])
    ('A/m', 2)
    """
    chosen = gathered(MappingSettings, locals())
    wanted = TargetSettings(chosen.surface, chosen.altitude)
    site = GridSite(grid, terrain, chosen, progress)
    frame = site.data.frame
    if thickness is None and chosen.bottom is None:
        thickness = round_cell_size(_THICKNESS_SHARE * site.data.size)
    depth = thickness or float(site.ground.mean()) - (chosen.bottom or 0)
    usual = min(
        _MARGIN_CLEARANCES * site.clearance + max(depth, 0), site.data.size / _SIZE_PER_MARGIN
    )
    inner = site.mesh(chosen.cell_size, _MOST_CELLS, progress)
    mesh, window = with_margin(inner, usual if chosen.margin is None else chosen.margin)
    shown = scaled(inner, 1 / frame.scale)
    if chosen.check_mesh:
        chosen.check_mesh(shown, frame.crs)
    is_blocks = chosen.top == "blocks"
    division = site.division(mesh, _MOST_COLUMNS, math.inf if is_blocks else _DETAIL)
    site.require_room(mesh, division, 1, "Raise CELL_SIZE, or choose blocks as TOP.")
    tops = (
        repeated(site.heights(mesh), division)
        if is_blocks
        else site.heights(divided(mesh, division))
    )
    columns, shape = slab(mesh, tops, thickness, chosen.bottom)
    detail = "as blocks" if is_blocks else f"in columns of {mesh.step_east / division:.3g} m"
    progress.info(f"The layer {shape}, {detail}. Cells, with the margin: {mesh}.")
    points = None
    if chosen.field:
        target = (
            wanted.target(frame, site.data.points, mesh.step_east, progress.held(), grid)
            if wanted.has_heights
            else None
        )
        if target:
            radius = _FIELD_RADIUS * max(site.data.spacing.wide, mesh.step_east)
            target = target.near(site.data, radius, progress.held())
            points = target.points
            _require_above(site, columns, points, str(wanted))
    thicknesses = -np.diff(columns.cell_surfaces(), axis=0)
    is_rock = thicknesses > _THINNEST * thicknesses.max()
    around = chosen.initial * surroundings(columns, site.directions, site.data.points)
    # A thin layer has weak long waves, so a trend that was fitted with it would take them.
    reference, unexplained = (
        np.full(columns.shape, float(chosen.initial)),
        site.data.values - around,
    )
    if chosen.initial:
        own_field = ColumnField(columns, site.directions, site.data.points, progress.held())
        unexplained -= own_field.at_points(reference)
    regional = Trend.of(chosen.trend, site.data.points, unexplained)
    progress.info(f"Trend: {regional}.")
    around += regional.at(site.data.points)
    plain = replace(chosen, trend="none")

    def attempt(is_averaged: bool, part: Progress) -> tuple[Inversion, np.ndarray]:
        given = site, columns, 1.0 * is_rock, around, plain, part.part(0, 0.3)
        own = Inversion(*given, is_averaged=is_averaged)
        return own, own.least(reference, part.part(0.3, 1))

    inversion, model = fit_to_noise(site, columns, attempt, progress.part(0, 0.8))
    residual = inversion.explained(model, progress.part(0.8, 0.9))[1]
    metadata = site.metadata.after(
        f"mapmagnetization: {site.data.label}, a layer that {shape}, magnetized at "
        f"{site.magnetization}"
    )
    model_field = None
    if chosen.field:
        points = site.data.points if points is None else points
        values = ColumnField(columns, site.directions, points, progress.part(0.9, 1)).at_points(
            model
        )
        values += chosen.initial * surroundings(columns, site.directions, points)
        values += regional.at(points)
        own = replace(metadata, name="model field", unit="nT")
        model_field = target.grid(values, own) if target else site.as_input(values, own.name, own)
    is_shown = site.covered(mesh) & is_rock[0]
    bands = (
        np.where(is_shown, each, np.nan)[window]
        for each in (model[0], block_means(tops[None], division)[0])
    )
    result = Grid(
        next(bands),
        shown,
        frame.crs,
        next(bands),
        replace(metadata, name="magnetization", unit="A/m"),
    )
    return Mapping(
        result,
        site.as_input(residual, "residual", metadata),
        model_field,
        inversion.figures(),
    )


def _require_above(site: Site, columns: Columns, points: np.ndarray, name: str) -> None:
    nodes = nearest_nodes(divided(columns.mesh, columns.division), points)
    above = points[:, 2] - columns.surfaces[0][nodes]
    if above.min() <= 0:
        raise MagqgisError(
            f"The target ({name}) is at or below the terrain at "
            f"{counted(int((above <= 0).sum()), 'node')}; the worst is at "
            f"{site.data.frame.name_place(points[above.argmin()])}. Raise ALTITUDE or SURFACE by "
            f"over {math.ceil(-above.min())} m."
        )
