"""Reads and writes a line file of any format in the catalogue."""

from __future__ import annotations

from dataclasses import replace
from pathlib import PurePath
from typing import Any

from ..errors import FileError, MagqgisError, counted, quote
from ..files import FilePath, whole_file
from ..geodesy import projection
from ..lines.kinds import with_kinds
from ..progress import LOG_ONLY, Progress
from ..survey import Survey
from .catalogue import LINE_FORMATS, READABLE, WRITABLE, LineFormat
from .options import ReadOptions, WriteOptions
from .standard_grid import is_standard_grid
from .text import TextFile


def read_lines(
    path: FilePath, *, format: str | None = None, progress: Progress = LOG_ONLY, **settings: Any
) -> Survey:
    """Read a survey, recognising its format by content. `settings` are those of ReadOptions."""
    options = ReadOptions(**settings)
    text = TextFile(path, encoding=options.encoding, progress=progress)
    entry = _entry(format, READABLE) if format else _recognise(text)
    progress.info(f"Reading {text.name} as {entry.title}.")
    if entry.module != "table" and options.chosen_columns():
        text.warn(f"{entry.title} has fixed columns, so the choice of columns is ignored.")
    survey: Survey = entry.function(entry.read)(text, options)
    if options.crs and not projection.same_crs(survey.crs, options.crs):
        progress.info(f"The degrees are projected to {projection.describe(options.crs).name}.")
        x, y = projection.transform(survey.x, survey.y, survey.crs, options.crs)
        survey = replace(survey, x=x, y=y, crs=options.crs)
    survey = with_kinds(survey, progress)
    progress.info(
        f"Read {counted(len(survey), 'point')} on "
        f"{counted(len(survey.line_starts()) - 1, 'line')}, "
        f"and skipped {counted(survey.skipped_rows, 'row')}."
    )
    progress.update(1)
    return survey


def write_lines(
    survey: Survey,
    path: FilePath,
    *,
    format: str | None = None,
    progress: Progress = LOG_ONLY,
    **settings: Any,
) -> None:
    """Write a survey. The format follows the file's suffix, else it is StdLIN.

    `settings` are those of WriteOptions.
    """
    suffix = PurePath(path).suffix.lower()
    by_suffix = next((name for name in WRITABLE if suffix in LINE_FORMATS[name].suffixes), "stdlin")
    entry = _entry(format or by_suffix, WRITABLE)
    survey.require_points()
    if not (survey.is_table and entry.holds_tables):
        survey.require_positions()
    progress.info(f"Writing {counted(len(survey), 'point')} as {entry.title}.")
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.writelines(entry.function(entry.write)(survey, WriteOptions(**settings), progress))


def _entry(name: str, choices: tuple[str, ...]) -> LineFormat:
    if name not in choices:
        raise MagqgisError(f"FORMAT {quote(name)} is not one of: {', '.join(choices)}.")
    return LINE_FORMATS[name]


def _recognise(text: TextFile) -> LineFormat:
    if is_standard_grid(text):
        raise FileError(text.name, "this is a Standard GRID file. Open it with importgrid.")
    for name in READABLE:
        entry = LINE_FORMATS[name]
        if entry.function(entry.recognise)(text):
            return entry
    row, first = next(iter(text.head))
    titles = [LINE_FORMATS[name].title for name in READABLE]
    raise text.error(
        f"{quote(first)} is followed by no rows of data in a known format. "
        f"Give {', '.join(titles[:-1])} or {titles[-1]}.",
        row,
    )
