"""The change in the field between two surveys at different heights (Nakatsuka and others 2009)."""

from __future__ import annotations

from dataclasses import replace
from pathlib import PurePath

import numpy as np
from scipy import spatial

from ..choices import CHANGE_TRENDS
from ..errors import MagqgisError, counted, require_choice, require_positive
from ..fields.offsets import MOST_DENSE
from ..geodesy import projection
from ..numerics.conjugate_gradients import Stopping
from ..numerics.plane import fit_plane
from ..progress import LOG_ONLY, Progress
from ..sources.observations import observe_lines
from ..steps import gathered, processing_step
from ..survey import Survey, join_surveys
from ..track import spacing
from ..track.geometry import Track
from ..track.kinds import is_amss_tie
from ..track.ordering import follows_lines
from .crossovers import Crossovers, spread
from .joint_fit import JointFit, LayerSettings
from .knots import Stations, thinned

# These values are chosen, not derived, unless a comment gives their source.
_FINEST_SHARE = 10  # Control points between two readings, beyond which SPACING is a mistake.
_COVER = 1.5  # Wide line spacings from the first survey. Farther off, its field is unknown.
_SIGNAL_DIVISOR = 10  # The change is allowed at least a tenth of the field's standard deviation.
_LEAST_SIZE = 1e-3  # nT that it is allowed in any case, which is under any magnetometer's noise.
_FEWEST_CROSSINGS = 3  # On the usual line, for the crossings to serve as control points.
_WIDEST_CROSSINGS = 3  # Line spacings between them on average. Sparser ones would miss detail.
_CONTROL_SPACING = 2  # Line spacings: the shortest wavelength that the lines resolve.
_CLOSEST_DIVISOR = 4  # Control points within a quarter of their spacing count as one.
_MOSTLY_KEPT = 0.8  # The share of the control points under which thinning calls for a warning.


