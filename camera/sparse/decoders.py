"""Sparse solutions of A x = y, for plain matrices and vectors."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from camera.base.arguments import checked
from camera.decoders.basis_pursuit import basis_pursuit
from camera.decoders.greedy import check_sparsity, cosamp, most_omp_atoms, omp
from camera.decoders.irls import irls
from camera.errors import CameraError, check_choice
from camera.patterns import Patterns
from camera.sparse.small import exhaustive_search, linear_program

DECODERS = ("l1", "omp", "cosamp", "irls", "lp", "l0")


@dataclass(frozen=True)
class Recovery:
    """What a decoder found."""

    vector: np.ndarray
    converged: bool
    """Whether the decoder finished with a vector that fits the values within epsilon."""
    steps: int


@checked
def recover(
    matrix: Any,
    values: np.ndarray,
    decoder: str = "l1",
    *,
    sparsity: int | None = None,
    epsilon: float = 0.0,
) -> Recovery:
    """A sparse x with ‖matrix · x - values‖₂ ≤ epsilon.

    `matrix` is real: an array, a SciPy sparse matrix or `LinearOperator`, or `Patterns`. The
    decoders `l1`, `omp`, `cosamp` and `irls` use only its products. `lp` (basis pursuit by HiGHS)
    and `l0` (every support in turn) are for small problems. `sparsity` is the most non-zeros for
    `omp`, `cosamp` and `l0`, and the number expected for `irls`. `l1` and `lp` do not use it.
    """
    check_choice("decoder", decoder, DECODERS)
    operator, lengths = _as_operator(matrix)
    rows, columns = operator.shape
    values = np.asarray(values)
    if values.dtype.kind not in "biuf" or values.size != rows or not np.isfinite(values).all():
        raise CameraError(f"Give {rows:,} real, finite values: one for each row of the matrix.")
    values = values.astype(np.float64).ravel()
    if not 0 <= epsilon < math.inf:
        raise CameraError(f"Epsilon is a distance, so it cannot be {epsilon}. Give 0 or more.")
    check_sparsity(sparsity, min(rows, columns), decoder, rows)

    if decoder == "lp":
        return Recovery(*linear_program(operator, values, epsilon))
    if decoder == "l0":
        return Recovery(*exhaustive_search(operator, values, epsilon, sparsity))
    if decoder == "l1":
        found = basis_pursuit(operator.matvec, operator.rmatvec, values, epsilon)
    elif decoder == "irls":
        found = irls(operator.matvec, operator.rmatvec, values, epsilon, sparsity=sparsity)
    else:
        # Past half the rows, a fit is no longer the only one that is so sparse.
        most = sparsity or (columns if rows >= columns else max(1, rows // 2))
        path = (omp if decoder == "omp" else cosamp)(
            lambda x: operator.matvec(x / lengths),
            lambda y: operator.rmatvec(y) / lengths,
            values,
            epsilon,
            min(most, most_omp_atoms(rows)) if decoder == "omp" else most,
        )
        last = deque(path, maxlen=1)[0]
        return Recovery(last.coefficients / lengths, last.fits, last.steps)
    return Recovery(found.coefficients, found.converged, found.steps)


def _as_operator(matrix: Any) -> tuple[Any, Any]:
    """A `LinearOperator`, and its columns' lengths where they come cheaply, or else 1."""
    from scipy.sparse import issparse, linalg

    if isinstance(matrix, Patterns):
        return matrix.as_operator(), 1.0
    if not (issparse(matrix) or isinstance(matrix, linalg.LinearOperator)):
        matrix = np.asarray(matrix)
    if len(matrix.shape) != 2 or 0 in matrix.shape or matrix.dtype.kind not in "biuf":
        raise CameraError(
            "The matrix must have rows and columns of real numbers. If it is complex, stack its "
            "real and imaginary parts."
        )
    if isinstance(matrix, linalg.LinearOperator):
        try:
            matrix.rmatvec(np.zeros(matrix.shape[0]))
        except NotImplementedError:
            raise CameraError("The operator has no adjoint. Give it an rmatvec.") from None
        return matrix, 1.0
    matrix = matrix.astype(np.float64, copy=False)
    lengths = (linalg.norm if issparse(matrix) else np.linalg.norm)(matrix, axis=0)
    if not np.isfinite(lengths).all():
        raise CameraError("The matrix holds values that are not finite numbers.")
    return linalg.aslinearoperator(matrix), np.where(lengths > 1e-12 * lengths.max(), lengths, 1.0)
