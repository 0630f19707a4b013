"""The calls that stand for the programs that make, change and draw grids."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ..errors import MagqgisError
from ..formats.amss.grid_header import place_mesh
from ..geodesy.coordinate_numbers import GEOGRAPHIC, TOKYO_STEP, GridProjection, to_crs
from ..geodesy.projection import TOKYO
from .assembly import Assembly
from .line_recipes import read_any_lines, with_heights
from .plan import Link
from .prompts import Answers

_USUAL_DEM = Path("/home/SHARE/data/DEM/dem40")  # as gtopo is compiled by default
_UNKNOWN = GridProjection(-1)
# The manual gives no unit for a source's bottom. No aeromagnetic layer has fewer metres than this.
_LEAST_METRES = 30
_RADIUS_PER_DEVIATION = 2  # A disc of some radius is as wide as a Gaussian of half that.
_FINEST_DPI, _USUAL_DPI = 600, 300


def write_grid(
    job: Assembly, grid: Link | str, name: str, header: GridProjection | None, **settings: Any
) -> None:
    job.write("exportgrid", name, header, INPUT=grid, FORMAT="standard", **settings)


def _write_result(job: Assembly, grid: Link, answers: Answers) -> None:
    header = answers.get("projection") or job.projection(answers["input"])
    write_grid(job, grid, answers["output"], header, NAME=answers.get("area") or None)


def _nodes(header: GridProjection, location: list[int]) -> dict[str, Any]:
    mesh, crs = place_mesh(header, location)
    return {
        "CRS": crs or None,
        "CORNER_EASTING": mesh.west,
        "CORNER_NORTHING": mesh.south,
        "CELL_SIZE": mesh.step_east,
        "CELL_SIZE_NORTH": mesh.step_north,
        "COLUMNS": mesh.columns,
        "ROWS": mesh.rows,
    }


def _length(kilometres: float, header: GridProjection) -> float:
    """In the units of the CRS. For 199, AMSS3 counts a minute as a kilometre."""
    return kilometres / 60 if header.kind == GEOGRAPHIC else 1000 * kilometres


def _read_heights(job: Assembly, name: str) -> Link:
    """The job leaves no doubt that the file's values are metres, whatever its header says."""
    return job.call("importgrid", f"Read {name}", INPUT=job.source(name), UNIT="m")


def read_stdlin(job: Assembly, name: str, header: GridProjection | None) -> Link:
    """The file is on the datum of the grid that it goes with."""
    crs = TOKYO if header and header.number >= TOKYO_STEP else None
    return job.call(
        "importlines", f"Read {Path(name).name}", INPUT=job.source(name), FORMAT="stdlin", CRS=crs
    )


def grid_lines(job: Assembly, answers: Answers) -> None:
    lines, header = with_heights(job, read_any_lines(job, answers), answers), answers["projection"]
    nodes, radius = _nodes(header, answers["location"]), _length(answers["radius"], header)
    grid = job.call("gridlines", "Grid lines", INPUT=lines, RADIUS=radius, **nodes)
    _write_result(job, grid, answers)


def grid_altitude(job: Assembly, answers: Answers, method: str) -> None:
    header, radius = answers["projection"], answers["radius"]
    settings = {**_nodes(header, answers["location"]), "RADIUS": _length(radius, header)}
    if method == "smoothed":
        settings["SMOOTHING"] = 1000 * radius / _RADIUS_PER_DEVIATION or None
    lines = read_stdlin(job, answers["input"], header)
    grid = job.call("gridaltitude", "Grid the altitude", INPUT=lines, METHOD=method, **settings)
    _write_result(job, grid, answers)


def select(job: Assembly, answers: Answers) -> None:
    header = job.projection(answers["input"]) or _UNKNOWN
    nodes = {**_nodes(header, answers["location"]), "CRS": None}
    grid = job.call("regrid", "Regrid", INPUT=job.source(answers["input"]), **nodes)
    _write_result(job, grid, answers)


def reproject(job: Assembly, answers: Answers) -> None:
    crs = to_crs(answers["projection"]).crs
    grid = job.call("regrid", "Reproject", INPUT=job.source(answers["input"]), CRS=crs)
    _write_result(job, grid, answers)


def terrain(job: Assembly, answers: Answers) -> None:
    usual = [folder / _USUAL_DEM.name for folder in (job.folder, job.home)] + [_USUAL_DEM]
    dem = job.dem or next(filter(os.path.isdir, usual), usual[0])
    if not os.path.exists(dem):
        job.hold(f"There is no {dem}. Convert again with DEM, or set the first step's input.")
    nodes = _nodes(answers["projection"], answers["location"])
    grid = job.call("importgrid", "Read the terrain", INPUT=str(dem), UNIT="m", **nodes)
    _write_result(job, grid, answers)


