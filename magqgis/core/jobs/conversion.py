"""Goes through a job's commands, and converts each or says why not."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from ..errors import CancelledError, FileError, MagqgisError, counted
from ..files import FilePath
from ..progress import Progress
from .assembly import Assembly
from .control_file import Command, Row, from_tag, read_commands
from .plan import Stage
from .programs import PROGRAMS
from .prompts import answer

_FILES_NAMED = 8
_BY_HAND = "Run it yourself, before or after the model."
_OTHERWISE = f"Or else {_BY_HAND.lower()}"
_INSTEAD = {
    "job job1": "Use convertjob on that file too.",
    "cat": f"To join lines, use QGIS's Merge vector layers. {_OTHERWISE}",
    "cp mv ln": f"Give the step that writes the file that name. {_OTHERWISE}",
    "gv gs evince lp lpr ps2pdf ps2eps convert": "The plots are PDF files, which any viewer opens.",
    "cd": "Set the working directory in the first answer of each step.",
    "echo date time ls pwd": "Processing's log tells what was run, and when.",
}
_SHELL_ADVICE = {name: advice for names, advice in _INSTEAD.items() for name in names.split()}


def plan_job(
    path: FilePath,
    replacements: Mapping[str, str],
    progress: Progress,
    *,
    tag: str | None = None,
    one_step: bool = False,
    dem: FilePath | None = None,
    encoding: str | None = None,
) -> list[Stage]:
    """The job's stages, from `tag` on. Nothing is run, and nothing is written.

    `replacements` name the algorithms that serve for each old program.
    """
    file = Path(os.path.abspath(path))
    commands = read_commands(file, encoding, progress.held())
    commands = commands if tag is None else from_tag(commands, tag.strip().removeprefix(":"), file)
    commands = [each for each in commands if each.text][: 1 if one_step else None]
    if not commands:
        raise FileError(
            str(file), "no row has a command after a tag, as in :step1 despike. Choose a job file."
        )
    job = Assembly(file.parent, Path(os.path.abspath(dem)) if dem else None)
    stages = [Stage(each.tag, each.text, each.row) for each in commands]
    for index, (command, stage) in enumerate(zip(commands, stages)):
        progress.update(index / len(stages))
        if command.program in PROGRAMS:
            _convert(job, command, stage, encoding, progress)
        elif command.program in replacements:
            stage.problem = "The manual doesn't settle what this program's rows mean."
        else:
            advice = _SHELL_ADVICE.get(command.text.split()[0], _BY_HAND)
            stage.problem = f"A shell command is never run. {advice}"
        if stage.problem and not stage.calls:
            job.skip(stage, command)
    folded = {each for stage in stages if stage.calls for each in stage.folded}
    for command, stage in zip(commands, stages):
        if not (stage.calls or stage.problem or stage in folded):
            stage.problem = (
                "No converted step calculates a result from it, so it would write nothing."
            )
        if stage.problem and not stage.calls and command.program in replacements:
            stage.problem += f" Use {replacements[command.program]} instead."
    stages = [stage for stage in stages if stage not in folded]
    _report(job, stages, progress)
    if not any(stage.calls for stage in stages):
        progress.warn("No step is converted, so the model only lists them, in its description.")
    return stages


def _convert(
    job: Assembly, command: Command, stage: Stage, encoding: str | None, progress: Progress
) -> None:
    program = PROGRAMS[command.program]
    try:
        job.begin(stage, ".")
        rows = _rows(job, command, encoding, progress)
        answers = answer(program.layouts(), rows)
        job.begin(stage, answers["directory"])
        job.zone = answers.get("zone", job.zone)
        program.recipe(job, answers)
    except CancelledError:
        raise
    except MagqgisError as error:
        cause = str(error)
        if not isinstance(error, FileError):
            cause = (
                f"In {command.answer_file}, {cause}" if command.answer_file else f"Here, {cause}"
            )
        job.forget(stage)
        stage.problem = cause


def _rows(job: Assembly, command: Command, encoding: str | None, progress: Progress) -> list[Row]:
    if not command.answer_file:
        return command.rows
    name, colon, tag = command.answer_file.partition(":")
    path = job.path(name)
    commands = read_commands(path, encoding, progress.held())
    return (from_tag(commands, tag, path) if colon else commands)[0].rows


def _listed(paths: list[Path]) -> str:
    return ", ".join(map(str, paths[:_FILES_NAMED])) + ", ..." * (len(paths) > _FILES_NAMED)


def _report(job: Assembly, stages: list[Stage], progress: Progress) -> None:
    for stage in stages:
        if stage.problem:
            progress.warn(stage.complaint)
        else:
            algorithms = ", ".join(call.algorithm for call in stage.calls)
            progress.info(f"{'; '.join(map(str, [*stage.folded, stage]))}: {algorithms}.")
        for note in stage.notes if stage.calls else ():
            progress.info(f"    {note}")
    for path, stage in job.absent.items():
        progress.warn(f"{path} doesn't exist, and row {stage.row} reads it. Put it there first.")
    if lacking := sorted({path.parent for path in job.written if not os.path.isdir(path.parent)}):
        progress.warn(f"Make these folders before you run the model: {_listed(lacking)}.")
    if outside := [path for path in job.written if job.home not in path.parents]:
        progress.warn(f"The model writes outside the job's folder: {_listed(outside)}.")
    if existing := list(filter(os.path.exists, job.written)):
        progress.warn(
            f"Running the model replaces {counted(len(existing), 'file')}: {_listed(existing)}. "
            "Keep a copy if you want to compare."
        )
