"""Levels lines and ties to each other."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import spatial

from ..choices import LEVELLING_DATUMS, LEVELLING_METHODS, LEVELLING_MODELS
from ..errors import counted, require_choice
from ..fields.offsets import MOST_DENSE
from ..interpret.observations import observe_lines
from ..lines.correction import Correction
from ..lines.crossings import LEAST_ANGLE
from ..lines.track import Track
from ..progress import LOG_ONLY, Progress
from ..survey import Survey
from .adjustment import Adjustment, simplest_adequate, withhold
from .crossovers import Crossovers, spread
from .joint_fit import JointFit, LayerSettings
from .knots import Stations, thinned

_MOST_SPARSE = 200_000


@dataclass(frozen=True, eq=False)
class Levelling:
    """`survey` is levelled. `lines` is a table of each line's group, crossings and corrections.

    `crossings` has `mistie` as it was, `mistie_after` and `mistie_withheld`. By the height-aware
    method, the last two are what is left beyond the real difference in the field.
    """

    survey: Survey
    crossings: Survey
    lines: Survey
    method: str
    model: str


def level_lines(
    survey: Survey,
    *,
    method: str | None = None,
    model: str | None = None,
    datum: str | None = None,
    field: str | None = None,
    replace: bool = False,
    least_angle: float = LEAST_ANGLE,
    longest_gap: float | None = None,
    validate: bool = False,
    progress: Progress = LOG_ONLY,
    **layer: Any,
) -> Levelling:
    """Remove the lines' offsets, and record them in `corr_level`.

    `layer` holds the `LayerSettings` of the height-aware method. That tries withheld crossings only
    with `validate`, as it takes a second fit.
    """
    settings = LayerSettings(**layer)
    require_choice("METHOD", method, LEVELLING_METHODS)
    require_choice("MODEL", model, LEVELLING_MODELS)
    require_choice("DATUM", datum, LEVELLING_DATUMS)
    correction = Correction(survey, "level", field, replace, progress, is_common=True)
    survey, values = correction.survey, correction.values
    track = Track(survey)
    crossovers = Crossovers(track, values, progress.part(0, 0.05), least_angle, longest_gap)
    crossovers.require_some()
    crossovers.describe(progress)
    stations, misties = Stations(track, by_time=True), crossovers.difference(values)
    method = method or _suitable_method(crossovers)
    groups, is_levelled = crossovers.groups, crossovers.counts > 0
    if method == "crossover":
        model, fit = _adjust(
            crossovers, stations, misties, model, _MOST_SPARSE, progress.part(0.05, 1)
        )
        offsets, withheld = fit.offsets, fit.withheld
        after = misties - crossovers.difference(offsets)
    else:
        data = observe_lines(survey, correction.field, None, progress.held())
        joint = JointFit(data, stations, settings, progress.part(0.05, 0.1))
        model, offsets, after, withheld = _adjust_with_layer(
            crossovers,
            stations,
            joint,
            model,
            data.line_spacing if validate else 0,
            progress.part(0.1, 1),
        )
        groups, is_levelled = _adopted(crossovers, stations, 2 * data.line_spacing, progress)
    progress.info(f"Levelled by the {method} method, with a {model} model.")
    offsets = _on_datum(offsets, crossovers, stations, groups, datum) * is_levelled[stations.line]
    if not is_levelled.all():
        progress.warn(f"Left as they were: {crossovers.name_lines(~is_levelled)}.")
    count = len(np.unique(groups[is_levelled]))
    if count > 1:
        progress.warn(
            f"No crossing joins {counted(count, 'group')} of lines, so each has its own datum."
        )
    stages = {"before": misties, "after": after, "withheld": withheld}
    figures = {
        f"rms_{name}": spread(each)[0] for name, each in stages.items() if np.isfinite(each).any()
    }
    progress.info(
        "RMS mis-tie: " + ", ".join(f"{v:.3g} nT {k[4:]}" for k, v in figures.items()) + "."
    )
    return Levelling(
        correction.subtract(offsets).with_figures(**figures, crossings=len(crossovers)),
        crossovers.layer().with_columns({"mistie_after": after, "mistie_withheld": withheld}),
        _line_table(crossovers, stations, np.where(is_levelled, groups, -1), offsets),
        method,
        model,
    )


def _adjust(
    crossovers: Crossovers,
    stations: Stations,
    misties: np.ndarray,
    model: str | None,
    most_knots: int,
    progress: Progress,
) -> tuple[str, Adjustment]:
    """The fit of `model`, or by default of the simplest that is adequate."""
    names = list(dict.fromkeys(["constant", model]) if model else LEVELLING_MODELS)
    fits: dict[str, Adjustment] = {}
    for done, name in enumerate(names):
        offsets = stations.model(
            _knots(crossovers, stations, str(name), most_knots), crossovers.is_tie
        )
        part = progress.part(done / len(names), (done + 1) / len(names))
        fits[str(name)] = Adjustment(crossovers, misties, offsets, part, fits.get("constant"))
    model = model or simplest_adequate(fits)
    return model, fits[model]


def _adjust_with_layer(
    crossovers: Crossovers,
    stations: Stations,
    joint: JointFit,
    model: str | None,
    withheld_length: float,
    progress: Progress,
) -> tuple[str, np.ndarray, np.ndarray, np.ndarray]:
    """The model, the offsets, and the mis-ties that are left and that were withheld.

    `withheld_length` is how much of a tie is left out around a withheld crossing; 0 tries none.
    """
    misties = crossovers.difference(crossovers.values)
    size, end = spread(misties)[0] or 1.0, 0.7 if withheld_length else 1
    offsets, most = (
        stations.model(_knots(crossovers, stations, "constant", MOST_DENSE), crossovers.is_tie),
        np.array(np.inf),
    )
    unknowns, residual = joint.solve(offsets, size, progress.part(0, end / 2))
    # The mis-ties without the real differences show how much drift there can be. The layer cannot,
    # since to it a drift that neighbouring lines share looks like geology.
    errors = np.nan_to_num(crossovers.difference(residual)) + crossovers.difference(
        offsets.basis @ unknowns
    )
    model, fit = _adjust(crossovers, stations, errors, model, MOST_DENSE, progress.held())
    if model != "constant":
        offsets, most = fit.model, np.where(fit.model.is_level, np.inf, fit.variances)
        unknowns, residual = joint.solve(offsets, size, progress.part(end / 2, end), most)
    withheld = np.full(len(misties), np.nan)
    if withheld_length:
        hidden = withhold(crossovers, 0)
        ignored = _around(crossovers, hidden, stations, withheld_length / 2)
        unseen = joint.solve(offsets, size, progress.part(end, 1), most, ignored)[1]
        withheld[hidden] = crossovers.difference(unseen)[hidden]
    progress.update(1)
    return model, offsets.basis @ unknowns, crossovers.difference(residual), withheld


def _suitable_method(crossovers: Crossovers) -> str:
    """Height-aware, if the differences in height could make a good part of the mis-ties."""
    heights = crossovers.difference(crossovers.track.survey.z)
    if not np.isfinite(heights).all():
        return "crossover"
    # The vertical gradient is about as strong as the horizontal one.
    effect = spread(heights * crossovers.gradient())[1]
    misties = crossovers.difference(crossovers.values)
    return "height-aware" if effect > max(0.05 * spread(misties)[1], 0.2) else "crossover"


def _knots(crossovers: Crossovers, stations: Stations, model: str, most: int) -> list[np.ndarray]:
    places = stations.by_line(
        np.append(crossovers.line, crossovers.tie),
        np.concatenate([side.of(stations.distance) for side in crossovers.sides]),
    )
    steps = np.concatenate([np.diff(own) for own in places])
    least = float(np.median(steps)) / 4 if steps.any() else 1.0
    places = thinned(places, max(least, 1e-3), max(most - 2 * len(places), 0))
    knots = []
    for own, length in zip(places, stations.lengths):
        if model == "constant" or length < least:
            knots.append(np.zeros(1))
        elif model == "linear" or len(own) < 2:
            knots.append(np.array([0, length]))
        else:
            # The drift runs on past the outer crossings, but no farther than they are apart.
            start, end = max(2 * own[0] - own[1], 0), min(2 * own[-1] - own[-2], length)
            inner = own[(own > start + least) & (own < end - least)]
            knots.append(np.concatenate([[start], inner, [end]]))
    return knots


def _around(
    crossovers: Crossovers, chosen: np.ndarray, stations: Stations, reach: float
) -> np.ndarray:
    """The points of the ties within `reach` of some crossings."""
    on_tie = crossovers.sides[1]
    is_near = np.zeros(len(stations.line), bool)
    for tie, distance in zip(crossovers.tie[chosen], on_tie.of(stations.distance)[chosen]):
        rows = stations.lines[tie]
        is_near[rows] |= np.abs(stations.distance[rows] - distance) < reach
    is_near[on_tie.before[chosen]] = is_near[on_tie.after[chosen]] = True
    return is_near


def _adopted(
    crossovers: Crossovers, stations: Stations, reach: float, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Each line's group and whether it is levelled, once uncrossed lines join a neighbour."""
    groups, is_crossed = crossovers.groups.copy(), crossovers.counts > 0
    is_adopted = np.zeros(len(groups), bool)
    if not is_crossed.all():
        track = crossovers.track
        places = np.column_stack([track.east, track.north])
        usable = np.isfinite(track.east + track.survey.z + crossovers.values)
        rows = np.flatnonzero(usable & is_crossed[stations.line])
        tree = spatial.cKDTree(places[rows], balanced_tree=False)
        for line in np.flatnonzero(~is_crossed):
            own = stations.lines[line]
            distance, nearest = tree.query(places[own][usable[own]], distance_upper_bound=reach)
            if np.isfinite(distance).sum() > len(distance) / 2:
                groups[line] = groups[stations.line[rows[nearest[distance.argmin()]]]]
                is_adopted[line] = True
    if is_adopted.any():
        progress.info(f"Levelled by their neighbours alone: {crossovers.name_lines(is_adopted)}.")
    return groups, is_crossed | is_adopted


def _on_datum(
    offsets: np.ndarray,
    crossovers: Crossovers,
    stations: Stations,
    groups: np.ndarray,
    datum: str | None,
) -> np.ndarray:
    """With a mean of zero over each group's lines, or over its ties."""
    counts = (crossovers.is_tie == (datum == "ties"))[stations.line] & np.isfinite(
        crossovers.values
    )
    group = groups[stations.line]
    means = np.bincount(group, offsets * counts) / np.maximum(np.bincount(group, counts), 1)
    return np.asarray(offsets - means[group])


def _line_table(
    crossovers: Crossovers, stations: Stations, groups: np.ndarray, offsets: np.ndarray
) -> Survey:
    numbers = {group: number for number, group in enumerate(dict.fromkeys(groups[groups >= 0]), 1)}
    return Survey.table(
        {
            "line": np.array(crossovers.track.survey.line_names(), object),
            "kind": np.array(["line", "tie"], object)[crossovers.is_tie.astype(int)],
            "group": np.array([numbers.get(group, 0) for group in groups]),
            "crossings": crossovers.counts,
            **{
                name: np.array([summary(offsets[rows]) for rows in stations.lines])
                for name, summary in (("mean", np.mean), ("least", np.min), ("most", np.max))
            },
        }
    )
