"""Profiles drawn on the map, as polygons beside each line."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..errors import MagqgisError, require_positive
from ..geodesy import projection
from ..numerics.sequences import runs
from ..paths import Paths
from ..progress import LOG_ONLY, Progress
from ..survey import Survey
from ..track.geometry import Track, stretches
from ..track.ordering import follows_lines
from ..track.spacing import line_spacing

# These values are chosen, not derived, unless a comment gives their source.
_CLIP = 3  # Line spacings, so that a strong anomaly hides only a few lines.
_USUAL_HEIGHT = 98  # The percentile of the sizes that reaches the next line at the default scale.
_LONE_LINE_DIVISOR = 20  # With no line spacing, a twentieth of the track's extent takes its place.
_SMALLEST = 0.004  # Of the usual height. Smaller lobes are thinner than the line drawn over them.
_SIDE_TILT = 0.6  # The tangent of 31°. Lines are seldom planned that far from north.
_RETURN_POINTS = 20  # About as many lead back along the line, which is nearly straight.


@follows_lines
def wiggles(
    survey: Survey,
    *,
    field: str | None = None,
    scale: float | None = None,
    clip: float | None = None,
    base: float | None = None,
    angle: float | None = None,
    mask_field: str | None = None,
    mask_bits: int | None = None,
    invert_mask: bool = False,
    progress: Progress = LOG_ONLY,
) -> Paths:
    """Draw each line's profile on the map, as polygons beside the line.

    Parameters
    ----------
    survey
        The points, in lines.
    field
        The field to draw. Default: `anomaly`, or `tmi` if there is no anomaly.
    scale
        In nT per metre. Default: such that 98% of the values stay within one line spacing.
    clip
        The lobes are cut at this many nT from the `base`. Default: three line spacings on the map,
        or three times the 98th percentile of the sizes if that is more.
    base
        The value on the line itself, in nT. Default: 0 for an anomaly, and each line's median for a
        field that lies far from 0.
    angle
        Where positive values point, in degrees anticlockwise from grid north. Default: square to
        each line, on its northern side, or on the eastern side of a line that runs north.
    mask_field
        A field that leaves a hole wherever it is not 0. Default: none.
    mask_bits
        Leave a hole only where `mask_field` has one of these bits. Default: any value but 0.
    invert_mask
        Draw only the points that `mask_field` marks, as gMagy does. Default: False.

    Returns
    -------
    Paths
        For each line, a feature of its "positive" and one of its "negative" lobes, as `sign` says.
        They also have `line`, `scale`, and a `label` with its place in `label_x` and `label_y`.
    """
    require_positive(scale=scale, clip=clip, mask_bits=mask_bits)
    if not math.isfinite((base or 0) + (angle or 0)):
        raise MagqgisError("BASE and ANGLE must be numbers, or empty.")
    track, field = Track(survey, progress), survey.value_field(field)
    values, places = survey.numbers(field), track.east + 1j * track.north
    is_hole = _masked(survey, mask_field, mask_bits, invert_mask)
    usable = np.isfinite(values) & np.isfinite(places) & ~is_hole
    if usable.sum() < 2:
        raise MagqgisError(
            f"{survey.name} has nothing left to draw. Check FIELD and MASK_FIELD. If the mask "
            "marks the points to draw, as in gMagy, set INVERT_MASK."
        )
    heights = values - _base(survey, values, usable, base, progress)
    found = line_spacing(track.east[usable], track.north[usable])
    room = (
        found.typical
        if found
        else abs(np.ptp(places[usable].real) + 1j * np.ptp(places[usable].imag))
        / _LONE_LINE_DIVISOR
    )
    sizes = np.abs(heights[usable])
    scale = scale or float(
        f"{(np.percentile(sizes, _USUAL_HEIGHT) or sizes.max() or 1) / (room or 1):.2g}"
    )
    clip = clip or float(f"{_CLIP * max(room * scale, np.percentile(sizes, _USUAL_HEIGHT)):.2g}")
    progress.info(f"The scale is {scale:g} per metre, clipped at {clip:g}.")
    heights = np.clip(heights, -clip, clip) / scale
    smallest = _SMALLEST * min(room, float(np.percentile(np.abs(heights[usable]), _USUAL_HEIGHT)))
    starts, names, lines = survey.line_starts(), survey.line_names(), survey.lines()
    lobes: dict[tuple[int, int], list[np.ndarray]] = {}
    firsts: dict[int, int] = {}
    for piece in stretches(survey, np.isfinite(places)):
        progress.update(piece.rows[0] / len(survey))
        line = int(np.searchsorted(starts, piece.rows[0], "right")) - 1
        side = _side(track.chord(lines[line]), angle)
        for run in runs(usable[piece.rows]):
            rows = piece.rows[run]
            firsts.setdefault(line, rows[0])
            for sign, ring in _lobes(places[rows], heights[rows], side, smallest):
                lobes.setdefault((line, sign), []).append(ring)
    if not lobes:
        raise MagqgisError(f"`{field}` never leaves its base, so there is nothing to draw.")
    keys = sorted(lobes)
    labelled = dict(keys)
    at = [firsts[line] for line, _ in keys]
    columns = {
        "line": np.array([names[line] for line, _ in keys], object),
        "sign": np.array(["positive" if sign > 0 else "negative" for _, sign in keys], object),
        "label": np.array(
            [names[line] if labelled[line] == sign else None for line, sign in keys], object
        ),
        "label_x": survey.x[at],
        "label_y": survey.y[at],
        "scale": np.full(len(keys), scale),
    }
    return Paths(
        [_unprojected(track, lobes[key]) for key in keys], survey.crs, columns, is_area=True
    )


def _masked(survey: Survey, field: str | None, bits: int | None, is_inverted: bool) -> np.ndarray:
    if field is None:
        if bits or is_inverted:
            name = "MASK_BITS" if bits else "INVERT_MASK"
            raise MagqgisError(f"{name} needs MASK_FIELD, the field that holds the mask.")
        return np.zeros(len(survey), bool)
    flags = np.nan_to_num(survey.numbers(field))
    return (np.asarray(flags.astype(np.int64) & bits if bits else flags) != 0) ^ is_inverted


def _base(
    survey: Survey, values: np.ndarray, usable: np.ndarray, base: float | None, progress: Progress
) -> np.ndarray | float:
    """0 for an anomaly, and each line's median for a field that lies far from 0."""
    if base is not None or abs(np.median(values[usable])) < np.std(values[usable]):
        return base or 0.0
    progress.info("The base is each line's median. BASE sets it.")
    medians = [
        np.median(values[rows][usable[rows]]) if usable[rows].any() else 0
        for rows in survey.lines()
    ]
    return np.repeat(medians, np.diff(survey.line_starts()))


