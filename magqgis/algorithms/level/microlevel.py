"""microlevel"""

from __future__ import annotations

from typing import ClassVar

from ..support import parameters as build
from ..support.line_step import LineStep


class Microlevel(LineStep):
    """Removes the stripes along the lines that levelling leaves, or that no ties can remove.

    Each line is compared with its neighbours, in any direction of flight. Whatever is narrow across
    the lines, long along them and within the limit is taken off, and recorded in corr_microlevel.
    Quiet ground counts most. Ties are left as they are.

    A weak, narrow feature that runs along the lines looks just like a stripe. Grid corr_microlevel
    to see what was removed, and lower the limit if it shows geology.
    """

    title = "Microlevel"
    keywords = ("decorrugation", "stripes", "corrugation", "levelling", "leveling", "destripe")
    function = "microlevel"
    result = "Microlevelled points"
    figures: ClassVar = {"RMS_CORRECTION": "RMS correction (nT)"}

    def settings(self) -> list[build.Parameter]:
        return [
            build.number(
                "LIMIT",
                "Amplitude limit (nT)",
                "No correction is larger. Empty: four times the corrections' usual size.",
                minValue=0,
            ),
            build.number(
                "WIDTH",
                "Cut-off across the lines (m)",
                "Shorter waves are stripes. Empty: six line spacings.",
                minValue=0,
            ),
            build.number(
                "LENGTH",
                "Cut-off along the lines (m)",
                "Shorter waves are geology. Empty: twenty line spacings.",
                minValue=0,
            ),
            build.number(
                "DIRECTION",
                "Direction of the lines (degrees)",
                "East of true north. Empty: the one in which most was flown.",
            ),
        ]
