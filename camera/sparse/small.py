"""Exact decoders for small problems: a linear program, exhaustive search, and Prony's method."""

import itertools
import math
from typing import Any

import numpy as np

from camera.base.arguments import checked
from camera.errors import CameraError

_MOST_LP_ENTRIES = 2**20
_MOST_L0_WORK = 4e8  # about ten seconds


def _dense(operator: Any) -> np.ndarray:
    rows, columns = operator.shape
    if rows <= columns:
        return np.array(operator.rmatmat(np.eye(rows)).T, dtype=np.float64)
    return np.array(operator.matmat(np.eye(columns)), dtype=np.float64)


def linear_program(
    operator: Any, values: np.ndarray, epsilon: float
) -> tuple[np.ndarray, bool, int]:
    """min Σ (u + v) subject to A (u - v) = y and u, v ≥ 0. Returns u - v, success and the steps."""
    from scipy.optimize import linprog

    rows, columns = operator.shape
    if epsilon:
        raise CameraError("A linear program cannot bound a Euclidean misfit. Use l1 with epsilon.")
    if rows * columns > _MOST_LP_ENTRIES:
        raise CameraError(
            f"A {rows:,} by {columns:,} linear program would take too long. The limit is "
            f"{_MOST_LP_ENTRIES:,} entries, as in 512 by 2,048. Use l1, which solves the same."
        )
    matrix = _dense(operator)
    # HiGHS has absolute tolerances.
    gain, length = np.abs(matrix).max() or 1.0, np.abs(values).max() or 1.0
    found = linprog(
        np.ones(2 * columns),
        A_eq=np.hstack([matrix, -matrix]) / gain,
        b_eq=values / length,
        method="highs",
        options={"presolve": False},
    )
    if not found.success:
        return np.zeros(columns), False, int(found.nit)
    return (found.x[:columns] - found.x[columns:]) * length / gain, True, int(found.nit)


def exhaustive_search(
    operator: Any, values: np.ndarray, epsilon: float, sparsity: int | None
) -> tuple[np.ndarray, bool, int]:
    """The sparsest fit within epsilon, or else the closest. Also: whether it fits, supports tried.

    Without `sparsity`, supports of up to half the rows are tried: no larger one is unique.
    """
    rows, columns = operator.shape
    most = sparsity or max(1, min(rows // 2, columns))
    work = 0
    for k in range(1, most + 1):
        work += math.comb(columns, k) * k * (rows + 20)
        if work > _MOST_L0_WORK or rows * columns > 2**24:
            remedy = f"A sparsity of at most {k - 1} would work" if k > 1 else "Use omp"
            raise CameraError(
                f"Trying every support of up to {most:,} of {columns:,} columns would take too "
                f"long. {remedy}."
            )
    atoms = _dense(operator).T
    lengths = np.linalg.norm(atoms, axis=1)
    lengths[lengths == 0] = 1
    atoms = atoms / lengths[:, None]
    best, misfit, tried = np.zeros(columns), float(np.linalg.norm(values)), 0
    goal = max(epsilon, 1e-10 * misfit)
    for k in range(1, most + 1):
        if misfit <= goal:
            break
        supports = itertools.combinations(range(columns), k)
        while block := list(itertools.islice(supports, max(1, 2**19 // (k * rows)))):
            tried += len(block)
            chosen = atoms[np.array(block)].swapaxes(1, 2)
            q, r = np.linalg.qr(chosen)
            misfits = np.linalg.norm(values - np.einsum("srk,sk->sr", q, values @ q), axis=1)
            # Dependent columns span no more than a smaller support, which has been tried.
            misfits[np.abs(np.einsum("skk->sk", r)).min(axis=1) < 1e-12] = np.inf
            at = int(misfits.argmin())
            if misfits[at] < misfit:
                best, misfit = np.zeros(columns), float(misfits[at])
                best[list(block[at])] = np.linalg.solve(r[at], values @ q[at])
    return best / lengths, misfit <= goal, tried


@checked
def prony(values: np.ndarray, sparsity: int, nodes: int | np.ndarray) -> np.ndarray:
    """The k-sparse x from 2k or more values y_m = Σ_j x_j · nodes_j^m, m = 0, 1, and so on.

    `nodes` are the distinct numbers of a Vandermonde matrix. Or give the length of x, and the
    values are the first of `numpy.fft.fft(x)`. The answer is complex if the values or nodes are.

    The polynomial that vanishes at the support's nodes annihilates y, so it is a null vector of
    y's Hankel matrix. That matrix is ill-conditioned for close nodes, where any noise is fatal.
    """
    if isinstance(nodes, int):
        nodes = np.exp(-2j * np.pi * np.arange(nodes) / nodes)
    nodes, values = np.ravel(nodes) * 1.0, np.ravel(values) * 1.0
    if not (np.isfinite(nodes).all() and np.isfinite(values).all()):
        raise CameraError("The values and nodes must be finite numbers.")
    if len(np.unique(nodes)) < max(1, len(nodes)):
        raise CameraError("Give the vector's length, or a different node for each of its entries.")
    if not 1 <= sparsity <= len(nodes):
        raise CameraError(f"The sparsity must be a whole number from 1 to {len(nodes):,}.")
    if len(values) < 2 * sparsity:
        raise CameraError(
            f"A sparsity of {sparsity} needs {2 * sparsity} values, and there are {len(values)}."
        )
    hankel = np.lib.stride_tricks.sliding_window_view(values, sparsity + 1)
    # If x is sparser than stated, the polynomial has spare roots, whose entries come out as zero.
    polynomial = np.linalg.svd(hankel, full_matrices=len(hankel) <= sparsity)[2][-1].conj()
    support = np.argsort(np.abs(np.polyval(polynomial[::-1], nodes)))[:sparsity]
    powers = np.vander(nodes[support], len(values), increasing=True).T
    vector = np.zeros(len(nodes), np.result_type(nodes, values))
    vector[support] = np.linalg.lstsq(powers, values, rcond=None)[0]
    return vector
