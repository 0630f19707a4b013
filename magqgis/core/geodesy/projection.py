"""Facts about a CRS, and moving coordinates between two. A CRS is text: WKT or a code."""

from __future__ import annotations

import functools
import math
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import pyproj.network

from ..errors import MagqgisError, quote
from ..grid import Extent
from ..progress import LOG_ONLY, Progress
from . import datums
from .proj_thread import on_proj_thread

WGS84 = "EPSG:4326"
TOKYO = "EPSG:4301"
# For ground surveys that are laid out by tape.
LOCAL_GRID = (
    'ENGCRS["Local grid",EDATUM["Unknown"],CS[Cartesian,2],AXIS["(E)",east],AXIS["(N)",north],'
    'LENGTHUNIT["metre",1]]'
)
METRES_PER_DEGREE = 111_195.0  # along a meridian of the mean sphere
_CHUNK = 200_000  # points at once, few enough for a cancel to be met soon
_SAMPLED_POINTS = 20_000  # enough for the medians that choose a zone
SOUTHERN_FALSE_NORTHING = 10_000_000  # metres, by the definition of UTM
_EXTENT_POINTS = 21  # along each side of an extent, to follow its edges where they curve
_SAME_SHIFT = 0.05  # metres by which a shift may vary and still be constant, far under any cell
_NORTH_STEP = 1e-4  # degrees of latitude to either side, about 11 m, for the direction of north
_UTM_SOUTH, _UTM_NORTH = -80, 84  # degrees of latitude, by the definition of UTM
_SCALE_STEP = 1000  # CRS units over which the scale is measured
_SCALE_ERROR = 0.01  # the share by which a true scale may be off; UTM is within 0.1% in its zone


@dataclass(frozen=True)
class CrsFacts:
    """`datum_crs` is the geographic CRS underneath; a local grid has none."""

    name: str
    is_geographic: bool
    unit: str
    metres_per_unit: float
    datum_crs: str | None
    is_on_sphere: bool


def parse_crs(crs: str) -> pyproj.CRS:
    """The horizontal part of a CRS. Call it only from a function that is `on_proj_thread`."""
    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise MagqgisError(
            f"{quote(crs)} is not a known CRS. Give a code such as EPSG:32654, or WKT."
        ) from None
    return parsed.sub_crs_list[0] if parsed.sub_crs_list else parsed


@functools.lru_cache(maxsize=64)
@on_proj_thread
def describe(crs: str) -> CrsFacts:
    parsed = parse_crs(crs)
    parsed = parsed.source_crs if parsed.is_bound and parsed.source_crs else parsed
    if parsed.is_geocentric or len(parsed.axis_info) < 2:
        raise MagqgisError(
            f"{parsed.name} is no CRS for maps. Choose a projected or geographic one."
        )
    axis = parsed.axis_info[0]
    factor = axis.unit_conversion_factor
    return CrsFacts(
        name=parsed.name,
        is_geographic=parsed.is_geographic,
        unit=axis.unit_name,
        metres_per_unit=math.degrees(factor) * METRES_PER_DEGREE
        if parsed.is_geographic
        else factor,
        datum_crs=parsed.geodetic_crs.to_wkt() if parsed.geodetic_crs else None,
        is_on_sphere=parsed.ellipsoid is not None and parsed.ellipsoid.inverse_flattening == 0,
    )


@functools.lru_cache(maxsize=64)
@on_proj_thread
def to_wkt(crs: str) -> str:
    return str(parse_crs(crs).to_wkt())


@functools.lru_cache(maxsize=64)
@on_proj_thread
def same_crs(first: str, second: str) -> bool:
    if first == second:
        return True
    one, other = parse_crs(first), parse_crs(second)
    # A GeoTIFF keeps no datum's name for a local grid, so only its unit tells it from another.
    if one.is_engineering and other.is_engineering:
        return math.isclose(*(each.axis_info[0].unit_conversion_factor for each in (one, other)))
    return one.equals(other, ignore_axis_order=True)


@functools.lru_cache(maxsize=16)
def _transformer(source: str, target: str, pipeline: str | None) -> pyproj.Transformer:
    try:
        if pipeline:
            return pyproj.Transformer.from_pipeline(pipeline)
        return pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    except pyproj.exceptions.ProjError as error:
        remedy = "Assign the data a CRS that is tied to the Earth, or use georeference."
        if pipeline:
            remedy = f"The project's transformation fails ({error}). Install its grid, or drop it."
        raise MagqgisError(
            f"Coordinates in {describe(source).name} cannot be converted to "
            f"{describe(target).name}. {remedy}"
        ) from None


