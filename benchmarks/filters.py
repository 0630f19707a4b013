"""A large grid: filtered beside GMT, and written as text beside GDAL."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from osgeo import gdal
from scipy import ndimage

from magqgis import core

from .measure import Figure, algorithm_cost, call_seconds, command_cost

_SIDE, _CELL = 4000, 25


def large(folder: Path) -> Iterator[Figure]:
    random = np.random.default_rng(0)
    values = 2000 * ndimage.gaussian_filter(random.normal(size=(_SIDE, _SIDE)), 6)
    mesh = core.Mesh(450_000, 4e6, _CELL, _CELL, _SIDE, _SIDE)
    whole = core.Grid(values, mesh, "EPSG:32654", None, core.GridMetadata("a", "nT", None, 49, -7))
    # A ragged outline with holes, which leaves about a quarter empty.
    axis = np.linspace(-1, 1, _SIDE)
    ragged = ndimage.zoom(random.normal(size=(_SIDE // 40,) * 2), 40, order=1)
    is_gap = (np.hypot(axis, axis[:, None]) > 1 + 0.05 * ragged) | (ragged > 1.4)
    core.write_geotiff(whole, folder / "whole.tif")
    core.write_geotiff(replace(whole, values=np.where(is_gap, np.nan, values)), folder / "gaps.tif")
    command_cost(["gmt", "grdconvert", "whole.tif", "-Gwhole.nc"], folder)
    peer = command_cost(["gmt", "grdfft", "whole.nc", "-C100", "-Gpeer.nc"], folder)
    for name in "upward", "pole", "tilt":
        cost = algorithm_cost(
            "magqgis:filtergrid", folder, INPUT="gaps.tif", FILTER=name, OUTPUT="ours.tif"
        )
        beside = f" (gmt grdfft without gaps: {peer.seconds:.3g} s)" if name == "upward" else ""
        yield Figure(f"filtergrid, {name}, whole run{beside}", "s", cost.seconds, 15)
        yield Figure(f"filtergrid, {name}, peak memory", "GB", cost.gigabytes, 3)


def text(folder: Path) -> Iterator[Figure]:
    values = 2000 * ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(_SIDE,) * 2), 6)
    grid = core.Grid(values, core.Mesh(450_000, 4e6, _CELL, _CELL, _SIDE, _SIDE), "EPSG:32654")
    ours, theirs = folder / "ours.grd", str(folder / "theirs.asc")
    core.write_geotiff(grid, folder / "grid.tif")
    source = gdal.Translate("", str(folder / "grid.tif"), format="MEM")
    options = {"format": "AAIGrid", "creationOptions": ["DECIMAL_PRECISION=1"]}
    peer = call_seconds(lambda: gdal.Translate(theirs, source, **options))
    seconds = call_seconds(lambda: core.write_standard_grid(grid, ours))
    yield Figure("Writing Standard GRID, core", "s", seconds, 1, peer, "GDAL, ESRI ASCII")
    peer = call_seconds(lambda: gdal.Open(theirs).ReadAsArray())
    seconds = call_seconds(lambda: core.read_standard_grid(ours))
    yield Figure("Reading Standard GRID, core", "s", seconds, 1, peer, "GDAL, ESRI ASCII")
