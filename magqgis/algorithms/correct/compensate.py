"""compensate"""

from __future__ import annotations

from typing import ClassVar

from ..support import parameters as build
from ..support.line_step import LineStep


class Compensate(LineStep):
    """Removes the aircraft's own field, by the model of Tolles and Lawson.

    Permanent, induced and eddy-current terms are made from the fluxgate, and fitted on the
    calibration flight in the band of its manoeuvres. Fly it high, with roll, pitch and yaw on four
    headings, and despike it first. The log gives the improvement ratio: the noise in that band
    before, over that after.

    It adds corr_aircraft, and DPAM's tres (before), trend (each line's straight part after) and
    rand (the rest). Remove the IGRF first if they are to be residuals.
    """

    title = "Compensate for the aircraft"
    replaces = ("ecomp", "fcomp")
    keywords = ("tolles-lawson", "compensation", "figure of merit", "manoeuvre")
    function = "compensate"
    result = "Compensated points"
    figures: ClassVar = {
        "IMPROVEMENT_RATIO": "Improvement ratio on the calibration flight",
        "SURVEY_IMPROVEMENT_RATIO": "Improvement ratio on the survey",
        "BAND_LOW": "Lower edge of the band (Hz)",
        "BAND_HIGH": "Upper edge of the band (Hz)",
    }

    def settings(self) -> list[build.Parameter]:
        return [
            build.table(
                "CALIBRATION", "Calibration flight", "Empty: the input itself.", optional=True
            ),
            *build.advanced(
                build.number(
                    "LOW_FREQUENCY",
                    "Lower edge of the band (Hz)",
                    "Below the manoeuvres, and above the geology.",
                    0.1,
                    minValue=0,
                ),
                build.number(
                    "HIGH_FREQUENCY",
                    "Upper edge of the band (Hz)",
                    "Above the manoeuvres.",
                    0.6,
                    minValue=0,
                ),
                build.number(
                    "RIDGE",
                    "Damping (ratio)",
                    "Relative to the terms' size. Empty: chosen by cross-validation.",
                    minValue=0,
                ),
            ),
        ]
