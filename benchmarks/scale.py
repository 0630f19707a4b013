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

from magqgis import core
from magqgis.core.geodesy.projection import WGS84, transform

from .measure import ROOT, Cost, Figure, command_cost

_CANCEL_SECONDS, _GIGABYTES = 2, 8
# Ten times the area, at one spacing of lines and points.
_SIDES = {1: 42_000, 10: 132_800}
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
        if seconds > 0.75 * _CANCEL_SECONDS:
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


def cancelling(folder: Path) -> Iterator[Figure]:
    """The other long algorithms, on a million points and on their grid."""
    write_survey(_SIDES[1], folder / "survey.csv")
    terrain = core.SyntheticWorld(core.SurveyDesign(size=_SIDES[1])).terrain_grid()
    core.write_geotiff(terrain, folder / "terrain.tif")
    lines, grid = {"INPUT": "lines.gpkg"}, {"INPUT": "grid.tif"}
    coarse = {"INPUT": "coarse.tif", "TERRAIN": "terrain.tif"}
    on_lines = "removeigrf filterlines resamplelines lag heading crossovers microlevel wiggles"
    runs: list[tuple[str, dict[str, Any], str]] = [
        ("importlines", {"INPUT": "survey.csv"}, "lines.gpkg"),
        ("gridlines", lines, "grid.tif"),
        ("regrid", {**grid, "CELL_SIZE": 200}, "coarse.tif"),
        *((name, lines, "out.gpkg") for name in on_lines.split()),
        ("qualityreport", lines, "out.html"),
        ("exportlines", lines, "out.xyz"),
        ("filtergrid", {**grid, "FILTER": "pole"}, "out.tif"),
        ("reducegrid", {**grid, "ALTITUDE": 900}, "out.tif"),
        ("euler", grid, "out.gpkg"),
        ("fitdipoles", grid, "out.gpkg"),
        *((name, coarse, "out.tif") for name in ("terraincorrection", "mapmagnetization")),
        ("image3d", {**coarse, "ITERATIONS": 20}, "model.tif"),
        ("plotlayers", {"INPUT": "model.tif"}, "out.png"),
    ]
    for name, given, output in runs:
        wait = watched(name, {**given, "OUTPUT": output}, folder)[1]
        yield Figure(f"{name}, wait for a cancel", "s", wait, _CANCEL_SECONDS)
