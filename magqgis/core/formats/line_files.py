"""Reads and writes a line file of any format in the catalogue."""

from __future__ import annotations

from dataclasses import replace
from pathlib import PurePath
from typing import Any

from ..errors import counted, quote, require_choice
from ..files import FilePath, whole_file
from ..geodesy import projection
from ..lines.kinds import with_kinds
from ..progress import LOG_ONLY, Progress
from ..survey import Survey
from .catalogue import LINE_FORMATS, RAW_FORMATS, WRITERS, Reader
from .options import ReadOptions, WriteOptions
from .standard_grid import is_standard_grid
from .text import TextFile


def read_lines(
    path: FilePath, *, format: str | None = None, progress: Progress = LOG_ONLY, **settings: Any
) -> Survey:
    """Read a survey, recognising its format by content. `settings` are those of ReadOptions."""
    options = ReadOptions(**settings)
    text = TextFile(path, encoding=options.encoding, progress=progress)
    if not format and is_standard_grid(text):
        raise text.error("this is a Standard GRID file. Open it with importgrid.")
    # A logger's file would pass for a table. Those that are tables with positions may be read as
    # such.
    for name in (
        ()
        if format or options.chosen_columns()
        else ("amdaq", "ambdaq", "common-ascii", "g858", "gsm19")
    ):
        if RAW_FORMATS[name].recognise(text):
            raise text.error(f"this is a log of {RAW_FORMATS[name].title}. Read it with importraw.")
    entry = choose_format(text, format, LINE_FORMATS)
    if entry.module != "table" and options.chosen_columns():
        text.warn(f"{entry.title} has fixed columns, so the choice of columns is ignored.")
    survey: Survey = entry.read(text, options)
    if options.crs and not projection.same_crs(survey.crs, options.crs):
        progress.info(f"The degrees are projected to {projection.describe(options.crs).name}.")
        x, y = projection.transform(survey.x, survey.y, survey.crs, options.crs)
        survey = replace(survey, x=x, y=y, crs=options.crs)
    survey = with_kinds(survey, progress)
    progress.info(
        f"Read {counted(len(survey), 'point')} on "
        f"{counted(len(survey.line_starts()) - 1, 'line')}, and skipped "
        f"{counted(survey.skipped_rows, 'row')}."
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
    require_choice("FORMAT", format, WRITERS)
    by_suffix = next((name for name, each in WRITERS.items() if suffix in each.suffixes), "stdlin")
    entry = WRITERS[format or by_suffix]
    survey.require_points()
    if not (survey.is_table and entry.holds_tables):
        survey.require_positions()
    progress.info(f"Writing {counted(len(survey), 'point')} as {entry.title}.")
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.writelines(entry.write(survey, WriteOptions(**settings), progress))


def choose_format(
    text: TextFile, name: str | None, formats: dict[str, Reader], hint: str = ""
) -> Reader:
    """The format of that name, else the first that recognises the file."""
    require_choice("FORMAT", name, formats)
    entry = (
        formats[name]
        if name
        else next((each for each in formats.values() if each.recognise(text)), None)
    )
    if entry is None:
        row, first = next(iter(text.head))
        *titles, last = (each.title for each in formats.values())
        cause = f"{quote(first)} is followed by no rows of data in a known format."
        raise text.error(f"{cause} Give {', '.join(titles)} or {last}. {hint}".strip(), row)
    text.progress.info(f"Reading {text.name} as {entry.title}.")
    return entry
