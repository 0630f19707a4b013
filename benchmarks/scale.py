"""How time and memory grow from one to ten million points, and how soon a cancel is met."""

from __future__ import annotations

import json
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from magqgis import core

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
    core.write_lines(survey.with_columns({"anomaly_true": None, "terrain": None}), path)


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
