"""The kinds of AMSS3's prompts, and how a step's rows answer them."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..errors import MagqgisError, quote
from ..formats.text.numbers import parse_number
from ..geodesy.coordinate_numbers import GridProjection, number_from_old_header
from .control_file import Row

# By the prompts' names. "is_older" tells whether they are those of the edition before 2018.
Answers = dict[str, Any]
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d{1,2})?")
_LARGEST = 1e9  # No answer is larger, and QGIS's whole numbers hold this.
_OLD_NUMBERS = range(200, 400)  # the coordinate numbers that only the older edition has


class _WrongAnswerError(Exception):
    pass


class Rows:
    """Hands out whole rows, or the words of rows. Words run on from one row to the next."""

    def __init__(self, rows: Sequence[Row], is_older: bool) -> None:
        self._rows, self._words, self.is_older, self.used = rows, list[str](), is_older, 0

    @property
    def last(self) -> Row | None:
        """The row that was handed out last, or None if they had run out."""
        return self._rows[self.used - 1] if 0 < self.used <= len(self._rows) else None

    def _next(self) -> str:
        self.used += 1
        return self.last.text if self.last else ""

    def row(self) -> str:
        if self._words:
            raise _WrongAnswerError("a row of its own")
        return self._next()

    def word(self) -> str:
        """It is empty for a blank row."""
        self._words = self._words or self._next().replace(",", " ").split() or [""]
        return self._words.pop(0)

    def rest(self) -> list[Row]:
        """The rows that are left over, and are not blank."""
        if self._words:
            raise _WrongAnswerError("fewer values")
        return [row for row in self._rows[self.used :] if row.text]


@dataclass(frozen=True)
class Prompt:
    """`label` is the manual's wording in short. It is asked only `when` the answers so far fit."""

    name: str
    label: str
    read: Callable[[Rows], Any]
    when: Callable[[Answers], bool] = lambda answers: True

    def only_if(self, name: str, *values: object) -> Prompt:
        return replace(
            self, when=lambda answers: answers.get(name) in values and self.when(answers)
        )

    def since_2018(self) -> Prompt:
        return self.only_if("is_older", False)

    def before_2018(self) -> Prompt:
        return self.only_if("is_older", True)


def answer(layouts: Sequence[Sequence[Prompt]], rows: Sequence[Row], is_older: bool) -> Answers:
    """By the layout and edition that leave the fewest rows, which are the answer "left_over".

    `is_older` says which edition to try first.
    """
    readings, failures = [], []
    for edition, prompts in itertools.product((is_older, not is_older), layouts):
        own, answers = Rows(rows, edition), Answers(is_older=edition)
        try:
            for prompt in (each for each in prompts if each.when(answers)):
                label = prompt.label
                answers[prompt.name] = prompt.read(own)
            readings.append({**answers, "left_over": own.rest()})
        except _WrongAnswerError as error:
            found = (
                f"row {own.last.number} is {quote(own.last.text)}" if own.last else "the rows end"
            )
            failures.append((own.used, f"{found}, but the {label} needs {error}"))
    if readings:
        return min(readings, key=lambda each: len(each["left_over"]))
    # The reading that came farthest is the likeliest to be meant.
    _, cause = max(failures, key=lambda failure: failure[0])
    raise MagqgisError(f"{cause}. Correct the job, and convert it again.")


def text(name: str, label: str) -> Prompt:
    """A row, which may be blank."""
    return Prompt(name, label, Rows.row)


def _file_name(rows: Rows, may_be_blank: bool) -> str:
    name = rows.row()
    # Numbers here mean that a row is missing, or that the prompts are another edition's.
    words = name.replace(",", " ").split()
    is_number = all(map(_NUMBER.fullmatch, words)) and (len(words) > 1 or len(name) < 5)
    if "\0" in name or (is_number and (name or not may_be_blank)):
        raise _WrongAnswerError("a file's name")
    return name


def file(name: str, label: str, *, may_be_blank: bool = False) -> Prompt:
    return Prompt(name, label, lambda rows: _file_name(rows, may_be_blank))


def files(name: str, label: str) -> Prompt:
    """One or more, up to a blank row."""

    def read(rows: Rows) -> list[str]:
        return [_file_name(rows, False), *iter(lambda: _file_name(rows, True), "")]

    return Prompt(name, label, read)


def _number(word: str, *, is_whole: bool = False, least: float = -_LARGEST) -> float:
    value = parse_number(word) if _NUMBER.fullmatch(word) else math.nan
    if not least <= value <= _LARGEST or (is_whole and value % 1):
        kind = "a whole number" if is_whole else "a number"
        raise _WrongAnswerError(kind + f" of {least:g} or more" * (least > -_LARGEST))
    return int(value) if is_whole else value


def number(name: str, label: str, blank: float | None = None, **limits: Any) -> Prompt:
    """`blank` is what a blank row means, if it may be one. `limits` are `is_whole` and `least`."""

    def read(rows: Rows) -> float:
        word = rows.word()
        return blank if not word and blank is not None else _number(word, **limits)

    return Prompt(name, label, read)


def numbers(
    name: str, label: str, count: int, *, may_be_blank: bool = False, **limits: Any
) -> Prompt:
    """A blank row stands for zeros."""

    def read(rows: Rows) -> list[float]:
        first = rows.word()
        if may_be_blank and not first:
            return [0.0] * count
        return [_number(rows.word() if index else first, **limits) for index in range(count)]

    return Prompt(name, label, read)


def word(name: str, label: str) -> Prompt:
    return Prompt(name, label, Rows.word)


def choice(name: str, label: str, meanings: Mapping[Any, object]) -> Prompt:
    """`meanings` are by the number to type, or by the first letter of a word."""
    known = {str(code): meaning for code, meaning in meanings.items()}

    def read(rows: Rows) -> object:
        typed = rows.word().lower().removesuffix(".")
        typed = typed[:1] if typed.isalpha() else typed
        if typed not in known:
            raise _WrongAnswerError(" or ".join(known))
        return known[typed]

    return Prompt(name, label, read)


def switch(name: str, label: str) -> Prompt:
    return choice(name, label, {"y": True, "n": False})


def matching(
    name: str, label: str, pattern: str, example: str, meaning: Callable[..., Any]
) -> Prompt:
    """A word, whose groups go to `meaning`."""

    def read(rows: Rows) -> Any:
        found = re.fullmatch(pattern, rows.word().lower())
        if found is None:
            raise _WrongAnswerError(f"the form of {example}")
        return meaning(*found.groups())

    return Prompt(name, label, read)


def coordinate_number(rows: Rows) -> GridProjection:
    """With its origin and its standard parallels in degrees and minutes, if it has any."""
    given = int(_number(rows.word(), is_whole=True, least=0))
    header = GridProjection(
        number_from_old_header(given) if rows.is_older or given in _OLD_NUMBERS else given
    )
    if not header.is_known:
        raise _WrongAnswerError("a known number")
    minutes = (60 * _number(rows.word()) + _number(rows.word()) for _ in range(header.angle_count))
    return GridProjection(header.number, *map(round, minutes))


def location(rows: Rows) -> list[int]:
    """As in a second header: the corner and the cells in metres, and the counts; north first."""
    corner = [round(1000 * _number(rows.word())) for _ in range(2)]  # from km
    sizes = [int(_number(rows.word(), is_whole=True, least=least)) for least in (1, 1, 2, 2)]
    return corner + sizes
