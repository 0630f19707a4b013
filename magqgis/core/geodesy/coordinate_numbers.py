"""Standard GRID's coordinate numbers, to and from a CRS."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyproj

from ..errors import MagqgisError, quote
from ..grid import Extent
from . import projection
from .proj_thread import on_proj_thread
from .projection import SOUTHERN_FALSE_NORTHING, TOKYO, WGS84

# The equatorial radius and the radius of equal area, in metres, of GRS 80 and of Bessel 1841.
_RADII = {100: 6_371_007.181, 109: 6_378_137.0, 900: 6_370_289.510, 909: 6_377_397.155}
# JGD2011, NAD83, GDA2020, ETRS89 and the other GRS 80 datums lie within this of WGS 84.
_SAME_DATUM_METRES = 3.0
TOKYO_STEP = 800  # what AMSS3 adds to a coordinate number on the Tokyo datum
GEOGRAPHIC = 199  # AMSS3's number for longitude and latitude
# All that AMSS3 defines, without the datum.
_NUMBERS = {*range(63), 65, 70, 71, 72, 100, 109, GEOGRAPHIC}
_UNITS_PER_DEGREE = 60_000  # a geographic Standard GRID counts thousandths of a minute
# The scale factors that define Japan's plane coordinates, UTM and UPS.
_JAPANESE_SCALE, _UTM_SCALE, _POLAR_SCALE = 0.9999, 0.9996, 0.994
_SAME_SCALE = 1e-9  # two scale factors that differ by less are the same, but for rounding
_SAME_PLACE = 0.005  # CRS units within which two projections agree: half a centimetre, in metres
_SAME_RADIUS = 0.01  # metres within which an ellipsoid is a known one, though its text is rounded
# Metres to which spheres' radii are rounded for comparing, since a folded datum shift alters them.
_LIKE_RADIUS = 2000
_DEGREE_STEP = 0.01  # degrees over which the datum shift's change of scale is measured
# A number as the user types it, perhaps with the angles that follow it in a header.
WRITTEN_NUMBER = re.compile(r"\s*[0-9]{1,6}([\s,]+-?[0-9]{1,6}){0,4}\s*")


@dataclass(frozen=True)
class GridProjection:
    """The first header of a Standard GRID. Angles are whole minutes."""

    number: int
    latitude: int = 0
    longitude: int = 0
    first_parallel: int = 0
    second_parallel: int = 0

    @property
    def kind(self) -> int:
        """The number without its datum."""
        return self.number - TOKYO_STEP if self.number >= TOKYO_STEP else self.number

    @property
    def is_known(self) -> bool:
        return self.kind in _NUMBERS

    @property
    def angle_count(self) -> int:
        """How many of the four angles count. UTM and UPS have an origin of their own."""
        return 0 if 1 <= self.kind <= 62 else 4 if self.kind == 72 else 2


@dataclass(frozen=True)
class Placement:
    """CRS coordinates are the file's divided by `per_unit`, plus `east` and `north`."""

    crs: str
    east: float = 0.0
    north: float = 0.0
    per_unit: float = 1.0


def number_from_old_header(number: int) -> int:
    """Before 2018, 0 to 199 were on the Tokyo datum and 200 to 399 on WGS."""
    return number + TOKYO_STEP if number < 200 else number - 200 if number < 400 else number


def crs_from_number(number: int | str) -> str:
    """The CRS of one of AMSS3's coordinate numbers of 2018.

    Parameters
    ----------
    number
        As in a Standard GRID's first header. A projection other than UTM and UPS is followed by
        the latitude and longitude of its origin, and 72 also by two standard parallels. These are
        whole minutes, as in "72 2160 8280 1800 2400".

    Examples
    --------
    >>> core.crs_from_number(853)
    'EPSG:3094'
    """
    cells = str(number).replace(",", " ").split()
    if not WRITTEN_NUMBER.fullmatch(str(number)):
        raise MagqgisError(f"{quote(str(number))} is no coordinate number. Give one such as 53.")
    header = GridProjection(*map(int, cells))
    if not header.is_known:
        is_old = header.number < 400 and GridProjection(header.number - 200).is_known
        raise MagqgisError(
            f"CRS {header.number} is none of AMSS3's coordinate numbers. "
            + f"Since 2018, that one is {header.number - 200}. " * is_old
            + f"For a code of EPSG, write EPSG:{header.number}."
        )
    if len(cells) <= header.angle_count and header.kind != GEOGRAPHIC:
        example = " ".join(
            map(str, [header.number, 2160, 8280, 1800, 2400][: header.angle_count + 1])
        )
        raise MagqgisError(
            f"CRS {header.number} needs the latitude and longitude of its origin"
            f"{', and two standard parallels' * (header.kind == 72)}, in minutes. Write it as "
            f'"{example}".'
        )
    try:
        return to_crs(header).crs
    except MagqgisError as error:
        raise MagqgisError(f"CRS is {number}, but {error}. Correct them.") from None


