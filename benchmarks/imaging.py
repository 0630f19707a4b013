"""3D imaging: a block beside SimPEG, and a million cells."""

from __future__ import annotations

import itertools
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from magqgis import core
from magqgis.core.fields.dipole import dipole_anomaly
from magqgis.core.geodesy.directions import direction

from .measure import Figure, algorithm_cost, peer_python

_CELL, _CLEARANCE, _NOISE, _FIELD = 100, 100, 1, (50, -8)
_SIMPEG = """
import time, discretize, numpy
from simpeg import maps
from simpeg.potential_fields import magnetics
points = numpy.load("points.npy")
mesh = discretize.TensorMesh([[(100, 64)], [(100, 64)], [(100, 16)]], origin=(-50, -50, -1300))
source = magnetics.UniformBackgroundField(
    [magnetics.Point(points, components="tmi")], amplitude=5e4, inclination=50, declination=-8
)
def simulation(mesh):
    return magnetics.Simulation3DIntegral(
        mesh, survey=magnetics.Survey(source), chiMap=maps.IdentityMap(mesh), engine="choclo"
    )
simulation(discretize.TensorMesh([2, 2, 2])).G  # so that compiling is not counted
start = time.perf_counter()
matrix = simulation(mesh).G
model = numpy.ones(matrix.shape[1], matrix.dtype)
for _ in range(100):
    matrix.T @ (matrix @ model)
print(time.perf_counter() - start)
"""
_REMANENT = -40, 120
# SimPEG's tutorial of sparse vector inversion, on our cells under our terrain.
_SIMPEG_VECTOR = """
import time, discretize, numpy
from simpeg import (data, data_misfit, directives, inverse_problem, inversion, maps, optimization,
    regularization)
from simpeg.potential_fields import magnetics
given = numpy.load("given.npz")
mesh = discretize.TensorMesh.read_UBC("ours.msh")
ours = numpy.array([mesh.read_model_UBC(f"part{n}.sus") for n in range(3)]).T * [1, 1, -1]
active = ours[:, 0] != -100
source = magnetics.UniformBackgroundField(
    [magnetics.Point(given["points"])], amplitude=5e4, inclination=50, declination=-8
)
survey = magnetics.Survey(source)
def simulation(mesh, active, **more):
    return magnetics.Simulation3DIntegral(mesh, survey=survey, model_type="vector",
        active_cells=active, chiMap=maps.IdentityMap(nP=3 * active.sum()), engine="choclo", **more)
simulation(discretize.TensorMesh([2, 2, 2]), numpy.ones(8, bool)).G  # compiling is not counted
start = time.perf_counter()
own, size = simulation(mesh, active), 3 * active.sum()
observed = data.Data(survey, dobs=given["values"], standard_deviation=1 + 0 * given["values"])
measure = regularization.VectorAmplitude(mesh, mapping=maps.IdentityMap(nP=size),
    active_cells=active, reference_model_in_smooth=True, norms=[0, 2, 2, 2], gradient_type="total")
solver = optimization.ProjectedGNCG(maxIter=20, lower=-10, upper=10, maxIterLS=20, cg_maxiter=20,
    cg_atol=1e-4, cg_rtol=0)
steps = [directives.UpdateSensitivityWeights(), directives.UpdateIRLS(f_min_change=1e-3,
    max_irls_iterations=10, misfit_tolerance=0.5), directives.UpdatePreconditioner(),
    directives.BetaEstimate_ByEig(beta0_ratio=10, random_seed=0)]
problem = inverse_problem.BaseInvProblem(data_misfit.L2DataMisfit(observed, own), measure, solver)
model = inversion.BaseInversion(problem, steps).run(numpy.full(size, 1e-4))
seconds = time.perf_counter() - start
numpy.savez("peer.npz", model=model.reshape(3, -1), seconds=seconds, ours=ours[active].T,
    centres=mesh.cell_centers[active], volumes=mesh.cell_volumes[active],
    misfit=numpy.std(own.dpred(ours[active].T.ravel()) - given["values"]))
"""


