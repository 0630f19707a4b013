import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from magqgis.core import CancelledError, MagqgisError, Mesh, Progress, TooLargeError
from magqgis.core.fields import kernels, layer_statistics
from magqgis.core.fields.layer_statistics import RandomLayer
from magqgis.core.fields.operator import Lattice, LatticeField, LatticeOperator
from magqgis.core.fields.whitening import Whitening
from magqgis.core.numerics.conjugate_gradients import Stopping, solve
from tests.potential import dipole_field, unit
from tests.support import rms

FIELD, MOMENT = unit(35, 20), unit(-60, 100)
MESH = Mesh(5e5, 4e6, 100, 80, 23, 31)


def kernel(east, north, up):
    return kernels.dipole(east, north, up).along(FIELD, MOMENT)


def scene(seed, relief=200, layers=1, count=300):
    random = np.random.default_rng(seed)

    def ground(x, y):
        return relief * np.sin((x - 5e5) / 900) * np.cos((y - 4e6) / 1100)

    x, y = np.meshgrid(MESH.eastings, MESH.northings)
    heights = np.array([ground(x, y) - 130 * layer for layer in range(layers)])
    east, north = random.uniform(
        [MESH.west - 500, MESH.south], [MESH.east, MESH.north], (count, 2)
    ).T
    points = np.column_stack(
        [east, north, ground(east, north) + 500 + relief * random.random(count)]
    )
    places = np.stack(np.broadcast_arrays(x, y, heights), -1).reshape(-1, 3)
    return Lattice(MESH, heights, 50, 150), places, points, random


@pytest.mark.parametrize(("relief", "layers"), [(0, 1), (3, 1), (200, 1), (200, 3)])
def test_the_operator_matches_the_direct_sum(relief, layers):
    lattice, places, points, random = scene(1, relief, layers)
    strengths = random.normal(size=len(places))
    expected = dipole_field(points, places, np.outer(strengths, MOMENT)) @ FIELD
    assert rms(LatticeField(lattice, kernel, points).at_points(strengths) - expected) < 0.002 * rms(
        expected
    )
    operator = LatticeOperator(lattice, kernel, points)
    assert rms(operator.forward(strengths) - operator.mean @ expected) < 0.002 * rms(expected)


@settings(max_examples=15)
@given(
    st.integers(0, 999),
    st.sampled_from([0, 20, 300]),
    st.integers(1, 2),
    st.sampled_from([1, 5, 900]),
)
def test_the_transpose_passes_the_dot_product_test(seed, relief, layers, count):
    lattice, places, points, random = scene(seed, relief, layers, count)
    operator = LatticeOperator(lattice, kernel, points)
    model, values = random.normal(size=len(places)), random.normal(size=len(operator.counts))
    back = operator.transpose(values)
    gap = operator.forward(model) @ values - back @ model
    assert abs(gap) < 1e-5 * np.linalg.norm(back)


def test_points_of_different_groups_are_not_averaged():
    lattice, _, points, _ = scene(1, count=1)
    operator = LatticeOperator(lattice, kernel, points.repeat(5, axis=0), np.array([4, 4, 0, 4, 0]))
    assert list(operator.mean @ np.array([1, 2, 10, 3, 20])) == pytest.approx([15, 2])


def test_a_wild_altitude_is_refused_before_memory_runs_out():
    lattice, _, points, _ = scene(1)
    points[0, 2] = 1e11
    with pytest.raises(TooLargeError, match="altitudes"):
        LatticeField(lattice, kernel, points)


@pytest.mark.parametrize("directions", [None, (FIELD, MOMENT)])
def test_the_closed_form_covariance_is_that_of_the_prior(directions):
    mesh, layer = Mesh(-4000, -4000, 50, 50, 161, 161), RandomLayer(200, directions)
    places = np.array([[0, 0, 200], [150, 40, 260], [-90, 300, 220], [400, -250, 180.0]])
    x, y = np.meshgrid(mesh.eastings, mesh.northings)
    field, moment = directions or (unit(90, 0),) * 2
    rows = [
        kernels.hanging_line(east - x, north - y, up).along(field, moment).ravel()
        * 2500
        / (200 * np.pi)
        for east, north, up in places
    ]
    expected = np.array([[first @ layer.prior(mesh)(second) for first in rows] for second in rows])
    assert layer.covariance(places) == pytest.approx(expected, abs=0.01 * expected.max())


