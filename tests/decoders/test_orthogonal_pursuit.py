import numpy as np
import pytest
from numpy.linalg import norm
from scipy.optimize import linprog

from camera.decoders.basis_pursuit import basis_pursuit
from camera.decoders.orthogonal_pursuit import orthogonal_pursuit
from camera.errors import CameraError


def products(matrix):
    return lambda c: matrix.astype(c.dtype) @ c, lambda z: z @ matrix.astype(z.dtype)


def problem(count, size, sparsity, seed=0):
    random = np.random.default_rng(seed)
    matrix = np.linalg.qr(random.standard_normal((size, count)))[0].T
    truth = np.zeros(size)
    truth[random.choice(size, sparsity, replace=False)] = random.standard_normal(sparsity)
    return matrix, truth, matrix @ truth


@pytest.mark.parametrize("scale", [1e-60, 1, 1e60])
@pytest.mark.parametrize("count", [100, 256])
def test_a_sparse_vector_comes_back_at_any_scale(count, scale):
    matrix, truth, values = problem(count, 256, 12)
    solution = orthogonal_pursuit(*products(matrix), scale * values)
    assert solution.converged
    assert norm(solution.coefficients / scale - truth) < 1e-6 * norm(truth)


@pytest.mark.parametrize("seed", range(6))
def test_the_gap_bounds_the_distance_from_the_linear_programme(seed):
    matrix, _, values = problem(20, 50, 8 + 8 * seed, seed)
    least = linprog(np.ones(100), A_eq=np.hstack([matrix, -matrix]), b_eq=values).fun
    for steps in 5, 40, 10_000:
        solution = orthogonal_pursuit(*products(matrix), values, max_steps=steps)
        gap = solution.history["duality gap"][-1]
        assert norm(matrix @ solution.coefficients - values) < 1e-5 * norm(values)
        assert 1 - least / norm(solution.coefficients, 1) <= gap + 1e-9
        assert solution.converged == (gap <= 1e-4)
    assert solution.converged


@pytest.mark.parametrize("share", [1e-3, 0.1, 0.99, 1.01])
def test_with_slack_and_projected_rows_agrees_with_the_general_solver(share):
    matrix, _, values = problem(60, 128, 40)
    matrix, values = matrix - matrix.mean(axis=0), values - values.mean()
    epsilon = share * norm(values)
    solution = orthogonal_pursuit(*products(matrix), values, epsilon)
    expected = basis_pursuit(*products(matrix), values, epsilon, tolerance=1e-7).coefficients
    assert solution.converged
    assert norm(matrix @ solution.coefficients - values) <= epsilon + 1e-5 * norm(values)
    assert norm(solution.coefficients, 1) == pytest.approx(norm(expected, 1), rel=1e-4)


def test_values_that_nothing_fits_are_not_called_converged():
    matrix, _, values = problem(20, 50, 3)
    matrix[0], values[0] = 0, 0.1
    assert not orthogonal_pursuit(*products(matrix), values, max_steps=300).converged


def test_a_negative_epsilon_is_refused():
    with pytest.raises(CameraError, match="Epsilon"):
        orthogonal_pursuit(*products(np.eye(2)), np.ones(2), -1)
