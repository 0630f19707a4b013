"""What the registry knows of a format."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

# A detector, and the function that reads what it recognises, given the user's options.
Reading = tuple[Callable[[Any], bool], Callable[[Any, Any], Any]]
Writing = Callable[..., Any]


@dataclass(frozen=True)
class Reader:
    """`load` imports the format's module, which is put off until a file is read."""

    title: str
    load: Callable[[], Reading]
    has_named_columns: bool = False  # whether the user can choose among its columns
    is_table: bool = False  # whether an instrument's file can also be read as a plain table
    is_amss: bool = False  # whether its ties are named by AMSS3's rule
    is_binary: bool = False  # whether reading it by rows would fail, or take long
    is_last_resort: bool = False  # whether its detector also accepts files of other formats

    def recognise(self, file: Any) -> bool:
        return self.load()[0](file)

    def read(self, file: Any, options: Any) -> Any:
        import numpy as np

        # numpy 1.20 warns when a missing value is split into degrees or hours and the rest.
        with np.errstate(invalid="ignore"):
            return self.load()[1](file, options)


@dataclass(frozen=True)
class Writer:
    """A writer of lines takes a survey, its WriteOptions and a Progress, and yields the text.

    If it `is_set`, it also takes a file's name, and yields several names and texts. A writer of
    grids takes a grid, a path and a Progress. If it `is_set`, it takes several grids.
    """

    title: str
    load: Callable[[], Writing]
    suffixes: tuple[str, ...]
    holds_tables: bool = False  # whether it can be written with no positions
    is_set: bool = False


def recognised(file: Any, formats: Mapping[str, Reader]) -> Reader | None:
    """The first format that recognises the file. Binary ones come first, last resorts last."""
    in_turn = sorted(formats.values(), key=lambda each: (not each.is_binary, each.is_last_resort))
    return next((each for each in in_turn if each.recognise(file)), None)


def is_binary(file: Any, formats: Mapping[str, Reader]) -> bool:
    """Whether a binary format recognises the file. The detectors of text would refuse it."""
    return any(each.is_binary and each.recognise(file) for each in formats.values())


def by_suffix(suffix: str, writers: Mapping[str, Writer]) -> str:
    """The name of the format that has this suffix, else that of the first."""
    named = (name for name, each in writers.items() if suffix.lower() in each.suffixes)
    return next(named, next(iter(writers)))
