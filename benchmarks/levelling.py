"""Levelling: known errors on a draped synthetic survey, and Osborne's ties."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from magqgis import core

from . import osborne
from .measure import Figure, call_seconds, rms

_SIGNAL, _NOISE, _OFFSET, _DRIFT, _HEIGHTS = 250, 0.5, 10, 5, 20  # nT and m, RMS
_QUIET = core.Progress(warn=lambda message: None)


def draped(folder: Path) -> Iterator[Figure]:
    world = core.SyntheticWorld(core.SurveyDesign(source_count=60))
    random, survey = np.random.default_rng(1), world.survey()
    counts = np.diff(survey.line_starts())
    scale = _SIGNAL / rms(survey.columns["anomaly"])

    def by_line(size: float) -> np.ndarray:
        return random.normal(0, size, len(counts)).repeat(counts)

    def flown(track: core.Survey, extra: np.ndarray | float) -> core.Survey:
        field = scale * world.anomaly(track.x, track.y, track.z) + extra
        return track.with_columns({"anomaly": field + random.normal(0, _NOISE, len(track))})

    survey, offsets = replace(survey, z=survey.z + by_line(_HEIGHTS)), by_line(_OFFSET)
    along = np.concatenate([np.linspace(-1, 1, count) for count in counts])
    drifts = by_line(_DRIFT) * along
    for model, errors, limit in ("constant", offsets, 0.5), ("linear", offsets + drifts, 1):
        given = flown(survey, errors)
        aware, plain = (
            core.level_lines(given, method=method, model=model, progress=_QUIET).survey
            for method in ("height-aware", "crossover")
        )
        ours, peer = (float(np.std(each.columns["corr_level"] - errors)) for each in (aware, plain))
        name = f"levellines, height-aware, {model}: error left"
        yield Figure(name, "nT", ours, limit)
        yield Figure(name, "nT", ours, 0.2, peer, "crossover")

    def change(points: core.Survey) -> np.ndarray:
        distance = np.hypot(points.x - survey.x.mean(), points.y - survey.y.mean())
        return np.asarray(30 * np.exp(-((distance / 1500) ** 2)))

    lines = survey.take(survey.columns["kind"] == "line")
    x, y = lines.y - lines.y.min() + lines.x.min(), lines.x - lines.x.min() + lines.y.min()
    later = replace(lines, x=x, y=y, z=world.terrain(x, y) + 230)
    found = core.anomaly_change(flown(lines, 0), second=flown(later, change(later)), trend="none")
    yield Figure("anomalychange, error", "nT", rms(found.columns["change"] - change(found)), 1)


def real(folder: Path) -> Iterator[Figure]:
    survey = core.read_lines(osborne.survey_file())
    seconds = call_seconds(lambda: core.find_crossovers(survey, progress=_QUIET))
    yield Figure("crossovers, Osborne, core alone", "s", seconds, 5)
    levelled = core.level_lines(survey, progress=_QUIET).survey
    left = core.find_crossovers(levelled, progress=_QUIET).figures["median_mistie"]
    yield Figure("levellines, Osborne, median mis-tie left", "nT", abs(left), 1)
