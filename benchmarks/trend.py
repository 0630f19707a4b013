"""The trend beside the spline, and the calibration of the expected error."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from magqgis import core

from . import geology, osborne
from .measure import ROOT, Figure, algorithm_cost

_EAST = 464_500  # m. West of it, Osborne's lines are 250 m apart.
_SEEDS = range(5)
_METHODS = "trend", "spline"
_OTHERS = {
    "Wisconsin": "lines/WI_Magnetics.csv",
    "archaeology": "ground/archaeology/Mag_ex1.dat",
    "Atacama": "ground/atacama/mag_09_12_19",
    "G-858 block 1": "instruments/g858/Block1.stn",
    "G-858 block 2": "instruments/g858/data_2.stn",
    "Hill Valley": "aseg_gdf2/Example_GroundMag_HillValley_1985.dat",
}
_COVERAGE = 70  # per cent, the middle of the range that counts as calibrated


def osborne_part(path: Path, *, is_west: bool = True) -> tuple[core.Survey, np.ndarray]:
    survey = geology.ranked(core.read_lines(path))[0]
    part = survey.take((survey.x < _EAST) == is_west)
    # Its two blocks overlap, so the lines are counted by their numbers and not by their places.
    return part, np.unique(part.columns["line"].astype(int), return_inverse=True)[1]


def _halves(
    name: str, survey: core.Survey, ranks: np.ndarray, limit: float, cell_size: float | None = None
) -> Iterator[Figure]:
    for half, words in (1, "odd"), (0, "even"):
        ours, peer = (
            geology.withheld_error(survey, ranks % 2 == half, method, cell_size)
            for method in _METHODS
        )
        yield Figure(f"trend, {name}, {words} lines withheld", "nT", ours, limit, peer, "spline")


def accuracy(folder: Path) -> Iterator[Figure]:
    path = osborne.survey_file()
    yield from _halves("Osborne west", *osborne_part(path), 0.8, osborne.CELL_SIZE)
    for name, world, limit in (
        ("dykes", geology.dykes, 0.5),
        ("round bodies", geology.round_bodies, 1.02),
    ):
        for seed in _SEEDS:
            field = world(seed)
            grids = (core.grid_lines(geology.flown(field), method=each) for each in _METHODS)
            ours, peer = (geology.true_error(grid, field) for grid in grids)
            yield Figure(f"trend, {name} {seed + 1}", "nT", ours, limit, peer, "spline")
    yield from _halves("Osborne east", *osborne_part(path, is_west=False), 1, osborne.CELL_SIZE)
    for name, file in _OTHERS.items():
        if (path := ROOT.parent / "shared/data" / file).exists():
            survey = core.process_survey(path, grid_method="spline", progress=geology.QUIET).survey
            yield from _halves(name, *geology.ranked(survey), 1)


def speed(folder: Path) -> Iterator[Figure]:
    core.write_geopackage(core.read_lines(osborne.survey_file()), folder / "all.gpkg")
    settings = {"INPUT": "all.gpkg", "CELL_SIZE": osborne.CELL_SIZE, "OUTPUT": "all.tif"}
    ours, peer = (
        algorithm_cost("magqgis:gridlines", folder, METHOD=each, **settings) for each in _METHODS
    )
    yield Figure("trend, Osborne, whole run", "s", ours.seconds, 4, peer.seconds, "spline")
    yield Figure("trend, Osborne, peak memory", "GB", ours.gigabytes, 2)


def calibration(folder: Path) -> Iterator[Figure]:
    survey, ranks = geology.ranked(core.read_lines(osborne.survey_file()))
    for every in 2, 10:
        rest, withheld = survey.take(ranks % every != 1), survey.take(ranks % every == 1)
        results = {
            method: core.grid_lines_in_full(rest, method=method, withhold=True)
            for method in _METHODS
        }
        grids = {name: (each.grid, each.error) for name, each in results.items()}
        reduced = core.reduce_lines(rest, withhold=True)
        for name, (grid, error) in {**grids, "reducelines": (reduced.grid, reduced.error)}.items():
            assert error is not None
            share = geology.share_within(grid, error, withheld)
            label = f"{name}, one line in {every}: {share:.0f}% within the expected error"
            yield Figure(f"{label}, from {_COVERAGE}%", "%", abs(share - _COVERAGE), 10)
