"""How time and memory grow from one to ten million points, and how soon a cancel is met."""

from __future__ import annotations

import json
import math
import os
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from magqgis import core
from magqgis.core.geodesy.projection import WGS84, transform

from .measure import ROOT, Cost, Figure, command_cost

_CANCEL_SECONDS, _GIGABYTES = 2, 4
# Ten times the area, at one spacing of lines and points.
_SIDES = {1: 42_000, 10: 132_800}
_LOG_SIDE = 26_000  # metres, for a log of a million readings
_GROWTH = 10 * math.log(1e7) / math.log(1e6)
_CHAIN = {
    "importlines": {"INPUT": "survey.csv", "OUTPUT": "lines.gpkg"},
    "despike": {"INPUT": "lines.gpkg", "OUTPUT": "out.gpkg"},
    "levellines": {"INPUT": "lines.gpkg", "OUTPUT": "out.gpkg"},
    "gridlines": {"INPUT": "lines.gpkg", "OUTPUT": "grid.tif"},
    "reducelines": {"INPUT": "lines.gpkg", "OUTPUT": "reduced.tif"},
}


def watched(name: str, parameters: object, folder: Path) -> tuple[Cost, float]:
    """A run's cost, and the longest wait for a cancel. Where a long one was goes to stderr."""
    report = folder / "waits.json"
    command = ["env", f"PYTHONPATH={ROOT}", sys.executable, "-m", "benchmarks.watched"]
    cost = command_cost([*command, name, json.dumps(parameters), os.fspath(report)], folder, 1)
    waits = json.loads(report.read_text())
    for span, seconds in waits.items():
        if seconds > 0.5 * _CANCEL_SECONDS:
            print(f"{name} is deaf for {seconds:.1f} s from {span}", file=sys.stderr)
    return cost, max(waits.values())


def write_survey(side: float, path: Path) -> None:
    design = core.SurveyDesign(size=side, point_spacing=10)
    survey = core.SyntheticWorld(design).survey()
    # As many digits as a contractor delivers.
    columns = {name: survey.numbers(name).round(3) for name in ("tmi", "anomaly")}
    x, y = transform(survey.x, survey.y, survey.crs, WGS84)
    survey = replace(survey, x=x.round(7), y=y.round(7), z=survey.z.round(2), crs=WGS84)
    core.write_lines(survey.with_columns({**columns, "anomaly_true": None, "terrain": None}), path)


def growth(folder: Path) -> Iterator[Figure]:
    for millions, side in _SIDES.items():
        (folder / str(millions)).mkdir()
        write_survey(side, folder / str(millions) / "survey.csv")
    for name, files in _CHAIN.items():
        (small, _), (large, wait) = (watched(name, files, folder / str(each)) for each in _SIDES)
        label = f"{name}, ten million points"
        yield Figure(label, "s", large.seconds, _GROWTH, small.seconds, "one million")
        yield Figure(label, "GB", large.gigabytes, _GROWTH, small.gigabytes, "one million")
        yield Figure(f"{label}, peak memory", "GB", large.gigabytes, _GIGABYTES)
        yield Figure(f"{label}, wait for a cancel", "s", wait, _CANCEL_SECONDS)


def _write_inputs(folder: Path) -> None:
    """A million points as a table and as a raw log, and what else the algorithms take."""
    write_survey(_SIDES[1], folder / "survey.csv")
    world = core.SyntheticWorld(core.SurveyDesign(size=_SIDES[1]))
    core.write_geotiff(world.terrain_grid(), folder / "terrain.tif")
    core.write_geopackage(world.sources(), folder / "bodies.gpkg")
    geoid = core.Grid(np.full((3, 3), 40.0), core.Mesh(137, 35, 1, 1, 3, 3), WGS84)
    core.write_geotiff(geoid, folder / "geoid.tif")
    logs = core.fly(core.SyntheticWorld(core.SurveyDesign(size=_LOG_SIDE)))
    core.write_amdaq(logs.flight, folder / "flight.daq", 9)
    core.write_gsmag(logs.base, folder / "base.txt", 9)
    x, y = (
        (world.sources().x[0] + [0, 9000, 0]) / 1000,
        (world.sources().y[0] + [0, 0, 9000]) / 1000,
    )
    rows = (f"{north} {east} 0" for east, north in zip(x, y))
    (folder / "loop.txt").write_text("\n".join(["spolyg 54 3", *rows]))


