import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicSpline
from scipy.spatial.distance import cdist

from magqgis import core
from magqgis.core import Extent, MagqgisError, grid_lines
from magqgis.core.geodesy.projection import WGS84, transform
from magqgis.core.grids.gridding import multigrid, roughness
from magqgis.core.track.spacing import line_spacing
from tests.support import UTM54, flight_lines, make_survey, need_program, nodes, rms, sample


def waves(x, y):
    return 100 * np.sin(x / 260) * np.cos(y / 310)


def scattered(count, size=2000, seed=1):
    return np.random.default_rng(seed).uniform(0, size, (2, count))


@given(st.integers(0, 999), st.floats(0, 1), st.floats(-1, 1), st.floats(-1, 1))
def test_a_plane_is_exact_at_any_tension(seed, tension, east, north):
    x, y = scattered(30, seed=seed)
    survey = make_survey(x, y, 50_000 + east * x + north * y)
    grid = grid_lines(survey, cell_size=25, tension=tension, radius=0)
    x, y = nodes(grid)
    assert_allclose(grid.values, 50_000 + east * x + north * y, rtol=0, atol=1e-5)


@pytest.mark.parametrize(("tension", "limit"), [(0, 0.1), (0.25, 0.7)])
def test_a_smooth_field_and_the_altitude_are_recovered_between_lines(tension, limit):
    x, y = flight_lines()
    survey = make_survey(x, y, waves(x, y), z=500 + waves(y, x))
    grid = grid_lines(survey, extent=Extent(200, 200, 1800, 1800), tension=tension)
    x, y = nodes(grid)
    assert rms(grid.values - waves(x, y)) < limit
    assert rms(grid.altitude - 500 - waves(y, x)) < limit


def test_the_solver_s_strips_leave_no_seams(monkeypatch):
    x, y = flight_lines()
    survey = make_survey(x, y, waves(x, y))
    whole = grid_lines(survey, cell_size=15)
    monkeypatch.setattr(roughness, "_STRIP_NODES", 1)
    assert_allclose(grid_lines(survey, cell_size=15).values, whole.values, rtol=0, atol=1e-8)


def test_minimum_curvature_across_straight_lines_is_the_natural_cubic_spline():
    across = np.array([0.0, 210, 390, 640, 800, 1000])
    levels = np.array([0.0, 40, -25, 10, 60, 20])
    x, y = (each.ravel() for each in np.meshgrid(np.arange(0, 4001, 10.0), across))
    grid = grid_lines(
        make_survey(x, y, np.interp(y, across, levels)), cell_size=10, tension=0, radius=0
    )
    spline = CubicSpline(across, levels, bc_type="natural")
    assert_allclose(grid.values[:, 200], spline(grid.mesh.northings), atol=0.1)


def test_full_tension_has_no_peak_between_the_data():
    x, y = np.round(scattered(60) / 20) * 20
    values = np.where(np.arange(60) == 30, 100.0, 0.0)
    grid = grid_lines(make_survey(x, y, values), cell_size=20, tension=1, radius=0)
    assert 97 < grid.values.max() <= 100


def test_points_between_nodes_are_honoured():
    x, y = (each.ravel() + 19 for each in np.meshgrid(*[np.arange(0, 2000, 150.0)] * 2))
    grid = grid_lines(make_survey(x, y, waves(x, y)), cell_size=50, radius=0)
    inside = (np.minimum(x, y) > 100) & (np.maximum(x, y) < 1900)
    # Moving each point to its nearest node would miss by 4.7.
    assert rms((sample(grid, x, y, 3) - waves(x, y))[inside]) < 0.15


@pytest.mark.parametrize("tension", [0, 0.25, 1])
def test_multigrid_converges_to_the_direct_solution_across_a_wide_gap(monkeypatch, tension):
    x, y = flight_lines()
    kept = (x < 500) | (y < 400)
    survey = make_survey(x[kept], y[kept], waves(x, y)[kept])
    iterated = grid_lines(survey, cell_size=12.5, tension=tension, radius=0)
    monkeypatch.setattr(multigrid, "_DIRECT_NODES", 10**9)
    direct = grid_lines(survey, cell_size=12.5, tension=tension, radius=0)
    assert_allclose(iterated.values, direct.values, rtol=0, atol=0.02)