@processing_step("anomalychange")
@follows_lines
def anomaly_change(
    survey: Survey,
    *,
    second: Survey | None = None,
    spacing: float | None = None,
    trend: str | None = None,
    field: str | None = None,
    force: bool = False,
    depth: float | None = None,
    lattice: float | None = None,
    damping: float | None = None,
    iterations: int = Stopping.iterations,
    tolerance: float = Stopping.tolerance,
    misfit: float | None = None,
    progress: Progress = LOG_ONLY,
) -> Survey:
    """The change in the field between two surveys, flown at different times and heights.

    One layer of equivalent sources is fitted to both, while the second survey's lines get an offset
    at each control point. Remove the IGRF from each survey and level it first.

    Parameters
    ----------
    survey
        The first survey, which should be the denser. Z is the sensor's altitude in metres.
    second
        The second survey. Default: the lines of `survey` whose names start with B, C or X.
    spacing
        The metres between control points. Default: they lie at the crossings of the two surveys, or
        two line spacings apart if those are sparse.
    trend
        What to take off the change: "none", its mean "level", or a "linear" plane. Default: level.
    field
        The field to compare. Default: `anomaly`, or `tmi` if there is no anomaly.
    force
        Run although the history or the unit says that the result will be wrong. Default: False.
    depth
        The depth of the equivalent sources below the smoothed flight surface, in metres. Default:
        the likeliest for the data.
    lattice
        The spacing of the sources in metres, at most half of `depth`. Default: a third of it.
    damping
        The noise as a share of the signal. More is smoother. Default: the likeliest for the data.
    iterations
        The most iterations of the fit. Default: 200.
    tolerance
        The fit stops after five iterations that each lower the misfit by less than this, in per
        cent. Default: 2.
    misfit
        The RMS misfit at which the fit stops, in nT. Default: 0.1, or 1% of the signal if that is
        less.

    Returns
    -------
    Survey
        The control points, on the second survey's lines. `change` is its field less the first's in
        nT, after `trend` is taken off. The figure `rms_change` is the RMS of that.

    References
    ----------
    Nakatsuka, Utsugi, Okuma, Tanaka and Hashimoto (2009), Detection of aeromagnetic anomaly change
    associated with volcanic activity: an application of the generalized mis-tie control method,
    Tectonophysics 478, 3-18.
    """
    settings = gathered(LayerSettings, locals())
    require_choice("TREND", trend, CHANGE_TRENDS)
    require_positive(spacing=spacing)
    both, names, is_second = _joined(survey, second, field)
    track, values = Track(both, progress), both.numbers("anomaly")
    stations = Stations(track)
    _require_overlap(track, is_second, progress)
    step = stations.lengths.sum() / len(both)
    if spacing and spacing < step / _FINEST_SHARE:
        raise MagqgisError(
            f"SPACING is {spacing:g} m, but the readings are {step:.3g} m apart. Give metres, at "
            "least the line spacing, or leave it empty."
        )
    data = observe_lines(both, "anomaly", None, progress.part(0, 0.02), track)
    is_first = ~is_second[data.rows]
    if is_first.all() or not is_first.any():
        raise MagqgisError(f"{both.name}: one of the surveys has no altitudes. Give both Z values.")
    reach = data.spacing.wide
    distance = spatial.cKDTree(data.points[is_first, :2], balanced_tree=False).query(
        data.points[~is_first, :2], distance_upper_bound=_COVER * reach
    )[0]
    progress.check()
    is_covered = np.zeros(len(both), bool)
    is_covered[data.rows[~is_first]] = np.isfinite(distance)
    if not is_covered.any():
        raise MagqgisError(f"{both.name}: the two surveys don't overlap. Check their CRSs.")
    # Elsewhere the second survey's change could not be told from its field.
    used = is_first | is_covered[data.rows]
    data = replace(data, points=data.points[used], values=data.values[used], rows=data.rows[used])
    progress.check()
    crossovers = Crossovers(
        track, data.in_rows(data.values, len(both)), progress.held(), on_tie=is_second
    )
    knots = _control_points(crossovers, stations, is_covered, spacing, data.line_spacing, progress)
    model = stations.model(knots, crossovers.is_tie)
    joint = JointFit(data, stations, settings, progress.part(0.05, 0.1), is_first[used])
    # Wide enough for a level between the surveys, such as two reference fields leave.
    level = np.median(data.values[~is_first[used]]) - np.median(data.values[is_first[used]])
    size = np.nanmax(
        [
            spread(crossovers.difference(values))[0],
            abs(level),
            data.values.std() / _SIGNAL_DIVISOR,
            _LEAST_SIZE,
        ]
    )
    change, _ = joint.solve(model, float(size), progress.part(0.1, 1))

    line = np.arange(len(knots)).repeat([len(own) for own in knots])

    def at_knots(column: np.ndarray) -> np.ndarray:
        known = np.isfinite(column)
        return np.concatenate(
            [
                np.interp(own, stations.distance[rows][known[rows]], column[rows][known[rows]])
                for own, rows in zip(knots, stations.lines)
                if len(own)
            ]
        )

    east, north, z = map(at_knots, (track.east, track.north, both.z))
    removed = _trend(trend or "level", east, north, change)
    size = spread(change - removed)[0]
    progress.info(
        f"The change at {counted(len(change), 'control point')} is {size:.3g} nT RMS, after a "
        f"trend of {removed.min():.4g} to {removed.max():.4g} nT is taken off."
    )
    columns = {"line": names[line], "change": change - removed, "trend": removed}
    points = Survey(*track.unproject(east, north), z, both.crs, columns, both.name)
    return points.with_figures(rms_change=size)


def _require_overlap(track: Track, is_second: np.ndarray, progress: Progress) -> None:
    places = np.column_stack([track.east, track.north])
    first, second = (
        places[side & np.isfinite(places).all(axis=1)] for side in (~is_second, is_second)
    )
    name = track.survey.name
    if spacing.line_spacing(first[:, 0], first[:, 1], progress) is None:
        raise MagqgisError(
            f"{name}: the first survey doesn't cover an area. Give it two or more lines side by "
            "side, or swap the surveys."
        )
    if (
        not len(second)
        or (second.min(0) > first.max(0)).any()
        or (second.max(0) < first.min(0)).any()
    ):
        raise MagqgisError(f"{name}: the two surveys don't overlap. Check their CRSs.")