def merge(job: Assembly, answers: Answers, method: str) -> None:
    settings = _nodes(answers["projection"], answers["location"])
    settings["WIDTH"] = 1000 * answers["width"] if "width" in answers else None
    sources = [job.source(name) for name in answers["inputs"]]
    grid = job.call("mergegrids", "Merge grids", INPUTS=sources, METHOD=method, **settings)
    _write_result(job, grid, answers)


def calculate(job: Assembly, answers: Answers, operation: str) -> None:
    other = job.source(answers["other"]) if "other" in answers else None
    settings = {"OPERATION": operation, "OTHER": other, "CONSTANT": answers.get("constant")}
    grid = job.call("gridmath", operation.title(), INPUT=job.source(answers["input"]), **settings)
    _write_result(job, grid, answers)


def extract_altitude(job: Assembly, answers: Answers) -> None:
    grid = job.call("extractaltitude", "Extract the altitude", INPUT=job.source(answers["input"]))
    _write_result(job, grid, answers)


def extract_set(job: Assembly, answers: Answers) -> None:
    name = answers["input"]
    write_grid(job, job.source(name), answers["output"], job.projection(name), SET=answers["set"])


def change_altitude(job: Assembly, answers: Answers) -> None:
    surface = None
    if answers["origin"] == "values":
        surface = _read_heights(job, answers["surface"])
    elif answers["origin"] == "altitudes":
        source = job.source(answers["surface"])
        surface = job.call("extractaltitude", f"Altitude of {answers['surface']}", INPUT=source)
    settings = {"ALTITUDE": answers.get("altitude"), "SURFACE": surface}
    source = job.source(answers["input"])
    _write_result(
        job, job.call("setaltitude", "Set the altitude", INPUT=source, **settings), answers
    )


def directions(job: Assembly, answers: Answers) -> dict[str, float]:
    if "field" not in answers:
        return {}
    names = "INCLINATION", "DECLINATION", "MAGNETIZATION_INCLINATION", "MAGNETIZATION_DECLINATION"
    angles = dict(zip(names, answers["field"] + answers["magnetization"]))
    if max(abs(angles[name]) for name in names[::2]) > 90:
        raise MagqgisError("an inclination is over 90°. Give it before the declination.")
    job.note(
        "The field is taken to have inclination {:g}° and declination {:g}°.".format(
            *answers["field"]
        )
    )
    return angles


def correct_terrain(job: Assembly, answers: Answers) -> None:
    settings: dict[str, Any] = {**directions(job, answers), "TREND": answers.get("trend")}
    metres = answers["depth"] * (1000 if abs(answers["depth"]) < _LEAST_METRES else 1)
    if answers["bottom"] == "flat":
        settings["BOTTOM"], words = 0.0 - metres, f"a flat bottom {metres:g} m below the sea"
    else:
        settings["THICKNESS"], words = metres, f"a constant thickness of {metres:g} m"
    job.note(f"The manual gives no codes for the bottom. It is taken to be {words}: check that.")
    settings.update(
        TERRAIN=_read_heights(job, answers["terrain"]), INPUT=job.source(answers["input"])
    )
    grid = job.call(
        "terraincorrection", "Terrain correction", MAGNETIZATION=answers.get("strength"), **settings
    )
    _write_result(job, grid, answers)
    if name := answers.get("auxiliary"):
        job.note(f"{name} gets the field of the terrain.")
        write_grid(job, Link(grid.call, "OUTPUT_EFFECT"), name, job.projection(answers["input"]))


def draw_map(job: Assembly, answers: Answers, style: str) -> None:
    def place(name: str) -> str:
        return "{:g}, {:g}".format(*answers[name]) if name in answers else "none"

    if not answers["is_confirmed"]:
        raise MagqgisError("the job answers n to the confirmation, so no map was drawn.")
    paper, orientation = answers["paper"]
    boundaries = "states" if answers.get("boundaries") else "countries"
    if answers["coasts"]:
        job.note("The coastlines are QGIS's coarse ones, with no rivers. Add your own as LAYERS.")
    dpi = _FINEST_DPI // answers.get("resolution", 1)
    job.picture(
        "composemap",
        answers["output"],
        INPUT=job.source(answers["input"]),
        SET=answers["set"],
        OVERLAY=job.source(answers["overlay"]) if answers["overlay"] else None,
        CAPTION=job.source(answers["caption"]) if answers["caption"] else None,
        STYLE=style,
        PAPER=paper,
        ORIENTATION=orientation,
        SCALE=answers["scale"],
        INTERVAL=answers["interval"] or None,
        MEDIAN=answers.get("median"),
        DPI=max(dpi, 30) if dpi < _USUAL_DPI else None,
        MAP_POSITION=place("margins"),
        LEGEND_POSITION=place("legend_position"),
        LEGEND_SIZE=answers.get("legend_size"),
        LEGEND_UNIT=answers.get("legend_unit") or None,
        SCALE_BAR_POSITION=place("scale_bar_position"),
        TITLE_POSITION="none",
        GRATICULE=answers["graticule"],
        BOUNDARIES=boundaries if answers["coasts"] else "none",
        LABEL=answers.get("label") or None,
    )
