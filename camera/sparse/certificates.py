"""What can be proved about sparse recovery with a matrix, and what can only be bounded."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from camera.base.arguments import checked
from camera.errors import CameraError
from camera.patterns import Size
from camera.sparse import subsets, witnesses
from camera.sparse.sensing import Sensing

ISOMETRY_LIMIT = math.sqrt(2) - 1

_QUICK_SECONDS = 3.0  # for each quantity
_EXACT_SECONDS = 60.0  # for all together
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Bounds:
    """The true value lies from `lower` to `upper`. Either may be infinite."""

    lower: float
    upper: float
    exact: bool = field(init=False)

    def __post_init__(self) -> None:
        exact = math.isclose(self.lower, self.upper, rel_tol=_ROUNDING)
        object.__setattr__(self, "exact", exact)
        if exact:
            object.__setattr__(self, "lower", self.upper)


@dataclass(frozen=True)
class Guarantee:
    """‖x̂ - x‖₂ ≤ c0 σ_k(x)₁ / √k + c1 ε, for the least-ℓ1 x̂ within ε ≥ ‖noise‖₂ of the data."""

    c0: float
    c1: float


@dataclass(frozen=True)
class Certificates:
    """All but the frame bounds are of the matrix A whose columns are scaled to unit length.

    So x is each coefficient times its column's length, and ℓ1 is the norm of that x.
    """

    rows: int
    columns: int
    sparsity: int
    coherence: Bounds
    """μ, the largest |<a_i, a_j>|. It is 1 if a column is zero."""
    welch_bound: float
    """The least μ that a matrix of this shape can have."""
    guaranteed_sparsity: int
    """The largest k < (1 + 1/μ) / 2, for which ℓ1 and OMP recover every vector. 0 if unproved."""
    frame_lower: Bounds
    """The least squared singular value of the matrix as given."""
    frame_upper: Bounds
    """The greatest."""
    spark: Bounds
    """The fewest columns that are dependent. Infinite if all are independent."""
    delta_k: Bounds
    """The least δ with (1 - δ)‖x‖² ≤ ‖Ax‖² ≤ (1 + δ)‖x‖² for every k-sparse x."""
    delta_2k: Bounds
    null_space_constant: Bounds
    """The least ρ with ‖h_S‖₁ ≤ ρ ‖h outside S‖₁ for every null vector h and k entries S."""
    l1_recovers: bool | None
    """Whether ℓ1 recovers every k-sparse vector. None if that is not decided."""
    guarantee: Guarantee | None
    """Given where δ_2k is exact and below √2 - 1."""


@checked
def certify(
    matrix: Any,
    sparsity: int = 2,
    *,
    basis: str = "pixel",
    size: Size | None = None,
    exact: bool = False,
) -> Certificates:
    """Certificates for recovering vectors with `sparsity` non-zero coefficients in a `basis`.

    `matrix` is a real array, sparse matrix, `LinearOperator` or `Patterns`. A basis needs the
    picture's `size`, unless patterns tell it. A quantity is exact where a few seconds suffice, and
    otherwise bounded. `exact` allows about a minute, and refuses at once if that is too little.
    """
    sensing = Sensing(matrix, basis, size)
    rows, columns = sensing.rows, sensing.columns
    if not 1 <= sparsity <= columns:
        raise CameraError(
            f"The sparsity must be a whole number from 1 to {columns:,}, not {sparsity!r}."
        )
    k = int(sparsity)
    # A large, wide matrix is refused on its shape, before any work.
    if exact and (not sensing.small or 256 < columns > rows + 1):
        raise _refusal(rows, columns, k)
    welch = math.sqrt(max(0, columns - rows) / (rows * (columns - 1)))
    if sensing.small:
        dense = sensing.dense()
        frame = [_exactly(value) for value in _frame_bounds(dense)]
        found = _Dense(dense, k)
        found.settle(exact)
        coherence, spark, deltas = _exactly(found.coherence), found.spark, found.deltas
        share = found.share
    else:
        frame = _probed_frame(sensing)
        coherence, spark, deltas, share = _probed(sensing, k, welch)

    null = Bounds(_constant(share.lower), _constant(share.upper))
    delta_2k = deltas[min(2 * k, columns)]
    certified = delta_2k.exact and delta_2k.upper < ISOMETRY_LIMIT - _ROUNDING
    recovers = None
    if certified or null.upper < 1:
        recovers = True
    elif null.lower >= 1 or spark.upper <= 2 * k:
        recovers = False
    return Certificates(
        rows=rows,
        columns=columns,
        sparsity=k,
        coherence=coherence,
        welch_bound=welch,
        guaranteed_sparsity=_guaranteed_sparsity(coherence.upper, columns),
        frame_lower=frame[0],
        frame_upper=frame[1],
        spark=spark,
        delta_k=deltas[k],
        delta_2k=delta_2k,
        null_space_constant=null,
        l1_recovers=recovers,
        guarantee=candes_guarantee(delta_2k.upper) if certified else None,
    )


def candes_guarantee(delta_2k: float) -> Guarantee:
    """The constants in the proof of Theorem 1.2 of Candès, C. R. Math. 346 (2008) 589."""
    alpha = 2 * math.sqrt(1 + delta_2k) / (1 - delta_2k)
    rho = math.sqrt(2) * delta_2k / (1 - delta_2k)
    return Guarantee(2 * (1 + rho) / (1 - rho), 2 * alpha / (1 - rho))


class _Dense:
    """Bounds from coherence and from searches, which `settle` then closes where it can.

    `share` is the largest ‖h_S‖₁ / ‖h‖₁ of a null vector, which unlike ρ is always finite.
    """

    def __init__(self, matrix: np.ndarray, sparsity: int) -> None:
        columns = matrix.shape[1]
        self._sparsity = sparsity
        self._columns = _Columns(matrix)
        self._matrix = self._columns.matrix
        self.coherence = mu = self._columns.coherence
        self._space = witnesses.row_space(self._matrix)
        rank = len(self._space)

        self.deltas = {}
        for size in {sparsity, min(2 * sparsity, columns)}:
            lower = max(self._columns.isometry(size), float(size > rank))
            self.deltas[size] = Bounds(lower, max(lower, (size - 1) * mu))  # Gershgorin
        if rank == columns:
            self.spark, self.share = _exactly(math.inf), _exactly(0.0)
            return
        most = self._columns.dependent or witnesses.fewest_dependent(self._matrix, self._space)
        self.spark = Bounds(min(most, math.ceil(1 + 1 / mu - _ROUNDING)), most)
        lower = min(1.0, sparsity / most)
        if lower < 1:
            lower = max(lower, witnesses.null_share(self._space, sparsity))
        # No entry of a null vector exceeds μ / (1 + μ) of its ℓ1 norm.
        upper = lower if rank == columns - 1 else min(1.0, sparsity * mu / (1 + mu))
        self.share = Bounds(lower, max(lower, upper))

    def settle(self, exact: bool) -> None:
        rows, columns = self._matrix.shape
        k = self._sparsity
        isometries = {
            size: subsets.isometry_seconds(columns, size)
            for size, delta in self.deltas.items()
            if not delta.exact
        }
        sizes = (
            range(0) if self.spark.exact else range(int(self.spark.lower), int(self.spark.upper))
        )
        sparks = np.cumsum([0, *(subsets.dependence_seconds(columns, size) for size in sizes)])
        programs = 0 if self.share.exact else subsets.null_share_seconds(rows, columns, k)
        if exact and sum(isometries.values()) + sparks[-1] + programs > _EXACT_SECONDS:
            raise _refusal(rows, columns, k)
        allowed = _EXACT_SECONDS if exact else _QUICK_SECONDS

        for size, seconds in isometries.items():
            if seconds <= allowed:
                self.deltas[size] = _exactly(subsets.isometry(self._matrix, size))
        for size, seconds in zip(sizes, sparks[1:], strict=True):
            if seconds > allowed:
                break
            if subsets.any_dependent(self._matrix, size):
                self.spark = _exactly(size)
                break
            self.spark = Bounds(size + 1, self.spark.upper)
        if 0 < programs <= allowed:
            self.share = _exactly(subsets.null_share(self._space, k))


class _Columns:
    """Some or all of a matrix's columns, scaled to unit length, and what pairs of them show."""

    def __init__(self, matrix: np.ndarray) -> None:
        lengths = np.linalg.norm(matrix, axis=0)
        self.matrix = matrix / np.where(lengths > 0, lengths, 1)
        self._pairs, products = witnesses.nearest_columns(self.matrix)
        self.coherence = min(1.0, float(products[0])) if products[0] > 1e-11 else 0.0
        self.dependent = 0  # the spark, if it is 1 or 2
        if not lengths.all():
            self.coherence, self.dependent = 1.0, 1
        elif subsets.dependent(self.matrix, self._pairs[:8]).any():
            self.coherence, self.dependent = 1.0, 2

    def isometry(self, size: int) -> float:
        """A lower bound on δ, which is exact for one column and for two."""
        if size == 1:
            return float(self.dependent == 1)
        if size == 2 or self.coherence == 0:
            return self.coherence
        return max(self.coherence, witnesses.isometry(self.matrix, self._pairs, size))


