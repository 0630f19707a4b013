import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from magqgis.core.numerics.stacked import StackedCholesky


@given(st.integers(0, 999), st.integers(1, 12))
def test_each_model_matches_lapack(seed, size):
    random = np.random.default_rng(seed)
    roots = random.normal(size=(5, size, size + 3))
    matrices = roots @ roots.swapaxes(1, 2) + np.eye(size)
    values, crossed = random.normal(size=(5, size, 1)), random.normal(size=(5, size, 2))
    fitted = StackedCholesky(lambda index: matrices[:, index, index:].T, values[..., 0].T)
    weights = np.linalg.solve(matrices, values)
    scale = (weights * values).mean(axis=(1, 2))
    assert_allclose(fitted.weights(), weights[..., 0].T, atol=1e-5)
    assert_allclose(fitted.scale(), scale, rtol=1e-4)
    likelihood = -size / 2 * np.log(scale) - np.linalg.slogdet(matrices)[1] / 2
    assert_allclose(fitted.log_likelihood(), likelihood, atol=1e-3)
    explained = (crossed * np.linalg.solve(matrices, crossed)).sum(axis=1)
    assert_allclose(fitted.explained(crossed.transpose(1, 2, 0).copy()), explained.T, rtol=1e-4)


def test_a_singular_matrix_gives_finite_results():
    fitted = StackedCholesky(lambda index: np.ones((4 - index, 1)), np.ones((4, 1)))
    assert np.isfinite([*fitted.weights()[:, 0], *fitted.log_likelihood()]).all()
