"""Finds the survey lines and ties in a continuous track, and drops turns and transits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..errors import MagqgisError, counted
from ..progress import Progress
from .track import Track, fill_gaps, runs, steady_velocity, stretches, weighted_median

_LEAST_SPEED = 0.25  # of the cruising speed
_PAUSE = 600  # seconds
_SHORTEST = 0.2  # of the usual line
_PARALLEL = np.radians(8)


@dataclass(frozen=True, eq=False)
class Leg:
    """A straight run of rows. `start` and `end` are north + i east in metres."""

    first: int
    last: int
    start: complex
    end: complex

    @property
    def chord(self) -> complex:
        return self.end - self.start


def find_lines(
    track: Track, tolerance: float, min_length: float | None, progress: Progress
) -> list[tuple[slice, bool]]:
    """The rows of each line in the order flown, and whether it is a tie.

    A line keeps within `tolerance` degrees of the main direction, or of one that crosses it.
    """
    points = track.north + 1j * track.east
    velocity, breaks = _velocities(track, points, progress)
    speed = np.abs(velocity)
    if not speed.any():
        raise MagqgisError(
            f"{track.survey.name} doesn't move, so it has no lines. Check its positions."
        )
    moving = speed > _LEAST_SPEED * weighted_median(speed, speed)
    angle = np.radians(tolerance)

    def legs_along(direction: complex) -> list[Leg]:
        progress.check()
        legs = []
        for sense in (direction, -direction):
            deviation = np.angle(velocity / sense)
            legs += _legs(points, breaks, moving & (np.abs(deviation) < angle), deviation, sense)
        return [
            leg for leg in legs if abs(np.sin(np.angle(leg.chord / direction))) < np.sin(_PARALLEL)
        ]

    main = _busiest_direction(velocity[moving])
    lines = legs_along(main)
    lengths = np.array([abs(leg.chord) for leg in lines] or [0.0])
    shortest = min_length or _SHORTEST * weighted_median(lengths, lengths)
    lines = _in_block([leg for leg in lines if abs(leg.chord) >= shortest], main, points)
    if not lines:
        raise MagqgisError(
            f"No straight lines were found in {track.survey.name}. Raise TOLERANCE, lower "
            "MIN_LENGTH, or give a LINE_TABLE."
        )
    crossing = moving & (np.abs(np.sin(np.angle(velocity / main))) > np.sin(np.radians(40)))
    ties: list[Leg] = []
    # Square to the lines, unless several ties show another direction.
    for direction, least in [(1j * main, 1), (_busiest_direction(velocity[crossing]), 2)]:
        found = [
            leg
            for leg in legs_along(direction)
            if abs(leg.chord) >= (min_length or 0) and _crosses(leg, lines, main)
        ]
        ties = found if len(found) >= least and len(found) > len(ties) else ties
    lines = [leg for leg in lines if not _links_ties(leg, ties, lines)] or lines
    progress.info(
        f"Found {counted(len(lines), 'line')} toward "
        f"{(np.degrees(np.angle(main)) - track.true_north) % 180:.0f}° "
        f"or back, of at least {shortest:.0f} m, and {counted(len(ties), 'tie')}."
    )
    chosen = sorted(
        [(leg, False) for leg in lines] + [(leg, True) for leg in ties],
        key=lambda each: each[0].first,
    )
    limits = [leg.first for leg, _ in chosen[1:]] + [len(points)]
    spans = [
        (slice(leg.first, min(leg.last + 1, end)), is_tie)
        for (leg, is_tie), end in zip(chosen, limits)
    ]
    return [(rows, is_tie) for rows, is_tie in spans if rows.stop > rows.start]


def _velocities(
    track: Track, points: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's smoothed move per sample, and where the track is broken.

    A break is 1 at the first point after a gap, and 2 after a pause between flights.
    """
    velocity, breaks = np.zeros(len(points), complex), np.zeros(len(points), int)
    for piece in stretches(track.survey, np.isfinite(points)):
        progress.update(0.5 * piece.rows[0] / len(points))
        breaks[piece.rows[0]] = 1
        if len(piece.rows) > 2:
            velocity[piece.rows] = steady_velocity(piece.evenly(points))[0][piece.slots]
    times = track.survey.known("time")
    if times is not None:
        breaks[1:][np.abs(np.diff(fill_gaps(times))) > _PAUSE] = 2
    return velocity, breaks


def _busiest_direction(velocity: np.ndarray) -> complex:
    """The direction, either way, in which most distance is covered."""
    degrees = np.degrees(np.angle(velocity)) % 180
    covered = np.bincount(degrees.astype(int) % 180, np.abs(velocity), minlength=180).astype(float)
    peak = ndimage.gaussian_filter1d(covered, 3, mode="wrap").argmax() + 0.5
    near = np.abs((degrees - peak + 90) % 180 - 90) < 15
    doubled = (velocity[near] ** 2 / np.abs(velocity[near])).sum()
    return complex(np.exp(0.5j * np.angle(doubled)))