@on_proj_thread
def _transform_chunk(
    x: np.ndarray, y: np.ndarray, source: str, target: str, pipeline: str | None
) -> np.ndarray:
    transformer = _transformer(source, target, pipeline)
    if len(x) == 1:  # pyproj would read a lone array as a scalar, which numpy deprecates
        return np.array(transformer.transform(x.item(), y.item()))[:, None]
    return np.array(transformer.transform(x, y))


@functools.lru_cache(maxsize=64)
@on_proj_thread
def _offline_pipeline(source: str, target: str, x: float, y: float) -> str | None:
    """A transformation with no grid to download, if PROJ wants one for this point and fails.

    conda turns PROJ's network on, and without a connection every point would be lost.
    """
    network: Any = pyproj.network
    if not network.is_network_enabled():
        return None
    if math.isfinite(_transformer(source, target, None).transform(x, y)[0]):
        return None
    network.set_network_enabled(False)
    try:
        offline = pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
        if not math.isfinite(offline.transform(x, y)[0]):
            return None
        if "unavailable" in offline.definition:  # it chooses among several by the place
            offline = offline.get_last_used_operation()
        return " ".join(f"+{word}" for word in offline.definition.split())
    except (AttributeError, NotImplementedError):  # PROJ before 9.1 doesn't tell its choice
        return None
    finally:
        network.set_network_enabled(True)


def pipeline_for(
    x: np.ndarray, y: np.ndarray, source: str, target: str, progress: Progress
) -> str | None:
    """What to use in place of PROJ's own choice, for points in `source`."""
    chosen, placed = _chosen_pipeline(source, target), _first_placed(x, y)
    if chosen or not len(placed):
        return chosen
    offline = _offline_pipeline(source, target, x[placed].item(), y[placed].item())
    choices, topic = datums.current(), frozenset(["network"])
    if offline and topic not in choices.reported:
        choices.reported.add(topic)
        (choices.warn or progress.warn)(
            f"PROJ cannot download its grid from {describe(source).name} to "
            f"{describe(target).name}, so a transformation without one is used."
        )
    return offline


def _first_placed(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.isfinite(x[:_CHUNK] + y[:_CHUNK]))[:1]


def _chosen_pipeline(source: str, target: str) -> str | None:
    """The transformation that the user chose for this pair. As in QGIS, it serves both ways."""
    for each in datums.current().operations:
        if same_crs(each.source, source) and same_crs(each.target, target):
            return each.pipeline
        if same_crs(each.source, target) and same_crs(each.target, source):
            return datums.inverted(each.pipeline)
    return None


@functools.lru_cache(maxsize=64)
@on_proj_thread
def _is_ballpark(source: str, target: str, longitude: int, latitude: int) -> bool:
    """Whether PROJ knows no shift between the datums near a place, and so applies none."""
    area = pyproj.transformer.AreaOfInterest(
        max(longitude - 1, -180),
        max(latitude - 1, -90),
        min(longitude + 1, 180),
        min(latitude + 1, 90),
    )
    best = pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), area_of_interest=area)
    return "ballpark" in best.description.lower()


def _report_datums(
    x: np.ndarray, y: np.ndarray, source: str, target: str, progress: Progress
) -> None:
    """Say once in a job if points in `source` move by the user's choice, or only roughly."""
    choices, facts = datums.current(), (describe(source), describe(target))
    pair, names = frozenset(each.name for each in facts), f"{facts[0].name} to {facts[1].name}"
    first, second = (each.datum_crs for each in facts)
    placed = _first_placed(x, y)
    if pair in choices.reported or not (first and second and len(placed)):
        return
    if _chosen_pipeline(source, target):
        choices.reported.add(pair)
        (choices.info or progress.info)(f"From {names}, the project's transformation is used.")
    elif not (same_crs(first, second) or any(each.is_on_sphere for each in facts)):
        (east,), (north,) = _transform_chunk(x[placed], y[placed], source, first, None)
        place = (round(east) + 180) % 360 - 180 if abs(north) <= 90 else None
        if place is not None and _is_ballpark(source, target, place, round(north)):
            choices.reported.add(pair)
            (choices.warn or progress.warn)(
                f"From {names} there is only a ballpark transformation, which shifts no datum. "
                "Positions may be off by hundreds of metres. Assign a CRS whose datum is known, "
                "or choose a transformation in the project's properties."
            )