def to_crs(header: GridProjection, *, is_south: bool = False) -> Placement:
    """Where a file's coordinates lie. `is_south` gives a UTM grid its southern zone."""
    is_tokyo = header.number >= TOKYO_STEP
    if header.kind == GEOGRAPHIC:  # thousandths of a minute from the origin
        return Placement(
            TOKYO if is_tokyo else WGS84,
            header.longitude / 60,
            header.latitude / 60,
            _UNITS_PER_DEGREE,
        )
    if 1 <= header.number <= 60:
        code = (32700 if is_south else 32600) + header.number
        return Placement(f"EPSG:{code}", north=SOUTHERN_FALSE_NORTHING * is_south)
    if header.number in (61, 62):
        return Placement("EPSG:5041" if header.number == 61 else "EPSG:5042")
    if 851 <= header.number <= 855:
        return Placement(f"EPSG:{3092 + header.number - 851}")
    return Placement(_custom_crs(header))


@on_proj_thread
def _custom_crs(header: GridProjection) -> str:
    datum = pyproj.CRS(TOKYO if header.number >= TOKYO_STEP else WGS84)
    try:
        if header.kind in (100, 109):
            return str(pyproj.CRS(_equal_area(header)).to_wkt())
        terms = (
            f"{_projection_terms(header)} "
            f"+ellps={'bessel' if header.number >= TOKYO_STEP else 'WGS84'}"
        )
        if header.kind == 70:  # PROJ's Mercator counts northings from the equator
            terms += (
                f" +y_0={-pyproj.Proj(terms)(header.longitude / 60, header.latitude / 60)[1]!r}"
            )
        pyproj.Proj(terms)
        name = f"{datum.name} / Standard GRID {header.number}"
        conversion = pyproj.CRS(terms).coordinate_operation
        return str(pyproj.crs.ProjectedCRS(conversion, name=name, geodetic_crs=datum).to_wkt())
    except pyproj.exceptions.ProjError:
        raise MagqgisError(
            f"the origin and parallels don't define a projection of number {header.number}"
        ) from None


def _projection_terms(header: GridProjection) -> str:
    latitude, longitude = header.latitude / 60, header.longitude / 60
    origin = f"+lat_0={latitude!r} +lon_0={longitude!r}"
    pole = f"+proj=stere +k={_POLAR_SCALE} +x_0=2000000 +y_0=2000000"
    parallels = f"+lat_1={header.first_parallel / 60!r} +lat_2={header.second_parallel / 60!r}"
    return {
        0: f"+proj=tmerc {origin} +k={_JAPANESE_SCALE}",
        61: f"{pole} +lat_0=90",
        62: f"{pole} +lat_0=-90",
        65: f"+proj=tmerc {origin} +k={_UTM_SCALE} +x_0=500000",
        70: f"+proj=merc +lat_ts={abs(latitude)!r} +lon_0={longitude!r}",
        71: f"+proj=lcc {origin} +lat_1={latitude!r}",
        72: f"+proj=lcc {origin} {parallels}",
    }.get(header.kind, f"+proj=utm +zone={header.kind}")


def _equal_area(header: GridProjection) -> str:
    """Lambert's azimuthal projection, which takes latitudes onto a sphere as they are.

    Neither GeoTIFF nor QGIS can keep a datum shift for a sphere. So the Tokyo datum's shift is
    folded into the origin and the radius, which is right to about 4 m per 100 km from the origin.
    """
    longitude, latitude = header.longitude / 60, header.latitude / 60
    radius = _RADII[header.number]
    if header.number >= TOKYO_STEP:
        east, north = projection.transform(
            longitude + np.array([0, _DEGREE_STEP, 0]),
            latitude + np.array([0, 0, _DEGREE_STEP]),
            TOKYO,
            WGS84,
        )
        narrowing = math.cos(math.radians(north[0])) / math.cos(math.radians(latitude))
        both_steps = float((east[1] - east[0]) * narrowing + north[2] - north[0])
        radius /= round(both_steps / (2 * _DEGREE_STEP), 9)
        longitude, latitude = float(east[0]), float(north[0])
    return f"+proj=laea +lat_0={latitude!r} +lon_0={longitude!r} +R={radius:.3f}"


