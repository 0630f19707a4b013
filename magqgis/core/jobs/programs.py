"""Each program that can be converted: its recipe, and its prompts in the manual's order.

The working directory and the log file come before these. Where the older edition of DPAM asks
something else, the prompt says so, and the rows decide which edition they answer.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ..geodesy.coordinate_numbers import TOKYO_STEP
from . import chain_recipes as chains
from . import grid_recipes as grids
from . import line_recipes as lines
from . import prompts as ask
from .assembly import Assembly
from .prompts import Answers, Prompt

DIRECTORY, LOG = ask.text("directory", "working directory"), ask.text("log", "log file")


@dataclass(frozen=True)
class Program:
    """With `may_lack_log`, the manual also shows it without the prompt for a log file."""

    recipe: Callable[[Assembly, Answers], None]
    prompts: tuple[Prompt, ...]
    may_lack_log: bool = False

    def layouts(self) -> list[tuple[Prompt, ...]]:
        short = [(DIRECTORY, *self.prompts)] if self.may_lack_log else []
        return [(DIRECTORY, LOG, *self.prompts), *short]


def _row(recipe: Callable[..., None], *prompts: Prompt, **fixed: Any) -> Program:
    """`fixed` are the recipe's further arguments."""
    return Program(partial(recipe, **fixed), prompts)


def _count(name: str, label: str, least: int = 1) -> Prompt:
    return ask.number(name, label, is_whole=True, least=least)


def _length(name: str, label: str) -> Prompt:
    return ask.number(name, label, least=0)


def _hours(sign: str, hours: str, minutes: str) -> float:
    return (int(hours) + int(minutes) / 60) * (-1 if sign == "-" else 1)


def _heights(prefix: str) -> tuple[Prompt, Prompt]:
    reference = ask.choice(f"{prefix}heights", "altitude reference", {1: "ellipsoid", 2: "geoid"})
    geoid = ask.word(f"{prefix}geoid", "geoid model").only_if(reference.name, "geoid")
    return reference, geoid.since_2018()


def _datum(prefix: str = "") -> tuple[Prompt, ...]:
    """The geodetic system, and on WGS what the heights count from."""
    system = ask.choice(f"{prefix}datum", "geodetic system", {1: "wgs", 2: "tokyo"})
    reference, geoid = _heights(prefix)
    return system, reference.only_if(system.name, "wgs"), geoid


INPUT, OUTPUT = ask.file("input", "input file"), ask.file("output", "output file")
OTHER, BASE = ask.file("other", "second input file"), ask.file("base", "GSmag file")
AREA, SET = ask.text("area", "area name"), _count("set", "number of the set")
ZONE = ask.matching("zone", "time zone", r"([-+]?)([01]?\d)([0-5]\d)", "+0900", _hours)

TABLE, THIN = ask.file("table", "line information file"), _count("thin", "thin-out ratio")
CLOCK = (
    ask.choice("clock", "clock of the positions", {0: "local", 1: "utc"}).since_2018(),
    ZONE.only_if("clock", "utc"),
)
IGRF = ask.number("year", "survey year", least=1900), _count("generation", "IGRF generation")
OFFSET = ask.numbers("offset", "sensor offset", 3, may_be_blank=True).since_2018()
REAL_TIME = (
    ask.choice("real_time", "kind of positions", {0: False, 1: True}).since_2018(),
    ask.choice("real_time", "kind of positions", {0: True, 1: False}).before_2018(),
)
SEPARATION = ask.number("separation", "separation of the sensors")
# A log's format, or None for DPAM and HGAM; and the field, or None for the usual one.
_TOTALS = [("common-ascii", None), (None, None), (None, "tmi_2")]
_TOTALS += [("hgam-bird", None), ("hgam-bird", "tmi_2")]
_RESIDUALS = {1: (None, None), 2: (None, "anomaly_2"), 3: (None, "difference")}
TOTAL_DATA = ask.choice("data", "data type", dict(enumerate(_TOTALS))).since_2018()
RESIDUAL_DATA = ask.choice("data", "data type", _RESIDUALS).since_2018()

