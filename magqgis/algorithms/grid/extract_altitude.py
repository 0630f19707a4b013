"""extractaltitude"""

from __future__ import annotations

from ..support import parameters as build
from ..support.grid_step import GridStep


class ExtractAltitude(GridStep):
    """Makes a grid of another grid's observation altitude.

    The result is in metres, and can be mapped, or serve as a surface in other algorithms.
    """

    title = "Extract a grid's altitude"
    replaces = ("altx",)
    keywords = ("height", "surface")
    function = "extract_altitude"
    result = "Altitude"

    def settings(self) -> list[build.Parameter]:
        return []
