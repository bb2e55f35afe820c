import numpy as np
import pytest
from numpy.linalg import norm
from scipy.optimize import linprog, minimize

from camera.decoders.basis_pursuit import basis_pursuit
from camera.errors import CameraError


def solve(matrix, values, *args, **options):
    return basis_pursuit(matrix.__matmul__, matrix.T.__matmul__, values, *args, **options)


def sparse_problem(count, size, sparsity, seed=0):
    random = np.random.default_rng(seed)
    matrix = random.choice([-1.0, 1.0], (count, size))
    truth = np.zeros(size)
    truth[random.choice(size, sparsity, replace=False)] = random.standard_normal(sparsity)
    return matrix, truth, matrix @ truth


def linear_programme(matrix, values):
    size = matrix.shape[1]
    parts = linprog(np.ones(2 * size), A_eq=np.hstack([matrix, -matrix]), b_eq=values).x
    return parts[:size] - parts[size:]


def distance(found, expected):
    return norm(found - expected) / norm(expected)


@pytest.mark.parametrize("seed", range(5))
def test_recovers_40_of_1024_from_300_measurements(seed):
    matrix, truth, values = sparse_problem(300, 1024, 40, seed)
    solution = solve(matrix, values)
    assert solution.converged
    assert distance(solution.coefficients, truth) < 1e-6


@pytest.mark.parametrize("sparsity", [8, 25, 120])
def test_agrees_with_the_linear_programme_whether_or_not_that_is_the_truth(sparsity):
    matrix, _, values = sparse_problem(40, 120, sparsity)
    solution = solve(matrix, values, tolerance=1e-8, max_steps=50_000)
    assert solution.converged
    assert distance(solution.coefficients, linear_programme(matrix, values)) < 1e-5


@pytest.mark.parametrize("seed", range(12))
def test_converged_means_within_the_tolerance_of_the_true_minimum(seed):
    matrix, _, values = sparse_problem(20, 50, 4 + 4 * seed, seed)
    least = norm(linear_programme(matrix, values), 1)
    solution = solve(matrix, values)
    assert solution.converged
    assert distance(matrix @ solution.coefficients, values) <= 1e-4
    assert norm(solution.coefficients, 1) == pytest.approx(least, rel=2e-4)


@pytest.mark.parametrize("count", [12, 40])
def test_with_noise_agrees_with_a_general_optimiser(count):
    matrix, _, values = sparse_problem(count, 24, 4)
    noise = 0.3 * np.random.default_rng(1).standard_normal(count)
    values, epsilon, both = values + noise, norm(noise), np.hstack([matrix, -matrix])
    ball = {"type": "ineq", "fun": lambda parts: epsilon**2 - norm(both @ parts - values) ** 2}
    parts = minimize(
        np.sum, np.full(48, 0.1), bounds=[(0, None)] * 48, constraints=ball, tol=1e-12
    ).x
    solution = solve(matrix, values, epsilon)
    assert solution.converged
    assert distance(solution.coefficients, parts[:24] - parts[24:]) < 1e-4


@pytest.mark.parametrize(("gain", "scale"), [(1, 1e-8), (1, 1e6), (1e-7, 1), (1e5, 1e-8)])
def test_the_scale_of_matrix_and_values_does_not_matter(gain, scale):
    matrix, truth, values = sparse_problem(60, 150, 8)
    solution = solve(gain * matrix, scale * values)
    assert solution.converged
    assert distance(solution.coefficients * gain / scale, truth) < 1e-6


def test_a_matrix_of_zeros_and_ones_with_its_one_large_singular_value():
    matrix, truth, _ = sparse_problem(80, 200, 10)
    frames = (matrix + 1) / 2
    solution = solve(frames, frames @ truth)
    assert solution.converged
    assert distance(solution.coefficients, truth) < 1e-4


@pytest.mark.parametrize(("values", "epsilon"), [([0.0, 0.0], 0), ([3.0, 4.0], 5), ([], 0)])
def test_zero_is_the_answer_whenever_it_fits(values, epsilon):
    solution = solve(np.ones((len(values), 3)), np.array(values), epsilon)
    assert solution.converged
    assert solution.coefficients.tolist() == [0, 0, 0]


def test_one_unknown():
    assert solve(np.array([[2.0]]), np.array([6.0]), 1.0).coefficients == pytest.approx([2.5])


@pytest.mark.parametrize("repeats", [1, 3])
@pytest.mark.parametrize("count", [20, 60])
def test_redundant_rows_that_agree(count, repeats):
    matrix, truth, values = sparse_problem(count, 30, 3)
    solution = solve(np.tile(matrix, (repeats, 1)), np.tile(values, repeats))
    assert solution.converged
    assert distance(solution.coefficients, truth) < 1e-6


@pytest.mark.parametrize("share", [0, 0.9])
@pytest.mark.parametrize(("count", "repeats"), [(60, 1), (15, 2)])
def test_rows_that_disagree_by_more_than_epsilon_give_a_least_squares_fit(count, repeats, share):
    matrix = np.tile(sparse_problem(count, 30, 3)[0], (repeats, 1))
    values = np.random.default_rng(1).standard_normal(len(matrix))
    closest = norm(matrix @ np.linalg.lstsq(matrix, values)[0] - values)
    solution = solve(matrix, values, share * closest)
    assert solution.infeasible
    assert not solution.converged
    assert norm(matrix @ solution.coefficients - values) == pytest.approx(closest, rel=1e-6)
    assert solve(matrix, values, 1.05 * closest).converged


def test_a_zero_matrix_fits_nothing():
    solution = solve(np.zeros((2, 3)), np.ones(2))
    assert solution.infeasible
    assert not solution.converged


def test_stopping_at_the_cap_is_not_success():
    matrix, _, values = sparse_problem(40, 120, 30)
    calls = []
    solution = solve(matrix, values, max_steps=15, progress=lambda *call: calls.append(call))
    assert (solution.converged, solution.infeasible, solution.steps) == (False, False, 15)
    assert calls == [(step, 15) for step in range(1, 16)]
    assert all(len(curve) == 15 and min(curve) > 0 for curve in solution.history.values())


def test_a_start_is_used_and_left_unchanged():
    matrix, truth, values = sparse_problem(60, 150, 8)
    start = truth.copy()
    assert distance(solve(matrix, values, start=start, max_steps=1).coefficients, truth) < 0.9
    assert distance(solve(matrix, values, start=start).coefficients, truth) < 1e-6
    np.testing.assert_array_equal(start, truth)


@pytest.mark.parametrize(("value", "epsilon"), [(np.nan, 0), (np.inf, 0), (1, -1), (1, np.nan)])
def test_meaningless_input_is_refused(value, epsilon):
    with pytest.raises(CameraError):
        solve(np.eye(2), np.array([1.0, value]), epsilon)


@pytest.mark.parametrize(("noise", "fits"), [(1e-7, True), (1e-2, False)])
def test_only_a_disagreement_beyond_the_tolerance_is_infeasible(noise, fits):
    matrix, _, values = sparse_problem(80, 30, 30)
    solution = solve(matrix, values + noise * np.random.default_rng(1).standard_normal(80))
    assert (solution.converged, solution.infeasible) == (fits, not fits)
