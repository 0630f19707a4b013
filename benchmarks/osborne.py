"""Importing and gridding the Osborne Mine survey (Geoscience Australia P1029, CC BY 4.0)."""

from __future__ import annotations

import lzma
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.ndimage import map_coordinates

from magqgis import core
from magqgis.core.geodesy.projection import transform

from .measure import ROOT, Cost, Figure, algorithm_cost, call_seconds, command_cost, rms

CELL_SIZE, TENSION = 50, 0.25
_MISFIT = 2.64  # nT: that of release 0.1, rounded up


def survey_file() -> Path:
    path = Path(
        os.environ.get("OSBORNE", ROOT.parent / "shared/data/lines/osborne-magnetic.csv.xz")
    )
    if not path.exists():
        raise SystemExit(f"{path} is missing. Set OSBORNE to Fatiando a Terra's {path.name}.")
    return path


def importing(folder: Path) -> Iterator[Figure]:
    (folder / "survey.csv").write_bytes(lzma.decompress(survey_file().read_bytes()))
    ours = algorithm_cost("magqgis:importlines", folder, INPUT="survey.csv", OUTPUT="ours.gpkg")
    columns = (
        "-oo X_POSSIBLE_NAMES=longitude -oo Y_POSSIBLE_NAMES=latitude "
        "-oo Z_POSSIBLE_NAMES=height_orthometric_m -oo KEEP_GEOM_COLUMNS=NO -oo AUTODETECT_TYPE=YES"
    )
    script = f"rm -f peer.gpkg; ogr2ogr peer.gpkg survey.csv -a_srs EPSG:4326 {columns}"
    peer = command_cost(["sh", "-c", script], folder)
    yield Figure("importlines to GeoPackage", "s", ours.seconds, 0.6, peer.seconds, "ogr2ogr")


def gmt_surface(
    folder: Path, survey: core.Survey, mesh: core.Mesh, crs: str
) -> tuple[Cost, np.ndarray]:
    x, y = transform(survey.x, survey.y, survey.crs, crs)
    np.column_stack([x, y, survey.columns["anomaly"]]).tofile(folder / "lines.bin")
    frame = f"-R{mesh.west}/{mesh.east}/{mesh.south}/{mesh.north} -I{CELL_SIZE}"
    script = f"gmt blockmean lines.bin -bi3d -bo3d {frame} | "
    script += f"gmt surface -bi3d {frame} -T{TENSION} -Gpeer.nc"
    cost = command_cost(["sh", "-c", script], folder)
    dump = subprocess.check_output(["gmt", "grd2xyz", "peer.nc", "-ZBLd"], cwd=folder)
    return cost, np.frombuffer(dump).reshape(mesh.shape)


def gridding(folder: Path) -> Iterator[Figure]:
    survey = core.read_lines(survey_file())
    survey = survey.take(survey.columns["kind"] == "line")
    core.write_geopackage(survey, folder / "lines.gpkg")
    settings = {"INPUT": "lines.gpkg", "CELL_SIZE": CELL_SIZE, "TENSION": TENSION}
    ours = algorithm_cost("magqgis:gridlines", folder, **settings, OUTPUT="ours.tif")
    alone = call_seconds(lambda: core.grid_lines(survey, cell_size=CELL_SIZE, tension=TENSION))
    (grid,) = core.read_raster(folder / "ours.tif")

    mesh, values = grid.mesh, survey.columns["anomaly"]
    x, y = transform(survey.x, survey.y, survey.crs, grid.crs)
    peer, peer_values = gmt_surface(folder, survey, mesh, grid.crs)

    def misfit(surface: np.ndarray) -> float:
        places = [(y - mesh.south) / CELL_SIZE, (x - mesh.west) / CELL_SIZE]
        return rms(map_coordinates(surface, places, order=1) - values)

    peer_misfit = misfit(peer_values)
    yield Figure("gridlines, whole run", "s", ours.seconds, 0.6, peer.seconds, "GMT")
    yield Figure("gridlines, core alone", "s", alone, 0.5, peer.seconds, "GMT")
    yield Figure("gridlines, RMS misfit", "nT", misfit(grid.values), 1.1, peer_misfit, "GMT")
    yield Figure("gridlines, RMS misfit", "nT", misfit(grid.values), _MISFIT)
    yield Figure("gridlines, peak memory", "GB", ours.gigabytes, 2)


def sheet(folder: Path) -> Iterator[Figure]:
    core.write_geotiff(core.grid_lines(core.read_lines(survey_file())), folder / "grid.tif")
    for style in "colour shaded", "colour shaded contours":
        files = {"INPUT": "grid.tif", "OUTPUT": "map.pdf", "OUTPUT_PROJECT": "map.qgz"}
        cost = algorithm_cost("magqgis:composemap", folder, STYLE=style, PAPER="a3", **files)
        yield Figure(f"composemap at A3, {style}", "s", cost.seconds, 20)
