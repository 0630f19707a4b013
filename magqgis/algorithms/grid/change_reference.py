"""changereference"""

from __future__ import annotations

from ..support import parameters as build
from ..support.grid_step import GridStep


class ChangeReference(GridStep):
    """Moves an anomaly grid from one IGRF generation or epoch to another.

    The old reference field is put back and the new one taken off, at each node's place and
    altitude. IGRF-13 and IGRF-14 are shipped. For 1 to 12, set the folder of their tables once, in
    Processing's options.
    """

    title = "Change the reference field"
    replaces = ("gtrf",)
    keywords = ("igrf", "dgrf", "epoch")
    function = "change_reference"
    result = "Rereferenced grid"

    def settings(self) -> list[build.Parameter]:
        return [
            build.integer(
                "OLD_GENERATION",
                "Old IGRF generation",
                "The one that was removed. Empty: the newest.",
                minValue=1,
            ),
            build.optional_file(
                "OLD_COEFFICIENTS", "Old coefficients", "In place of the old generation."
            ),
            build.text(
                "OLD_DATE",
                "Old epoch (yyyy-mm-dd)",
                "For which it was computed. Empty: the survey's date.",
            ),
            build.integer("GENERATION", "New IGRF generation", "Empty: the newest.", minValue=1),
            build.optional_file(
                "COEFFICIENTS", "New coefficients", "In place of the new generation."
            ),
            build.text(
                "DATE",
                "New epoch (yyyy-mm-dd)",
                "Empty: the survey's date, as the grid records it.",
            ),
        ]