@pytest.mark.parametrize("count", [3, 150, 200, 1500])
def test_whitening_nearly_inverts_the_covariance(count):
    places = np.random.default_rng(0).uniform([0, 0, 100], [4000, 3000, 130], (count, 3))
    covariance = RandomLayer(300).covariance(places) + 1e-4 * np.eye(count)
    whitening = Whitening(places[:, :2], lambda each: covariance[np.ix_(each, each)], Progress())
    factor = whitening.of_columns(sparse.identity(count, format="csr")).toarray()
    values = places[:, 0]
    assert whitening.transpose(whitening.forward(values)) == pytest.approx(
        factor.T @ (factor @ values)
    )
    eigenvalues = np.linalg.eigvalsh(factor @ covariance @ factor.T)[-count:]
    assert 0.5 < eigenvalues.min() <= eigenvalues.max() < 2


class Matrix:
    def __init__(self, shape=(40, 70)):
        random = np.random.default_rng(3)
        self.matrix, self.data = random.normal(size=shape), 10 * random.normal(size=shape[0])
        self.forward, self.transpose = self.matrix.dot, self.matrix.T.dot


TO_THE_END = Stopping(300, 0, 0)


@pytest.mark.parametrize("start", [None, np.ones(70)])
def test_the_solver_finds_the_damped_solution_with_any_preconditioner(start):
    system, prior, noise = Matrix(), np.linspace(0.5, 2, 70), np.linspace(1, 9, 40)
    matrix, origin = system.matrix, np.zeros(70) if start is None else start
    weights = np.linalg.solve(
        matrix * prior @ matrix.T + np.diag(noise), system.data - matrix @ origin
    )
    for precondition in np.copy, np.linspace(1, 3, 40).__mul__:
        solution = solve(
            system,
            system.data,
            prior=prior.__mul__,
            noise=noise,
            precondition=precondition,
            start=start,
            stopping=TO_THE_END,
        )
        assert solution.model == pytest.approx(origin + prior * (matrix.T @ weights), abs=1e-7)
        assert solution.residual == pytest.approx(system.data - matrix @ solution.model)


def test_the_stopping_rule():
    system = Matrix()
    exact = solve(system, system.data)
    assert exact.misfits[-1] <= 0.1 < exact.misfits[-2]
    assert solve(system, system.data, stopping=Stopping(3)).iterations == 3
    assert solve(system, system.data, start=exact.model).iterations == 0
    stalled = solve(system, system.data, noise=30.0)
    gains = np.abs(np.diff(stalled.misfits)) / stalled.misfits[:-1]
    assert gains[-5:].max() < 0.02 < gains[-6]
    with pytest.raises(MagqgisError, match="TOLERANCE"):
        Stopping(tolerance=100)


def test_the_solver_reports_progress_and_can_be_cancelled():
    system, shares = Matrix(), []
    with pytest.raises(CancelledError):
        solve(system, system.data, progress=Progress(shares.append, lambda: len(shares) > 3))
    assert len(shares) == 4
    assert shares == sorted(set(shares))


def test_samples_of_a_large_survey_are_those_of_one_sort(monkeypatch):
    random = np.random.default_rng(3)
    survey = random.uniform(0, 1000, (3000, 3)), random.normal(size=3000), 50
    at_once = layer_statistics.neighbourhoods(*survey)
    monkeypatch.setattr(layer_statistics, "_KEYS_AT_ONCE", 200)
    assert np.array_equal(layer_statistics.neighbourhoods(*survey), at_once)


@pytest.mark.parametrize("directions", [None, (FIELD, MOMENT)])
def test_the_covariance_of_means_is_the_mean_of_the_covariances(directions):
    layer = RandomLayer(400, directions)
    ends = np.random.default_rng(0).uniform([0, 0, 100], [900, 900, 200], (2, 230, 3))
    whole = layer.covariance(ends.reshape(-1, 3)).reshape(2, 230, 2, 230).mean(axis=(0, 2))
    lower = layer.lower_covariance(ends.transpose(2, 0, 1))
    assert np.tril(lower) == pytest.approx(np.tril(whole), abs=1e-12)