def _side(chord: complex, angle: float | None) -> complex:
    """East + i north. By default to the north, or to the east of lines that run north."""
    if angle is not None:
        return complex(np.exp(1j * math.radians(90 + angle)))
    square = complex(-chord.real, chord.imag) / abs(chord) if chord else 1j
    # The sides change at a bearing that is seldom planned, so that parallel lines agree.
    return square if square.imag + _SIDE_TILT * square.real > 0 else -square


def _lobes(
    places: np.ndarray, heights: np.ndarray, side: complex, smallest: float
) -> Iterator[tuple[int, np.ndarray]]:
    """Rings that run out along the profile and back along the line, between its zeros."""
    for sign in 1, -1:
        own = sign * heights
        for run in runs(own > 0):
            if len(places) < 2 or own[run].max() < smallest:
                continue
            ends = []
            for inner, outer in (run.start, run.start - 1), (run.stop - 1, run.stop):
                share = own[inner] / (own[inner] - own[outer]) if 0 <= outer < len(own) else 0
                ends.append(places[inner] + (share and share * (places[outer] - places[inner])))
            back = places[run][::-1][:: max((run.stop - run.start) // _RETURN_POINTS, 1)]
            yield (
                sign,
                np.concatenate(
                    [ends[:1], places[run] + side * heights[run], ends[1:], back, ends[:1]]
                ),
            )


def _unprojected(track: Track, rings: list[np.ndarray]) -> list[np.ndarray]:
    points = np.concatenate(rings)
    x, y = track.unproject(points.real, points.imag)
    if projection.describe(track.survey.crs).is_geographic:
        x = projection.unwrap_longitudes(x)
    return np.split(np.column_stack([x, y]), np.cumsum([len(ring) for ring in rings[:-1]]))
