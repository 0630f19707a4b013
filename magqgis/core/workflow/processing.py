"""Takes a survey from its files to a grid, with the steps that its data call for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..choices import GRID_METHODS, SURVEY_STEPS
from ..errors import CancelledError, MagqgisError, TooLargeError, require_choice
from ..files import FilePath
from ..grid import Mesh
from ..history import NOT_APPLIED, Step
from ..progress import LOG_ONLY, Progress
from ..survey import Survey
from ..track.ordering import in_recording_order
from .grid_step import grid_survey
from .line_steps import STEPS, Given, LineStep
from .reading import read_station, read_survey
from .records import ProcessedSurvey, StepRecord, overheard, tell

_FILES = {"base": "base.gpkg", "calibration": "calibration.gpkg"}  # as the commands name them
_READ, _CORRECTED = 0.1, 0.6  # shares of the progress


def process_survey(
    survey: Survey | FilePath | Sequence[FilePath],
    *,
    base: Survey | FilePath | Sequence[FilePath] | None = None,
    calibration: Survey | FilePath | Sequence[FilePath] | None = None,
    crs: str | None = None,
    local_grid: bool = False,
    utc_offset: float | None = None,
    base_utc_offset: float | None = None,
    date: str | None = None,
    lag: float | None = None,
    cell_size: float | None = None,
    grid_method: str | None = None,
    steps: Mapping[str, bool] | None = None,
    check_mesh: Callable[[Mesh, str], object] | None = None,
    progress: Progress = LOG_ONLY,
) -> ProcessedSurvey:
    """Correct, level and grid a survey in one run.

    The steps are despike, compensate, diurnal, removeigrf, cutlines, lag, heading, levellines and
    microlevel. One that was done before, cannot be done, or is not confirmed is left out.

    Parameters
    ----------
    survey
        One or more files in any line or log format, or a survey.
    base
        The base station's files, or its table. Default: none.
    calibration
        The files of a calibration flight, or its survey. Default: none.
    crs
        That of the files' eastings and northings, and of the grid. Default: what the files state,
        else a local grid. Degrees are gridded in the local UTM zone.
    local_grid
        Whether the files' x and y are metres on a site's own grid. Default: False.
    utc_offset
        The hours by which the files' clocks are ahead of UTC, where they don't say. Default: 0.
    base_utc_offset
        The same for the base station alone. Default: the survey's, or 0 if that covers more of it.
    date
        As yyyy-mm-dd, for data that have none. Default: none.
    lag
        In seconds. Default: estimated.
    cell_size
        In the units of the grid's CRS. Default: a round size near a quarter of the line spacing.
    grid_method
        "spline" or "trend", as in `grid_lines`. Default: the one that is closer to withheld lines.
    steps
        True or False for a step's name, to run it or to leave it out whatever the data say.
        Default: the data decide.
    check_mesh
        As in `grid_lines`. Default: none.

    Returns
    -------
    ProcessedSurvey
        The corrected `survey`, its `grid`, and a record of the `steps`.

    Examples
    --------
    >>> logs = core.fly(world)
    >>> result = core.process_survey(logs.flight, base=logs.base, calibration=logs.calibration)
    >>> [step.name for step in result.steps if step.is_applied][1:5]
    ['compensate', 'diurnal', 'removeigrf', 'cutlines']
    """
    require_choice("GRID_METHOD", grid_method, GRID_METHODS)
    for name in steps or ():
        require_choice("A step", name, SURVEY_STEPS)
    named = {"crs": crs, "local_grid": local_grid or None, "utc_offset": utc_offset, "date": date}
    options = {key: value for key, value in named.items() if value is not None}
    records, source = [], survey.name if isinstance(survey, Survey) else ""
    if not isinstance(survey, Survey):
        survey, record = read_survey(survey, options, progress.part(0, _READ))
        records.append(tell(record, progress))
    survey.require_positions()
    survey.value_field()
    survey = in_recording_order(survey, progress=progress)
    files = {
        key: each.name
        for key, each in (("base", base), ("calibration", calibration))
        if isinstance(each, Survey)
    }
    if calibration and not isinstance(calibration, Survey):
        calibration, record = read_survey(calibration, options, progress.held())
        settings = {**record.settings, "output": _FILES["calibration"]}
        records.append(tell(replace(record, settings=settings), progress))
    if base and not isinstance(base, Survey):
        base, record = read_station(base, survey, (base_utc_offset, utc_offset), progress.held())
        records.append(tell(record, progress))
    given = Given(
        base if isinstance(base, Survey) else None,
        calibration if isinstance(calibration, Survey) else None,
        date if survey.known("time") is None else None,
        lag,
    )
    figures = {"lag": 0.0, "stagger": 0.0}
    for done, step in enumerate(STEPS):
        part = progress.part(_READ, _CORRECTED).part(done / len(STEPS), (done + 1) / len(STEPS))
        survey, record = _attempt(step, survey, given, (steps or {}).get(step.name), part)
        settings = {
            key: {**_FILES, **files}.get(key, each) for key, each in record.settings.items()
        }
        records.append(tell(replace(record, settings=settings), progress))
        figures.update({key: record.figures[key] for key in figures.keys() & record.figures.keys()})
    gridding = progress.part(_CORRECTED, 1)
    grid, record = grid_survey(survey, grid_method, cell_size, crs, check_mesh, gridding)
    records.append(tell(record, progress))
    return ProcessedSurvey(survey.with_figures(**figures), grid, records, source)


def _attempt(
    step: LineStep, survey: Survey, given: Given, switch: bool | None, progress: Progress
) -> tuple[Survey, StepRecord]:
    progress.update(0)
    if switch is False:
        return survey, StepRecord(step.name, False, "It is switched off.")
    if not switch and (obstacle := step.why_not(survey, given)):
        # What the user has given for this step must not be passed over quietly.
        unused = [
            key.upper()
            for key, each in step.options(given).items()
            if key in (*_FILES, "lag") and each is not None
        ]
        warnings = [(f"{name} is not used. {obstacle}", True) for name in unused]
        return survey, StepRecord(step.name, False, obstacle, messages=warnings)
    if step.name == "diurnal" and given.base is None:
        raise MagqgisError("The diurnal correction is switched on, but has no BASE. Set that.")
    options: dict[str, Any] = {
        key: value for key, value in step.options(given).items() if value is not None
    }
    options.update(dict.fromkeys(step.forced if switch else (), True))
    quiet, messages = overheard(progress)
    try:
        result = step.run(replace(survey, figures={}), **options, progress=quiet)
    except (CancelledError, TooLargeError):
        raise
    except MagqgisError as error:
        if switch:
            raise
        is_given = bool(options.keys() & {*_FILES, "lag"})
        return survey, StepRecord(
            step.name, False, "It cannot be done.", {}, [(str(error), is_given)]
        )
    if not switch and (objection := step.objection(survey, result)):
        warnings = [(f"BASE is not used. {objection}", True)] * ("base" in options)
        return survey, StepRecord(step.name, False, objection, options, warnings)
    hint = f"RUN_{step.name.upper()}=yes would apply"
    messages = [(text.replace("ALWAYS would apply", hint), warns) for text, warns in messages]
    if Step.parse(result.history[-1]).outcome == NOT_APPLIED or result.figures.get("spikes") == 0:
        # Nothing was asked of the step, so what it could not do is no cause for a warning.
        notes = [(text, False) for text, _ in messages]
        reason = "It finds nothing that the data confirm."
        return survey, StepRecord(step.name, False, reason, options, notes, result.figures)
    reason = "It is switched on." if switch else step.purpose
    sides = _outline(survey), _outline(result)
    return result, StepRecord(step.name, True, reason, options, messages, result.figures, *sides)


def _outline(survey: Survey) -> Survey:
    """Only what a map needs, so that a record holds on to little memory."""
    kept = {"value": survey.numbers(survey.value_field()), "kind": survey.column("kind")}
    return replace(survey, columns={}, aliases={}).with_columns(kept)
