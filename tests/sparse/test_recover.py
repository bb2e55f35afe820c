import numpy as np
import pytest
from numpy.linalg import lstsq, norm
from scipy.optimize import linprog
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from camera import CameraError, make_patterns
from camera.sparse import recover, sensing_matrix

MATRIX_FREE = ["l1", "omp", "cosamp", "irls"]


def problem(seed, rows=50, columns=128, sparsity=6):
    rng = np.random.default_rng(seed)
    vector = np.zeros(columns)
    signs = rng.choice([-1, 1], sparsity)
    vector[rng.choice(columns, sparsity, replace=False)] = signs * rng.uniform(1, 3, sparsity)
    return sensing_matrix("sphere", rows, columns, seed), vector


def noise_of_length(length, rows=50):
    noise = np.random.default_rng(99).standard_normal(rows)
    return noise * length / norm(noise)


@pytest.mark.parametrize("decoder", [*MATRIX_FREE, "lp"])
@pytest.mark.parametrize("sparsity", [None, 6, 9])
def test_a_sparse_vector_is_recovered(decoder, sparsity):
    for seed in range(3):
        matrix, vector = problem(seed)
        found = recover(matrix, matrix @ vector, decoder, sparsity=sparsity)
        assert found.converged is True
        np.testing.assert_allclose(found.vector, vector, atol=1e-5)


@pytest.mark.parametrize("decoder", [*MATRIX_FREE, "lp"])
def test_units_and_the_kind_of_matrix_do_not_matter(decoder):
    patterns, vector = make_patterns("bernoulli", "16x8", count=50), problem(0)[1]
    matrix = patterns.masks(0, 50).reshape(50, -1)
    for kind in [patterns, matrix, matrix.tolist(), csr_array(matrix), aslinearoperator(matrix)]:
        np.testing.assert_allclose(
            recover(kind, matrix @ vector, decoder).vector, vector, atol=1e-5
        )
    for gain, size in [(1e-9, 1e-6), (1e9, 1e6)]:
        found = recover(gain * matrix, gain * size * (matrix @ vector), decoder)
        np.testing.assert_allclose(found.vector / size, vector, atol=1e-5)


def test_omp_equals_the_textbook_loop_on_values_that_are_not_sparse():
    matrix, values = problem(1)[0], noise_of_length(1)
    support, residual = [], values
    for _ in range(12):
        support.append(np.abs(residual @ matrix).argmax())
        fit = lstsq(matrix[:, support], values, rcond=None)[0]
        residual = values - matrix[:, support] @ fit
    found = recover(matrix, values, "omp", sparsity=12)
    assert not found.converged
    assert np.count_nonzero(found.vector) == 12
    np.testing.assert_allclose(found.vector[support], fit, atol=1e-12)


@pytest.mark.parametrize(
    ("decoder", "known"),
    [("omp", {"sparsity": 6}), ("cosamp", {"sparsity": 6}), ("omp", {"epsilon": 0.05})],
)
def test_with_noise_a_greedy_decoder_gives_least_squares_on_the_true_support(decoder, known):
    matrix, vector = problem(2)
    matrix = matrix * np.geomspace(0.5, 20, 128)  # long columns must not be favoured
    values = matrix @ vector + noise_of_length(0.05)
    oracle = np.zeros(128)
    oracle[vector != 0] = lstsq(matrix[:, vector != 0], values, rcond=None)[0]
    np.testing.assert_allclose(recover(matrix, values, decoder, **known).vector, oracle, atol=1e-4)


def test_cosamp_stops_within_epsilon_and_overshoots_the_sparsity_by_at_most_a_third():
    matrix, vector = problem(2)
    values = matrix @ vector + noise_of_length(0.05)
    found = recover(matrix, values, "cosamp", epsilon=0.05)
    assert found.converged and norm(matrix @ found.vector - values) <= 0.05
    assert np.count_nonzero(found.vector) <= 8 and norm(found.vector - vector) < 0.05


