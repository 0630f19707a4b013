"""Holds a step that is about to run against the table of rules."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import quantities
from .correction import has_record
from .errors import StepError
from .grid import Grid
from .history import Step, steps_of
from .progress import Progress
from .rules import ON_A_FIELD, RECORDS, RULES, After, Alike, Needs, Run, records_of
from .survey import VALUE_FIELDS, Survey

_Finding = tuple[str, bool]  # a message, and whether it refuses


@dataclass(frozen=True)
class _Input:
    """`steps` are those that changed what is used of it. `field` is that part's name."""

    label: str
    field: str
    quantity: str
    unit: str
    steps: list[Step]
    has_history: bool

    @classmethod
    def of(cls, keyword: str, data: Survey | Grid, field: str | None) -> _Input:
        if isinstance(data, Grid):
            name, field = data.metadata.name, data.metadata.name
            unit, history = data.metadata.unit, data.metadata.history
        else:
            usual = next((each for each in VALUE_FIELDS if data.column(each) is not None), "")
            name, field, history = data.name, field or usual, data.history
            unit = quantities.field_unit(field)
        steps = steps_of(history)
        own = [step for step in steps if _concerns(step, field, isinstance(data, Grid))]
        if isinstance(data, Survey) and _is_value(field):
            own += _traces(data, steps)
        label = f"{keyword.upper()} ({name})" if name else keyword.upper()
        return cls(label, field, quantities.quantity_of(field, unit), unit, own, bool(steps))

    def describe(self) -> str:
        origin = f", from {self.steps[-1].kind}" if self.has_history and self.steps else ""
        if not self.quantity:
            return f"{self.label} holds values of no known unit"
        return f"{self.label} holds {self.unit} ({self.quantity}{origin})"


def _is_value(field: str) -> bool:
    return field.lower() in ("", *VALUE_FIELDS)


def _concerns(step: Step, field: str, is_grid: bool) -> bool:
    if step.name not in ON_A_FIELD:
        return True
    chosen = step.settings.get("FIELD", step.settings.get("FIELDS", "")).lower().split(";")
    is_default = _is_value(field) or (is_grid and quantities.field_unit(field) == "")
    return field.lower() in chosen or (is_default and any(map(_is_value, chosen)))


def _traces(survey: Survey, steps: list[Step]) -> list[Step]:
    """Steps that only their fields tell of, as in a layer that was exported and read again."""
    names = {step.name for step in steps}
    return [
        Step(name, f"its field {record}", {"FILTER": filter} if filter else {})
        for kind in RECORDS
        for record in records_of(kind)
        for name, _, filter in [kind.partition(" ")]
        if name not in names and has_record(survey, record)
    ]


def check_step(
    step: Step, data: Mapping[str, Any], settings: Mapping[str, Any], progress: Progress
) -> None:
    """Refuse or warn, as the rules say. `data` are the inputs by keyword, the main one first."""
    inputs = {
        keyword: _Input.of(keyword, each, settings.get("field") if keyword != "base" else None)
        for keyword, each in data.items()
    }
    if not inputs:
        return
    main, first = next(iter(inputs.values())), next(iter(data.values()))
    run = (
        Run(settings, inclination=first.metadata.inclination)
        if isinstance(first, Grid)
        else Run(settings, [name.lower() for name in first.columns])
    )
    findings = [*_terrain_findings(data, inputs)]
    if quantities.field_unit(column := settings.get("altitude_field", "")).startswith("nT"):
        findings.append((f"ALTITUDE_FIELD ({column}) holds a magnetic field, not metres.", False))
    surface = data.get("surface")
    if isinstance(surface, Grid) and surface.altitude is not None:
        own = inputs["surface"]
        if not (own.quantity or quantities.field_unit(own.field)):
            progress.info(f"{own.label} has no known unit, so its band 2 is taken as the surface.")
    settled: set[tuple[str, ...]] = set()
    for rule in RULES.get(step.kind, ()):
        if isinstance(rule, Alike):
            findings += _unlike(rule, list(inputs.values()), run) if rule.when(run) else ()
        elif subject := inputs.get(rule.keyword) if rule.keyword else main:
            if isinstance(rule, Needs):
                findings += _unmet(rule, subject, run, step)
            elif (key := (rule.keyword, *rule.earlier)) not in settled:
                found = list(_out_of_order(rule, subject, run, step))
                settled.update([key] * len(found))
                findings += found
    # One refusal says more than the warnings that come with it.
    for message, is_refused in sorted(findings, key=lambda finding: not finding[1]):
        if is_refused:
            refuse(message, bool(settings.get("force")), progress)
        else:
            progress.warn(message)


