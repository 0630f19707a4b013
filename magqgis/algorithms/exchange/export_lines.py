"""exportlines"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from ...core.formats.catalogue import LINE_FORMATS, WRITABLE
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class ExportLines(Algorithm):
    """Writes a point layer as a line file for other programs.

    StdLIN holds each point's latitude, longitude, altitude and one value, under its line's name.
    Points with no value are left out and counted.

    CSV holds longitude, latitude, altitude and every field, and easting and northing too if the
    CRS is projected. Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """

    title = "Export lines"
    replaces = ("xslin",)
    keywords = ("csv", "stdlin", "write")

    def inputs(self) -> list[build.Parameter]:
        formats = [LINE_FORMATS[name] for name in WRITABLE]
        file_filter = ";;".join(f"{each.title} (*{' *'.join(each.suffixes)})" for each in formats)
        return [
            build.input_lines(),
            build.choice(
                "FORMAT",
                "Format",
                "auto follows the file's suffix, and else writes StdLIN.",
                WRITABLE,
            ),
            build.value_field("Value field (StdLIN)"),
            build.crs(
                "CRS of the file", "Empty: degrees on WGS 84. EPSG:4301 gives the Tokyo datum."
            ),
            build.output_file("Line file", "Text in UTF-8.", f"{file_filter};;All files (*.*)"),
        ]

    def execute(self, job: Job) -> None:
        core.write_lines(job.survey(), job.output_file(), **job.options(), progress=job.progress)
