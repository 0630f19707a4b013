"""Models a grid's anomalies as dipoles, one in each window."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..choices import TRENDS
from ..errors import MagqgisError, counted, require_choice, require_positive
from ..geodesy.directions import dated, field_direction
from ..geodesy.frame import require_values
from ..grid import Grid
from ..paths import Paths
from ..progress import LOG_ONLY, Progress
from ..sources.dipole_points import dipole_points
from ..sources.grid_noise import MEASURED, grid_noise
from ..sources.observations import observe_grid
from ..steps import processing_step
from ..survey import Survey, unused_name
from .dipole_set import DipoleSet

# These values are chosen, not derived, unless a comment gives their source.

_ROUNDS = 3  # of fitting each again, once its neighbours are out of the way
_FEWEST = 16  # nodes in a window, against up to nine unknowns
_POOR = 0.7  # of a window's variance; no dipole that explains less is found
_DIPOLAR = 0.9  # the least quality of a source that is a dipole
_WEAKEST = 0.1  # of the steepest anomaly; no window is sought on a gentler one
_STANDS_OUT = 2  # times the median steepness, which an anomaly must exceed
_SLOPE_BLUR = 2  # cells: the Gaussian's deviation, which joins an anomaly's flanks into one peak
_TRIALS_PER_DIPOLE = 3  # peaks that are tried for each dipole wanted, since some fit poorly
_RADIUS = 2.0  # of a window, in depths of its source; it holds both the high and the low
_FIRST_RADIUS, _LEAST_RADIUS = 6, 3  # of a window, in cells
# A window is fitted this often, and its radius grows by at most this factor each time.
_RESIZINGS, _MOST_GROWTH = 3, 3
_TRIED_RADIUS = 4  # cells around a peak, at least, in which no other is tried


@dataclass(frozen=True, eq=False)
class DipoleModel:
    """Fitted dipoles, their field, and what they leave of the data.

    Attributes
    ----------
    sources
        Points whose Z is their elevation. `depth` is in metres below the sensor, and `moment` is in
        A m², with its `inclination` and `declination` in degrees. `depth_uncertainty` and
        `position_uncertainty` are standard errors in metres. `misfit` is in nT, and `window` counts
        from 1. `quality` is 1 less the misfit beyond the noise, as a share of the anomaly. Under
        0.9, the source is no dipole.
    field
        The dipoles' total-field anomaly in nT, on the input's nodes.
    residual
        The input less `field`.
    """

    sources: Survey
    field: Grid
    residual: Grid


@processing_step("fitdipoles")
def fit_dipoles(
    grid: Grid,
    *,
    windows: Paths | None = None,
    count: int = 10,
    induced: bool = False,
    trend: str | None = None,
    inclination: float | None = None,
    declination: float | None = None,
    date: str | None = None,
    force: bool = False,
    progress: Progress = LOG_ONLY,
) -> DipoleModel:
    """Fit a dipole to the anomaly in each window, and remove its field.

    The windows are taken in turn. Then each is fitted again, with the others' fields removed. No
    two dipoles cancel. Neighbours that fit poorly are tried as one body with one direction.

    Parameters
    ----------
    grid
        The total-field anomaly in nT, with altitudes.
    windows
        Polygons, each around both the high and the low of one anomaly. Default: they are found,
        around the steepest anomalies that one dipole explains.
    count
        The most dipoles to find, if there are no `windows`. Default: 10.
    induced
        Hold the moments along the main field. Default: False, so each direction is fitted.
    trend
        "none", "level" or "plane". It is fitted in each window with its dipole. Default: "plane".
    inclination, declination
        The main field's direction in degrees, down from the horizontal and east of true north. Give
        both or neither. Default: what the data record, else the IGRF's on their date.
    date
        An ISO date. The IGRF's direction on that day replaces the one that the grid records, unless
        `inclination` is given. Default: none.
    force
        Run a step that the input's history or unit would refuse, with a warning. Default: False.

    Returns
    -------
    DipoleModel
        The dipoles as points, their field and the residual.
    """
    require_choice("TREND", trend, TRENDS)
    require_positive(count=count)
    require_values(grid)
    data = observe_grid(grid, progress)
    known = dated(grid.metadata, date)
    field = field_direction(inclination, declination, known, data.frame, data.centre, progress)
    north = data.frame.true_north(data.centre)
    fit = DipoleSet(data, field.vector(north), induced, trend or "plane")
    if windows is None:
        _find(fit, grid, count, progress.part(0, 0.6))
        numbers = np.arange(len(fit.dipoles))
    else:
        numbers = _fit_windows(fit, windows, progress.part(0, 0.6))
    for turn in range(_ROUNDS * len(numbers) * (len(numbers) > 1)):
        progress.update(0.6 + 0.2 * turn / _ROUNDS / len(numbers))
        fit.again(turn % len(numbers))
    noise, origin = grid_noise(grid.values)
    noise *= origin == MEASURED
    fit.align(noise, len(numbers) if windows else count, progress.part(0.8, 1))
    kept = [index for index, each in enumerate(fit.dipoles) if each.moment.any()]
    if windows and len(kept) < len(numbers):
        lost = ", ".join(str(each + 1) for each in np.delete(numbers, kept))
        progress.warn(f"Window {lost} is left out, as the others' dipoles explain it.")
    dipoles = [fit.judged(index, noise) for index in kept]
    numbers = numbers[kept] if windows else np.arange(len(kept))
    poor = [str(number + 1) for number, each in zip(numbers, dipoles) if each.quality < _DIPOLAR]
    if poor:
        progress.warn(
            f"One dipole fits poorly in window {', '.join(poor)}, so the source there is long, "
            "wide or several. Its depth and moment are only rough. See `quality`."
        )
    progress.info(f"Fitted {counted(len(numbers), 'dipole')}.")
    sensors = [
        data.points[np.hypot(*(data.points - each.place)[:, :2].T).argmin(), 2] for each in dipoles
    ]
    sources = dipole_points(dipoles, np.array(sensors), data.frame, grid.crs, north)
    columns = {"window": numbers + 1, **sources.columns}
    for name, values in windows.columns.items() if windows else ():
        columns[unused_name(name, columns)] = values[numbers]
    metadata = replace(grid.metadata, unit="nT").after(
        f"fitdipoles: {counted(len(numbers), 'dipole')}"
    )
    left = data.in_rows(fit.residual, grid.values.size).reshape(grid.mesh.shape)
    return DipoleModel(
        replace(sources, columns=columns).with_figures(sources=len(numbers)),
        replace(grid, values=grid.values - left, metadata=replace(metadata, name="dipole field")),
        replace(grid, values=left, metadata=replace(metadata, name="residual")),
    )


def _fit_windows(fit: DipoleSet, windows: Paths, progress: Progress) -> np.ndarray:
    """The numbers, from 0, of the windows that got a dipole."""
    if not windows.crs:
        raise MagqgisError("WINDOWS has no CRS. Assign it one.")
    numbers, points = [], fit.data.points
    for number, rings in enumerate(windows.parts):
        progress.update(number / len(windows))
        is_inside = np.zeros(len(points), bool)
        for ring in rings:
            corners = fit.data.frame.place(ring[:, 0], ring[:, 1], 0 * ring[:, 0], windows.crs)
            is_inside ^= _inside(corners[:, :2], points[:, :2])
        if is_inside.sum() < _FEWEST:
            progress.warn(
                f"Window {number + 1} holds {counted(int(is_inside.sum()), 'node')} with data, and "
                f"a fit needs {_FEWEST}. It is left out."
            )
            continue
        window = np.flatnonzero(is_inside)
        dipole = fit.trial(window)
        if fit.is_cancelling(dipole):
            progress.warn(
                f"The dipole of window {number + 1} would cancel an earlier one. It is left out."
            )
            continue
        fit.keep(window, dipole)
        numbers.append(number)
    if not numbers:
        raise MagqgisError(
            f"No polygon of WINDOWS holds {_FEWEST} nodes of the grid. Enlarge them, and check "
            "their CRS."
        )
    return np.array(numbers)


def _inside(corners: np.ndarray, places: np.ndarray) -> np.ndarray:
    from matplotlib.path import Path

    if len(corners) < 3 or np.isnan(corners).any():
        return np.zeros(len(places), bool)
    return np.asarray(Path(corners).contains_points(places))


def _find(fit: DipoleSet, grid: Grid, count: int, progress: Progress) -> None:
    """Windows around the steepest anomalies that are left, each as wide as its source needs."""
    data, cell = fit.data, fit.data.spacing.typical
    is_tried, strongest = np.zeros(len(data.rows), bool), 0.0

    def around(centre: np.ndarray, radius: float) -> np.ndarray:
        return np.flatnonzero(np.hypot(*(data.points - centre)[:, :2].T) <= radius)

    for _ in range(_TRIALS_PER_DIPOLE * count):
        progress.update(len(fit.dipoles) / count)
        left = data.in_rows(fit.residual, grid.values.size).reshape(grid.mesh.shape)
        slopes = np.gradient(left)
        steepness = np.hypot(*(np.nan_to_num(each - np.nanmedian(each)) for each in slopes))
        steepness = ndimage.gaussian_filter(steepness, _SLOPE_BLUR).ravel()[data.rows]
        peak = int(np.where(is_tried, 0, steepness).argmax())
        strongest = strongest or steepness[peak]
        if is_tried[peak] or not steepness[peak] > max(
            _WEAKEST * strongest, _STANDS_OUT * np.median(steepness)
        ):
            break
        centre, radius, dipole = data.points[peak], _FIRST_RADIUS * cell, None
        for _ in range(_RESIZINGS):
            window = around(centre, radius)
            if len(window) < _FEWEST:
                dipole = None
                break
            dipole = fit.trial(window)
            depth = data.points[peak, 2] - dipole.place[2]
            centre, radius = (
                dipole.place,
                float(np.clip(_RADIUS * depth, _LEAST_RADIUS * cell, _MOST_GROWTH * radius)),
            )
        is_tried[around(data.points[peak], max(radius / 2, _TRIED_RADIUS * cell))] = True
        if dipole is not None and dipole.quality >= _POOR and not fit.is_cancelling(dipole):
            fit.keep(window, dipole)
        if len(fit.dipoles) == count:
            break
    if not fit.dipoles:
        raise MagqgisError("No anomaly stands out that one dipole explains. Draw WINDOWS.")