def _joined(
    first: Survey, second: Survey | None, field: str | None
) -> tuple[Survey, np.ndarray, np.ndarray]:
    """One survey of numbered lines with an `anomaly`, their names, and the second's points."""
    surveys = [first] if second is None else [first, second]
    fields = [each.value_field(field) for each in surveys]
    if len(set(fields)) > 1:
        raise MagqgisError(
            f"One survey has `{fields[0]}` and the other `{fields[1]}`. Run removeigrf on both, or "
            "choose the field with FIELD."
        )
    names: list[str] = []
    parts = []
    for each in surveys:
        each.require_positions()
        counts = np.diff(each.line_starts())
        line = len(names) + np.arange(len(counts)).repeat(counts)
        x, y = projection.transform(each.x, each.y, each.crs, first.crs)
        parts.append(
            Survey(x, y, each.z, first.crs, {"line": line, "anomaly": each.numbers(fields[0])})
        )
        names += each.line_names()
    name = " and ".join(PurePath(each.name).name for each in surveys)
    both = replace(join_surveys(parts), name=name)
    is_second = np.arange(len(both)) >= len(first)
    if second is None:
        is_second = np.array([is_amss_tie(each) for each in names])[both.columns["line"]]
        if is_second.all() or not is_second.any():
            raise MagqgisError(
                f"{first.name} holds only one survey. Give the other as SECOND, or start the names "
                "of its lines with B, C or X."
            )
    return both, np.array(names, object), is_second


def _control_points(
    crossovers: Crossovers,
    stations: Stations,
    is_covered: np.ndarray,
    spacing: float | None,
    line_spacing: float,
    progress: Progress,
) -> list[np.ndarray]:
    """The distances along each line of the second survey, where the first covers it."""
    is_wanted = np.bincount(stations.line, is_covered) > 0
    counts = crossovers.counts[is_wanted]
    covered = (
        stations.lengths * np.bincount(stations.line, is_covered) / np.bincount(stations.line)
    )[is_wanted]
    # A repeat that is flown along the first survey crosses only its ties, which are too far apart.
    is_crossed = (
        np.median(counts) >= _FEWEST_CROSSINGS
        and covered.sum() <= _WIDEST_CROSSINGS * line_spacing * counts.sum()
    )
    if not spacing and is_crossed:
        places = stations.by_line(crossovers.tie, crossovers.sides[1].of(stations.distance))
        least, where = line_spacing / _CLOSEST_DIVISOR, "at the crossings"
    else:
        spacing = spacing or _CONTROL_SPACING * line_spacing
        places = []
        for own, rows in zip(stations.evenly(spacing), stations.lines):
            places.append(own[np.interp(own, stations.distance[rows], is_covered[rows]) > 0.5])
        least, where = spacing / _CLOSEST_DIVISOR, f"about {spacing:.3g} m apart"
    for line in np.flatnonzero(is_wanted & [not len(own) for own in places]):
        # Without a level of its own, this line would bend the field.
        rows = stations.lines[line]
        places[line] = np.array([np.median(stations.distance[rows][is_covered[rows]])])
    knots = thinned(places, least, MOST_DENSE)
    progress.info(f"The control points are {where}.")
    if sum(map(len, knots)) < _MOSTLY_KEPT * sum(map(len, places)):
        progress.warn(
            f"Only {sum(map(len, knots)):,} of {sum(map(len, places)):,} control points are used. "
            "Work on a part of the area for finer detail."
        )
    return knots


def _trend(kind: str, east: np.ndarray, north: np.ndarray, change: np.ndarray) -> np.ndarray:
    if kind != "linear":
        return np.full(len(change), change.mean() if kind == "level" else 0.0)
    places = np.column_stack([east, north])
    return fit_plane(places, change).at(places)
