"""The field of simple bodies, by direct sum, on a grid or at points."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from ..assumed_unit import by_use
from ..choices import MOMENT_UNITS
from ..errors import MagqgisError, counted, require_choice, require_positive
from ..formats.text.layer_fields import with_numbers
from ..geodesy import projection
from ..geodesy.directions import dated, field_direction, main_field
from ..geodesy.frame import Frame
from ..grid import Extent, Grid, GridMetadata, Mesh
from ..grids.gridding import placement
from ..progress import LOG_ONLY, Progress
from ..sources.target_surface import TargetSettings
from ..survey import Survey
from ..threads import chunks, in_parallel
from .bodies import body_table, read_bodies, unused_fields

# These values are chosen, not derived, unless a comment gives their source.

COMPONENTS = ("anomaly", "east", "north", "up")
_FAR_WIDTHS = 3  # of the grid. Bodies that all lie farther from it are likely misplaced.
_POINTS_AT_ONCE = 10_000  # in one thread's task
_FEWEST_NODES_ACROSS, _MOST_NODES_ACROSS = 100, 800  # of a default grid
_CELLS_PER_DEPTH = 4  # to the shallowest top, so that a default grid shows each anomaly's shape
# A default grid reaches this many half widths, plus this many depths, from each body's centre. A
# dipole's field is a few per cent of its peak there, at most.
_MARGIN_WIDTHS, _MARGIN_DEPTHS = 2, 4
_SPREAD_PER_HEIGHT = 20  # the default height above the bodies is at least their spread over this
# Above this, in SI, a body's own field weakens its induced magnetization by several per cent.
_HIGH_SUSCEPTIBILITY = 0.1


class ForwardModel:
    """Uniformly magnetized bodies in a main field, whose own field can be computed anywhere.

    Parameters
    ----------
    bodies
        A row for each body. Its `shape` is dipole, sphere, line, sheet, prism or cylinder, and its
        sizes and its elevation are in metres. Its strength is a `magnetization` in A/m, a `moment`
        in A m², or a `susceptibility` in SI with an optional `remanence` in A/m. A table with no
        geometry has the fields `x` and `y`.
    crs
        That of `x` and `y`, if the bodies have no CRS of their own. Default: that of `like`.
    inclination, declination
        The main field's direction in degrees, down from the horizontal and east of true north. Give
        both or neither. Default: what `like` records, else the IGRF's.
    intensity
        The main field's strength in nT, for susceptibilities and for `exact`. Default: the IGRF's.
    date
        An ISO date for the IGRF. It outranks the direction that `like` records. Default: the date
        of `like`, else today.
    exact
        Give the anomaly as the change in the field's length. Default: False, so it is the component
        along the main field.
    like
        A survey or a grid, from which to take what is not set about the main field. Default: none.
    moment_unit
        "si" is A m². "gmagy" is nT m³, which is a hundredth of that; a cylinder's moment is then
        for each metre of its length. Default: "si".

    Examples
    --------
    >>> model = core.ForwardModel(world.sources(), inclination=49, declination=-7.5)
    >>> error = model.at_points(survey).numbers("model") - survey.numbers("anomaly_true")
    >>> bool(abs(error).max() < 0.1)  # nT
    True
    """

    def __init__(
        self,
        bodies: Survey,
        *,
        crs: str | None = None,
        inclination: float | None = None,
        declination: float | None = None,
        intensity: float | None = None,
        date: str | None = None,
        exact: bool = False,
        like: Survey | Grid | None = None,
        moment_unit: str | None = None,
        progress: Progress = LOG_ONLY,
    ) -> None:
        require_positive(intensity=intensity)
        require_choice("MOMENT_UNIT", moment_unit, MOMENT_UNITS)
        bodies = body_table(bodies)
        self._bodies = read_bodies(bodies, moment_unit == "gmagy")
        self._name, self._is_exact = bodies.name, exact
        x, y, crs = _positions(bodies, crs or ("" if like is None else like.crs))
        self._crs = crs
        if unused := unused_fields(bodies):
            progress.info(f"These fields of the bodies are not used: {', '.join(unused)}.")
        self._frame = frame = Frame.around(x, y, crs)
        self._centres = frame.place(x, y, np.array([body.elevation for body in self._bodies]), crs)
        if np.isnan(self._centres).any():
            raise MagqgisError(f"{bodies.name}: the bodies lie outside their CRS. Check it.")
        centre = np.median(self._centres, axis=0)
        self._true_north = frame.true_north(centre)
        known = _known_field(like, date)
        self._main = field_direction(inclination, declination, known, frame, centre, progress)
        self._metadata = GridMetadata(
            "", "nT", known.date, self._main.inclination, self._main.declination
        )
        if intensity is None and (exact or any(body.induced for body in self._bodies)):
            field = main_field(known.date, frame, centre)
            if field is None:
                raise MagqgisError("The IGRF doesn't cover this place or date. Set INTENSITY.")
            intensity = field[0]
            progress.info(f"Its intensity is {intensity:.0f} nT (from the IGRF on {known.date}).")
        self._intensity = intensity or 0.0
        susceptibility = bodies.known("susceptibility")
        if susceptibility is not None and np.nanmax(susceptibility) > _HIGH_SUSCEPTIBILITY:
            progress.warn(
                f"{bodies.name}: self-demagnetization is not modelled, and matters above "
                f"{_HIGH_SUSCEPTIBILITY} SI. Give the apparent susceptibility."
            )

    def at_points(
        self, survey: Survey, *, altitude: float | None = None, progress: Progress = LOG_ONLY
    ) -> Survey:
        """Compute the bodies' field at a survey's points.

        Parameters
        ----------
        survey
            Points whose Z is their altitude. A table has `x`, `y` and `z` in the bodies' CRS.
        altitude
            In metres, up positive, for the points that have no Z. Default: those get no value.

        Returns
        -------
        Survey
            The input with `model`, which is the anomaly, and with `model_east`, `model_north` and
            `model_up`. All are in nT, and east and north are true.
        """
        if survey.is_table:
            survey = with_numbers(survey, ("x", "y", "z"))
            z = survey.z if survey.column("z") is None else survey.numbers("z")
            y = survey.numbers("y")
            y = y + projection.missing_northing(np.fmax.reduce(y, initial=-np.inf), self._crs)
            survey = replace(survey, x=survey.numbers("x"), y=y, z=z, crs=self._crs)
        survey.require_positions()
        heights = survey.z if altitude is None else np.where(np.isnan(survey.z), altitude, survey.z)
        points = self._frame.place(survey.x, survey.y, heights, survey.crs)
        known = np.isfinite(points).all(axis=1)
        if not known.any():
            raise MagqgisError(
                f"{survey.name} has no altitudes. Give it Z values, or set ALTITUDE."
            )
        if not known.all():
            progress.warn(f"{counted((~known).sum(), 'point')} with no position or Z get no value.")
        values = np.full((len(COMPONENTS), len(survey)), np.nan)
        values[:, known] = self._field(points[known], progress)
        names = "model", *(f"model_{name}" for name in COMPONENTS[1:])
        modelled = survey.with_columns(dict(zip(names, values)))
        return modelled.after("forwardmodel", f"{PurePath(self._name).name}, {self._main}")

    def on_grid(
        self,
        *,
        surface: Grid | None = None,
        altitude: float | None = None,
        cell_size: float | None = None,
        crs: str | None = None,
        extent: Extent | None = None,
        check_mesh: Callable[[Mesh, str], object] | None = None,
        progress: Progress = LOG_ONLY,
    ) -> dict[str, Grid]:
        """Compute the bodies' field on a grid.

        Parameters
        ----------
        surface
            A grid of the altitudes wanted, in metres, or a magnetic grid that has them. It sets the
            nodes too. Default: none.
        altitude
            One altitude for all nodes, in metres, up positive. Give this or `surface`. Default:
            with neither, 0 if all the bodies lie below that, else a height above them.
        cell_size
            In the units of `crs`. Default: that of `surface`, else a round size near a quarter of
            the least depth to a body's top, for about 100 to 800 nodes across.
        crs
            Of the grids. Default: that of `surface`, else the bodies' own if it is in true metres,
            else the local UTM zone.
        extent
            Of the grids. One with no CRS is in `crs`. Default: that of `surface`, else around the
            bodies.
        check_mesh
            A function that is called with the result's mesh and CRS before the long part. It can
            raise an error to refuse a grid that the caller could not store. Default: none.

        Returns
        -------
        dict
            The grids `anomaly`, `east`, `north` and `up`, in nT. East and north are true.
        """
        if surface is not None:
            surface = by_use("forwardmodel", {"surface": surface}, {}, progress).get(
                "surface", surface
            )
        across, half_height = np.transpose([body.reach for body in self._bodies])
        places, tops = self._centres[:, :2], self._centres[:, 2] + half_height
        if surface is None and altitude is None:
            size = max(
                np.ptp(places, axis=0).max() / _SPREAD_PER_HEIGHT,
                across.max(),
                half_height.max(),
                1,
            )
            altitude = 0.0 if tops.max() < 0 else float(math.ceil(tops.max() + size))
            progress.info(f"The altitude is {altitude:g} m.")
        wanted = TargetSettings(surface, altitude, cell_size, crs, extent)
        depths = np.abs((altitude or 0) - self._centres[:, 2])
        margin = (_MARGIN_WIDTHS * across + _MARGIN_DEPTHS * depths + 1)[:, None]
        covered = np.concatenate([places - margin, places + margin])
        width = np.ptp(covered, axis=0).max()
        cell = np.clip(
            np.abs((altitude or 0) - tops).min() / _CELLS_PER_DEPTH,
            width / _MOST_NODES_ACROSS,
            width / _FEWEST_NODES_ACROSS,
        )
        target = wanted.target(self._frame, covered, float(cell), progress)
        if check_mesh:
            check_mesh(target.mesh, target.crs)
        low, high = target.points[:, :2].min(axis=0), target.points[:, :2].max(axis=0)
        outside = np.maximum(low - places, places - high).max(axis=1) - margin[:, 0]
        if outside.min() > _FAR_WIDTHS * (high - low).max():
            progress.warn(
                f"Every body of {self._name} lies over {outside.min() / 1000:,.0f} km from the "
                "nodes. Check that x and y are whole coordinates in their CRS, and not in km."
            )
        metadata = self._metadata.after(f"forwardmodel: {PurePath(self._name).name} on {wanted}")
        return {
            name: target.grid(values, replace(metadata, name=name))
            for name, values in zip(COMPONENTS, self._field(target.points, progress))
        }

    def _field(self, points: np.ndarray, progress: Progress) -> np.ndarray:
        def total(part: slice) -> np.ndarray:
            own = np.ascontiguousarray(points[part].T)
            field = np.zeros(own.shape)
            for body, centre in zip(self._bodies, self._centres):
                progress.check()
                offsets = own - centre[:, None]
                field += body.field(offsets, self._main, self._intensity, self._true_north)
            return field

        field = np.hstack(in_parallel(total, chunks(len(points), _POINTS_AT_ONCE), progress))
        main = self._main.vector(self._true_north)
        anomaly = main @ field
        if self._is_exact:
            whole = field + self._intensity * main[:, None]
            anomaly = np.linalg.norm(whole, axis=0) - self._intensity
        level = (field[0] + 1j * field[1]) * np.exp(1j * math.radians(self._true_north))
        return np.array([anomaly, level.real, level.imag, field[2]])


def _positions(bodies: Survey, crs: str) -> tuple[np.ndarray, np.ndarray, str]:
    x, y = (bodies.numbers("x"), bodies.numbers("y")) if bodies.is_table else (bodies.x, bodies.y)
    missing = np.flatnonzero(~np.isfinite(x + y))
    if len(missing):
        raise MagqgisError(f"{bodies.name}, body {missing[0] + 1}: give it a position.")
    if not (bodies.crs or crs):
        raise MagqgisError(f"{bodies.name} has no CRS. Set CRS to that of its x and y.")
    crs = bodies.crs or crs
    return x, y + projection.missing_northing(y.max(), crs), crs


def _known_field(like: Survey | Grid | None, date: str | None) -> GridMetadata:
    known = GridMetadata()
    if like is not None:
        known = like.metadata if isinstance(like, Grid) else placement.survey_metadata(like, "")
    return dated(replace(known, date=known.date or datetime.date.today().isoformat()), date)