def cancelling(folder: Path) -> Iterator[Figure]:
    """Every long algorithm, on a million points and on their grid."""
    _write_inputs(folder)
    lines, grid, raw = ({"INPUT": name} for name in ("lines.gpkg", "grid.tif", "raw.gpkg"))
    coarse = {"INPUT": "coarse.tif", "TERRAIN": "terrain.tif"}
    on_lines = (
        "despike removeigrf filterlines resamplelines lag heading crossovers levellines "
        "microlevel wiggles tracklines"
    )
    runs: list[tuple[str, dict[str, Any], str]] = [
        ("importlines", {"INPUT": "survey.csv"}, "lines.gpkg"),
        ("gridlines", {**lines, "OUTPUT_PREVIEW": "out.png", "OUTPUT_V2018": "a.grd"}, "grid.tif"),
        ("regrid", {**grid, "CELL_SIZE": 200}, "coarse.tif"),
        ("importraw", {"INPUT": ["flight.daq"]}, "raw.gpkg"),
        ("importbase", {"INPUT": ["base.txt"], "UTC_OFFSET": 9}, "base.gpkg"),
        ("syntheticsurvey", {"SIZE": _LOG_SIDE, "OUTPUT_RAW": "out.daq"}, "out.gpkg"),
        ("diurnal", {**raw, "BASE": "base.gpkg"}, "out.gpkg"),
        *((name, raw, "out.gpkg") for name in ("cutlines", "compensate")),
        *((name, lines, "out.gpkg") for name in on_lines.split()),
        ("layback", {**lines, "CABLE": 50, "DEPTH": 5}, "out.gpkg"),
        ("convertheights", {**lines, "GEOID": "geoid.tif"}, "out.gpkg"),
        ("picktargets", {**lines, "COUNT": 20}, "out.gpkg"),
        ("anomalychange", {**lines, "SECOND": "lines.gpkg"}, "out.gpkg"),
        ("forwardmodel", {"INPUT": "bodies.gpkg", "SURFACE": "grid.tif"}, "out.tif"),
        *((name, lines, "out.tif") for name in ("gridaltitude", "reducelines")),
        ("qualityreport", lines, "out.html"),
        ("plotlines", lines, "out.pdf"),
        *(("exportlines", lines, f"out.{ending}") for ending in ("xyz", "csv", "m77t", "lin")),
        ("importgrid", {"INPUT": "a.grd"}, "out.tif"),
        ("exportgrid", grid, "out.gxf"),
        ("filtergrid", {**grid, "FILTER": "pole"}, "out.tif"),
        ("mergegrids", {"INPUTS": ["grid.tif", "coarse.tif"], "METHOD": "join"}, "out.tif"),
        ("changereference", {**grid, "OLD_GENERATION": 13}, "out.tif"),
        ("reducegrid", {**grid, "ALTITUDE": 900}, "out.tif"),
        ("loopcurrent", {**grid, "LOOP": "loop.txt"}, "out.tif"),
        *((name, grid, "out.gpkg") for name in ("euler", "fitdipoles")),
        *((name, coarse, "out.tif") for name in ("terraincorrection", "mapmagnetization")),
        ("image3d", {**coarse, "ITERATIONS": 20, "OUTPUT_VTK": "out.vtk"}, "model.tif"),
        *((name, {"INPUT": "model.tif"}, "out.png") for name in ("plotlayers", "plotsection")),
        ("composemap", {**grid, "LINES": "lines.gpkg"}, "out.pdf"),
    ]
    for name, given, output in runs:
        wait = watched(name, {**given, "OUTPUT": output}, folder)[1]
        yield Figure(f"{name} to {output}, wait for a cancel", "s", wait, _CANCEL_SECONDS)