_TYPES = "generic", "dpam", "amdb-gsj", "amdb-nedo", "stdlin"
ANY_LINES = ask.choice("type", "file type", dict(enumerate(_TYPES))), INPUT
GENERIC = tuple(
    each.only_if("type", "generic")
    for each in (
        ask.choice("angle_unit", "unit of angles", {1: "minutes", 2: "degrees", 3: "deg:min"}),
        ask.numbers("columns", "place of each column", 4, is_whole=True, least=0),
    )
)
RADIUS, WIDTH = _length("radius", "radius"), _length("width", "width of the transient zone")
PROJECTION = Prompt("projection", "coordinate number", ask.coordinate_number)
LOCATION = Prompt("location", "grid's location", ask.location)
NODES = AREA, PROJECTION, LOCATION
_REFERENCE, _GEOID = _heights("new_")
GRID_HEIGHTS = replace(_REFERENCE, when=lambda own: own["projection"].number < TOKYO_STEP), _GEOID
INPUTS = ask.files("inputs", "input file")
NEW_ALTITUDE = (
    ask.choice("origin", "kind of altitude", {0: "constant", 1: "values", 2: "altitudes"}),
    ask.number("altitude", "altitude").only_if("origin", "constant"),
    ask.file("surface", "altitude file").only_if("origin", "values", "altitudes"),
)

TRUNCATION = _length("truncation", "truncation distance")
DIRECTIONS = (
    ask.numbers("field", "field's direction", 2),
    ask.numbers("magnetization", "magnetization's direction", 2),
)
_BOTTOMS = {**dict.fromkeys((0, 1, "f"), "flat"), **dict.fromkeys((2, "c", "t"), "thickness")}
TERRAIN = (
    ask.file("terrain", "topography file"),
    TRUNCATION,
    ask.choice("bottom", "kind of source bottom", _BOTTOMS),
    ask.number("depth", "bottom's depth or thickness"),
    *DIRECTIONS,
)
TREND = ask.choice("trend", "removal of a trend", {"y": "plane", "n": "level"})
AUXILIARY = ask.file("auxiliary", "auxiliary file", may_be_blank=True)

SURFACE = ask.file("surface", "reduction-to altitude file")
LAYER = SURFACE, _length("distance", "distance of the sources"), TRUNCATION
MATRIX, MODEL = ask.file("matrix", "matrix file"), ask.file("model", "model file")
OFFSETS = ask.file("offsets", "offset model file")
LOOPS = (ask.number("loops", "number of loops", is_whole=True),)
CONVERGENCE = ask.number("tolerance", "tolerance", 2, least=0), _count("loops", "loop count", 0)
CHANGE_TREND = ask.choice("trend", "removal of a trend", {0: "level", 1: "linear", 2: "none"})

_TURNS = {"p": "portrait", "l": "landscape", "1": "landscape"}  # The manual prints l as 1.
SHEET = (
    INPUT,
    SET,
    ask.file("overlay", "overlay file", may_be_blank=True),
    ask.file("caption", "caption file", may_be_blank=True),
    OUTPUT,
    ask.matching(
        "paper", "paper", "([ab][0-4])([pl1])", "A2L", lambda size, way: (size, _TURNS[way])
    ),
    ask.number("scale", "scale", least=1),
    ask.numbers("margins", "left and bottom margin", 2, least=0),
    _length("interval", "interval"),
)
COLOURS = (
    ask.number("median", "median of the colours"),
    _count("resolution", "resolution"),
    ask.switch("legend", "choice of a legend"),
    ask.number("legend_size", "size of the legend", least=0.1).only_if("legend", True),
    ask.numbers("legend_position", "legend's position", 2).only_if("legend", True),
    ask.text("legend_unit", "legend's unit").only_if("legend", True),
)
SUPPLEMENTS = (
    ask.switch("scale_bar", "choice of a scale bar"),
    ask.numbers("scale_bar_position", "scale bar's position", 2).only_if("scale_bar", True),
    ask.switch("graticule", "choice of meridians"),
    ask.switch("coasts", "choice of coastlines"),
    ask.switch("rivers", "choice of rivers").only_if("coasts", True),
    ask.switch("boundaries", "choice of boundaries").only_if("coasts", True),
    ask.switch("is_confirmed", "confirmation"),
    ask.switch("has_label", "choice of a label").only_if("is_confirmed", True),
    ask.text("label", "label").only_if("has_label", True),
)


