"""The paper, the scale, and the place of the map on the sheet. Lengths on it are millimetres."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from ..choices import ORIENTATIONS, PAPERS
from ..errors import MagqgisError, quote, require_choice, require_positive

# These values are chosen, not derived, unless a comment gives their source.
# Round denominators, as factors of a power of ten. They are close, so that a map fills its sheet.
_SCALES = (1, 1.25, 1.5, 1.75, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 7.5, 8, 9, 10)
# Millimetres on A4: the room at the left, top, right and bottom of the map, and that of the colour
# bar.
_BORDERS, _COLUMN = (17, 31, 17, 33), 30
_SMALLEST_MAP = 15  # Millimetres along a side, so that a narrow survey still has a frame.
_FARTHEST = 1000  # Centimetres, far beyond any paper.
_LETTERING_EXPONENT = 0.6  # It is under 1, so that lettering grows more slowly than the paper.


@dataclass(frozen=True)
class Sheet:
    """`frame` is the map's left, top, width and height. `scale` is the denominator.

    `size` is the factor by which lettering and spaces are larger than on A4.
    """

    paper: str
    width: float
    height: float
    scale: float
    frame: tuple[float, float, float, float]
    size: float

    def __str__(self) -> str:
        turned = "landscape" if self.width > self.height else "portrait"
        return f"{self.paper.upper()} {turned} at 1:{self.scale:,.10g}"


def plan_sheet(
    width: float,
    height: float,
    paper: str | None,
    orientation: str | None,
    scale: float | None,
    corner: complex | None = None,
) -> Sheet:
    """For ground of this width and height in metres. By default A3, as the map is largest.

    `corner` is the map's lower left, as right + i up from that of the paper. With a scale too, the
    map may then reach to the paper's edges.
    """
    paper = (paper or "a3").lower()
    require_choice("PAPER", paper, PAPERS)
    require_choice("ORIENTATION", orientation, ORIENTATIONS)
    require_positive(scale=scale)
    short, long = PAPERS[paper]
    size = (short / PAPERS["a4"][0]) ** _LETTERING_EXPONENT
    left, top, right, bottom = (size * each for each in _BORDERS)
    right += size * _COLUMN
    if corner is not None:
        left, bottom = corner.real, corner.imag
        top, right = (0, 0) if scale else (top, right)

    def least_scale(sides: tuple[int, int]) -> float:
        room = sides[0] - left - right, sides[1] - top - bottom
        return 1000 * max(width / room[0], height / room[1]) if min(room) > 0 else math.inf

    choices = {"landscape": (long, short), "portrait": (short, long)}
    sides = choices[orientation] if orientation else min(choices.values(), key=least_scale)
    if min(left, bottom) < 0 or math.isinf(least_scale(sides)):
        raise MagqgisError(f"MAP_POSITION leaves no room on {paper.upper()}. Give it in cm.")
    fitting = round_up(least_scale(sides))
    if scale and scale < least_scale(sides):
        raise MagqgisError(
            f"At 1:{scale:,.10g} the map is {1000 * width / scale:,.0f} x "
            f"{1000 * height / scale:,.0f} mm, which doesn't fit {paper.upper()} with its margins. "
            f"Set SCALE to {fitting:.10g} or more, or choose a larger PAPER or a smaller EXTENT."
        )
    scale = scale or fitting
    across, along = (max(1000 * side / scale, _SMALLEST_MAP) for side in (width, height))
    if corner is None:
        left += (sides[0] - left - right - across) / 2
        top += (sides[1] - top - bottom - along) / 2
    else:
        top = sides[1] - bottom - along
    return Sheet(paper, *sides, scale, (left, top, across, along), size)


def position(text: str, name: str) -> complex:
    """Two distances in cm, as in "40, 3", as millimetres right + i up."""
    try:
        right, up = map(float, re.split(r"[\s,;]+", text.strip()))
        if max(abs(right), abs(up)) < _FARTHEST and math.isfinite(right + up):
            return 10 * complex(right, up)
    except ValueError:
        pass
    raise MagqgisError(f"{name} is {quote(text)}. Give cm to the right and up, such as 40, 3.")


def round_up(value: float, steps: tuple[float, ...] = _SCALES) -> float:
    """The least of `steps` times a power of ten that is at least `value`."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(
        float(f"{step * power:.6g}") for step in steps if step * power >= value * (1 - 1e-9)
    )


def graticule_step(degrees: float) -> float:
    """The least round number of degrees, minutes or seconds that is at least this."""
    seconds = [unit * n for unit in (1, 60, 3600) for n in (1, 2, 5, 10, 15, 30)]
    return (
        next((each for each in [0.1, 0.2, 0.5, *seconds] if each >= 3600 * degrees), seconds[-1])
        / 3600
    )
