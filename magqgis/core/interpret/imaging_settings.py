"""The options of 3D imaging."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..choices import LAYOUTS, REGULARIZATIONS, SCALINGS
from ..errors import MagqgisError, require_choice, require_positive
from ..formats.text.points import STRONGEST_FIELD, WEAKEST_FIELD
from ..sources.inversion import FitSettings
from ..volume import Volume

# These values are chosen, not derived, unless a comment gives their source.

# With a power p, the least model of a dipole at the distance d peaks at p d / 3. So 3 gives the
# true depth, as in Li and Oldenburg (1996). The other regularizations keep AMSS3's value.
_SMOOTH_POWER, _POWER = 3.0, 2.0
_COMPACT_VECTOR_POWER = 1.6  # With 2, blocks come out about half a cell too deep.
_SMOOTHING = 1.0  # cells, as in UBC's and SimPEG's usual settings
_GREATEST_POWER, _GREATEST_SMOOTHING = 8, 10  # that a user may set


@dataclass(frozen=True)
class ImagingSettings(FitSettings):
    """The keywords of `image_3d`: its algorithm's parameters."""

    layers: int | None = None
    thickness: float | None = None
    thicknesses: str | Sequence[float] | None = None
    layout: str | None = None
    regularization: str | None = None
    threshold: float | None = None
    scaling: str | None = None
    power: float | None = None
    thickness_correction: bool = True
    tolerance: float = 2.0
    start: Volume | None = None
    smoothing: float | None = None
    vector: bool = False
    intensity: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("LAYOUT", self.layout, LAYOUTS)
        require_choice("REGULARIZATION", self.regularization, REGULARIZATIONS)
        require_choice("SCALING", self.scaling, SCALINGS)
        require_positive(layers=self.layers, thickness=self.thickness, threshold=self.threshold)
        require_positive(smoothing=self.smoothing)
        if not 0 <= (self.power or 0) <= _GREATEST_POWER:
            raise MagqgisError(
                f"POWER is {self.power:g}. Give 0 to {_GREATEST_POWER}, or leave it empty."
            )
        if (self.smoothing or 0) > _GREATEST_SMOOTHING:
            raise MagqgisError(
                f"SMOOTHING is {self.smoothing:g}. Give at most {_GREATEST_SMOOTHING} cells, or "
                "raise CELL_SIZE."
            )
        if self.intensity is not None and not WEAKEST_FIELD <= self.intensity <= STRONGEST_FIELD:
            raise MagqgisError(
                f"INTENSITY is {self.intensity:g}. Give the main field's strength in nT, or leave "
                "it empty."
            )
        if self.vector and self.start is not None:
            raise MagqgisError("START holds no directions. Leave it empty, or turn VECTOR off.")
        if self.vector and ((self.minimum or 0) > 0 or self.bounds[1] <= 0):
            raise MagqgisError(
                "With VECTOR, MAXIMUM bounds the amplitude and must be positive. MINIMUM must be "
                "empty or 0."
            )

    @property
    def bounds(self) -> tuple[float, float]:
        """An amplitude is never under 0, so a vector needs no lower bound."""
        low, high = super().bounds
        return -math.inf if self.vector else low, high

    @property
    def kind(self) -> str:
        return self.regularization or "smooth"

    @property
    def chosen_power(self) -> float:
        usual = _SMOOTH_POWER if self.kind == "smooth" else _POWER
        usual = _COMPACT_VECTOR_POWER if self.kind == "compact" and self.vector else usual
        return usual if self.power is None else self.power

    @property
    def chosen_smoothing(self) -> float:
        return self.smoothing or _SMOOTHING