@on_proj_thread
def from_crs(crs: str, extent: Extent) -> tuple[GridProjection, Placement] | None:
    """The header for a grid over `extent`, or None if the CRS has no coordinate number.

    Headers are proposed from the CRS's parameters, then proved on points: the two may differ by
    no more than a false easting and northing.
    """
    facts = projection.describe(crs)
    if facts.datum_crs is None:
        return None
    x, y = projection.sample_points(extent, 3)
    longitude, latitude = projection.transform(x, y, crs, facts.datum_crs)
    step = _datum_step(crs, x[4:5], y[4:5], longitude[4], latitude[4])
    if step is None:
        return None
    if facts.is_geographic:
        header = GridProjection(GEOGRAPHIC + step)
        return header, to_crs(header)
    proved = []
    for header in _proposals(crs, step):
        own = to_crs(header).crs
        own_x, own_y = projection.transform(
            longitude, latitude, str(projection.describe(own).datum_crs), own
        )
        east, north = x - own_x, y - own_y
        if np.ptp(east) < _SAME_PLACE and np.ptp(north) < _SAME_PLACE:
            proved.append((header, Placement(crs, float(east[4]), float(north[4]))))
    return min(proved, key=lambda each: _has_fraction(each[1]), default=None)


def _has_fraction(place: Placement) -> bool:
    return max(abs(offset - round(offset)) for offset in (place.east, place.north)) > _SAME_PLACE


def _datum_step(
    crs: str, x: np.ndarray, y: np.ndarray, longitude: float, latitude: float
) -> int | None:
    """0 on WGS 84, 800 on the Tokyo datum, and None on any other."""
    parsed = projection.parse_crs(crs)
    ellipsoid = parsed.ellipsoid
    if ellipsoid is None or parsed.datum is None:
        return None
    is_sphere = ellipsoid.semi_major_metre == ellipsoid.semi_minor_metre
    if parsed.datum.name.lower().startswith(("tokyo", "d_tokyo")):
        return TOKYO_STEP
    is_bessel = abs(ellipsoid.semi_major_metre - _RADII[909]) < _SAME_RADIUS and not is_sphere
    if not (is_sphere or is_bessel or abs(ellipsoid.semi_major_metre - _RADII[109]) < _SAME_RADIUS):
        return None
    if is_bessel and not parsed.is_bound:
        return None
    there = np.ravel(projection.transform(x, y, crs, TOKYO if is_bessel else WGS84, is_rough=True))
    east = (there[0] - longitude + 180) % 360 - 180
    apart = math.hypot(east * math.cos(math.radians(latitude)), there[1] - latitude)
    return (
        TOKYO_STEP * is_bessel
        if apart * projection.METRES_PER_DEGREE < _SAME_DATUM_METRES
        else None
    )


def _proposals(crs: str, step: int) -> Iterator[GridProjection]:
    parsed = projection.parse_crs(crs)
    conversion = (
        parsed.source_crs if parsed.is_bound and parsed.source_crs else parsed
    ).coordinate_operation
    if conversion is None:
        return
    angles = {
        each.name.lower(): math.degrees(float(each.value) * each.unit_conversion_factor)
        for each in conversion.params
    }

    def degrees(*names: str) -> float:
        return next(
            (angle for name, angle in angles.items() if any(part in name for part in names)), 0.0
        )

    longitude = degrees("longitude of")
    latitude = degrees("latitude of natural", "latitude of false")
    origin = round(latitude * 60), round(longitude * 60)
    parallels = round(degrees("1st standard") * 60), round(degrees("2nd standard") * 60)
    method = conversion.method_name.lower()
    scale = next(
        (float(each.value) for each in conversion.params if "scale" in each.name.lower()), 1.0
    )
    if method == "transverse mercator" and abs(scale - _JAPANESE_SCALE) < _SAME_SCALE:
        yield GridProjection(step, *origin)
    elif method == "transverse mercator" and abs(scale - _UTM_SCALE) < _SAME_SCALE:
        if origin[0] == 0 and origin[1] % 360 == 180:
            yield GridProjection(step + (origin[1] // 360 + 30) % 60 + 1)
        yield GridProjection(step + 65, *origin)
    elif method.startswith("polar stereographic") and abs(scale - _POLAR_SCALE) < _SAME_SCALE:
        yield GridProjection(step + (61 if latitude > 0 else 62))
    elif method.startswith("mercator") and scale == 1:
        # The parallel of true scale has no sign; a southern origin shows in the false northing.
        is_south = degrees("false northing") > 0
        yield GridProjection(step + 70, -parallels[0] if is_south else parallels[0], origin[1])
    elif method.startswith("lambert conic conformal (1sp)") and scale == 1:
        yield GridProjection(step + 71, *origin)
    elif method.startswith("lambert conic conformal (2sp)"):
        yield GridProjection(step + 72, *origin, *parallels)
    elif method.startswith("lambert azimuthal") and parsed.ellipsoid is not None:
        radius = parsed.ellipsoid.semi_major_metre
        if radius != parsed.ellipsoid.semi_minor_metre:
            return
        east, north = projection.transform(
            np.array([longitude]), np.array([latitude]), WGS84, TOKYO
        )
        tokyo_origin = round(float(north[0]) * 60), round(float(east[0]) * 60)
        for number in sorted(
            _RADII, key=lambda each: round(abs(_RADII[each] - radius) / _LIKE_RADIUS)
        ):
            yield GridProjection(number, *(tokyo_origin if number >= TOKYO_STEP else origin))