def _ground(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    rough = 60 * np.sin(x / 260 + y / 330) + 25 * np.cos(y / 170 - x / 410)
    return np.asarray(550 + 150 * np.sin(x / 700 + 1) * np.cos(y / 900) + rough)


def _survey(
    folder: Path, count: int, blocks: np.ndarray, magnetized: tuple[int, int] = _FIELD
) -> tuple[np.ndarray, np.ndarray]:
    """Writes the grids over blocks of 600 x 600 x 400 m at 2 A/m. Gives the points and centres."""
    x, y = np.meshgrid(*[_CELL * np.arange(float(count))] * 2)
    points = np.column_stack([x.ravel(), y.ravel(), _ground(x, y).ravel() + _CLEARANCE])
    centres = np.column_stack([blocks[:, :2], _ground(*blocks[:, :2].T) - blocks[:, 2]])
    parts = np.array(
        list(
            itertools.product(
                np.arange(-250, 300, 100), np.arange(-250, 300, 100), np.arange(-150, 200, 100)
            )
        )
    )
    places, along = (centres[:, None] + parts).reshape(-1, 3), direction(*_FIELD)
    values = dipole_anomaly(
        points, places, np.tile(2e6 * direction(*magnetized), (len(places), 1)), along
    )
    values += np.random.default_rng(0).normal(0, _NOISE, len(values))
    mesh, crs = core.Mesh(5e5, 4e6, _CELL, _CELL, count, count), "EPSG:32654"
    metadata = core.GridMetadata("anomaly", "nT", None, *_FIELD)
    grid = core.Grid(values.reshape(x.shape), mesh, crs, points[:, 2].reshape(x.shape), metadata)
    core.write_geotiff(grid, folder / "grid.tif")
    core.write_geotiff(core.Grid(_ground(x, y), mesh, crs), folder / "terrain.tif")
    return points, centres


_FILES = {"INPUT": "grid.tif", "TERRAIN": "terrain.tif", "OUTPUT": "model.tif"}


def _centre(whole: core.Volume) -> np.ndarray:
    volume = whole.cropped()
    weights, surfaces = (
        np.where(volume.values > 0.1 * volume.values.max(), volume.values, 0),
        volume.surfaces(),
    )
    x, y = np.meshgrid(volume.mesh.eastings - 5e5, volume.mesh.northings - 4e6)
    axes = x, y, (surfaces[1:] + surfaces[:-1]) / 2
    return np.array([(weights * axis).sum() for axis in axes]) / weights.sum()


def block(folder: Path) -> Iterator[Figure]:
    points, centres = _survey(folder, 64, np.array([[3130, 3260, 500]]))
    np.save(folder / "points.npy", points)
    command = [peer_python("simpeg[choclo]==0.25.2"), "-c", _SIMPEG]
    peer = float(subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout)
    settings = {"LAYERS": 16, "THICKNESS": 100, "REGULARIZATION": "compact"}
    cost = algorithm_cost("magqgis:image3d", folder, **_FILES, **settings)
    yield Figure("image3d, compact block, whole run", "s", cost.seconds, 0.5, peer, "SimPEG")
    error = _centre(core.read_volume(folder / "model.tif")) - centres[0]
    yield Figure("image3d, error of the centre, across", "m", float(np.hypot(*error[:2])), 100)
    yield Figure("image3d, error of the centre, in depth", "m", abs(float(error[2])), 100)


def million(folder: Path) -> Iterator[Figure]:
    _survey(
        folder, 200, np.random.default_rng(1).uniform([1e3, 1e3, 400], [19e3, 19e3, 1200], (12, 3))
    )
    for kind in "smooth", "norm", "compact":
        settings = {"LAYERS": 25, "THICKNESS": 100, "REGULARIZATION": kind}
        cost = algorithm_cost("magqgis:image3d", folder, **_FILES, **settings)
        yield Figure(f"image3d, a million cells, {kind}, whole run", "s", cost.seconds, 300)
        yield Figure(f"image3d, a million cells, {kind}, peak memory", "GB", cost.gigabytes, 4)


def vector(folder: Path) -> Iterator[Figure]:
    points, centres = _survey(folder, 64, np.array([[3130, 3260, 500]]), _REMANENT)
    settings = {"LAYERS": 12, "THICKNESS": 100, "REGULARIZATION": "compact", "VECTOR": "true"}
    outputs = {"INTENSITY": 50_000, "OUTPUT_UBC": "ours.msh", "MARGIN": 0}
    cost = algorithm_cost("magqgis:image3d", folder, **_FILES, **settings, **outputs)
    for number, part in enumerate(np.loadtxt(folder / "ours.fld").T):
        np.savetxt(folder / f"part{number}.sus", part)
    origin, values = np.array([5e5, 4e6, 0]), core.read_raster(folder / "grid.tif")[0].values
    np.savez(folder / "given.npz", points=points + origin, values=values.ravel())
    command = [peer_python("simpeg[choclo]==0.25.2"), "-c", _SIMPEG_VECTOR]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    peer = np.load(folder / "peer.npz")

    def errors(model: np.ndarray) -> tuple[float, float]:
        """In degrees and in metres, of the cells over a tenth of the peak."""
        sizes = np.linalg.norm(model, axis=0)
        weights = peer["volumes"] * (sizes > 0.1 * sizes.max())
        moment, centre = model @ weights, np.average(peer["centres"], 0, sizes * weights)
        angle = np.arccos(moment @ direction(*_REMANENT) / np.linalg.norm(moment))
        return float(np.degrees(angle)), float(np.linalg.norm(centre - origin - centres[0]))

    name, seconds = "image3d, compact vector", float(peer["seconds"])
    yield Figure(f"{name}, whole run", "s", cost.seconds, 0.2, seconds, "SimPEG")
    kinds = ("direction", "degrees", 15), ("centre", "m", _CELL)
    for (kind, unit, limit), ours, theirs in zip(
        kinds, errors(peer["ours"]), errors(peer["model"])
    ):
        yield Figure(f"{name}, error of the {kind}", unit, ours, limit)
        yield Figure(f"{name}, error of the {kind}", unit, ours, 1, theirs, "SimPEG")
    yield Figure(f"{name}, misfit of its UBC model in SimPEG", "nT", float(peer["misfit"]), 2)


def million_vectors(folder: Path) -> Iterator[Figure]:
    blocks = np.random.default_rng(1).uniform([1e3, 1e3, 400], [19e3, 19e3, 1200], (12, 3))
    _survey(folder, 200, blocks, _REMANENT)
    for kind in "smooth", "compact":
        settings = {"LAYERS": 25, "THICKNESS": 100, "REGULARIZATION": kind, "VECTOR": "true"}
        cost = algorithm_cost("magqgis:image3d", folder, **_FILES, **settings)
        yield Figure(f"image3d, a million vectors, {kind}, whole run", "s", cost.seconds, 180)
        yield Figure(f"image3d, a million vectors, {kind}, peak memory", "GB", cost.gigabytes, 3)
