"""setaltitude"""

from __future__ import annotations

from ..support import parameters as build
from ..support.grid_step import GridStep


class SetAltitude(GridStep):
    """Records the altitude at which a grid was observed, as its band 2.

    Give a constant, or a surface. For a draped survey, give the terrain and the clearance. The
    values don't change: to move them to another height, use reducegrid or filtergrid.
    """

    title = "Set a grid's altitude"
    replaces = ("altchg",)
    keywords = ("height", "drape")
    function = "set_altitude"
    result = "Grid with altitude"

    def settings(self) -> list[build.Parameter]:
        return [
            build.number("ALTITUDE", "Constant altitude (m)", "Up positive."),
            build.optional_raster(
                "SURFACE", "Surface (m)", "A raster of heights, or a grid whose band 2 is."
            ),
            build.number("CLEARANCE", "Clearance (m)", "Added to either.", 0),
        ]
