"""Ties that disagree with the lines are left out of a grid, and others are kept."""

import functools
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from magqgis import core
from magqgis.core.geodesy.projection import transform
from tests.support import make_survey, rms, sample, shared


def field(x, y, z=0):
    return 80 * np.sin(x / 310) * np.cos(y / 230) * np.exp(-z * np.hypot(1 / 310, 1 / 230))


def surveyed(offsets=(0, 0, 0), rise=0, noise=0.3, seed=0, reach=3000):
    """Lines 100 m apart that run east, and ties that run `reach` to the north."""
    along, across = np.arange(0, 3001.0, 10), np.arange(3, reach, 10.0)
    tracks = [(f"L{n}", along, np.full(len(along), 100.0 * n), 0, 0) for n in range(31)]
    for n, offset in enumerate(offsets):
        east = np.full(len(across), 3000 * (n + 0.5) / len(offsets) + 4)
        tracks.append((f"T{n}", east, across, rise, offset))
    names, x, y, z, errors = (
        np.concatenate([np.broadcast_to(track[part], len(track[1])) for track in tracks])
        for part in range(5)
    )
    values = field(x, y, z) + errors + np.random.default_rng(seed).normal(0, noise, len(x))
    return make_survey(x + 500_000, y + 4e6, values, 200 + z, line=names.astype(object))


def without(survey, *names, **options):
    kept = survey.take(~np.isin(survey.column("line"), names))
    return core.grid_lines(kept, skip_ties=False, **options)


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([0, 0.3, 5]))
def test_ties_that_agree_are_kept(seed, noise):
    survey = surveyed(noise=noise, seed=seed)
    assert_array_equal(core.grid_lines(survey).values, without(survey).values)


def test_only_the_tie_that_disagrees_is_left_out_and_named(log):
    survey = surveyed((0, -6, 0))
    grid = core.grid_lines(survey, progress=log.progress)
    assert_allclose(grid.values, without(survey, "T1").values, rtol=0, atol=1e-6)
    size = re.search(r"On 1 tie \(T1\), the median mis-tie is (\S+) nT", log.warned)[1]
    assert float(size) == pytest.approx(6, abs=0.2)


def test_a_common_offset_leaves_out_all_ties_unless_they_are_asked_for(log):
    survey = surveyed((4, 4, 4))
    assert_allclose(core.grid_lines(survey).values, without(survey, "T0", "T1", "T2").values)
    kept = core.grid_lines(survey, skip_ties=False, progress=log.progress)
    east, north = np.array([500_504.0]), np.array([4e6 + 1550])
    assert sample(kept, east, north, 3)[0] == pytest.approx(field(504, 1550) + 4, abs=0.7)
    assert not log.warnings


def test_where_a_bad_tie_is_the_only_line_it_stays():
    grid = core.grid_lines(surveyed((9,), reach=9000))
    far, among = sample(grid, np.full(2, 501_504.0), 4e6 + np.array([8000, 1550]), 1)
    assert far == pytest.approx(field(1504, 8000) + 9, abs=1)
    assert among == pytest.approx(field(1504, 1550), abs=2)


def test_a_second_set_of_lines_is_kept_with_a_warning(log):
    survey = surveyed([5] * 25)
    grid = core.grid_lines(survey, progress=log.progress)
    assert_array_equal(grid.values, without(survey).values)
    assert "too many to leave out. Run levellines" in log.warned


def test_higher_ties_spoil_a_spline_but_serve_a_reduction(log):
    survey = surveyed(rise=60)
    core.reduce_lines(survey, progress=log.progress)
    assert not log.warnings
    core.grid_lines(survey, progress=log.progress)
    assert "On 3 ties" in log.warned


def test_a_reduction_leaves_out_bad_ties_and_shows_them_in_its_residual(log):
    survey = surveyed((12, 12, 12))
    result = core.reduce_lines(survey, progress=log.progress)
    assert "On 3 ties" in log.warned
    is_tie = np.char.startswith(survey.column("line").astype(str), "T")
    assert np.median(result.residual.numbers("residual")[is_tie]) == pytest.approx(12, abs=0.3)
    assert core.reduce_lines(survey, skip_ties=False).figures["rms_misfit"] > 1


def test_the_flight_surface_keeps_its_ties():
    grid = core.grid_altitude(surveyed(rise=60))
    assert sample(grid, np.array([500_504.0]), np.array([4e6 + 1550]), 3)[0] > 250


@functools.cache
def osborne():
    survey = core.read_lines(shared("data/lines/osborne-magnetic.csv.xz"))
    x, y = transform(survey.x, survey.y, survey.crs, "EPSG:32754")
    return replace(survey, x=x, y=y, crs="EPSG:32754").take((x < 464_500) & (y < 7_566_000))


def test_osborne_has_no_zippers(log):
    grid = core.grid_lines(osborne(), progress=log.progress)
    lines, zipped = (
        core.grid_lines(osborne(), skip_ties=each, mesh=grid.mesh) for each in (True, False)
    )
    assert "mis-tie" in log.warned
    known = np.isfinite(grid.values + lines.values)
    assert rms((grid.values - lines.values)[known]) < 0.01
    assert rms((zipped.values - lines.values)[known]) > 2
