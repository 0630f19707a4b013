"""Subtracts the Earth's main field."""

from __future__ import annotations

import numpy as np

from ..errors import MagqgisError, counted
from ..files import FilePath
from ..formats.field_model import load_field_model
from ..formats.text.points import value_field_for
from ..formats.text.timestamps import parse_moment
from ..geodesy import projection
from ..geodesy.igrf import decimal_years, total_and_direction
from ..numerics.sequences import fill_gaps
from ..progress import LOG_ONLY, Progress
from ..steps import processing_step
from ..survey import Survey, unused_name
from ..times import format_time

# These values are chosen, not derived, unless a comment gives their source.
_UNDATED = 1e6  # Seconds. A time within 12 days of 1970-01-01 is only a time of day.


@processing_step("removeigrf")
def remove_igrf(
    survey: Survey,
    *,
    field: str | None = None,
    generation: int | None = None,
    coefficients: FilePath | None = None,
    date: str | None = None,
    altitude: float | None = None,
    longitude: float | None = None,
    latitude: float | None = None,
    fixed_date: str | None = None,
    components: bool = False,
    progress: Progress = LOG_ONLY,
) -> Survey:
    """Subtract the Earth's main field, at each point's own place and time.

    Parameters
    ----------
    survey
        The points. Z is taken as metres above the ellipsoid.
    field
        The total field, in nT. Default: `tmi`, else the sum of an earlier `anomaly` and `igrf`.
    generation
        The number of an IGRF, as for `load_field_model`. Default: the newest.
    coefficients
        An .shc file, or IAGA's table, to use in place of a generation. Default: none.
    date
        The date of points with no time, as yyyy-mm-dd or a decimal year. Default: none.
    altitude
        The metres for points with no Z. Default: their neighbours' Z, or 0 if no point has one.
    longitude, latitude
        Degrees east and north, which place a survey that is on a local grid. If both are given,
        they serve for every point. Default: each point's own position.
    fixed_date
        One date or decimal year for every point, in place of its own time. Default: none.
    components
        Whether to add `igrf_north`, `igrf_east`, `igrf_down` and `igrf_horizontal`, in nT and from
        true north. Default: False.

    Returns
    -------
    Survey
        It has `igrf` in nT, and `anomaly`, which is `field` less `igrf`. `inclination` is degrees
        down, and `declination` degrees east of true north. Earlier values are kept as `igrf_old`
        and `anomaly_old`.

    References
    ----------
    Alken and others (2021), International Geomagnetic Reference Field: the thirteenth generation,
    Earth, Planets and Space 73, 49.

    Examples
    --------
    >>> residual = core.remove_igrf(survey.with_columns({"anomaly": None}))
    >>> bool(abs(residual.numbers("anomaly") - survey.numbers("anomaly")).max() < 0.1)
    True
    """
    survey.require_points()
    model = load_field_model(generation, coefficients)
    if fixed_date is None:
        times, reference = _times(survey, date, progress), model.name
    else:
        times = np.full(len(survey), parse_moment(fixed_date, "FIXED_DATE"))
        reference = f"{model.name} on {fixed_date.strip()}"
    years = decimal_years(times)
    outside = (years < model.epochs[0]) | (years > model.epochs[-1])
    if outside.any():
        raise MagqgisError(
            f"{survey.name}: point {outside.argmax() + 1} is dated "
            f"{format_time(times[outside][0])}, outside {model.name}, which runs from "
            f"{model.epochs[0]:g} to {model.epochs[-1]:g}. Correct the date, or choose a model "
            "that covers it."
        )
    place, z = _place(survey, longitude, latitude, progress), _altitudes(survey, altitude, progress)
    vector = model.field(*place, z, times, progress)
    total, inclination, declination = total_and_direction(vector)
    if np.isnan(total).all():
        raise MagqgisError(f"{survey.name} has no point with both a position and a time. Set DATE.")
    if np.isnan(total).any():
        progress.warn(
            f"The IGRF is NULL at {counted(np.isnan(total).sum(), 'point')} with no position or "
            "time."
        )
    progress.info(
        f"{reference}: {np.nanmedian(total):.1f} nT, inclination "
        f"{np.nanmedian(inclination):.2f}°, declination {np.nanmedian(declination):.2f}°."
    )
    columns = {"igrf": total, "inclination": inclination, "declination": declination}
    # Components of an earlier run would belong to another model.
    if components or survey.known("igrf_north") is not None:
        east, north, up = vector
        columns.update(
            igrf_north=north, igrf_east=east, igrf_down=-up, igrf_horizontal=np.hypot(east, north)
        )
    measured = _total_field(survey, field)
    if measured is None:
        progress.warn(
            "There is no `tmi`, so no anomaly is computed. Set FIELD if another field holds it."
        )
    else:
        columns["anomaly"] = measured - total
    second, separation = survey.known("tmi_2"), survey.known("separation")
    if second is not None:
        old, first = survey.known("anomaly_2"), survey.known("igrf")
        if separation is not None:
            columns["anomaly_2"] = (
                second - total_and_direction(model.field(*place, z + separation, times))[0]
            )
        else:  # an HGAM file's own residual already allows for the second sensor's height
            columns["anomaly_2"] = (
                second - total if old is None or first is None else old + first - total
            )
    earlier = {name: survey.known(name) for name in ("igrf", "anomaly") if name in columns}
    kept = {
        unused_name(f"{name}_old", survey.columns): old
        for name, old in earlier.items()
        if old is not None
    }
    if kept:
        progress.warn(
            f"The layer had a reference field already. Its values are kept as {' and '.join(kept)}."
        )
    # What a correction set aside of the old anomaly must not come back.
    stale = dict.fromkeys(name for name in survey.columns if name.startswith("anomaly_before_"))
    if measured is None:
        return survey.with_columns({**columns, **kept}).after("removeigrf", "")
    return survey.with_columns({**columns, **kept, **stale}).after("removeigrf", reference)


