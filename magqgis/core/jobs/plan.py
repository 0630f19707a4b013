"""A job as calls of our algorithms. It knows nothing of QGIS, which makes a model of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass(eq=False)
class Call:
    """`settings` are by parameter name. A value may be a `Link`, or a list that holds some.

    `after` are the calls that it must follow although it takes nothing from them.
    """

    algorithm: str
    label: str
    settings: dict[str, Any]
    after: list[Call] = field(default_factory=list)


@dataclass(frozen=True)
class Link:
    """The output of an earlier call."""

    call: Call
    output: str = "OUTPUT"


@dataclass(eq=False)
class Stage:
    """One command of the job. `notes` say where its calls may differ from it.

    `problem` says why it will not run. It then has no calls, or they are switched off.
    """

    tag: str
    text: str
    row: int
    calls: list[Call] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problem: str = ""
    folded: list[Stage] = field(default_factory=list)  # earlier ones, whose work it does too

    @property
    def complaint(self) -> str:
        """For one that has a problem."""
        return f"{'Switched off' if self.calls else 'Not converted'}: {self}. {self.problem}"

    def __str__(self) -> str:
        return f"row {self.row}, :{self.tag} {self.text}"
