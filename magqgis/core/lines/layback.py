"""Moves a ship's positions to its towed sensor."""

from __future__ import annotations

import math

import numpy as np

from ..errors import MagqgisError, counted, require_positive
from ..progress import LOG_ONLY, Progress
from ..survey import Survey
from .track import Track, fill_gaps, steady_velocity, stretches


def correct_layback(
    survey: Survey,
    *,
    cable: float | None = None,
    cable_field: str | None = None,
    depth: float | None = None,
    forward: float = 0.0,
    starboard: float = 0.0,
    tow_height: float = 0.0,
    factor: float = 1.0,
    progress: Progress = LOG_ONLY,
) -> Survey:
    """The points at the towfish, which follows in the tow point's track. All lengths are metres.

    The tow point lies `forward` and to `starboard` of the antenna, and `tow_height` above the
    water. `factor` times the cable is the straight line to the fish. `layback` records the result.
    """
    require_positive(cable=cable, factor=factor)
    if not math.isfinite(forward + starboard + tow_height + (depth or 0)):
        raise MagqgisError("FORWARD, STARBOARD, TOW_HEIGHT and DEPTH must be numbers.")
    track, earlier = Track(survey), survey.known("layback")
    if earlier is not None and np.nanmax(earlier) > 0:
        raise MagqgisError(
            f"{survey.name} is at the towfish already, up to {np.nanmax(earlier):g} m behind the "
            "ship by its field `layback`. Use the ship's own positions, without that field."
        )
    depths = _depths(survey, depth, progress)
    straight, drop = factor * _cable(survey, cable, cable_field), np.nan_to_num(depths) + tow_height
    is_short = straight < np.abs(drop)
    if is_short.mean() > 0.5:
        raise MagqgisError(
            f"The cable ({np.median(straight):.3g} m) is shorter than the way down to the fish "
            f"({np.median(drop):.3g} m). Check CABLE and DEPTH."
        )
    if is_short.any():
        progress.warn(
            f"At {counted(int(is_short.sum()), 'point')}, the cable cannot reach the fish."
        )
    behind = np.sqrt(np.maximum(straight**2 - drop**2, 0))
    ship = track.north + 1j * track.east
    fish = np.full(len(ship), complex(np.nan, np.nan))
    # The ship sails on from one line to the next, and the fish with it.
    whole = survey if survey.known("time") is None else survey.with_columns({"line": None})
    for piece in stretches(whole, np.isfinite(ship)):
        progress.update(piece.rows[0] / len(ship))
        fish[piece.rows] = _followed(
            piece.evenly(ship), piece.slots, complex(forward, starboard), behind[piece.rows]
        )
    lost = int((np.isnan(fish) & np.isfinite(ship)).sum())
    if np.isnan(fish).all():
        raise MagqgisError(f"{survey.name} has no track to follow. Check its positions and times.")
    if lost:
        progress.warn(
            f"{counted(lost, 'point')} with no course, standing alone, lost the position."
        )
    progress.info(f"The fish is {behind.min():.1f} to {behind.max():.1f} m behind the tow point.")
    z = survey.z if np.isnan(depths).all() else 0.0 - depths
    return track.moved(fish.imag, fish.real, z).with_columns(
        {"layback": behind, "height_reference": None}
    )


def _cable(survey: Survey, cable: float | None, field: str | None) -> np.ndarray:
    if cable and field:
        raise MagqgisError("Set CABLE or CABLE_FIELD, not both.")
    if cable:
        return np.full(len(survey), float(cable))
    if field:
        survey.value_field(field)
    lengths = survey.known(field or "cable")
    if lengths is None:
        raise MagqgisError(f"{survey.name} has no field `cable`. Set CABLE to the metres paid out.")
    return fill_gaps(lengths)


def _depths(survey: Survey, depth: float | None, progress: Progress) -> np.ndarray:
    if depth is not None:
        return np.full(len(survey), float(depth))
    depths = survey.known("depth")
    if depths is None and (survey.z < 0).mean() > 0.5:
        depths = -survey.z
    if depths is None:
        progress.warn("The fish's depth is unknown, and taken as 0. DEPTH sets it.")
        return np.full(len(survey), np.nan)
    return fill_gaps(depths)


def _followed(
    path: np.ndarray, slots: np.ndarray, offset: complex, behind: np.ndarray
) -> np.ndarray:
    """The places `behind` the `slots` of a path, whose points are north + i east."""
    velocity = steady_velocity(path)[0] if len(path) > 1 else np.zeros(1)
    speed = np.abs(velocity)
    if not speed.any():
        return np.full(len(slots), complex(np.nan, np.nan))
    # A ship at rest keeps its last course. GPS jitter would lengthen the raw track.
    moving = np.flatnonzero(speed > 0.1 * speed.mean())
    course = np.interp(np.arange(len(path)), moving, np.unwrap(np.angle(velocity[moving])))
    tow = path + offset * np.exp(1j * course)
    steps = np.abs((velocity[1:] + velocity[:-1]) / 2 + np.diff(tow - path))
    along = np.append(0, np.cumsum(steps + 1e-9))
    wanted = along[slots] - behind
    # Before the log began, the ship is taken to have come straight.
    return np.asarray(
        np.interp(wanted, along, tow) + np.minimum(wanted, 0) * np.exp(1j * course[0])
    )
