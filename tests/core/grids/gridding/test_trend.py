"""Gridding along the strike, against analytic dykes and dipoles and against withheld lines."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import geology, trend
from benchmarks.geology import SOUTH, WEST, dyke, flown, true_error
from magqgis import core
from magqgis.core.geodesy.projection import WGS84, transform
from tests.support import flight_lines, make_survey, nodes, rms, sample, shared

MIDDLE = 2000 + 2000j


def both(survey, **options):
    return [core.grid_lines(survey, method=each, **options) for each in ("trend", "spline")]


def error_ratio(field, size=6000, noise=0.5, **options):
    ours, spline = (true_error(each, field) for each in both(flown(field, size, noise), **options))
    return ours / spline


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_dykes_that_cross_lose_their_beads(seed):
    assert error_ratio(geology.dykes(seed)) < 0.5


@pytest.mark.parametrize("cell_size", [20, 100])
def test_cells_may_be_fine_or_coarse(cell_size):
    assert error_ratio(dyke(MIDDLE, 40, 110, 200), 4000, cell_size=cell_size) < 0.5


@pytest.mark.parametrize(("seed", "noise"), [(0, 0.5), (1, 0), (2, 2)])
def test_round_bodies_are_no_worse(seed, noise):
    assert error_ratio(geology.round_bodies(seed), noise=noise) < 1.02


def test_in_noise_it_is_the_spline():
    survey = flown(lambda x, y: 0.01 * x - 0.02 * y, noise=3)
    result = core.grid_lines_in_full(survey, method="trend")
    assert_array_equal(result.grid.values, core.grid_lines(survey).values)
    assert not np.nanmax(result.strength.values)
    assert np.isnan(result.strike.values).all()


def test_a_lone_round_body_gets_no_tail():
    def field(x, y):
        return 300 / (1 + abs(x + 1j * y - MIDDLE - 70j) ** 2 / 150**2) ** 1.5

    ours, spline = both(flown(field, 4000))
    assert np.abs(ours.values - spline.values).max() < 0.02 * 300


def test_the_data_are_honoured_and_the_altitude_is_left_alone():
    survey = flown(geology.dykes(0, 4000), 4000)
    survey = replace(survey, z=300 + 0.1 * survey.numbers("anomaly"))
    ours, spline = both(survey)
    own, theirs = (
        rms(sample(each, survey.x, survey.y) - survey.numbers("anomaly")) for each in (ours, spline)
    )
    assert own <= theirs
    assert_array_equal(ours.altitude, spline.altitude)


@settings(max_examples=8)
@given(st.floats(0, 180), st.floats(35, 145), st.sampled_from([0.005, 1, 20]))
def test_the_strike_is_found_for_any_heading_and_scale(heading, angle, scale):
    x, y = flight_lines(4000, 200, 10, heading)
    centre = MIDDLE * np.exp(1j * np.radians(heading))
    values = dyke(centre, heading + angle, 110, 200 / scale)(x, y)
    survey = make_survey(500_000 + scale * x, 4e6 + scale * y, values)
    result = core.grid_lines_in_full(survey, method="trend")
    place = np.array([[500_000 + scale * centre.real], [4e6 + scale * centre.imag]])
    azimuth = sample(result.strike, *place, order=0)[0]
    assert abs((azimuth - (90 - heading - angle) + 90) % 180 - 90) < 5
    assert sample(result.strength, *place)[0] > 0.6


@pytest.mark.parametrize("crs", [None, WGS84, "EPSG:3413"])
def test_the_strike_is_from_true_north_in_any_crs(crs):
    survey = flown(dyke(MIDDLE, 50, 110, 200), 4000)
    # Far north and off the zone's middle, the grid's north is 2.6° from the true one.
    own = "+proj=tmerc +lat_0=70 +lon_0=143.8 +x_0=499000 +y_0=4002000 +datum=WGS84"
    x, y = transform(survey.x, survey.y, own, WGS84)
    result = core.grid_lines_in_full(replace(survey, x=x, y=y, crs=WGS84), crs=crs, strike=True)
    place = transform(np.array([143.8]), np.array([70.0]), WGS84, result.grid.crs)
    assert sample(result.strike, *place, order=0)[0] == pytest.approx(40, abs=2)


def test_the_spline_stays_as_it_is_when_its_strike_is_wanted():
    survey = flown(geology.dykes(0, 3000), 3000)
    result = core.grid_lines_in_full(survey, strike=True)
    assert_array_equal(result.grid.values, core.grid_lines(survey).values)
    assert np.nanmax(result.strength.values) > 0.6


def test_a_level_the_unit_and_the_order_of_the_rows_change_nothing():
    survey = flown(geology.dykes(1, 3000), 3000)
    values, order = survey.numbers("anomaly"), np.random.default_rng(0).permutation(len(survey))
    others = (
        survey.with_columns({"anomaly": 1e-9 * (values + 5e4)}),
        survey.with_columns({"line": None}).take(order),
    )
    first, scaled, shuffled = (
        core.grid_lines(each, method="trend").values for each in (survey, *others)
    )
    assert_allclose(1e9 * scaled - 5e4, first, rtol=0, atol=0.01)
    # The measured spacing depends a little on the order.
    assert np.std(shuffled - first) < 1e-3 * np.std(first)


def test_a_block_of_wider_lines_follows_its_own_dyke():
    field = dyke(3000 + 9000j, 50, 300, 200)
    x, y = np.concatenate([flight_lines(6000, 150, 15), flight_lines(6000, 600, 15)], axis=1)
    y[40 * 400 :] += 6000
    errors = []
    for grid in both(make_survey(x + WEST, y + SOUTH, field(x, y))):
        east, north = nodes(grid)
        inside = (abs(north - SOUTH - 8800) < 2000) & (abs(east - WEST - 3000) < 2500)
        errors.append(rms((grid.values - field(east - WEST, north - SOUTH))[inside]))
    assert errors[0] < 0.6 * errors[1]


@pytest.mark.parametrize("count", [3, 12, 200])
@pytest.mark.parametrize("width", [0, 500])
def test_a_few_points_or_one_line_of_one_value(count, width):
    x, y = np.random.default_rng(0).uniform(0, [[500], [width]], (2, count))
    grid = core.grid_lines(make_survey(x, y, np.full(count, 7.0)), method="trend", radius=0)
    assert_allclose(grid.values, 7)


def test_an_unknown_method_is_refused():
    with pytest.raises(core.MagqgisError, match=r"METHOD.*spline.*trend"):
        core.grid_lines(flown(geology.dykes(0), 1000), method="kriging")


def test_progress_rises_and_a_cancel_is_met(log):
    survey = flown(geology.dykes(0, 3000), 3000)
    core.grid_lines_in_full(survey, method="trend", withhold=True, progress=log.progress)
    assert log.fractions == sorted(log.fractions)
    seen = []
    progress = core.Progress(seen.append, lambda: bool(seen) and seen[-1] > 0.5)
    with pytest.raises(core.CancelledError):
        core.grid_lines(survey, method="trend", progress=progress)
    assert seen[-1] < 0.9


def test_real_geology_is_closer_to_withheld_lines():
    survey, ranks = trend.osborne_part(shared("data/lines/osborne-magnetic.csv.xz"))
    north = survey.y > 7_577_000
    ours, spline = (
        geology.withheld_error(survey.take(north), ranks[north] % 2 == 1, method)
        for method in ("trend", "spline")
    )
    assert ours < 0.92 * spline
