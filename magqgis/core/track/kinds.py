"""Tells tie lines from survey lines: by the `kind` field, else by name, else by direction."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..errors import counted
from ..geodesy.frame import local_metres
from ..progress import LOG_ONLY, Progress
from ..survey import Survey, as_list

# AMSS3 starts a tie's name with B, C or X, and Geosoft with T. In other files, "Block" is no tie.
_TIE_NAME = re.compile(r"[bcx](?![a-z]{2})|tie|cross|control|tl?[-_ ]?\d", re.IGNORECASE)

# These values are chosen, not derived, unless a comment gives their source.
# Degrees from the main direction: more than lines wander, and less than ties.
_LEAST_TIE_ANGLE = 30
_INSET_DIVISOR = 4  # A line's direction leaves out a quarter at either end, where turns may be.
_DIRECTION_SMOOTHING = 5  # Degrees, so that nearly parallel lines make one peak.


def is_amss_tie(name: str) -> bool:
    """AMSS3 goes by the first letter alone."""
    return name[:1].upper() in ("B", "C", "X")


def with_kinds(survey: Survey, progress: Progress = LOG_ONLY, *, is_amss: bool = False) -> Survey:
    """The survey with a `kind` field of "line" or "tie", right after `line`.

    With `is_amss`, its lines are named by AMSS3's rule.
    """
    names = survey.column("line")
    if names is None or survey.column("kind") is not None:
        return survey
    starts = survey.line_starts()
    is_tie = np.array([bool(_TIE_NAME.match(str(name))) for name in names[starts[:-1]]])
    source = "their names"
    if is_amss:
        by_rule = np.array([is_amss_tie(str(name)) for name in names[starts[:-1]]])
        # Where no name follows the rule, other names count only if the directions bear them out.
        if by_rule.any() or len(set(is_tie ^ _crosses_main_direction(survey, starts))) > 1:
            is_tie = by_rule
    # Where every name matches, the letter stands for something else, such as a block.
    if is_tie.all() or not is_tie.any():
        is_tie, source = _crosses_main_direction(survey, starts), "their direction"
    if is_tie.any():
        progress.info(f"Found {counted(is_tie.sum(), 'tie')} by {source}.")
    kinds = np.array(["line", "tie"], dtype=object)[is_tie.astype(int)].repeat(np.diff(starts))
    first = {name: values for name, values in survey.columns.items() if values is names}
    return replace(survey, columns={**first, "kind": kinds, **survey.columns})


def _crosses_main_direction(survey: Survey, starts: np.ndarray) -> np.ndarray:
    east, north = local_metres(survey.x, survey.y, survey.crs)
    inset = (np.diff(starts) - 1) // _INSET_DIVISOR
    first, last = starts[:-1] + inset, starts[1:] - 1 - inset
    across, along = np.nan_to_num([east[last] - east[first], north[last] - north[first]])
    length = np.hypot(across, along)
    direction = np.degrees(np.arctan2(across, along)) % 180
    flown = np.bincount(direction.astype(int) % 180, length, minlength=180)
    main = ndimage.gaussian_filter1d(flown, _DIRECTION_SMOOTHING, mode="wrap").argmax() + 0.5
    return np.asarray(
        (np.abs((direction - main + 90) % 180 - 90) > _LEAST_TIE_ANGLE) & (length > 0)
    )


def tie_mask(survey: Survey, progress: Progress = LOG_ONLY) -> np.ndarray:
    """Which points are on ties."""
    kinds = survey.column("kind")
    if kinds is None or not any(as_list(kinds[survey.line_starts()[:-1]])):
        kinds = with_kinds(survey.with_columns({"kind": None}), progress).column("kind")
    if kinds is None:
        return np.zeros(len(survey), bool)
    starts = np.flatnonzero(np.append(True, kinds[1:] != kinds[:-1]))[: len(kinds)]
    is_tie = [str(cell).strip().lower() in ("tie", "t") for cell in kinds[starts].tolist()]
    return np.array(is_tie, bool).repeat(np.diff(starts, append=len(kinds)))
