"""The tables of formats. They name functions as text, so that QGIS can list them cheaply.

A file is tried against a table's formats in order, so the strict ones come first.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


def _function(module: str, name: str) -> Callable[..., Any]:
    return getattr(importlib.import_module(f".{module}", __package__), name)


@dataclass(frozen=True)
class Reader:
    """A module of this package, whose `recognise` and `read` functions end in `variant`."""

    title: str
    module: str
    variant: str = ""
    has_options: bool = False  # whether a log's reader takes them, as all of lines do

    def recognise(self, text: Any) -> bool:
        return _function(self.module, f"recognise{self.variant}")(text)

    def read(self, *arguments: Any) -> Any:
        import numpy as np

        # numpy 1.20 warns when a missing value is split into degrees or hours and the rest.
        with np.errstate(invalid="ignore"):
            return _function(self.module, f"read{self.variant}")(*arguments)


@dataclass(frozen=True)
class Writer:
    """`function` takes a survey, its WriteOptions and a Progress, and yields the file's text."""

    title: str
    module: str
    function: str
    suffixes: tuple[str, ...]
    holds_tables: bool = False  # whether it can be written with no positions
    is_set: bool = False  # whether it also takes a file's name, and yields several names and texts

    def write(self, *arguments: Any) -> Any:
        return _function(self.module, self.function)(*arguments)


# Logs with a position in every row, which serve as line files too.
LOCATED_LOGS = {
    "maglog-int": Reader("MagLog .INT", "maglog", "_int"),
    "bob": Reader("a BOB export", "seaspy", "_bob"),
    "sealink": Reader("a SeaLINK log", "seaspy", "_sealink"),
}
# The others of these read a TextFile and its ReadOptions into a Survey.
LINE_FORMATS = {
    "gdf2": Reader("ASEG-GDF2", "gdf2"),
    "mgd77": Reader("MGD77", "mgd77"),
    "mgd77t": Reader("MGD77T", "mgd77", "_tabbed"),
    **LOCATED_LOGS,
    "stdlin": Reader("StdLIN", "stdlin"),
    "dpam": Reader("DPAM", "dpam", "_dpam"),
    "hgam": Reader("HGAM", "dpam", "_hgam"),
    "amdb-gsj": Reader("AMDB-GSJ", "amdb", "_gsj"),
    "amdb-nedo": Reader("AMDB-NEDO", "amdb", "_nedo"),
    "xyz": Reader("Geosoft XYZ", "table", "_xyz"),
    "generic": Reader("a generic point file", "table", "_generic"),
    "table": Reader("a delimited table", "table"),
}
# These read a TextFile into a RawLog, or straight into a Survey.
RAW_FORMATS = {
    "airlogs": Reader("AIRLOGS", "airlogs"),
    "ngu-raw": Reader("NGU's raw records", "ngu", "_raw", True),
    "amdaq": Reader("AMDAQ", "amdaq", "_amdaq"),
    "ambdaq": Reader("AMBDAQ", "amdaq", "_ambdaq"),
    "common-ascii": Reader("Common ASCII", "common_ascii"),
    "hgam-bird": Reader("HGAM bird data", "amdaq", "_bird"),
    "g858": Reader("G-858", "g858"),
    "gsm19": Reader("GSM-19", "gsm19"),
    "magarrow": Reader("MagArrow", "drones", "_magarrow"),
    "magdrone": Reader("MagDrone", "drones", "_magdrone"),
    **LOCATED_LOGS,
    "maglog": Reader("MagLog .MAG", "maglog", "_mag", True),
    "seaspy": Reader("SeaSPY from gLog", "seaspy", "_glog", True),
    "ngu-converted": Reader("NGU's converted records", "ngu", "_converted", True),
}
# So do these.
BASE_FORMATS = {
    "formst-raw": Reader("NGU's raw base log", "formst", "_raw", True),
    "formst-day": Reader("a day file of FORMST", "formst", "_day", True),
    "iaga2002": Reader("IAGA-2002", "base_stations", "_iaga"),
    "gsm19": RAW_FORMATS["gsm19"],
    "g858": RAW_FORMATS["g858"],
    "gsmag": Reader("GSmag", "base_stations", "_gsmag"),
    "table": Reader("a delimited table", "base_stations", "_table", True),
}
WRITERS = {
    "stdlin": Writer("StdLIN", "stdlin", "write", (".lin", ".stdlin")),
    "csv": Writer("CSV", "csv_export", "write", (".csv",), holds_tables=True),
    "xyz": Writer("Geosoft XYZ", "xyz_export", "write", (".xyz",)),
    "dpam": Writer("DPAM", "dpam_export", "write_dpam", (".dpam",)),
    "hgam": Writer("HGAM", "dpam_export", "write_hgam", (".hgam",)),
    "common-ascii": Writer("Common ASCII", "common_ascii", "write", (".asc",), holds_tables=True),
    "common-ascii-older": Writer(
        "Older Common ASCII", "common_ascii", "write_older", (), holds_tables=True
    ),
    "mgd77t": Writer("MGD77T", "mgd77_export", "write_tabbed", (".m77t",)),
    "unrefngdc": Writer(
        "unrefngdc's five files", "mgd77_export", "write_parts", (".050",), is_set=True
    ),
    "ngu-85": Writer("NGU's 85 letters", "ngu_export", "write_all_instruments", (), True),
    "ngu-51": Writer("NGU's 51 letters", "ngu_export", "write_magnetic", (), True),
    "formst-day": Writer("FORMST's day files", "ngu_export", "write_days", (), True, True),
}