def _map(style: str, *own: Prompt) -> Program:
    return replace(_row(grids.draw_map, *SHEET, *own, *SUPPLEMENTS, style=style), may_lack_log=True)


def _layer(algorithm: str, method: str) -> Program:
    own = DIRECTIONS if method == "magnetization" else ()
    prompts = INPUT, *LAYER, *own, MATRIX, MODEL
    return _row(chains.prepare, *prompts, algorithm=algorithm, METHOD=method)


def _levelling(model: str, *own: Prompt) -> Program:
    settings = {"algorithm": "levellines", "METHOD": "height-aware", "MODEL": model}
    return _row(chains.prepare, INPUT, *own, *LAYER, MATRIX, MODEL, OFFSETS, **settings)


_BY_NAMES = {
    "alog2asc": _row(lines.to_ascii, INPUT, OUTPUT, ZONE.since_2018(), format="airlogs"),
    "daq2asc": _row(lines.to_ascii, INPUT, OUTPUT, ZONE, format="amdaq"),
    "bdaq2asc": _row(lines.to_ascii, INPUT, OUTPUT, ZONE, format="ambdaq"),
    "dmaq2asc": _row(lines.to_ascii, INPUT, OUTPUT, ZONE, format="g858"),
    "filtadasc": _row(lines.filter_channels, INPUT, OUTPUT, _count("half_width", "half-width", 0)),
    "xldam": _row(lines.cut, TABLE, OUTPUT, *IGRF, THIN, OFFSET, has_positions=False),
    "xldpn": _row(lines.cut, TABLE, *CLOCK, OUTPUT, *IGRF, THIN, OFFSET),
    "xldhg": _row(lines.cut, TABLE, *REAL_TIME, *CLOCK, BASE, OUTPUT, *IGRF, SEPARATION, THIN),
    "despike": _row(lines.despike, INPUT, OUTPUT),
    "dvcorr": _row(lines.correct_diurnal, INPUT, BASE, OUTPUT),
    "ecomp": _row(lines.compensate, INPUT, OUTPUT),
    "fcomp": _row(lines.compensate, ask.file("calibration", "CompBox file"), INPUT, OUTPUT),
    "pchkdv": _row(lines.plot_base, INPUT, OUTPUT),
    "pchkmag": _row(lines.plot_lines, TOTAL_DATA, INPUT, OUTPUT, plot="total field"),
    "pchkres": _row(lines.plot_lines, RESIDUAL_DATA, INPUT, OUTPUT, plot="residual"),
    "pchkcomp": _row(lines.plot_lines, INPUT, OUTPUT, plot="compensation"),
    "xslin": _row(lines.to_stdlin, *ANY_LINES, *_datum(), *GENERIC, OUTPUT, *_datum("new_")),
    "xslina": _row(
        lines.to_stdlin, INPUT, *_datum(), _length("interval", "interval"), OUTPUT, *_datum("new_")
    ),
    "ggrid": _row(grids.grid_lines, *ANY_LINES, _datum()[0], *GENERIC, RADIUS, *NODES, OUTPUT),
    "ggrids": _row(
        grids.grid_lines,
        *(
            *ANY_LINES,
            *_datum(),
            *GENERIC,
            RADIUS,
            AREA,
            PROJECTION,
            *GRID_HEIGHTS,
            LOCATION,
            OUTPUT,
        ),
    ),
    "galtf": _row(grids.grid_altitude, INPUT, RADIUS, *NODES, OUTPUT, method="interpolated"),
    "galts": _row(grids.grid_altitude, INPUT, RADIUS, *NODES, OUTPUT, method="smoothed"),
    "sel": _row(grids.select, INPUT, AREA, LOCATION, OUTPUT),
    "txproj": _row(grids.reproject, INPUT, PROJECTION, OUTPUT),
    "gtopo": _row(grids.terrain, *NODES, OUTPUT),
    "govlay": _row(grids.merge, *NODES, OUTPUT, INPUTS, method="overlay"),
    "gojoin": _row(grids.merge, *NODES, WIDTH, OUTPUT, INPUTS, method="join"),
    "gmerge": _row(grids.merge, *NODES, WIDTH, OUTPUT, INPUTS, method="merge"),
    "adjlv": _row(
        grids.calculate, INPUT, ask.number("constant", "constant"), AREA, OUTPUT, operation="add"
    ),
    "gadd": _row(grids.calculate, INPUT, OTHER, AREA, OUTPUT, operation="add"),
    "gsub": _row(grids.calculate, INPUT, OTHER, AREA, OUTPUT, operation="subtract"),
    "gtrim": _row(grids.calculate, INPUT, OTHER, AREA, OUTPUT, operation="trim"),
    "altx": _row(grids.extract_altitude, INPUT, AREA, OUTPUT),
    "rearx": _row(grids.extract_set, INPUT, SET, OUTPUT),
    "altchg": _row(grids.change_altitude, INPUT, *NEW_ALTITUDE, AREA, OUTPUT),
    "xplmap": _map("contours", _length("letter_size", "size of the contours' values")),
    "xplmapc": _map("colour contours", *COLOURS),
    "xplmapcs": _map("colour shaded", *COLOURS),
    "tmcorr": _row(grids.correct_terrain, INPUT, TREND, *TERRAIN, OUTPUT, AUXILIARY),
    "tmcfix": _row(
        grids.correct_terrain, INPUT, *TERRAIN, ask.number("strength", "magnetization"), OUTPUT
    ),
    "emeq": _layer("reducegrid", "anomaly"),
    "emeqs": _layer("reducegrid", "magnetization"),
    "edeq": _layer("reducelines", "anomaly"),
    "edeqs": _layer("reducelines", "magnetization"),
    "ameq ameqs adeq adeqs": _row(chains.solve, INPUT, MATRIX, MODEL, *LOOPS),
    "ameqc ameqsc adeqc adeqsc": _row(chains.solve, INPUT, MATRIX, MODEL, *CONVERGENCE),
    "cmeq cmeqs cdeq cdeqs": _row(chains.calculate, SURFACE, MODEL, TRUNCATION, OUTPUT),
    "rpmeqs rpdeqs": _row(
        chains.calculate, SURFACE, MODEL, TRUNCATION, OUTPUT, output="OUTPUT_POLE"
    ),
    "exdeq1": _levelling("constant"),
    "exdeq2": _levelling("linear"),
    "exdeq3": _levelling("piecewise"),
    "exdeq4": _levelling("piecewise", _length("spacing", "spacing of the control points")),
    "axdeq": _row(chains.solve, INPUT, MATRIX, MODEL, OFFSETS, *LOOPS),
    "axdeqc": _row(chains.solve, INPUT, MATRIX, MODEL, OFFSETS, *CONVERGENCE),
    "cxdeq": _row(chains.calculate, SURFACE, MATRIX, MODEL, TRUNCATION, OUTPUT),
    "genroff": _row(chains.write_offsets, INPUT, OFFSETS, OUTPUT, CHANGE_TREND),
}
PROGRAMS = {name: program for names, program in _BY_NAMES.items() for name in names.split()}
