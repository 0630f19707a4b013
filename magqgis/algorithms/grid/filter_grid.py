"""filtergrid"""

from __future__ import annotations

from ...core import choices
from ..support import field_parameters
from ..support import parameters as build
from ..support.grid_step import GridStep


class FilterGrid(GridStep):
    """Filters a grid: to the pole or the equator, up or down, to derivatives, or by wavelength.

    Gaps are filled smoothly and the edges padded for the transform, and the gaps are then restored.
    Cells may be oblong, and in feet or degrees. The vertical derivative is downward, so it and the
    tilt are positive over a source at the pole. Total gradient is the analytic signal's amplitude.

    The field's direction comes from the grid's metadata, else from the IGRF on its date. The pole
    filter is stabilized near the magnetic equator, and downward continuation is cut off where noise
    takes over. Filters take the grid as level; for a rough drape, use reducegrid.
    """

    title = "Filter grid"
    keywords = (
        "rtp",
        "pole",
        "rte",
        "continuation",
        "derivative",
        "1vd",
        "analytic signal",
        "tilt",
        "fft",
        "magmap",
        "butterworth",
    )
    function = "filter_grid"
    result = "Filtered grid"

    def settings(self) -> list[build.Parameter]:
        return [
            build.required_choice("FILTER", "Filter", "What to compute.", choices.GRID_FILTERS),
            build.number(
                "HEIGHT",
                "Height (m)",
                "How far up or down. Empty: four cells up, or one down. A "
                "derivative is taken this much higher, which quiets it.",
                minValue=0,
            ),
            build.number(
                "SHORTEST",
                "Shortest wavelength (m)",
                "Empty: eight cells for low- and band-pass, or from the noise for downward.",
                minValue=0,
            ),
            build.number(
                "LONGEST",
                "Longest wavelength (m)",
                "For high- and band-pass. Empty: a quarter of the grid's size.",
                minValue=0,
            ),
            *field_parameters.field_direction(),
            *build.advanced(
                build.text(
                    "DATE",
                    "Date (yyyy-mm-dd)",
                    "Takes the field's direction from the IGRF on this day.",
                ),
                *field_parameters.magnetization_direction(),
                build.number(
                    "DAMPING",
                    "Damping of the pole filter (ratio)",
                    "No wave is amplified by much over its inverse. Empty: from the noise.",
                    minValue=0,
                    maxValue=1,
                ),
                field_parameters.trend(),
            ),
        ]