@pytest.mark.parametrize("tension", [0, 0.25])
def test_agreement_with_gmt(tmp_path, tension):
    need_program("gmt")
    world = core.SyntheticWorld(core.SurveyDesign(size=6000, relief=0, noise=0))
    survey = world.survey()
    grid = grid_lines(survey, cell_size=50, tension=tension, radius=0)
    mesh = grid.mesh
    np.savetxt(tmp_path / "in.xyz", np.transpose([survey.x, survey.y, survey.columns["anomaly"]]))
    frame = f"-R{mesh.west}/{mesh.east}/{mesh.south}/{mesh.north} -I50"
    script = (
        f"gmt blockmean in.xyz {frame} | gmt surface {frame} -T{tension} -C0.001 -N5000 "
        "-Gout.nc; gmt grd2xyz out.nc -ZBLd"
    )
    output = subprocess.run(script, shell=True, cwd=tmp_path, capture_output=True, check=True)
    peer = core.Grid(np.frombuffer(output.stdout).reshape(mesh.shape), mesh, grid.crs)
    assert rms((grid.values - peer.values)[4:-4, 4:-4]) < 0.01 * peer.values.std()
    ours, theirs = (
        rms(sample(each, survey.x, survey.y) - survey.columns["anomaly"]) for each in (grid, peer)
    )
    assert ours <= 1.1 * theirs


@given(st.integers(0, 999), st.floats(15, 400))
def test_blanking_is_the_exact_distance(seed, radius):
    x, y = scattered(25, seed=seed)
    grid = grid_lines(make_survey(x, y, x, z=y), cell_size=40, radius=radius)
    distance = cdist(np.reshape(nodes(grid), (2, -1)).T, np.transpose([x, y])).min(axis=1)
    assert_array_equal(np.isfinite(grid.values).ravel(), distance <= radius)
    assert_array_equal(np.isfinite(grid.altitude), np.isfinite(grid.values))


@pytest.mark.parametrize("spacing", [0.5, 8, 200, 5000])
@pytest.mark.parametrize("heading", [0, 33, 90])
def test_defaults_follow_the_line_spacing(spacing, heading):
    x, y = flight_lines(20 * spacing, spacing, spacing / 12, heading)
    order = np.random.default_rng(0).permutation(len(x))
    assert line_spacing(x[order], y[order]).typical == pytest.approx(spacing, rel=0.1)
    grid = grid_lines(make_survey(x + 500_000, y + 4e6, x))
    assert spacing / 6 <= grid.mesh.step_east <= spacing / 3
    assert np.isfinite(
        sample(
            grid, x.mean() + 500_000 + 0.5 * (x - x.mean()), y.mean() + 4e6 + 0.5 * (y - y.mean())
        )
    ).all()


def test_spacing_ignores_the_ground_between_blocks():
    x, y = flight_lines()
    assert line_spacing(np.r_[x, x + 50_000], np.r_[y, y + 9000]).typical == pytest.approx(
        100, rel=0.1
    )


def test_cells_under_a_metre():
    x, y = flight_lines(20, 1, 0.07)
    survey = make_survey(x + 500_000, y + 7e6, waves(100 * x, 100 * y))
    grid = grid_lines(
        survey, cell_size=0.1, tension=0, extent=Extent(500_002, 7e6 + 2, 500_018, 7e6 + 18)
    )
    x, y = nodes(grid)
    assert grid.mesh.shape == (161, 161)
    assert rms(grid.values - waves(100 * (x - 500_000), 100 * (y - 7e6))) < 0.1


@pytest.mark.parametrize(
    ("longitude", "latitude", "expected"),
    [
        (140.7, -22, "EPSG:32754"),
        (-87, 44, "EPSG:32616"),
        (273, 44, "EPSG:32616"),
        (10, 88, "EPSG:5041"),
    ],
)
def test_the_default_crs_is_the_local_zone(longitude, latitude, expected):
    x, y = scattered(50, 0.01)
    assert grid_lines(make_survey(x + longitude, y + latitude, x, crs=WGS84)).crs == expected


def test_web_mercator_and_feet_give_way_to_utm():
    x, y = scattered(50, 0.01)
    for crs, expected in [
        ("EPSG:3857", "EPSG:32616"),
        ("EPSG:2288", "EPSG:32616"),
        ("EPSG:3071", "EPSG:3071"),
    ]:
        assert (
            grid_lines(make_survey(*transform(x - 87, y + 44, WGS84, crs), x, crs=crs)).crs
            == expected
        )


@pytest.mark.parametrize("crs", [None, WGS84])
def test_the_antimeridian(crs):
    x, y = flight_lines()
    east, north = transform(np.array([180.0]), np.array([-60.0]), WGS84, "EPSG:32760")
    longitude, latitude = transform(x + east - 1000, y + north, "EPSG:32760", WGS84)
    assert np.ptp(longitude) > 359
    grid = grid_lines(make_survey(longitude, latitude, waves(x, y), crs=WGS84), crs=crs, tension=0)
    assert grid.values.size < 30_000
    x, y = transform(*np.reshape(nodes(grid), (2, -1)), grid.crs, "EPSG:32760")
    x, y = x - east + 1000, y - north
    inside = (np.minimum(x, y) > 200) & (np.maximum(x, y) < 1800)
    assert rms((grid.values.ravel() - waves(x, y))[inside]) < 0.1


