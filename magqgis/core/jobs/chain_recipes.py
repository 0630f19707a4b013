"""The programs that prepare, solve and calculate, which fold into one call.

The file of the model ties a chain's steps together. The call is made at the step that calculates.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import MagqgisError
from .assembly import Assembly
from .grid_recipes import directions, read_stdlin, write_grid
from .line_recipes import write_lines
from .plan import Link, Stage
from .prompts import Answers


@dataclass
class Chain:
    """`settings` grow as it is solved. `calls` are those made since, by their surface's file."""

    algorithm: str
    settings: dict[str, Any]
    answers: Answers
    stages: list[Stage]
    data: Path | None = None  # the file that it was solved for
    calls: dict[Path, Link] = field(default_factory=dict)


def prepare(job: Assembly, answers: Answers, algorithm: str, **settings: Any) -> None:
    settings.update(directions(job, answers))
    if algorithm == "levellines":
        job.note("The sources' depth is estimated from the data. The job's distance is not used.")
    else:
        settings["DEPTH_BELOW_TARGET"] = answers["distance"] or None
    answers = {**answers, "surface": str(job.path(answers["surface"]))}
    chain = Chain(algorithm, settings, answers, [job.stage])
    for name in filter(None, (answers["model"], answers.get("offsets"))):
        job.chains[job.path(name)] = chain


def _chain(job: Assembly, name: str) -> Chain:
    chain: Chain | None = job.chains.get(job.path(name))
    if chain is None:
        raise MagqgisError(
            f"no converted step prepares {name}, and AMSS3's matrices are not read. Put the whole "
            "chain in one job."
        )
    return chain


def solve(job: Assembly, answers: Answers) -> None:
    chain, loops = _chain(job, answers["model"]), answers["loops"]
    # A negative count starts afresh, and any other goes on from the last run.
    done = chain.settings.get("ITERATIONS", 0) if loops >= 0 else 0
    chain.settings.update(ITERATIONS=done + abs(loops), TOLERANCE=answers.get("tolerance"))
    chain.data, chain.calls = job.path(answers["input"]), {}
    chain.stages.append(job.stage)


def _solved(job: Assembly, name: str) -> tuple[Chain, str, dict[str, Any]]:
    """The chain, its data and its settings. Its stages so far fold into this one."""
    chain = _chain(job, name)
    if chain.data is None:
        raise MagqgisError(f"no converted step solves {name}. Put the whole chain in one job.")
    job.stage.folded += chain.stages
    for note in (note for stage in chain.stages for note in stage.notes):
        job.note(note)
    return (
        chain,
        str(chain.data),
        {**chain.settings, "ITERATIONS": chain.settings["ITERATIONS"] or None},
    )


def calculate(job: Assembly, answers: Answers, output: str = "OUTPUT") -> None:
    """`output` is that of the chain's algorithm which the program wrote."""
    chain, data, settings = _solved(job, answers["model"])
    surface, header = job.path(answers["surface"]), job.projection(answers["surface"])
    if output == "OUTPUT_POLE" and settings.get("METHOD") != "magnetization":
        raise MagqgisError(f"{answers['model']} holds no magnetization. Check the job.")
    algorithm = chain.algorithm
    if "spacing" in chain.answers:  # exdeq4 adjusts the second survey to the first
        algorithm, settings["METHOD"], settings["MODEL"] = "reducelines", "anomaly", None
        settings["SKIP_TIES"] = True
        job.note("The grid is the first survey's, without the lines that start with B, C or X.")
    output = "OUTPUT_GRID" if algorithm == "levellines" else output
    if surface not in chain.calls:
        is_grid = algorithm == "reducegrid"
        settings["INPUT"] = job.source(data) if is_grid else read_stdlin(job, data, header)
        settings["SURFACE"] = job.source(answers["surface"])
        label = "Level and reduce" if algorithm == "levellines" else "Reduce"
        chain.calls[surface] = job.call(algorithm, label, **settings)
    else:
        job.follow(chain.calls[surface])
    write_grid(job, Link(chain.calls[surface].call, output), answers["output"], header)


def write_offsets(job: Assembly, answers: Answers) -> None:
    """genroff, after exdeq4."""
    chain, data, settings = _solved(job, answers["offsets"])
    if "spacing" not in chain.answers:
        raise MagqgisError("only after exdeq4 are the offsets a change. Export corr_level instead.")
    header = job.projection(chain.answers["surface"])
    own = {name: settings[name] for name in ("ITERATIONS", "TOLERANCE")}
    own.update(SPACING=chain.answers["spacing"] or None, TREND=answers["trend"])
    lines = read_stdlin(job, data, header)
    points = job.call("anomalychange", "Anomaly change", INPUT=lines, **own)
    crs = lines.call.settings.get("CRS")
    write_lines(job, points, answers["output"], "stdlin", FIELD="change", CRS=crs)
