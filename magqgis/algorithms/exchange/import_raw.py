"""importraw"""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ... import core
from ...core.formats.registry import RAW_FORMATS
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class ImportRaw(Algorithm):
    """Reads loggers' own files into a point layer, in UTC.

    It knows AIRLOGS, AMDAQ, AMBDAQ, Common ASCII, HGAM bird data, the G-858 with GPS or with
    position marks, the GSM-19, MagArrow and MagDrone; at sea, MagLog, SeaSPY from gLog, BOB and
    SeaLINK; and NGU's helicopter tapes. Several files become one layer, in order of time. Give a
    marine logger's GPS file among them.

    The logger's clock is corrected by GPS time, and each reading gets a position between the fixes.
    A reading with no fix near it is kept without a geometry. Damaged records and wrong NMEA
    checksums are skipped and counted. Run Cut lines next.
    """

    title = "Import raw logs"
    replaces = (
        "alog2asc",
        "daq2asc",
        "bdaq2asc",
        "dmaq2asc",
        "gMagyReadG88Mag",
        "gMagyReadG88tvMag",
        "gMagyG88GpsRead",
        "gLogMagyReadSeaSpy",
        "gLogMagyReadSeaSpyGrad",
        "lestape",
        "lesfil",
        "radkonv",
    )
    keywords = (
        "airlogs",
        "amdaq",
        "g858",
        "gsm19",
        "magarrow",
        "magdrone",
        "drone",
        "nmea",
        "maglog",
        "seaspy",
        "marine",
        "ngu",
        "read",
    )
    figures: ClassVar = {"POINTS": "Readings", "SKIPPED": "Records skipped"}

    def inputs(self) -> list[build.Parameter]:
        return [
            build.input_files("Log files", "As the logger or its software wrote them."),
            build.choice(
                "FORMAT", "Format", "auto recognises each file by its content.", list(RAW_FORMATS)
            ),
            build.utc_offset(
                "The logger's clock minus UTC: 9 for Japan. Needed only for a log with no GPS time."
            ),
            *build.advanced(
                build.number(
                    "MAX_GAP",
                    "Longest gap between fixes (s)",
                    "Positions are not interpolated across a longer one. Empty: 5 s, or 2.5 "
                    "intervals.",
                    minValue=0,
                ),
                build.crs(
                    "CRS",
                    "That of a local grid's coordinates, or the one to project GPS positions "
                    "to. Empty: a local grid in metres, or WGS 84.",
                ),
                build.local_grid(),
                *_calibration("", "", "Empty: the counts are kept."),
                *_calibration("_2", ", second sensor", "Empty: as the first."),
                build.table(
                    "FIX_POINTS",
                    "Fix points (NGU)",
                    "Points with the field camera. Empty: the result is a table.",
                    optional=True,
                ),
                build.integer(
                    "FIRST_BLOCK", "First block of the tape (NGU)", "Counted from 1.", minValue=1
                ),
                build.text(
                    "DATE", "Date (yyyy-mm-dd)", "For NGU's converted files, which have none."
                ),
                build.switch(
                    "IGNORE_CHECKSUMS",
                    "Accept wrong NMEA checksums",
                    "For a logger that rewrites the GPS sentences but not their checksums.",
                    is_added=True,
                ),
                build.encoding(),
            ),
            build.output_layer("Readings", "PointZ, or a table if the logs have no positions."),
            build.output_layer("Summary", "A row for each line.", "OUTPUT_SUMMARY", ""),
        ]

    def execute(self, job: Job) -> None:
        survey = core.read_raw(job.value("INPUT"), **job.options(), progress=job.progress)
        job.write_survey(survey)
        job.write_survey(core.summarize_lines(survey), "OUTPUT_SUMMARY")


def _calibration(ending: str, which: str, default: str) -> list[build.Parameter]:
    tooltip = f"MagLog's .MAG: metres are counts times the scale, plus the bias. {default}"
    return [
        build.number(
            f"{channel}_{term}{ending}".upper(), f"{channel} {term}{which} ({unit})", tooltip
        )
        for channel in ("Depth", "Altitude")
        for term, unit in (("scale", "m per count"), ("bias", "m"))
    ]
