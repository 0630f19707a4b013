"""importlines"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ... import core
from ...core.formats import options
from ...core.formats.catalogue import READABLE
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


def _column(role: str, label: str, otherwise: str = "found by its name") -> build.Parameter:
    return build.text(
        f"{role}_COLUMN", f"{label} column", f"Its name, or its number from 1. Empty: {otherwise}."
    )


class ImportLines(Algorithm):
    """Reads a survey's line file into a point layer.

    The format is recognised by content: DPAM, HGAM, StdLIN, AMDB-GSJ, AMDB-NEDO, Geosoft XYZ, or a
    table with any separator. A table's columns are found by their names. The log says which were
    taken, and you can choose others. A file with no header needs the X, Y and value columns by
    number.

    Longitudes and latitudes are on WGS 84 unless you set the CRS; EPSG:4301 is the Tokyo datum.
    Projected coordinates always need their CRS.

    Dummies become NULL. A damaged row is skipped, and the log counts it and gives its number.
    """

    title = "Import lines"
    replaces = ("xslin", "ggrid")
    keywords = ("csv", "xyz", "geosoft", "dpam", "hgam", "stdlin", "amdb", "table", "read")

    def inputs(self) -> list[build.Parameter]:
        return [
            build.input_file("Line file", "The survey as text."),
            build.choice(
                "FORMAT", "Format", "auto recognises the format by its content.", READABLE
            ),
            build.crs(
                "CRS of the file", "Needed for projected coordinates. Empty: degrees on WGS 84."
            ),
            build.number(
                "UTC_OFFSET",
                "Clock ahead of UTC (hours)",
                "The file's time minus UTC: 9 for Japan. Empty: the file's own zone, else 0.",
                minValue=-24,
                maxValue=24,
            ),
            *build.advanced(
                _column("LINE", "Line"),
                _column("X", "Longitude or easting"),
                _column("Y", "Latitude or northing"),
                _column("Z", "Altitude"),
                _column("VALUE", "Magnetic value"),
                _column("DATE", "Date"),
                _column("TIME", "Time"),
                build.choice(
                    "ANGLE_UNIT",
                    "Unit of longitude and latitude",
                    "deg:min may be one column or two. ddmm is NMEA's 3512.34 for 35°12.34'. "
                    "auto: degrees, or deg:min where there is a colon.",
                    options.ANGLE_UNITS,
                ),
                build.choice(
                    "ALTITUDE_UNIT",
                    "Unit of altitude",
                    "auto: feet if the column's name says so, else metres.",
                    options.ALTITUDE_UNITS,
                ),
                build.text(
                    "DATE", "Date (yyyy-mm-dd)", "For a table with clock times but no dates."
                ),
                build.choice(
                    "DATE_ORDER",
                    "Order of day and month",
                    "Needed only if no date in the file settles it.",
                    options.DATE_ORDERS,
                ),
                build.choice(
                    "TIME_FORMAT",
                    "Format of a numeric time",
                    "Seconds of the day, hhmmss, hhmm, decimal hours, or seconds since 1970.",
                    options.TIME_FORMATS,
                ),
                build.choice(
                    "DECIMAL_MARK",
                    "Decimal mark",
                    "Needed only if every number is like 1,234.",
                    options.DECIMAL_MARKS,
                ),
                build.number(
                    "DUMMY",
                    "Dummy value",
                    "One more number that means no value. Stars, 1e32 and rows of nines such as "
                    "-9999.99 are known.",
                ),
                build.encoding(),
            ),
            build.output_points(
                "Survey points", "PointZ in recording order. GeoPackage is the fastest."
            ),
        ]

    def results(self) -> list[Any]:
        return [
            build.result_number("POINTS", "Points read"),
            build.result_number("SKIPPED", "Rows skipped"),
        ]

    def execute(self, job: Job) -> None:
        survey = core.read_lines(job.value("INPUT"), **job.options(), progress=job.progress)
        job.write_survey(survey)
        job.results.update(POINTS=len(survey), SKIPPED=survey.skipped_rows)
