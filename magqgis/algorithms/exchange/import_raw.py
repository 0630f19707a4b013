"""importraw"""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ... import core
from ...core.formats.catalogue import RAW_FORMATS
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class ImportRaw(Algorithm):
    """Reads loggers' own files into a point layer, in UTC.

    It knows AIRLOGS, AMDAQ, AMBDAQ, Common ASCII, HGAM bird data, the G-858 with GPS or with
    position marks, the GSM-19, MagArrow and MagDrone. Several files become one layer, in order of
    time.

    The logger's clock is corrected by GPS time, and each reading gets a position between the fixes.
    A reading with no fix near it is kept without a geometry. Damaged records and wrong NMEA
    checksums are skipped and counted. Run Cut lines next.
    """

    title = "Import raw logs"
    replaces = ("alog2asc", "daq2asc", "bdaq2asc", "dmaq2asc")
    keywords = (
        "airlogs",
        "amdaq",
        "g858",
        "gsm19",
        "magarrow",
        "magdrone",
        "drone",
        "nmea",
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
                build.encoding(),
            ),
            build.output_layer("Readings", "PointZ, or a table if the logs have no positions."),
        ]

    def execute(self, job: Job) -> None:
        job.write_survey(core.read_raw(job.value("INPUT"), **job.options(), progress=job.progress))