@pytest.mark.parametrize("crs", [WGS84, UTM54])
def test_a_stray_fix_is_named_and_an_extent_gets_past_it(crs):
    x, y = flight_lines()
    east, north = transform(x + 500_000, y + 4e6, UTM54, crs)
    east[700] = north[700] = 0
    survey = make_survey(east, north, waves(x, y), crs=crs)
    with pytest.raises(core.TooLargeError, match=r"1 stray point.*point 701 at 0, 0.*EXTENT"):
        grid_lines(survey)
    grid = grid_lines(survey, extent=Extent(500_000, 4e6, 502_000, 4e6 + 2000))
    assert grid.mesh.shape == (81, 81)


def test_a_tiny_cell_is_refused():
    x, y = flight_lines()
    with pytest.raises(core.TooLargeError, match="larger CELL_SIZE"):
        grid_lines(make_survey(x, y, x), cell_size=1e-9)


@pytest.mark.parametrize(
    ("extent", "first", "count"),
    [
        (Extent(510, 510, 1010, 1010), 510, 11),
        (Extent(475, 475, 1025, 1025), 500, 11),
        (Extent(512, 512, 1003, 1003), 500, 12),
    ],
)
def test_where_an_extent_puts_the_nodes(extent, first, count):
    x, y = flight_lines()
    mesh = grid_lines(make_survey(x, y, x), cell_size=50, extent=extent).mesh
    assert (mesh.west, mesh.south, mesh.shape) == (first, first, (count, count))


def test_missing_values_and_altitudes(log):
    x, y = flight_lines()
    values, z = np.where(np.arange(len(x)) % 10, x, np.nan), np.where(x < 1000, y, np.nan)
    grid = grid_lines(make_survey(x, y, values, z), progress=log.progress)
    assert "Left out 572 points" in log.warned
    x, y = nodes(grid)
    assert_allclose(grid.values, x, atol=1e-6)
    assert_allclose(grid.altitude[x < 1000], y[x < 1000], atol=1e-6)
    assert np.isnan(grid.altitude[x > 1200]).all()
    assert log.fractions == sorted(log.fractions)


@pytest.mark.parametrize("heading", [0, 45])
@pytest.mark.parametrize("tension", [0, 0.25])
def test_a_single_line(log, heading, tension):
    along = np.arange(0, 2000.0, 5)
    x, y = along * np.cos(np.radians(heading)), along * np.sin(np.radians(heading))
    grid = grid_lines(make_survey(x, y, waves(along, 0)), tension=tension, progress=log.progress)
    assert np.nanmax(np.abs(grid.values)) < 110
    assert "side by side" in log.warned


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"field": "absent"}, "no field 'absent'"),
        ({"field": "line"}, "holds text"),
        ({"cell_size": 0}, "CELL_SIZE"),
        ({"tension": 2}, "TENSION"),
        ({"radius": -1}, "RADIUS"),
        ({"extent": Extent(1e5, 1e5, 1.1e5, 1.1e5)}, "misses"),
        ({"extent": Extent(5, 5, 1, 1)}, "empty"),
        ({"crs": "EPSG:0"}, "not a known CRS"),
    ],
)
def test_bad_settings(options, cause):
    x, y = scattered(20)
    with pytest.raises(MagqgisError, match=cause):
        grid_lines(make_survey(x, y, x, line=np.array(["a"] * 20, dtype=object)), **options)


def test_cancel():
    x, y = flight_lines()
    seen = []
    progress = core.Progress(seen.append, lambda: bool(seen) and seen[-1] > 0.3)
    with pytest.raises(core.CancelledError):
        grid_lines(make_survey(x, y, waves(x, y), z=x * y), progress=progress)
    assert seen[-1] < 0.9


def test_a_block_of_wider_lines_is_not_blanked():
    dense, wide = flight_lines(5000, 100), flight_lines(5000, 400)
    kept = wide[1] < 2200
    x, y = np.r_[dense[0], wide[0][kept]], np.r_[dense[1], wide[1][kept] + 5200]
    grid = grid_lines(make_survey(x, y, x))
    assert grid.mesh.step_east == 25
    assert np.isfinite(grid.values).all()


@pytest.mark.parametrize("jitter", [0, 0.5])
def test_a_sensor_left_standing_does_not_set_the_scale(log, jitter):
    standing = np.random.default_rng(0).normal(0, jitter, (2, 200_000))
    x, y = np.concatenate([flight_lines(200, 10, 1), standing], axis=1)
    assert grid_lines(make_survey(x + 5e5, y, x), progress=log.progress).mesh.step_east == 2
    assert not log.warnings


def test_ties_can_be_left_out():
    survey = core.SyntheticWorld(core.SurveyDesign(size=2000)).survey()
    is_tie = survey.columns["kind"] == "tie"
    raised = survey.with_columns({"anomaly": survey.columns["anomaly"] + 50 * is_tie, "kind": None})
    lines = core.grid_lines(survey.take(~is_tie))
    assert core.grid_lines(raised, skip_ties=True).values == pytest.approx(lines.values)