def transform(
    x: np.ndarray,
    y: np.ndarray,
    source: str,
    target: str,
    progress: Progress = LOG_ONLY,
    *,
    is_rough: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates in another CRS, east before north. A point that it cannot hold becomes NaN.

    `is_rough` says that an unknown datum shift would do no harm.
    """
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if same_crs(source, target):
        return x, y
    pipeline = pipeline_for(x, y, source, target, progress)
    is_to_or_from_sphere = describe(source).is_on_sphere != describe(target).is_on_sphere
    if is_to_or_from_sphere and WGS84 not in (source, target) and not pipeline:
        # A sphere stands in for WGS 84, but PROJ would skip the other side's datum shift.
        degrees = transform(x, y, source, WGS84, progress, is_rough=is_rough)
        return transform(*degrees, WGS84, target, progress, is_rough=is_rough)
    moved = np.empty((2, len(x)))
    for start in range(0, len(x), _CHUNK):
        progress.update(start / len(x))
        chunk = slice(start, start + _CHUNK)
        moved[:, chunk] = _transform_chunk(x[chunk], y[chunk], source, target, pipeline)
    if not is_rough:
        _report_datums(x, y, source, target, progress)
    moved[:, ~np.isfinite(moved).all(axis=0)] = np.nan
    return moved[0], moved[1]


def to_degrees(
    x: np.ndarray, y: np.ndarray, crs: str, progress: Progress = LOG_ONLY
) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes for what changes slowly with the place, as the main field does."""
    return transform(x, y, crs, WGS84, progress, is_rough=True)


def missing_northing(northing: float, crs: str) -> float:
    """What to add to a user's northing: AMSS3 counts UTM from the equator, also in the south."""
    is_southern = northing < 0 and crs and re.search(r"UTM zone \d+S", describe(crs).name)
    return SOUTHERN_FALSE_NORTHING if is_southern else 0


def transform_extent(extent: Extent, target: str) -> Extent:
    """The rectangle in `target` that covers `extent`."""
    if shift := missing_northing(extent.north, extent.crs or target):
        extent = replace(extent, south=extent.south + shift, north=extent.north + shift)
    if extent.crs is None or same_crs(extent.crs, target):
        return Extent(extent.west, extent.south, extent.east, extent.north)
    x, y = transform(*sample_points(extent, _EXTENT_POINTS), extent.crs, target)
    if np.isnan(x).any():
        raise MagqgisError(
            f"The extent ({extent}) reaches beyond {describe(target).name}. Choose a smaller one."
        )
    if describe(target).is_geographic:
        x = unwrap_longitudes(x)
    return Extent(float(x.min()), float(y.min()), float(x.max()), float(y.max()))


def sample_points(extent: Extent, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`count` by `count` points spread over an extent."""
    x, y = np.meshgrid(
        np.linspace(extent.west, extent.east, count), np.linspace(extent.south, extent.north, count)
    )
    return x.ravel(), y.ravel()


def constant_offset(extent: Extent, source: str, target: str) -> tuple[float, float] | None:
    """The (east, north) shift from `source` to `target`, if that is all they differ by.

    PROJ is left to say whether two datums agree, so WGS 84, JGD2011, NAD83 and their like do.
    """
    x, y = sample_points(extent, 3)
    shift = np.array(transform(x, y, source, target)) - [x, y]
    tolerance = _SAME_SHIFT / describe(target).metres_per_unit
    if not (np.ptp(shift, axis=1) < tolerance).all():
        return None
    return float(shift[0, 4]), float(shift[1, 4])


def wrap_longitudes(longitude: np.ndarray, centre: float = 0.0) -> np.ndarray:
    """Longitudes within 180 degrees of `centre`. Those already there keep every digit."""
    return np.asarray(longitude - 360.0 * np.round((longitude - centre) / 360.0))


def unwrap_longitudes(longitude: np.ndarray) -> np.ndarray:
    """Longitudes without a jump inside the survey, such as 179 to 181 at the antimeridian."""
    angle = np.radians(longitude[np.isfinite(longitude)])
    centre = math.degrees(math.atan2(np.sin(angle).sum(), np.cos(angle).sum()))
    return wrap_longitudes(longitude, centre)


def true_north(x: float, y: float, crs: str) -> float:
    """Degrees from the y axis east to true north. On a local grid, y is taken to be north."""
    if describe(crs).datum_crs is None:
        return 0.0
    longitude, latitude = to_degrees(np.array([x]), np.array([y]), crs)
    # At a pole itself, north is that of the meridian on which PROJ puts it.
    latitude = np.clip(latitude, _NORTH_STEP - 90, 90 - _NORTH_STEP)
    east, north = transform(
        longitude.repeat(2),
        latitude + np.array([-_NORTH_STEP, _NORTH_STEP]),
        WGS84,
        crs,
        is_rough=True,
    )
    return math.degrees(math.atan2(east[1] - east[0], north[1] - north[0]))


def local_utm(longitude: float, latitude: float) -> str:
    """The WGS 84 UTM zone of a place, or UPS near a pole."""
    if latitude > _UTM_NORTH or latitude < _UTM_SOUTH:
        return "EPSG:5041" if latitude > 0 else "EPSG:5042"
    zone = int((longitude + 180) % 360 // 6) + 1
    return f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}"


def default_crs(x: np.ndarray, y: np.ndarray, crs: str) -> str:
    """The CRS to work in: the data's own if it is in true metres, else the local UTM zone."""
    facts = describe(crs)
    if facts.datum_crs is None:
        return crs
    every = max(1, len(x) // _SAMPLED_POINTS)
    x, y = x[::every], y[::every]
    is_metric = not facts.is_geographic and facts.metres_per_unit == 1
    if is_metric and is_true_to_scale(x, y, crs) and not is_mirrored(x, y, crs):
        return crs
    longitude, latitude = to_degrees(x, y, crs)
    if not (np.abs(latitude) <= 90).any():
        raise MagqgisError(
            f"The coordinates, such as {x[0]:.9g}, {y[0]:.9g}, lie outside {facts.name}. "
            "Assign the layer the CRS that they are in."
        )
    # Medians, so that a stray fix doesn't choose the zone.
    return local_utm(
        float(np.nanmedian(unwrap_longitudes(longitude))), float(np.nanmedian(latitude))
    )


def is_true_to_scale(x: np.ndarray, y: np.ndarray, crs: str, within: float = _SCALE_ERROR) -> bool:
    """Whether a projection keeps distances at the points, as Web Mercator rarely does."""
    facts = describe(crs)
    if facts.is_geographic or facts.datum_crs is None:
        return True
    lengths = _axes_on_the_ground(x, y, crs)[1]
    return bool(
        (np.abs(lengths / facts.metres_per_unit - _SCALE_STEP) < _SCALE_STEP * within).all()
    )


def scale_factor(x: float, y: float, crs: str) -> float:
    """The metres of a projection that one metre on the ellipsoid has, at a point."""
    lengths = _axes_on_the_ground(np.array([x]), np.array([y]), crs)[1]
    return float(_SCALE_STEP * describe(crs).metres_per_unit / lengths.mean())


def is_mirrored(x: np.ndarray, y: np.ndarray, crs: str) -> bool:
    """Whether x lies to the left of y, as in Krovak's grid, so that angles run the other way."""
    facts = describe(crs)
    if facts.is_geographic or facts.datum_crs is None:
        return False
    of_x, of_y = _axes_on_the_ground(x, y, crs)[0]
    return bool(np.sin(np.radians(of_x - of_y)) < 0)


@on_proj_thread
def _axes_on_the_ground(x: np.ndarray, y: np.ndarray, crs: str) -> tuple[np.ndarray, np.ndarray]:
    """The azimuths, and the lengths in metres, of a step along each axis at the points' middle."""
    longitude, latitude = to_degrees(
        np.nanmedian(x) + np.array([0, _SCALE_STEP, 0]),
        np.nanmedian(y) + np.array([0, 0, _SCALE_STEP]),
        crs,
    )
    start = longitude[[0, 0]], latitude[[0, 0]]
    azimuths, _, lengths = pyproj.Geod(ellps="WGS84").inv(*start, longitude[1:], latitude[1:])
    return azimuths, lengths


@on_proj_thread
def data_folders() -> list[Path]:
    """Where PROJ may keep its grids."""
    variables = [os.environ.get(name, "") for name in ("PROJ_DATA", "PROJ_LIB")]
    paths = [pyproj.datadir.get_data_dir(), pyproj.datadir.get_user_data_dir(), *variables]  # type: ignore[attr-defined]
    return [Path(folder) for path in paths for folder in path.split(os.pathsep) if folder]


@on_proj_thread
def area_of_use(crs: str) -> tuple[float, float, float, float] | None:
    """West, south, east and north in degrees, if the CRS states where it is meant for."""
    area = pyproj.CRS.from_user_input(crs).area_of_use
    return area.bounds if area else None