# Where the answer is not sparse, the smoothing of irls does not vanish.
@pytest.mark.parametrize(("decoder", "slack"), [("lp", 1e-7), ("l1", 1e-3), ("irls", 0.05)])
def test_the_least_l1_norm_is_that_of_the_dual_linear_program(decoder, slack):
    matrix, values = problem(3)[0], noise_of_length(1)
    dual = linprog(-values, np.vstack([matrix.T, -matrix.T]), np.ones(256), bounds=(None, None))
    found = recover(matrix, values, decoder)
    assert found.converged
    assert norm(matrix @ found.vector - values) < 2e-4
    assert norm(found.vector, 1) == pytest.approx(-dual.fun, rel=slack)


def test_irls_meets_l1_under_noise():
    matrix, vector = problem(4)
    values = matrix @ vector + noise_of_length(0.3)
    l1, irls = (recover(matrix, values, decoder, epsilon=0.3) for decoder in ("l1", "irls"))
    assert irls.converged
    assert norm(matrix @ irls.vector - values) == pytest.approx(0.3, rel=0.01)
    assert norm(irls.vector, 1) == pytest.approx(norm(l1.vector, 1), rel=0.01)


def test_irls_does_not_stop_at_least_squares_when_one_entry_dwarfs_the_rest():
    matrix, vector = problem(5)
    matrix[0], matrix[:, 0] = 0, 0
    matrix[1:] = np.linalg.qr(matrix[1:].T)[0].T
    matrix[0, 0], vector[0] = 1, 100
    np.testing.assert_allclose(recover(matrix, matrix @ vector, "irls").vector, vector, atol=1e-4)


def test_the_error_of_l1_is_in_proportion_to_epsilon():
    matrix, vector = problem(6)
    gains = []
    for epsilon in (1e-3, 1e-2, 1e-1):
        found = recover(matrix, matrix @ vector + noise_of_length(epsilon), epsilon=epsilon)
        gains.append(norm(found.vector - vector) / epsilon)
    assert 0.2 < min(gains) <= max(gains) < min(3, 1.2 * min(gains))


@pytest.mark.parametrize("decoder", [*MATRIX_FREE, "lp", "l0"])
def test_zeros_and_values_that_nothing_fits(decoder):
    twice = np.array([[1.0, 2, 0, 3], [1, 2, 0, 3]])
    found = recover(twice, [0, 0], decoder)
    assert found.converged and not found.vector.any()
    for matrix, values in [(twice, [1, 2]), (twice, [1, -1]), (0 * twice, [1, 2])]:
        found = recover(matrix, values, decoder)
        assert not found.converged and np.isfinite(found.vector).all()


@pytest.mark.parametrize("decoder", MATRIX_FREE)
def test_a_tall_matrix_gives_its_only_solution(decoder):
    rng = np.random.default_rng(0)
    matrix, vector = rng.standard_normal((20, 7)), rng.standard_normal(7)
    np.testing.assert_allclose(recover(matrix, matrix @ vector, decoder).vector, vector, atol=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"decoder": "lasso"}, "omp"),
        ({"values": [1, 2]}, "3 real"),
        ({"values": [1, 2, np.nan]}, "finite"),
        ({"values": [1, 2, 1j]}, "real"),
        ({"values": ["a", "b", "c"]}, "real"),
        ({"matrix": np.ones(3)}, "rows and columns"),
        ({"matrix": np.eye(3) * 1j}, "complex"),
        ({"matrix": np.full((3, 3), np.inf)}, "finite"),
        ({"matrix": LinearOperator((3, 3), lambda x: x, dtype=float)}, "rmatvec"),
        ({"epsilon": -1}, "distance"),
        ({"sparsity": 4}, "1 to 3"),
        ({"sparsity": 1.5}, "whole number"),
        ({"decoder": "lp", "epsilon": 1}, "Use l1"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(CameraError, match=message):
        recover(**{"matrix": np.eye(3), "values": np.ones(3), **change})


@pytest.mark.parametrize("decoder", MATRIX_FREE)
def test_singular_systems_with_no_solution_stay_finite_however_they_round(decoder):
    rng = np.random.default_rng(0)
    for _ in range(40):
        rows, rank = rng.integers(3, 7), rng.integers(1, 3)
        matrix = rng.standard_normal((rows, rank)) @ rng.standard_normal((rank, 8))
        values = rng.standard_normal(rows) * 10.0 ** rng.integers(-6, 7)
        found = recover(matrix * 10.0 ** rng.integers(-6, 7), values, decoder)
        assert not found.converged and np.isfinite(found.vector).all()
