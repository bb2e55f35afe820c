"""Spark, restricted isometry and the null-space constant, by trying every set of columns.

Each matrix here has columns of length 1 or 0. The `_seconds` functions estimate the work from the
sizes alone, so whether an answer is exact does not depend on the computer.
"""

import math
from collections.abc import Iterator
from itertools import chain, combinations, islice, product

import numpy as np

from camera.errors import CameraError

DEPENDENT = 1e-10
"""Columns count as dependent when their least singular value is below this."""


def isometry_seconds(columns: int, size: int) -> float:
    return _sets(columns, size) * (0.5 + 0.12 * size**2 + 2e-4 * size**3) * 1e-6


def dependence_seconds(columns: int, size: int) -> float:
    return _sets(columns, size) * (0.5 + 0.03 * size**2) * 1e-6


def null_share_seconds(rows: int, columns: int, size: int) -> float:
    programs = _sets(columns, size) * 2.0 ** min(size - 1, 100)
    return programs * (1.5e-3 + 6e-8 * min(rows, columns) ** 2 * columns)


def isometry(matrix: np.ndarray, size: int) -> float:
    """The largest |λ - 1| among the Gram matrices of `size` columns."""
    blocks = _gram_blocks(matrix, size)
    return max(float(np.abs(np.linalg.eigvalsh(grams) - 1).max()) for _, grams in blocks)


def any_dependent(matrix: np.ndarray, size: int) -> bool:
    """Whether some `size` columns are dependent."""
    for sets, grams in _gram_blocks(matrix, size):
        # The least eigenvalue is at least det / e, which clears most sets cheaply.
        suspects = sets[np.linalg.det(grams) < 1e-11]
        for start in range(0, len(suspects), 256):  # Each copies its columns, which may be long.
            if dependent(matrix, suspects[start : start + 256]).any():
                return True
    return False


def dependent(matrix: np.ndarray, sets: np.ndarray) -> np.ndarray:
    """For each row of column numbers, whether those columns are dependent."""
    if sets.shape[1] > len(matrix):
        return np.ones(len(sets), bool)
    return np.linalg.svd(matrix.T[sets], compute_uv=False)[:, -1] < DEPENDENT


def null_share(row_space: np.ndarray, size: int) -> float:
    """The largest ‖h_S‖₁ / ‖h‖₁ over null vectors h and sets S of `size` entries.

    One linear program for each S and each choice of signs on it, with h = u - v and u, v ≥ 0.
    """
    from scipy.optimize import LinearConstraint, milp
    from scipy.sparse import csc_array

    rank, columns = row_space.shape
    system = csc_array(np.vstack([np.hstack([row_space, -row_space]), np.ones(2 * columns)]))
    sides = np.append(np.zeros(rank), 1)
    constraint = LinearConstraint(system, sides, sides)
    largest = 0.0
    for support in combinations(range(columns), size):
        for signs in product((1, -1), repeat=size - 1):  # h and -h are alike
            gain = np.zeros(columns)
            gain[list(support)] = 1, *signs
            solved = milp(np.append(-gain, gain), constraints=constraint)
            if not solved.success:
                raise CameraError(
                    "A linear program for the null-space constant failed. "
                    "Check the matrix for rows that are nearly dependent."
                )
            largest = max(largest, -solved.fun)
    return largest


def _sets(columns: int, size: int) -> float:
    """The binomial coefficient, held where a float cannot overflow."""
    logarithm = math.lgamma(columns + 1) - math.lgamma(size + 1) - math.lgamma(columns - size + 1)
    return math.exp(min(logarithm, 300))


def _gram_blocks(matrix: np.ndarray, size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    gram = matrix.T @ matrix
    remaining = combinations(range(len(gram)), size)
    block = max(1, 2**19 // size**2)
    while (flat := np.fromiter(chain.from_iterable(islice(remaining, block)), np.intp)).size:
        sets = flat.reshape(-1, size)
        yield sets, gram[sets[:, :, None], sets[:, None, :]]
