"""The settings of a synthetic survey."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .errors import MagqgisError


@dataclass(frozen=True)
class SurveyDesign:
    """Lengths are metres, angles degrees and noise nT. Lines run east-west, and ties north-south.

    The survey is a square of side `size` around `longitude`, `latitude`, in that place's UTM zone.
    `declination` is from true north. The last four are errors of the raw logs only: the number of
    spikes, the sizes of the diurnal and of the aircraft's field in nT, and the lag in seconds.
    """

    seed: int = 1
    size: float = 10_000.0
    line_spacing: float = 200.0
    tie_spacing: float = 1_500.0
    point_spacing: float = 20.0
    clearance: float = 150.0
    relief: float = 400.0
    source_count: int = 40
    noise: float = 0.5
    inclination: float = 49.0
    declination: float = -7.5
    longitude: float = 138.5
    latitude: float = 36.0
    spikes: int = 50
    diurnal: float = 30.0
    aircraft: float = 20.0
    lag: float = 0.6

    @property
    def utc_offset(self) -> int:
        """The hours by which the loggers' clocks are ahead of UTC."""
        return round(((self.longitude + 180) % 360 - 180) / 15)

    def __post_init__(self) -> None:
        for name in (
            "size",
            "line_spacing",
            "tie_spacing",
            "point_spacing",
            "clearance",
            "source_count",
        ):
            if not 0 < getattr(self, name) < math.inf:
                raise MagqgisError(f"{name.upper()} must be positive.")
        for name in ("seed", "relief", "noise", "spikes", "diurnal", "aircraft"):
            if not 0 <= getattr(self, name) < math.inf:
                raise MagqgisError(f"{name.upper()} cannot be negative.")
        if max(self.line_spacing, self.point_spacing) > self.size:
            raise MagqgisError("LINE_SPACING and POINT_SPACING must be smaller than SIZE.")
        if not (abs(self.latitude) < 89 and abs(self.longitude) <= 360):
            raise MagqgisError(
                "LATITUDE must be within 89 degrees of the equator, and LONGITUDE within 360."
            )
