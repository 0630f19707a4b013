"""layback"""

from __future__ import annotations

from ..support import parameters as build
from ..support.line_step import LineStep


class Layback(LineStep):
    """Moves the points from the ship's antenna to the towed sensor.

    The fish follows in the tow point's track, as far behind as the cable reaches at its depth. Z
    becomes the fish's elevation. Run it before cutting lines, while the turns are still there.
    """

    title = "Layback"
    keywords = ("marine", "towfish", "cable", "tow")
    function = "correct_layback"
    result = "Towfish points"
    is_correction = False

    def settings(self) -> list[build.Parameter]:
        return [
            build.number("CABLE", "Cable out (m)", "From the tow point to the sensor.", minValue=0),
            build.numeric_field("CABLE_FIELD", "Field of the cable's length", "Empty: cable."),
            build.number("DEPTH", "Depth of the fish (m)", "Empty: the field depth, or minus Z."),
            build.number("FORWARD", "Tow point forward of the antenna (m)", "Aft is negative.", 0),
            build.number("STARBOARD", "Tow point to starboard (m)", "Port is negative.", 0),
            build.number("TOW_HEIGHT", "Tow point above the water (m)", "It adds to the depth.", 0),
            build.number(
                "FACTOR",
                "Cable factor (ratio)",
                "The straight distance over the cable's length, for its sag.",
                1,
                minValue=0,
            ),
        ]