def _total_field(survey: Survey, field: str | None) -> np.ndarray | None:
    total = survey.numbers(field) if field else survey.known("tmi")
    anomaly, igrf = survey.known("anomaly"), survey.known("igrf")
    if total is None:
        return None if anomaly is None or igrf is None else anomaly + igrf
    if value_field_for(total) != "tmi":
        raise MagqgisError(
            f"{survey.name}: `{field or 'tmi'}` is too small for a total field in nT. "
            "Choose the field with FIELD; a residual needs no IGRF removed."
        )
    return total


def _times(survey: Survey, date: str | None, progress: Progress) -> np.ndarray:
    times = survey.known("time")
    if times is None and date is None:
        raise MagqgisError(
            f"{survey.name} has no times. Set DATE to the survey's date, such as 1990-07-01."
        )
    if times is None:
        return np.full(len(survey), parse_moment(str(date)))
    if np.nanmax(np.abs(times)) < _UNDATED:
        if date is None:
            raise MagqgisError(f"{survey.name}: `time` holds no dates, only seconds. Set DATE.")
        return np.full(len(survey), parse_moment(date))
    if date is not None and np.isfinite(times).all():
        progress.warn("Every point has a time of its own, so DATE is not used.")
    return times if date is None else np.where(np.isfinite(times), times, parse_moment(date))


def _place(
    survey: Survey, longitude: float | None, latitude: float | None, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    if longitude is not None and latitude is not None:
        return np.full(len(survey), longitude), np.full(len(survey), latitude)
    survey.require_positions()
    if projection.describe(survey.crs).datum_crs is None:
        raise MagqgisError(
            f"{survey.name} is on a local grid. Set LONGITUDE and LATITUDE to its place."
        )
    return projection.to_degrees(survey.x, survey.y, survey.crs, progress.held())


def _altitudes(survey: Survey, altitude: float | None, progress: Progress) -> np.ndarray:
    if altitude is not None:
        return np.where(np.isfinite(survey.z), survey.z, altitude)
    if np.isnan(survey.z).all():
        progress.warn(
            "The points have no Z, so they are put at 0 m. Set ALTITUDE: 100 m is about 2 nT."
        )
    elif np.isnan(survey.z).any():
        progress.info(
            f"{counted(np.isnan(survey.z).sum(), 'point')} with no Z take their neighbours'."
        )
    return np.nan_to_num(fill_gaps(survey.z))
