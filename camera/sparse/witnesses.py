"""Seeded searches for bad sets of columns and bad null vectors.

What a search finds shows that a matrix is at least that bad, and never that it is good. Each matrix
here has columns of length 1 or 0.
"""

import numpy as np
from scipy import linalg

from camera.sparse.subsets import DEPENDENT, dependent

_STARTS = 8
_LARGEST_SET = 192  # δ grows with the set, so a smaller set still bounds it from below
_WORK = 2**32  # multiplications that one search may take


def nearest_columns(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column i with its nearest later one j, nearest pairs first, and their |<a_i, a_j>|."""
    columns = matrix.shape[1]
    partners, products = np.zeros(columns, np.intp), np.zeros(columns)
    for start in range(0, columns, 512):
        block = np.abs(matrix[:, start : start + 512].T @ matrix[:, start:])
        block[np.tril_indices(len(block))] = -1
        partners[start : start + 512] = start + block.argmax(axis=1)
        products[start : start + 512] = block.max(axis=1)
    order = np.argsort(-products[:-1], kind="stable")
    return np.stack([order, partners[order]], axis=1), products[order]


def isometry(matrix: np.ndarray, pairs: np.ndarray, size: int) -> float:
    """A lower bound on δ: near pairs grow by the columns that most move an extreme eigenvalue."""
    size = min(size, _LARGEST_SET, matrix.shape[1])
    largest = 0.0
    for end in (0, -1):
        sets = pairs[:_STARTS]
        while True:
            chosen = matrix.T[sets]
            values, vectors = np.linalg.eigh(chosen @ chosen.transpose(0, 2, 1))
            held = sets.shape[1]
            if held >= size:
                break
            pull = np.abs(np.einsum("sk,skm->sm", vectors[:, :, end], chosen) @ matrix)
            np.put_along_axis(pull, sets, -1, axis=1)
            more = min(size - held, max(1, held // 4))
            sets = np.hstack([sets, np.argsort(-pull, axis=1)[:, :more]])
        largest = max(largest, float(np.abs(values - 1).max()))
    return largest


def row_space(matrix: np.ndarray) -> np.ndarray:
    """Orthonormal rows with the same null space as the matrix."""
    rows, columns = matrix.shape
    gram = matrix @ matrix.T if rows < columns else matrix.T @ matrix
    values = np.linalg.eigvalsh(gram)
    if values[0] > 1e-4 * values[-1]:  # Only then is the quick way through the Gram matrix exact.
        if rows >= columns:
            return np.eye(columns)
        return linalg.solve_triangular(np.linalg.cholesky(gram), matrix, lower=True)
    _, singular, right = np.linalg.svd(matrix, full_matrices=False)
    return right[singular >= DEPENDENT]


def fewest_dependent(matrix: np.ndarray, space: np.ndarray) -> int:
    """An upper bound on the spark: the other columns are written in random bases of columns."""
    rank, columns = space.shape
    random = np.random.default_rng(0)
    fewest = rank + 1
    for _ in range(np.clip(_WORK // (4 * rank**2 * columns), 1, 200)):
        scales = np.exp(random.uniform(-3, 3, (columns, 1)))  # They steer the choice of pivots.
        places, lower, _ = linalg.lu(space.T * scales, p_indices=True)
        order = np.argsort(places)
        weights = linalg.solve_triangular(lower[:rank].T, lower[rank:].T, unit_diagonal=True)
        used = np.abs(weights) > DEPENDENT * np.abs(weights).max(axis=0)
        best = used.sum(axis=0).argmin()
        circuit = np.append(order[:rank][used[:, best]], order[rank + best])
        if len(circuit) < fewest and dependent(matrix, circuit[None])[0]:
            fewest = len(circuit)
    return fewest


def null_share(space: np.ndarray, size: int) -> float:
    """A lower bound on the largest ‖h_S‖₁ / ‖h‖₁, over null vectors h and `size` entries S.

    Reweighted least squares shrinks h outside its largest entries, from the columns that the
    null space holds most of.
    """
    rank, columns = space.shape
    steps = int(np.clip(_WORK // (rank**2 * columns), 2, 160))
    largest = 0.0
    for start in np.argsort((space**2).sum(axis=0))[: max(1, steps // 20)]:
        vector = -space[:, start] @ space
        vector[start] += 1
        for _ in range(min(steps, 20)):
            vector -= (space @ vector) @ space  # Only a true null vector is a witness.
            sizes = np.abs(vector)
            if sizes.max() < 1e-6:
                break
            top = np.argsort(-sizes)[:size]
            largest = max(largest, float(sizes[top].sum() / sizes.sum()))
            weights = sizes / sizes.max() + 1e-6
            weights[top] = 100
            push = np.zeros(columns)
            push[top] = np.sign(vector[top])
            scaled = space * np.sqrt(weights)
            dual = np.linalg.solve(scaled @ scaled.T, space @ (weights * push))
            vector = weights * (push - dual @ space)
            vector /= np.abs(vector).max() or 1
    return largest