def _probed(
    sensing: Sensing, k: int, welch: float
) -> tuple[Bounds, Bounds, dict[int, Bounds], Bounds]:
    """Coherence, spark, each δ and the null share, from a few columns: a part is never worse."""
    some = _Columns(sensing.some_columns())
    mu = max(welch, some.coherence)
    most = some.dependent or (sensing.rows + 1 if sensing.rows < sensing.columns else math.inf)
    deltas = {
        size: Bounds(max(some.isometry(size), mu * (size > 1), float(size >= most)), math.inf)
        for size in {k, min(2 * k, sensing.columns)}
    }
    return Bounds(mu, 1.0), Bounds(1, most), deltas, Bounds(min(1.0, k / most), 1.0)


def _probed_frame(sensing: Sensing) -> list[Bounds]:
    if (known := sensing.known_frame_bound()) is not None:
        return [_exactly(known)] * 2
    low, high = sensing.frame_search()
    return [Bounds(0.0, low), Bounds(high, math.inf)]


def _frame_bounds(matrix: np.ndarray) -> tuple[float, float]:
    if np.abs(matrix).max() < 1e-100:  # Squares would underflow.
        raise CameraError("The matrix is all zeros, or nearly. Check that this is the right array.")
    wide = matrix if len(matrix) <= matrix.shape[1] else matrix.T
    values = np.linalg.eigvalsh(wide @ wide.T)
    if values[0] < 1e-8 * values[-1]:  # The Gram matrix has lost the small ones to rounding.
        values = np.linalg.svd(wide, compute_uv=False)[::-1] ** 2
    return float(values[0] if values[0] > 1e-26 * values[-1] else 0), float(values[-1])


