"""What a field or a grid holds, by its name and its unit. An empty text means unknown."""

from __future__ import annotations

import re

TOTAL_FIELD = "total field"
ANOMALY = "anomaly"
MODEL_FIELD = "model field"  # computed from sources, not measured
COMPONENT = "field component"
GRADIENT = "gradient"
SLOPE = "slope"  # the gradient of anything but a magnetic field
ANGLE = "angle"
MAGNETIZATION = "magnetization"
GRAVITY = "gravity"
ELEVATION = "elevation"  # of the terrain, or of any other surface
ALTITUDE = "altitude"  # of the sensor
DISTANCE = "distance"  # a clearance or a depth, which is not measured up from the sea

FIELDS = (TOTAL_FIELD, ANOMALY, MODEL_FIELD, COMPONENT)
HEIGHTS = (ELEVATION, ALTITUDE, DISTANCE)

METRES_PER_FOOT = 0.3048
METRES_PER_UNIT = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet"), METRES_PER_FOOT),
    "us survey foot": 1200 / 3937,
}

_BY_UNIT = {
    **dict.fromkeys(("degree", "degrees", "deg", "rad", "radian", "radians"), ANGLE),
    **dict.fromkeys(("a/m", "0.01 a/m"), MAGNETIZATION),
    "mgal": GRAVITY,
}
_NANOTESLA = ("nt", "nanotesla", "gamma")
_PER_LENGTH = re.compile(r"(.+)/k?m[\d.]*")
_MODELS = ("terrain effect", "loop effect", "dipole field", "model field", "model")
_TOTALS = re.compile(r"tmi(_2)?|igrf(_old)?")
_COMPONENTS = re.compile(r"(model_)?(east|north|up)|igrf_(east|north|down|horizontal)")

_UNITS_OF_FIELDS = {
    **dict.fromkeys(("difference", "change", "mistie", "tres", "rand", "trend"), "nT"),
    **dict.fromkeys(("residual", "model", "model_east", "model_north", "model_up"), "nT"),
    **dict.fromkeys(("inclination", "declination"), "degree"),
    "gradient": "nT/m",
}
_STARTS_OF_FIELDS = ("anomaly", "tmi", "igrf", "corr_")
# The words of a channel of heights. It has one that tells which, and no others but the neutral.
_HEIGHT_WORDS = {
    DISTANCE: {"radar", "radalt", "altimeter", "clearance", "agl", "depth"},
    ELEVATION: {"dem", "dtm", "dsm", "srtm", "terrain", "topo", "topography", "elev", "elevation"},
    ALTITUDE: {"alt", "altitude", "gpsalt"},
}
_NEUTRAL_WORDS = {
    "ground",
    "height",
    "z",
    "gps",
    "sensor",
    "laser",
    "lidar",
    "water",
    "final",
    "asl",
}


def field_unit(name: str) -> str:
    """The unit of one of magqgis's own fields, or of a channel of heights."""
    name = name.lower()
    if _height_by_name(name):
        return "ft" if any(METRES_PER_UNIT.get(word, 1) != 1 for word in _words(name)) else "m"
    is_field = name.startswith(_STARTS_OF_FIELDS) and not name.startswith("corr_fuel")
    return _UNITS_OF_FIELDS.get(name, "nT" if is_field else "")


def quantity_of(name: str, unit: str) -> str:
    """The unit decides, and the name tells apart what shares a unit."""
    name, unit = name.lower(), unit.strip().lower()
    if unit in _NANOTESLA:
        if name in _MODELS or _COMPONENTS.fullmatch(name):
            return MODEL_FIELD if name in _MODELS else COMPONENT
        return TOTAL_FIELD if _TOTALS.fullmatch(name) else ANOMALY
    if unit in METRES_PER_UNIT:
        return _height_by_name(name) or ELEVATION
    if unit not in _BY_UNIT and (per_length := _PER_LENGTH.fullmatch(unit)):
        return GRADIENT if quantity_of("", per_length[1]) in (ANOMALY, GRADIENT, "") else SLOPE
    return _BY_UNIT.get(unit, "")


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", name))


def _height_by_name(name: str) -> str:
    words = _words(name) - _NEUTRAL_WORDS - METRES_PER_UNIT.keys()
    if not words <= set().union(*_HEIGHT_WORDS.values()):
        return ""
    if words <= {"elev", "elevation"} and _words(name) & {"gps", "sensor"}:
        return ALTITUDE
    return next((kind for kind, own in _HEIGHT_WORDS.items() if words & own), "")
