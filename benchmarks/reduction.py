"""Altitude reduction: a draped synthetic survey beside Harmonica, and all of Osborne."""

from __future__ import annotations

import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.ndimage import map_coordinates

from magqgis import core
from magqgis.core.fields.dipole import dipole_anomaly
from magqgis.core.geodesy.projection import transform

from . import osborne
from .measure import Figure, algorithm_cost, peer_python, rms

_DESIGN = core.SurveyDesign(size=20_000, point_spacing=23, relief=900, source_count=160, noise=0)
_SIGNAL, _NOISE = 250, 0.5  # nT RMS
_ERROR = 0.434  # nT: that of release 0.1
_INNER = np.s_[20:-20, 20:-20]
_HARMONICA = """
import time, harmonica, numpy
given = numpy.load("given.npz")
start = time.perf_counter()
sources = harmonica.EquivalentSourcesGB(
    depth=600, damping=0.1, window_size=3000, block_size=100, random_state=0
)
field = sources.fit(tuple(given["points"]), given["values"]).predict(tuple(given["nodes"]))
numpy.savez("peer.npz", field=field, seconds=time.perf_counter() - start)
"""


def draped(folder: Path) -> Iterator[Figure]:
    world = core.SyntheticWorld(_DESIGN)
    survey, sources = world.survey(), world.sources()
    scale = _SIGNAL / rms(survey.columns["anomaly"])
    noise = np.random.default_rng(0).normal(0, _NOISE, len(survey))
    values = scale * survey.columns["anomaly"] + noise
    core.write_geopackage(survey.with_columns({"anomaly": values}), folder / "lines.gpkg")
    west, south = np.round([survey.x.min(), survey.y.min()], -2)
    mesh = core.Mesh(west, south, 50, 50, 401, 401)
    x, y = np.meshgrid(mesh.eastings, mesh.northings)
    nodes = np.array([x, y, world.terrain(x, y) + 250])
    core.write_geotiff(core.Grid(nodes[2], mesh, survey.crs), folder / "surface.tif")
    true, up = scale * world.anomaly(*nodes), np.array([0, 0, 1])
    places = np.column_stack([sources.x, sources.y, sources.z])
    moments = np.outer(scale * sources.columns["moment"], up)
    at_pole = dipole_anomaly(nodes.reshape(3, -1).T, places, moments, up).reshape(mesh.shape)

    def error(name: str, expected: np.ndarray) -> float:
        return rms((core.read_raster(folder / name)[0].values - expected)[_INNER])

    np.savez(
        folder / "given.npz", points=[survey.x, survey.y, survey.z], values=values, nodes=nodes
    )
    subprocess.run([peer_python("harmonica==0.7.0"), "-c", _HARMONICA], cwd=folder, check=True)
    peer = np.load(folder / "peer.npz")
    seconds, peer_error = float(peer["seconds"]), rms((peer["field"] - true)[_INNER])
    files = {"INPUT": "lines.gpkg", "SURFACE": "surface.tif", "OUTPUT": "ours.tif"}
    field = {"INCLINATION": _DESIGN.inclination, "DECLINATION": _DESIGN.declination}
    for method, more in ("anomaly", {}), ("magnetization", {"OUTPUT_POLE": "pole.tif", **field}):
        cost = algorithm_cost("magqgis:reducelines", folder, **files, **more)
        name = f"reducelines, {method}"
        yield Figure(f"{name}, whole run", "s", cost.seconds, 0.1, seconds, "Harmonica")
        yield Figure(f"{name}, error", "nT", error("ours.tif", true), _ERROR)
    yield Figure("reducelines, error", "nT", error("ours.tif", true), 1, peer_error, "Harmonica")
    share = 100 * error("pole.tif", at_pole) / rms(at_pole[_INNER])
    yield Figure("reducelines, error at the pole", "%", share, 5)


def real(folder: Path) -> Iterator[Figure]:
    survey = core.read_lines(osborne.survey_file())
    core.write_geopackage(survey, folder / "all.gpkg")
    settings = {"INPUT": "all.gpkg", "CELL_SIZE": osborne.CELL_SIZE, "OUTPUT": "all.tif"}
    cost = algorithm_cost("magqgis:reducelines", folder, **settings)
    yield Figure("reducelines, Osborne, whole run", "s", cost.seconds, 180)
    yield Figure("reducelines, Osborne, peak memory", "GB", cost.gigabytes, 4)

    is_tie = survey.columns["kind"] == "tie"
    lines, ties = survey.take(~is_tie), survey.take(is_tie)
    # The surface passes through the ties, so the grid is the field at their own heights.
    surface = core.grid_altitude(ties, cell_size=osborne.CELL_SIZE, radius=0)
    grid = core.reduce_lines(lines, surface=surface, radius=0).grid
    mesh = core.grid_lines(lines, cell_size=osborne.CELL_SIZE).mesh
    peer = osborne.gmt_surface(folder, lines, mesh, grid.crs)[1]
    x, y = transform(ties.x, ties.y, ties.crs, grid.crs)

    def misfit(values: np.ndarray, on: core.Mesh) -> float:
        places = [(y - on.south) / on.step_north, (x - on.west) / on.step_east]
        errors = map_coordinates(values, places, order=1, mode="nearest") - ties.columns["anomaly"]
        return rms(np.concatenate([errors[tie] - np.median(errors[tie]) for tie in ties.lines()]))

    ours = misfit(grid.values, grid.mesh)
    yield Figure("reducelines, withheld ties", "nT", ours, 1, misfit(peer, mesh), "GMT")
