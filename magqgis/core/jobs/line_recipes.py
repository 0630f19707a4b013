"""The calls that stand for DPAM's programs. Each function takes the answers of `programs`."""

from __future__ import annotations

from typing import Any

from ..choices import IGRF_GENERATIONS
from ..errors import MagqgisError
from ..formats.amss.amdaq import CHANNELS
from ..formats.amss.line_table import read_line_table
from ..formats.model_folders import table_of
from ..geodesy.projection import TOKYO
from .assembly import Assembly
from .plan import Link
from .prompts import Answers


def _edition(format: str, answers: Answers) -> str:
    return format + "-older" * answers["is_older"]


def read_log(job: Assembly, names: list[str], format: str, zone: float | None) -> Link:
    label = f"Read {names[0]}" + " and others" * (len(names) > 1)
    sources = [job.source(name) for name in names]
    return job.call("importraw", label, INPUT=sources, FORMAT=format, UTC_OFFSET=zone)


def read_located(job: Assembly, name: str, zone: float | None = None) -> Link:
    """DPAM or HGAM."""
    zone = job.clock(job.line_format(name).endswith("older")) if zone is None else zone
    return job.call("importlines", f"Read {name}", INPUT=job.source(name), UTC_OFFSET=zone)


def _read_base(job: Assembly, name: str, zone: float) -> Link:
    sources = [job.source(name)]
    return job.call("importbase", f"Read {name}", INPUT=sources, FORMAT="gsmag", UTC_OFFSET=zone)


def write_lines(job: Assembly, lines: Link, name: str, format: str, **settings: Any) -> None:
    job.write("exportlines", name, format, INPUT=lines, FORMAT=format, **settings)


def to_ascii(job: Assembly, answers: Answers, format: str) -> None:
    log = read_log(job, [answers["input"]], format, answers.get("zone"))
    format = _edition("common-ascii", answers)
    write_lines(job, log, answers["output"], format, UTC_OFFSET=answers.get("zone"))


def filter_channels(job: Assembly, answers: Answers) -> None:
    log = read_log(job, [answers["input"]], "common-ascii", job.zone)
    if answers["half_width"]:
        window = {"FILTER": "boxcar", "UNIT": "samples", "WIDTH": 2 * answers["half_width"] + 1}
        fields = ";".join(CHANNELS)
        log = job.call("filterlines", "Smooth the ADC channels", INPUT=log, FIELDS=fields, **window)
    write_lines(job, log, answers["output"], "common-ascii")


def cut(job: Assembly, answers: Answers, has_positions: bool = True) -> None:
    """xldam, xldpn and xldhg, whose line table names their other files."""
    table, is_gradiometer = answers["table"], "separation" in answers
    flights = [flight.files for flight in read_line_table(job.path(table))]
    if min(map(len, flights)) < 1 + has_positions:
        wanted = "its log and its positions" if has_positions else "its log"
        raise MagqgisError(f"{table} must name {wanted} in a row =... above each flight.")
    is_older = answers["is_older"]
    zone = job.clock(is_older) if is_gradiometer or is_older else job.zone
    logs = list(dict.fromkeys(names[0] for names in flights))
    lines = read_log(job, logs, "hgam-bird" if is_gradiometer else "common-ascii", zone)
    settings: dict[str, Any] = dict(
        zip(("FORWARD", "STARBOARD", "DOWN"), answers.get("offset", ()))
    )
    if has_positions:
        positions = dict.fromkeys(names[1] for names in flights)
        settings["POSITIONS"] = [job.source(name) for name in positions]
        settings["POSITIONS_CLOCK"] = answers.get("clock", "utc")
    if is_gradiometer:
        settings.update(REAL_TIME=answers["real_time"], SEPARATION=answers["separation"] or None)
    settings.update(LINE_TABLE=job.source(table), THIN=answers["thin"])
    lines = job.call("cutlines", "Cut lines", INPUT=lines, **settings)
    if is_gradiometer:
        base = _read_base(job, answers["base"], job.clock(is_older))
        lines = job.call("diurnal", "Diurnal correction", INPUT=lines, BASE=base)
    generation = answers["generation"]
    if generation not in IGRF_GENERATIONS:
        try:
            table_of(generation)
        except MagqgisError as error:
            job.note(f"Before you run the model: {error}")
    reference = {"GENERATION": generation, "FIXED_DATE": f"{answers['year']:.10g}"}
    lines = job.call("removeigrf", f"Remove IGRF-{generation}", INPUT=lines, **reference)
    write_lines(
        job, lines, answers["output"], _edition("hgam" if is_gradiometer else "dpam", answers)
    )