def _guaranteed_sparsity(mu: float, columns: int) -> int:
    return columns if mu == 0 else min(columns, math.ceil((1 + 1 / mu) / 2 - 1e-7) - 1)


def _constant(share: float) -> float:
    """ρ from ‖h_S‖₁ / ‖h‖₁. A tie, which ℓ1 loses, must not round to a success."""
    if abs(share - 0.5) < 1e-7:
        return 1.0
    return math.inf if share > 1 - _ROUNDING else share / (1 - share)


def _exactly(value: float) -> Bounds:
    return Bounds(value, value)


def _refusal(rows: int, columns: int, k: int) -> CameraError:
    """Names the largest matrix of the same proportions that is exact whatever its entries."""

    def fewer_rows(width: int) -> int:
        return max(1, min(width, round(rows * width / columns)))

    def fits(width: int) -> bool:
        height, size = fewer_rows(width), min(k, width)
        seconds = subsets.null_share_seconds(height, width, size)
        seconds += sum(subsets.isometry_seconds(width, min(s, width)) for s in (size, 2 * size))
        seconds += sum(subsets.dependence_seconds(width, s) for s in range(2, height + 1))
        return seconds <= _EXACT_SECONDS

    width = max(width for width in range(2, min(columns, 256) + 1) if fits(width))
    side = max(side for side in range(2, max(2, math.isqrt(width)) + 1) if fits(side**2))
    return CameraError(
        f"Exact certificates of a {rows:,} by {columns:,} matrix at sparsity {k} would take too "
        f"long. {fewer_rows(width)} by {width} works at sparsity {min(k, width)}, and so does "
        f"--size {side} --count {fewer_rows(side**2)} --sparsity {min(k, side**2)}; or leave out "
        "--exact, and get bounds."
    )
