"""Filters along the lines. Each stretch between gaps is filtered by itself."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..choices import FILTERS, LENGTH_UNITS
from ..correction import SECOND_SENSOR, Correction, sensors
from ..errors import MagqgisError, require_choice, require_positive
from ..numerics.butterworth import low_pass
from ..progress import LOG_ONLY, Progress
from ..steps import processing_step
from ..survey import VALUE_FIELDS, Survey
from ..track.geometry import Stretch, Track, stretches
from ..track.ordering import follows_lines

# These values are chosen, not derived, unless a comment gives their source.
# Widths in samples. They are mild: the high-pass takes only long waves, and the others only noise.
_DEFAULT_SAMPLES = {"low-pass": 10, "high-pass": 200, "boxcar": 5, "median": 5}
# Filtering a sensor computes these afresh, so they are filtered first and put back last.
_DERIVED = ("difference", "gradient")
_NUDGE = 1e-6  # Samples, so that a whole number of them is not rounded down.


@processing_step("filterlines")
@follows_lines
def filter_lines(
    survey: Survey,
    *,
    filter: str | None = None,
    width: float | None = None,
    unit: str | None = None,
    fields: Sequence[str] | None = None,
    replace: bool = False,
    progress: Progress = LOG_ONLY,
) -> Survey:
    """Filter along the lines. Each stretch between gaps is filtered by itself.

    Parameters
    ----------
    survey
        The points, in lines or as a continuous log.
    filter
        "low-pass", "high-pass", "boxcar" or "median". The first two are Butterworth filters with no
        phase shift. Default: low-pass.
    width
        The window of a boxcar or median, or the wavelength that a low- or high-pass halves, in
        `unit`. Default: 10 samples for the low-pass, 200 for the high-pass, and 5 for the others.
    unit
        That of a given `width`: "seconds", "metres" or "samples". Default: seconds, or samples if
        the survey has no times.
    fields
        The names of the fields to filter. Default: the magnetic value, of both sensors of a
        gradiometer.
    replace
        Undo an earlier run, and correct afresh. Default: False, so a second run is refused.

    Returns
    -------
    Survey
        What was taken off is in `corr_filter`, or in `corr_highpass`. For a field other than the
        magnetic value, its name is added, as in `corr_filter_flux_x`.
    """
    require_choice("FILTER", filter, FILTERS)
    require_choice("UNIT", unit, LENGTH_UNITS)
    require_positive(width=width)
    filter = filter or FILTERS[0]
    if width is None:
        width, unit = _DEFAULT_SAMPLES[filter], "samples"
    unit = unit or ("samples" if survey.known("time") is None else "seconds")
    if unit == "seconds":
        survey.times()
    track = Track(survey, progress) if unit == "metres" else None
    progress.info(f"Filter: {filter}, {width:g} {unit}.")
    chosen = _chosen(survey, fields)
    has_total = "tmi" in map(str.lower, chosen)
    if filter == "high-pass" and has_total and survey.known("anomaly") is not None:
        progress.warn(
            "What the high-pass takes off `tmi` comes off `anomaly` too, which leaves it far from "
            "zero. Leave FIELDS empty to filter the anomaly."
        )
    derived = {}
    for name in chosen:
        kind = "highpass" if filter == "high-pass" else "filter"
        correction = Correction(
            survey, kind, name or None, replace, progress, is_one_of_several=len(chosen) > 1
        )
        amount = np.zeros(len(survey))
        pieces = [
            each for each in stretches(survey, np.isfinite(correction.values)) if len(each.rows) > 1
        ]
        samples = [width / _slot_length(piece, unit, track) for piece in pieces]
        if pieces and not np.nanmax([*samples, 0]) >= 2:
            raise MagqgisError(
                f"A WIDTH of {width:g} {unit} is under two samples. Widen it, or check UNIT."
            )
        if filter == "high-pass":  # a lone point is all level
            amount = np.nan_to_num(correction.values)
        for piece, count in zip(pieces, samples):
            progress.update(piece.rows[0] / len(survey))
            values = piece.evenly(correction.values)
            smooth = _smooth(values, filter, count if np.isfinite(count) else len(values))
            amount[piece.rows] = (smooth if filter == "high-pass" else values - smooth)[piece.slots]
        survey = correction.subtract(amount)
        if name.lower() in _DERIVED:
            derived[name] = survey.numbers(name)
    return survey.with_columns(derived)


def _chosen(survey: Survey, fields: Sequence[str] | None) -> list[str]:
    """The fields to filter in turn, where "" is the magnetic value."""
    if not fields:
        # One sensor filtered alone would leave the rest in a gradiometer's difference.
        others = sensors(survey, None)[1:] if survey.column("difference") is not None else []
        return ["", *(name for name in others if name)]
    listed = [fields] if isinstance(fields, str) else fields
    names = [
        name.strip()
        for each in listed
        for name in ([each] if survey.column(each) is not None else re.split("[,;]", each))
    ]
    # A total field and its anomaly change together, so the anomaly stands for both.
    twins = {**dict.fromkeys(VALUE_FIELDS, "tmi"), **dict.fromkeys(SECOND_SENSOR, "tmi_2")}
    in_turn = sorted(filter(None, names), key=lambda name: name.lower().startswith("anomaly"))
    distinct = {twins.get(name.lower(), name.lower()): name for name in in_turn}
    return sorted(distinct.values(), key=lambda name: name.lower() not in _DERIVED)


def _slot_length(piece: Stretch, unit: str, track: Track | None) -> float:
    if track is not None:
        return float(track.distance(piece.rows)[-1] / piece.slots[-1]) or np.nan
    return piece.seconds_per_slot if unit == "seconds" else 1.0


def _smooth(values: np.ndarray, filter: str, samples: float) -> np.ndarray:
    if filter in ("low-pass", "high-pass"):
        return low_pass(values, samples)
    # Toward the ends the window shrinks, so that it stays centred and a slope stays as it is.
    index = np.arange(len(values))
    half = (
        int(min(samples + _NUDGE, len(values) - 1) // 2)
        if samples < len(values)
        else (len(values) - 1) // 2
    )
    reach = np.minimum(half, np.minimum(index, index[::-1]))
    if filter == "boxcar":
        total = np.concatenate([[0], np.cumsum(values - values[0])])
        return values[0] + (total[index + reach + 1] - total[index - reach]) / (2 * reach + 1)
    smooth = ndimage.median_filter(values, 2 * half + 1)
    for place in np.flatnonzero(reach < half):
        smooth[place] = np.median(values[place - reach[place] : place + reach[place] + 1])
    return smooth