def despike(job: Assembly, answers: Answers) -> None:
    lines = job.call("despike", "Despike", INPUT=read_located(job, answers["input"]))
    write_lines(job, lines, answers["output"], job.line_format(answers["input"]))


def correct_diurnal(job: Assembly, answers: Answers) -> None:
    format = job.line_format(answers["input"])
    zone = job.clock(format.endswith("older"))
    lines, base = read_located(job, answers["input"], zone), _read_base(job, answers["base"], zone)
    lines = job.call("diurnal", "Diurnal correction", INPUT=lines, BASE=base)
    write_lines(job, lines, answers["output"], format)


def compensate(job: Assembly, answers: Answers) -> None:
    calibration = read_located(job, answers["calibration"]) if "calibration" in answers else None
    lines = read_located(job, answers["input"])
    lines = job.call("compensate", "Compensate", INPUT=lines, CALIBRATION=calibration)
    write_lines(job, lines, answers["output"], job.line_format(answers["input"]))


def plot_base(job: Assembly, answers: Answers) -> None:
    base = _read_base(job, answers["input"], job.clock(False))
    job.picture("plotbase", answers["output"], INPUT=base)


def plot_lines(job: Assembly, answers: Answers, plot: str) -> None:
    """The answer "data" is a log's format or None, and a field to plot or None."""
    format, field = answers.get("data", (None, None))
    name = answers["input"]
    lines = read_log(job, [name], format, job.clock(False)) if format else read_located(job, name)
    job.picture("plotlines", answers["output"], INPUT=lines, PLOT=plot, FIELD=field)


def read_any_lines(job: Assembly, answers: Answers) -> Link:
    """By the file's type, its datum, and the columns of a generic one."""
    name, format = answers["input"], answers.get("type", "dpam")
    settings: dict[str, Any] = {"CRS": TOKYO if answers["datum"] == "tokyo" else None}
    if format == "dpam":  # or HGAM, which the old programs take for it
        settings["UTC_OFFSET"] = job.clock(job.line_format(name).endswith("older"))
    else:
        settings["FORMAT"] = format
    if format == "generic":
        roles = zip(("Y", "X", "Z", "VALUE"), answers["columns"])
        settings.update({f"{role}_COLUMN": str(column) for role, column in roles if column})
        settings["ANGLE_UNIT"] = answers["angle_unit"]
    return job.call("importlines", f"Read {name}", INPUT=job.source(name), **settings)


def with_heights(job: Assembly, lines: Link, answers: Answers) -> Link:
    """On the output's reference. A height on the Tokyo datum is above the geoid."""
    source, target = answers.get("heights", "geoid"), answers.get("new_heights", "geoid")
    models = [
        answers.get(name, "0") or "0"
        for name, own in (("geoid", source), ("new_geoid", target))
        if own == "geoid"
    ]
    named = [model for model in models if model.upper() not in ("0", "NGA")]
    if source == target:
        if named and len(set(models)) > 1 and {"geoid", "new_geoid"} <= answers.keys():
            job.note("The heights stay on their own geoid. Use convertheights to change it.")
        return lines
    if named:
        job.note(f"EGM96 stands for the geoid {named[0]}. Set GEOID to that model's grid.")
    source = "tokyo" if answers["datum"] == "tokyo" else source
    return job.call(
        "convertheights", f"Heights to the {target}", INPUT=lines, SOURCE=source, TARGET=target
    )


def to_stdlin(job: Assembly, answers: Answers) -> None:
    lines = read_any_lines(job, answers)
    if "interval" in answers:
        interval = {"INTERVAL": answers["interval"], "UNIT": "seconds"}
        lines = job.call("resamplelines", "Resample", INPUT=lines, **interval)
    crs = TOKYO if answers["new_datum"] == "tokyo" else None
    lines = with_heights(job, lines, answers)
    write_lines(job, lines, answers["output"], _edition("stdlin", answers), CRS=crs)