def refuse(message: str, force: bool, progress: Progress) -> None:
    """Stop a step that is surely wrong, unless the user insists."""
    if not force:
        raise StepError(f"{message} Set FORCE to run it all the same.")
    progress.warn(f"{message} It runs because FORCE is set.")


def _unmet(rule: Needs, own: _Input, run: Run, step: Step) -> Iterator[_Finding]:
    if rule.when(run) and own.quantity in (*rule.refused, *rule.doubted):
        is_refused = own.quantity in rule.refused and (own.has_history or rule.is_firm)
        verb = "needs" if own.quantity in rule.refused else "expects"
        is_imported = any(each.name == "importgrid" for each in own.steps)
        hint = " If that unit is wrong, read the file with importgrid, and set UNIT." * is_imported
        yield f"{own.describe()}, and {step.kind} {verb} {rule.wanted}.{hint}", is_refused


def _out_of_order(rule: After, own: _Input, run: Run, step: Step) -> Iterator[_Finding]:
    for earlier in reversed(own.steps):
        names = {earlier.name, earlier.kind}
        if names & set(rule.earlier):
            if rule.when(run, earlier):
                # A source's field has its grid's steps, but nothing was taken off it.
                is_measured = own.quantity != quantities.MODEL_FIELD or earlier.name != step.name
                name = earlier.name if earlier.outcome else earlier.kind
                details = f" ({earlier.outcome})" if earlier.outcome else ""
                yield (
                    f"{own.label} has been through {name or 'a reduction'}{details}, so "
                    f"{rule.effect}.",
                    rule.refuses and own.has_history and is_measured,
                )
            return
        if names & set(rule.until):
            return


def _unlike(rule: Alike, inputs: list[_Input], run: Run) -> Iterator[_Finding]:
    def family(own: _Input) -> object:
        families = (quantities.FIELDS, quantities.HEIGHTS)
        return next((each for each in families if own.quantity in each), own.quantity)

    first = next((own for own in inputs if own.quantity), inputs[0])
    for other in (own for own in inputs if own is not first):
        pair, kinds = (
            f"{first.describe()}, and {other.describe()}.",
            {first.quantity, other.quantity},
        )
        if "" in kinds:
            if kinds & {quantities.GRADIENT, quantities.ANGLE}:
                yield f"{pair} Check that they can be combined.", False
        elif family(other) != family(first):
            yield f"{pair} They cannot be combined.", first.has_history and other.has_history
        elif quantities.TOTAL_FIELD in kinds and len(kinds) > 1 and rule.is_level_kept(run):
            yield f"{pair} Remove the IGRF from both, or set MATCH.", False
    known = [own for own in inputs if own.has_history]
    for kind in rule.steps:
        sides = {any(step.kind == kind for step in own.steps): own for own in known}
        if len(sides) > 1:
            yield (
                f"{sides[True].label} has been through {kind}, but {sides[False].label} has not.",
                False,
            )


def _terrain_findings(data: Mapping[str, Any], inputs: Mapping[str, _Input]) -> Iterator[_Finding]:
    """QGIS's dialogs preselect one layer for every raster parameter, whatever it holds."""
    first, terrain = next(iter(data.values())), data.get("terrain")
    if not isinstance(terrain, Grid):
        return
    own, remedy = inputs["terrain"], "Choose a raster of the terrain's elevations."
    is_pair = isinstance(first, Grid) and first.mesh == terrain.mesh
    if is_pair and np.array_equal(first.values, terrain.values, equal_nan=True):
        yield f"{own.label} is the same grid as {inputs['input'].label}. {remedy}", True
    elif terrain.altitude is not None and not (own.quantity or quantities.field_unit(own.field)):
        yield f"{own.label} has no unit. Its first band is taken as elevations in metres.", False