def _legs(
    points: np.ndarray,
    breaks: np.ndarray,
    aligned: np.ndarray,
    deviation: np.ndarray,
    sense: complex,
) -> list[Leg]:
    """Runs of aligned points, joined across swerves, halts and gaps, less their turns."""
    turned = points / sense
    flight = np.cumsum(breaks == 2)
    spans: list[list[int]] = []
    for run in runs(aligned):
        cuts = run.start + np.flatnonzero(breaks[run][1:]) + 1
        for first, end in zip([run.start, *cuts], [*cuts, run.stop]):
            if (
                spans
                and flight[spans[-1][1]] == flight[first]
                and _continues(turned, spans[-1][0], spans[-1][1], first, end - 1)
            ):
                spans[-1][1] = end - 1
            else:
                spans.append([first, end - 1])
    legs = []
    for first, last in spans:
        rows = first + np.flatnonzero(aligned[first : last + 1])
        swing = np.abs(deviation[rows] - np.median(deviation[rows]))
        rows = rows[swing <= max(np.radians(3), 3 * np.median(swing))]
        first, last = _furthest(-turned, breaks, rows[::-1]), _furthest(turned, breaks, rows)
        legs.append(Leg(first, last, points[first], points[last]))
    return legs


def _furthest(turned: np.ndarray, breaks: np.ndarray, rows: np.ndarray) -> int:
    """The last row that carries on from `rows` within the GPS's jitter.

    Smoothing rounds a sharp corner, which would otherwise cost a walker's line its ends.
    """
    count = len(rows) // 10
    if count < 5:
        return int(rows[-1])
    tail = turned[rows[-count:]] - turned[rows[-1]]
    beyond = rows[-1] + np.sign(rows[-1] - rows[0]) * np.arange(count)
    beyond = beyond[(beyond >= 0) & (beyond < len(turned))]
    ahead = turned[beyond] - turned[rows[-1]]
    level, jitter = np.median(tail.imag), np.std(np.diff(tail.imag))
    is_on_line = np.abs(ahead.imag - level) <= 3 * jitter
    is_on_line[1:] &= breaks[np.maximum(beyond[1:], beyond[:-1])] == 0
    is_on_line[0] = True
    return int(beyond[ahead.real[: np.logical_and.accumulate(is_on_line).sum()].argmax()])


def _continues(turned: np.ndarray, first: int, last: int, next_first: int, next_last: int) -> bool:
    """Whether the track between two runs neither doubles back nor strays far."""
    length = abs(turned[last] - turned[first]) + abs(turned[next_last] - turned[next_first])
    between = turned[last : next_first + 1] - turned[last]
    between = between[np.isfinite(between)]
    back = (np.maximum.accumulate(between.real) - between.real).max()
    return bool(max(back, np.abs(between.imag).max()) < 0.03 * length and between[-1].real < length)


def _in_block(lines: list[Leg], main: complex, points: np.ndarray) -> list[Leg]:
    """Without transits that happen to run in the lines' direction."""
    if len(lines) < 4:
        return lines
    ends = np.array([[leg.start, leg.end] for leg in lines]) / main
    low, high, across = ends.real.min(axis=1), ends.real.max(axis=1), ends.imag.mean(axis=1)
    overlaps = np.minimum.outer(high, high) - np.maximum.outer(low, low) > 0.3 * np.minimum.outer(
        high - low, high - low
    )
    np.fill_diagonal(overlaps, False)
    distances = np.where(overlaps, np.abs(np.subtract.outer(across, across)), np.inf)
    nearest = distances.min(axis=1)
    # Taken from the second nearest, so that lines flown twice don't make it zero.
    pitch = np.median(np.sort(distances, axis=1)[:, 1])
    kept = []
    for index in np.flatnonzero(nearest <= 5 * pitch):
        leg = lines[index]
        beside = np.argsort(distances[index])[:4]
        beside = beside[np.isfinite(distances[index, beside])]
        # One that slants across the block drifts over its neighbours, as no line does.
        slant = np.median(
            [np.tan(np.angle(leg.chord / lines[other].chord)) for other in beside] or 0
        )
        if abs(slant * leg.chord) > 0.7 * pitch:
            continue
        # A transit that runs straight into a line makes it far longer than its neighbours.
        first, last = low[beside].min(initial=np.inf), high[beside].max(initial=-np.inf)
        slack = 0.25 * (last - first)
        limits = (
            first if low[index] < first - slack else -np.inf,
            last if high[index] > last + slack else np.inf,
        )
        along = (points[leg.first : leg.last + 1] / main).real
        rows = leg.first + np.flatnonzero((along >= limits[0]) & (along <= limits[1]))
        kept.append(
            Leg(int(rows[0]), int(rows[-1]), points[rows[0]], points[rows[-1]])
            if len(beside) and len(rows)
            else leg
        )
    return kept


def _crosses(leg: Leg, lines: list[Leg], main: complex) -> bool:
    """Whether a leg passes through the body of three lines, or of all if there are fewer."""
    ends = np.array([[line.start, line.end] for line in lines]) / main
    start, chord = leg.start / main, leg.chord / main
    if not chord.imag:
        return False
    share = (ends.imag.mean(axis=1) - start.imag) / chord.imag
    along = (start.real + share * chord.real - ends[:, 0].real) / (ends[:, 1] - ends[:, 0]).real
    return bool(
        ((share > 0) & (share < 1) & (np.abs(along - 0.5) < 0.49)).sum() >= min(3, len(lines))
    )


def _links_ties(leg: Leg, ties: list[Leg], lines: list[Leg]) -> bool:
    """Whether a leg only leads from the end of one tie to the start of the next."""
    before = max(
        (each for each in ties + lines if each.first < leg.first),
        key=lambda each: each.first,
        default=None,
    )
    after = min(
        (each for each in ties + lines if each.first > leg.first),
        key=lambda each: each.first,
        default=None,
    )
    if before not in ties or after not in ties or before is None or after is None:
        return False
    return abs(leg.start - before.end) + abs(after.start - leg.end) < abs(leg.chord)
