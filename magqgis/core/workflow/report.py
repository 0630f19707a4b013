"""The report of a whole run: each step's reason, estimate and effect, and the commands."""

from __future__ import annotations

from html import escape
from pathlib import PurePath

from ..choices import GRID_METHODS
from ..files import FilePath
from ..plots import page
from ..plots.step_maps import StepMaps
from ..progress import LOG_ONLY, Progress
from .records import ProcessedSurvey, StepRecord

_TITLES = {
    "importraw": "Reading the logs",
    "importlines": "Reading the lines",
    "importbase": "Reading the base station",
    "despike": "Spikes",
    "compensate": "The aircraft's field",
    "diurnal": "Diurnal variation",
    "removeigrf": "The main field",
    "cutlines": "Cutting the lines",
    "lag": "Lag",
    "heading": "Heading error",
    "levellines": "Levelling to the ties",
    "microlevel": "Microlevelling",
    "gridlines": "Gridding",
}


def write_survey_page(
    result: ProcessedSurvey, path: FilePath, *, progress: Progress = LOG_ONLY
) -> None:
    """Write the report of `process_survey`, with a map before and after each step.

    Parameters
    ----------
    result
        The result of `process_survey`.
    path
        The HTML file, which holds its own figures.
    """
    maps = StepMaps(result.survey, result.grid, progress.held())
    rows = [
        [_TITLES[step.name], "yes" if step.is_applied else "no", _estimate(step), step.reason]
        for step in result.steps
    ]
    parts = [
        page.image(maps.final(), "The grid"),
        page.table(["Step", "Applied", "Estimate", "Reason"], rows, is_prose=True),
        "<p>An estimate is applied only if it is well determined, and improves data that it was "
        "not fitted to. Its uncertainty is one standard error. A step's first two maps share one "
        "colour scale, after each has lost its median.</p>",
    ]
    for done, step in enumerate(result.steps):
        progress.update(done / len(result.steps))
        parts += _section(step, maps)
    commands = "\n".join(result.commands())
    parts.append(f"<h2>Commands that repeat this run</h2>\n<pre>{escape(commands)}</pre>")
    page.write_page(path, f"Processing of {PurePath(result.survey.name).name}", parts, ())


def _estimate(step: StepRecord) -> str:
    if "estimate" not in step.figures:
        return ""
    unit = "nT" if step.name != "lag" else "m" if "stagger" in step.figures else "s"
    return f"{step.figures['estimate']:.3g} ± {step.figures['uncertainty']:.2g} {unit}"


def _section(step: StepRecord, maps: StepMaps) -> list[str]:
    title = f"{_TITLES[step.name]} ({step.name}){'' if step.is_applied else ': left out'}"
    parts = [f"<h2>{escape(title)}</h2><p>{escape(step.reason)}</p>"]
    if step.is_applied:
        shown = {
            key: value for key, value in step.settings.items() if key not in ("input", "output")
        }
        settings = ", ".join(f"{key.upper()}={value}" for key, value in shown.items())
        parts.append(f"<p>Settings: {escape(settings) or 'the defaults'}.</p>")
    if step.messages:
        notes = (
            f"<strong>Warning: {escape(text)}</strong>" if is_warning else escape(text)
            for text, is_warning in step.messages
        )
        parts.append("<pre>" + "\n".join(notes) + "</pre>")
    if f"{GRID_METHODS[0]}_withheld_rms" in step.figures:
        parts += _comparison(step)
    if step.before is not None and step.after is not None:
        figure = maps.compared(step.before, step.after)
        parts.append(page.image(figure, f"Before and after {step.name}"))
    return parts


def _comparison(step: StepRecord) -> list[str]:
    chosen = step.settings.get("method", GRID_METHODS[0])
    rows = [
        [
            method,
            *(f"{step.figures[f'{method}_withheld_{size}']:.3g}" for size in ("rms", "mean")),
            "yes" if method == chosen else "no",
        ]
        for method in GRID_METHODS
    ]
    return [
        "<p>Every other line was withheld, and each method predicted it from the rest. The grid "
        "has all the lines, so its error is smaller.</p>",
        page.table(["Method", "RMS error (nT)", "Mean error (nT)", "Chosen"], rows),
    ]
