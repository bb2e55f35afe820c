"""Exact recovery by each decoder, and the error of l1 under noise."""

import argparse
import os

from camera.base.cores import ONE_BLAS_THREAD

os.environ.update(ONE_BLAS_THREAD)  # Products this small gain nothing from threads.

import numpy as np
from numpy.linalg import norm

from benchmarks.common import hardware_line, report
from camera.sparse import prony, recover, sensing_matrix

ROWS, COLUMNS, SPARSITY = 300, 1024, 20
NOISE_LEVELS = (1e-4, 1e-3, 1e-2, 1e-1)  # ε / ‖A x‖


def sparse_vector(random: np.random.Generator, length: int, sparsity: int) -> np.ndarray:
    vector = np.zeros(length)
    vector[random.choice(length, sparsity, replace=False)] = random.standard_normal(sparsity)
    return vector


def trial(seed: int) -> tuple[np.ndarray, np.ndarray]:
    vector = sparse_vector(np.random.default_rng(seed), COLUMNS, SPARSITY)
    return sensing_matrix("bernoulli", ROWS, COLUMNS, seed), vector


def exact_recovery(trials: int) -> None:
    """No decoder is told the sparsity."""
    for decoder in ("l1", "omp", "cosamp", "irls"):
        errors = np.array(
            [
                norm(recover(matrix, matrix @ vector, decoder).vector - vector) / norm(vector)
                for matrix, vector in map(trial, range(trials))
            ]
        )
        label = f"{decoder}: worst error {errors.max():.0e}, within 1e-4"
        report(label, 100 * np.mean(errors <= 1e-4), "%", at_least=95, digits=0)


def small_problems(trials: int) -> None:
    """l0 and Prony get 2k values, the fewest that can serve. lp gets enough for l1."""
    worst: dict[str, float] = {}
    nodes = np.linspace(-1, 1, 16)
    for seed in range(trials):
        random = np.random.default_rng(seed)
        long, short = sparse_vector(random, 64, 4), sparse_vector(random, 16, 4)
        wide, narrow = sensing_matrix("sphere", 32, 64, seed), sensing_matrix("sphere", 8, 16, seed)
        moments = np.vander(nodes, 8, increasing=True).T @ short
        for name, found, vector in [
            ("lp, 4 of 64 from 32", recover(wide, wide @ long, "lp").vector, long),
            ("l0, 4 of 16 from 8", recover(narrow, narrow @ short, "l0").vector, short),
            ("Prony, 4 of 64 from 8 Fourier", prony(np.fft.fft(long)[:8], 4, 64), long),
            ("Prony, 4 of 16 from 8 Vandermonde", prony(moments, 4, nodes), short),
        ]:
            worst[name] = max(worst.get(name, 0), norm(found - vector) / norm(vector))
    for name, error in worst.items():
        print(f"{name}: worst error {error:.0e}")


def noisy_recovery(trials: int) -> None:
    gains = np.empty((trials, len(NOISE_LEVELS)))
    for seed in range(trials):
        matrix, vector = trial(seed)
        values = matrix @ vector
        noise = np.random.default_rng([seed, 1]).standard_normal(ROWS)
        for column, level in enumerate(NOISE_LEVELS):
            epsilon = level * norm(values)
            found = recover(matrix, values + noise * epsilon / norm(noise), epsilon=epsilon)
            gains[seed, column] = norm(found.vector - vector) / epsilon
    means = gains.mean(axis=0)
    for level, gain in zip(NOISE_LEVELS, means, strict=True):
        report(f"l1, epsilon {level:g} of the values: mean error / epsilon", gain)
    slope = 1 + np.polyfit(np.log(NOISE_LEVELS), np.log(means), 1)[0]
    label = f"l1: error grows as epsilon^{slope:.3f}, apart from 1"
    report(label, abs(slope - 1), at_most=0.05, digits=3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100, help="a tenth as many run with noise")
    trials = parser.parse_args().trials
    print(hardware_line())
    exact_recovery(trials)
    small_problems(trials)
    noisy_recovery(max(1, trials // 10))


if __name__ == "__main__":
    main()
