"""The table of line formats. It names functions as text, so that QGIS can list them cheaply."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class LineFormat:
    """A format's module in this package, and the names of the functions that it has.

    recognise(text) -> bool; read(text, options) -> Survey; write(survey, options, progress) yields
    text.
    """

    title: str
    module: str
    recognise: str = ""
    read: str = ""
    write: str = ""
    suffixes: tuple[str, ...] = ()
    holds_tables: bool = False  # whether it can be written with no positions

    def function(self, name: str) -> Callable[..., Any]:
        module = importlib.import_module(f".{self.module}", __package__)
        function: Callable[..., Any] = getattr(module, name)
        return function


# A file is tried against the formats in this order, so the strict ones come first.
LINE_FORMATS = {
    "stdlin": LineFormat("StdLIN", "stdlin", "recognise", "read", "write", (".lin", ".stdlin")),
    "dpam": LineFormat("DPAM", "dpam", "recognise_dpam", "read_dpam"),
    "hgam": LineFormat("HGAM", "dpam", "recognise_hgam", "read_hgam"),
    "amdb-gsj": LineFormat("AMDB-GSJ", "amdb", "recognise_gsj", "read_gsj"),
    "amdb-nedo": LineFormat("AMDB-NEDO", "amdb", "recognise_nedo", "read_nedo"),
    "xyz": LineFormat("Geosoft XYZ", "table", "recognise_xyz", "read"),
    "generic": LineFormat("a generic point file", "table", "recognise_generic", "read"),
    "table": LineFormat("a delimited table", "table", "recognise_table", "read"),
    "csv": LineFormat("CSV", "csv_export", write="write", suffixes=(".csv",), holds_tables=True),
}
READABLE = tuple(name for name, entry in LINE_FORMATS.items() if entry.read)
WRITABLE = tuple(name for name, entry in LINE_FORMATS.items() if entry.write)
