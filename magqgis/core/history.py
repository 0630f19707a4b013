"""The steps that made a survey, a grid or a model.

A history is a tuple of texts, oldest first, so that every format and QGIS's layer metadata can
hold it, and a person can read it. Each is ``algorithm: outcome [SETTING=value, ...]``. Any other
text is a remark, which is kept and means nothing to the guard.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from .choices import GRID_FILTERS

# Raise it when a step's text changes its meaning, and keep reading the older ones.
HISTORY_VERSION = 1
# In an import's outcome: neither the file nor the user gave the clock's time zone.
ASSUMED_UTC = "clock taken as UTC"
# In an import's outcome: neither the file nor the user gave the grid's unit.
ASSUMED_NANOTESLA = "unit taken as nT"
# The outcome of a step whose estimate was not confirmed. It has changed nothing.
NOT_APPLIED = "not applied"
# The step of a reduction's second result.
AT_THE_POLE = "reduced to the pole"

_BARE = r"[\w.+:/-]+"
_SETTING = re.compile(rf'([A-Z][A-Z0-9_]*)=({_BARE}|"(?:[^"\\]|\\["\\])*")')
_SETTINGS = re.compile(rf" \[({_SETTING.pattern}(?:, {_SETTING.pattern})*)\]$")
_NAME = re.compile(r"([a-z][a-z0-9]*)(?::\s*|$)")


@dataclass(frozen=True)
class Step:
    """`name` is the algorithm's id, and empty for a remark. `settings` are by parameter name."""

    name: str
    outcome: str = ""
    settings: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> Step:
        settings = {}
        if listed := _SETTINGS.search(text):
            text = text[: listed.start()]
            settings = {
                name: json.loads(value, strict=False) if value.startswith('"') else value
                for name, value in _SETTING.findall(listed[1])
            }
        named = _NAME.match(text)
        return cls(named[1], text[named.end() :], settings) if named else cls("", text, settings)

    def __str__(self) -> str:
        settings = ", ".join(f"{name}={_spelt(value)}" for name, value in self.settings.items())
        named = f"{self.name}:" if self.outcome or settings else self.name
        parts = named if self.name else "", self.outcome, f"[{settings}]" if settings else ""
        return _printable(" ".join(filter(None, parts)))

    @property
    def kind(self) -> str:
        """The name, and which variant it is where that matters, as in "filtergrid pole"."""
        if self.outcome == AT_THE_POLE:  # release 0.1 wrote it with no name
            return "filtergrid pole"
        chosen = self.settings.get("FILTER")
        if self.name == "filtergrid":  # grids of release 0.1 have the filter only in the outcome
            chosen = chosen or next(filter(self.outcome.startswith, GRID_FILTERS), "")
        elif self.name == "filterlines":
            chosen = chosen or "low-pass"
        elif self.name == "cutlines" and "POSITIONS" in self.settings:
            chosen = "with positions"
        return f"{self.name} {chosen or ''}".strip()


def steps_of(history: Iterable[str]) -> list[Step]:
    """Without the remarks, and the steps that have changed nothing."""
    return [step for step in map(Step.parse, history) if step.kind and step.outcome != NOT_APPLIED]


def last_step(history: Iterable[str], *names: str) -> Step | None:
    return next((step for step in steps_of(history)[::-1] if step.name in names), None)


def reference_of(step: Step) -> tuple[str, str]:
    """The model that removeigrf or changereference took off, and its date if it was for one."""
    model, _, day = step.outcome.rpartition(" to ")[2].partition(" on ")
    return model, day


def _spelt(value: str) -> str:
    value = _printable(value)
    return value if re.fullmatch(_BARE, value) else json.dumps(value, ensure_ascii=False)


def _printable(text: str) -> str:
    """XML cannot hold control characters, which a file's name may have."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
