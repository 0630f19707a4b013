"""3D imaging of magnetization (Nakatsuka and Okuma 2014), under real terrain."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..fields.columns import Columns, divided, surroundings
from ..geodesy.directions import turned
from ..geodesy.frame import scaled
from ..grid import Grid, Mesh
from ..progress import LOG_ONLY, Progress
from ..sources.fitted_data import is_finer_than_cells
from ..sources.inversion import FitSettings, Inversion, fit_to_noise
from ..sources.line_site import LineSite
from ..sources.site import GridSite, Site, Window
from ..steps import gathered, processing_step
from ..survey import Survey
from ..volume import Volume, layer_surfaces
from .depth_limit import find_depth_limit
from .depth_weights import balancing, cell_variances
from .image_cells import geometry
from .imaging_settings import ImagingSettings
from .susceptibility import as_magnetization, as_susceptibility, field_intensity

# These values are chosen, not derived, unless a comment gives their source.

_MOST_COLUMNS = 200_000  # in a layer, for time and memory
_STRONG = 0.3  # of the peak amplitude; the mean direction is that of the cells above it


@dataclass(frozen=True, eq=False)
class Imaging:
    """A 3D model of magnetization, and how well it fits the data.

    Attributes
    ----------
    volume
        The cells' magnetization in A/m. For a vector, it is the amplitude.
    residual
        The data less `predicted`, in nT. Where the data are finer than the cells, it is the mean
        over each cell. For lines, it is gridded on the model's cells.
    history
        A table of `iteration`, `misfit` in nT, and `damping`.
    figures
        `rms_misfit` and `noise_used` in nT, `iterations_run`, and `damping_used`. With
        uncertainties, `normalized_misfit` is the RMS of the misfits over them. For a vector,
        `mean_inclination` and `mean_declination` give the direction of the strong cells' moment.
        `intensity_used` and `depth_limit` come with their results; the last is a median.
    predicted
        The field of the model and the trend, in nT, on the nodes of `residual`.
    lines
        The survey, or the grid's nodes as points, with the fields `model` and `residual`.
    components
        The magnetization's parts toward east, true north and up, in A/m.
    susceptibility
        `volume` in SI. It is None unless it was asked for.
    depth_limit
        The depth under the ground in metres, below which the data could not see the model's
        strongest body. It is None unless it was asked for.
    """

    volume: Volume
    residual: Grid
    history: Survey
    figures: dict[str, float]
    predicted: Grid | None = None
    lines: Survey | None = None
    components: tuple[Volume, ...] = ()
    susceptibility: Volume | None = None
    depth_limit: Grid | None = None


@processing_step("image3d")
def image_3d(
    grid: Grid | Survey,
    terrain: Grid | None = None,
    *,
    field: str | None = None,
    altitude_field: str | None = None,
    uncertainty_field: str | None = None,
    vector: bool = False,
    layers: int | None = None,
    thickness: float | None = None,
    thicknesses: str | Sequence[float] | None = None,
    layout: str | None = None,
    regularization: str | None = None,
    smoothing: float | None = None,
    threshold: float | None = None,
    scaling: str | None = None,
    power: float | None = None,
    thickness_correction: bool = True,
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
    tolerance: float = ImagingSettings.tolerance,
    start: Volume | None = None,
    susceptibility: bool = False,
    intensity: float | None = None,
    depth_limit: bool = False,
    check_mesh: Callable[[Mesh, str], object] | None = None,
    force: bool = False,
    progress: Progress = LOG_ONLY,
) -> Imaging:
    """Find layers of magnetized cells under the terrain that explain a grid or a survey's lines.

    Many models fit the same data, and the regularization chooses among them. Give bounds wherever
    you know them.

    Parameters
    ----------
    grid
        The total-field anomaly in nT, as a grid or as a survey, whose points count at their own
        heights. It needs altitudes, unless `clearance` is given.
    terrain
        Elevations in metres, in any CRS. It must cover the data. Default: the ground lies
        `clearance` under the sensor, or at the elevation 0 if the data have no altitudes.
    field
        A survey's field to explain, in nT. Default: `anomaly`, else `tmi`.
    altitude_field
        A survey's field that holds the sensor's altitude in metres. Default: the points' Z.
    uncertainty_field
        A survey's field that holds each reading's standard error in nT. Default: `uncertainty` if
        there is one, else all readings count alike.
    vector
        Find the magnetization's three components, which allows for remanence. Default: False.
    layers
        How many there are, at most 500. Default: 16, or as many as `thicknesses` lists.
    thickness
        Of every layer, in metres. Default: the layers grow thicker with depth, and reach a quarter
        of the survey's width. Flat layers reach that far below the lowest ground.
    thicknesses
        Of each layer from the top down, in metres, as numbers or as a text such as "50, 50, 100".
        Default: none.
    layout
        "hanging" layers follow the terrain, and "flat" ones start at its summit. Default:
        "hanging".
    regularization
        "smooth" keeps the model's size and roughness small, and shows bodies at their depths.
        "compact" gives few strong bodies. "norm" gives AMSS3's minimum-norm model, which is too
        shallow. "none" stops the plain fit at the noise, but with bounds it acts as "norm".
        Default: "smooth".
    smoothing
        For "smooth": the length in cells over which roughness counts as much as size, at most 10.
        More takes longer. Default: 1.
    threshold
        For "compact": the magnetization in A/m from which a cell counts as a source. Lower is more
        compact. Default: a tenth of the minimum-norm model's peak, or more under a wide bound.
    scaling
        "depth" weights the cells by their distance below the sensor. "automatic" also allows for
        how many data see each cell. Default: "depth".
    power
        A cell's prior variance is proportional to its distance to this power, from 0 to 8. More
        puts the sources deeper. Default: 2, or 1.6 for compact vectors. For "smooth" it is about 3,
        adjusted so that a small body peaks at its own depth.
    thickness_correction
        Count the cells by their volume. Without it, thick layers get too much. Default: True.
    clearance
        The sensor's height above the terrain in metres, for a draped survey. Default: the data's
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
        How far the model reaches around the grid, in metres. Default: half the model's depth or 3
        clearances, whichever is more, but at most a quarter of the survey's width.
    trend
        "none", "level" or "plane". It is fitted together with the sources. Default: a level, or a
        plane if one stands out. A smooth model with a minimum fits no level to data around zero.
    cell_size
        The width of the model's cells, in metres, or in a local grid's own unit. Default: the
        grid's or half the line spacing, or a multiple of that if the cells would be too many.
    initial
        The magnetization in A/m that cells keep unless the data say otherwise. Default: 0.
    minimum, maximum
        Bounds on the magnetization in A/m. A minimum of 0 forbids reversed sources. For a vector,
        the maximum bounds the amplitude. Default: none.
    noise
        The RMS misfit to aim at, in nT. More gives a smoother model. Default: the uncertainties,
        else measured in the data, but at least 0.3% of the signal, or 1% if they show no white
        noise.
    damping
        A fixed weight of the regularization: the noise as a share of the signal, such as 0.1.
        Default: the weight that fits the data to `noise`.
    iterations
        The fit stops after this many at the latest. Default: 1000.
    tolerance
        For the regularization "none": the fit stops after five iterations in a row that each lower
        the misfit by less than this, in per cent. Default: 2.
    start
        The `volume` of an earlier result, to go on from. It has its own cells and layers. Default:
        none.
    susceptibility
        Also give the model in SI, as if all of it were induced. Default: False.
    intensity
        The main field's strength in nT, for that. Default: the survey's `igrf`, else the IGRF's.
    depth_limit
        Also give the depth below which the data say nothing. Default: False.
    check_mesh
        A function that is called with the result's mesh and CRS before the long part. It can raise
        an error to refuse a grid that the caller could not store. Default: none.
    force
        Run a step that the input's history or unit would refuse, with a warning. Default: False.

    Returns
    -------
    Imaging
        The model, the residual, and the course of the fit.

    References
    ----------
    Nakatsuka and Okuma (2014), Aeromagnetic 3D subsurface imaging with effective source volume
    minimization and its application to data from the Otoge cauldron, Shitara, Central Japan,
    Exploration Geophysics 45, 16-23.

    Li and Oldenburg (1996), 3-D inversion of magnetic data, Geophysics 61, 394-408.

    Lelièvre and Oldenburg (2009), A 3D total magnetization inversion applicable when significant,
    complicated remanence is present, Geophysics 74, L21-L30.

    Last and Kubik (1983), Compact gravity inversion, Geophysics 48, 713-721.

    Examples
    --------
    >>> coarse = core.regrid(grid, cell_size=100)
    >>> result = core.image_3d(coarse, terrain, thicknesses=[100, 200, 300], noise=2)
    >>> result.volume.boundaries.tolist()  # metres below the ground
    [0.0, 100.0, 300.0, 600.0]
    >>> round(result.figures["rms_misfit"])  # nT
    2
    """
    chosen = gathered(ImagingSettings, locals())
    site = (
        GridSite(grid, terrain, chosen, progress)
        if isinstance(grid, Grid)
        else LineSite(grid, terrain, (field, altitude_field, uncertainty_field), chosen, progress)
    )
    empty, columns, window, shape = _empty_model(site, chosen, progress)
    is_saved_in_si = start is not None and start.metadata.unit == "SI"
    if susceptibility or is_saved_in_si:
        intensity = field_intensity(site, intensity, progress)
    saved = None if start is None else np.nan_to_num(as_magnetization(start, intensity).values)
    variances = cell_variances(site, columns, chosen)
    inversion, model = _fitted(site, columns, variances, saved, chosen, progress.part(0, 0.9))
    predicted, residual = inversion.explained(model, progress.part(0.9, 0.97))
    how = "a vector" if vector else f"magnetized at {site.magnetization}"
    metadata = site.metadata.after(
        f"image3d: {site.data.label}, {shape}, regularization {chosen.kind}, {how}"
    )

    def volume(values: np.ndarray, name: str) -> Volume:
        own = replace(metadata, name=name, unit="A/m")
        return replace(empty, values=np.where(variances > 0, values, np.nan), metadata=own)

    figures = inversion.figures()
    if site.uncertainties is not None:
        shares = ((site.data.values - predicted) / site.uncertainties)[site.is_trusted]
        figures["normalized_misfit"] = float(np.sqrt(np.mean(shares**2)))
    parts = turned(
        model if vector else np.multiply.outer(site.directions[1], model), -site.true_north
    )
    components = map(volume, parts, (f"magnetization {each}" for each in ("east", "north", "up")))
    if vector:
        model = np.linalg.norm(model, axis=0)
        figures.update(_mean_direction(parts, model, columns, progress))
    main, in_si, limit = volume(model, "magnetization"), None, None
    if susceptibility and intensity:
        in_si, figures["intensity_used"] = as_susceptibility(main, intensity), intensity
    if depth_limit:
        own = np.abs(model - initial * (not vector)) * (variances > 0)
        limit = find_depth_limit(site, inversion, main, own, progress.part(0.97, 1))
        figures["depth_limit"] = float(np.nanmedian(limit.values))
    inner = columns.mesh.part(window)
    return Imaging(
        main,
        site.as_grid(residual, inner, replace(metadata, name="residual", unit="nT")),
        inversion.history_table(),
        figures,
        site.as_grid(predicted, inner, replace(metadata, name="model field", unit="nT")),
        site.with_fit(predicted),
        tuple(components),
        in_si,
        limit,
    )


def _empty_model(
    site: Site, settings: ImagingSettings, progress: Progress
) -> tuple[Volume, Columns, Window, str]:
    """Also its columns in metres, and words for its layers."""
    frame = site.data.frame
    mesh, window, boundaries, is_flat = geometry(site, settings, progress)
    if settings.check_mesh:
        settings.check_mesh(scaled(mesh.part(window), 1 / frame.scale), frame.crs)
    division, components = site.division(mesh, _MOST_COLUMNS), 3 if settings.vector else 1
    remedy = "Raise CELL_SIZE or lower LAYERS."
    site.require_room(mesh, division, len(boundaries) - 1, remedy, components)
    heights = site.heights(divided(mesh, division))
    if is_flat and settings.start is None:
        boundaries = math.ceil(heights.max()) - boundaries
        if boundaries[-1] >= site.ground.min():
            progress.warn(
                f"The layers end at {boundaries[-1]:g} m, above the lowest terrain "
                f"({site.ground.min():.5g} m). Raise LAYERS or THICKNESS."
            )
    columns = Columns(mesh, layer_surfaces(heights, boundaries, is_flat))
    steps = np.abs(np.diff(boundaries))
    shape = (
        f"{len(steps)} {'flat' if is_flat else 'hanging'} layers {steps[0]:g} to "
        f"{steps[-1]:g} m thick, {steps.sum():g} m in all"
    )
    progress.info(f"{shape}. Cells, with the margin: {mesh}.")
    empty = Volume(
        np.zeros(columns.shape),
        scaled(mesh, 1 / frame.scale),
        frame.crs,
        Columns(mesh, heights[None]).cell_surfaces()[0],
        boundaries,
        is_flat,
        window,
        ndimage.binary_fill_holes(site.covered(mesh)),
    )
    return empty, columns, window, shape


def _fitted(
    site: Site,
    columns: Columns,
    variances: np.ndarray,
    saved: np.ndarray | None,
    settings: ImagingSettings,
    progress: Progress,
) -> tuple[Inversion, np.ndarray]:
    outside = settings.initial * surroundings(columns, site.directions, site.data.points)
    reference, kind = np.full(columns.shape, float(settings.initial)), settings.kind
    if settings.vector:
        reference = np.multiply.outer(site.directions[1], reference)
    is_balanced = settings.power is None and settings.thickness_correction
    balance = functools.partial(balancing, site, columns, settings) if is_balanced else None
    first = reference if saved is None else saved

    def attempt(is_averaged: bool, part: Progress) -> tuple[Inversion, np.ndarray]:
        given, solving = (site, columns, variances, outside, settings), part.part(0.15, 1)
        own = Inversion(
            *given,
            part.part(0, 0.15),
            is_averaged=is_averaged,
            is_vector=settings.vector,
            # Under a minimum, a free level lets a deep slab with holes mimic reversed sources.
            keeps_zero=kind == "smooth" and math.isfinite(settings.bounds[0]),
        )
        if kind == "compact" and (saved is None or settings.iterations):
            return own, own.compact(reference, saved, settings.threshold, solving)
        if kind == "none":
            return own, own.undamped(first, settings.tolerance, solving)
        if kind == "smooth":
            return own, own.smooth(first, settings.chosen_smoothing, balance, solving)
        return own, own.least(first, solving)

    # AMSS3's regularizations fit every node of a grid, for as long as that works.
    if kind == "smooth" or settings.vector or not site.data.is_grid:
        return attempt(is_finer_than_cells(site, columns), progress)
    return fit_to_noise(site, columns, attempt, progress)


def _mean_direction(
    parts: np.ndarray, amplitude: np.ndarray, columns: Columns, progress: Progress
) -> dict[str, float]:
    weights = -np.diff(columns.cell_surfaces(), axis=0) * (amplitude >= _STRONG * amplitude.max())
    east, north, up = (parts * weights).sum(axis=(1, 2, 3))
    dip, azimuth = np.degrees(np.arctan2([-up, east], [np.hypot(east, north), north])).tolist()
    progress.info(f"The strong cells have inclination {dip:.0f} and declination {azimuth:.0f}.")
    return {"mean_inclination": dip, "mean_declination": azimuth}
