"""Basis pursuit: minimise ‖c‖₁ subject to ‖A c - y‖₂ ≤ ε, from products with A and Aᵀ alone.

The dual problem is to maximise ⟨y, z⟩ - ε ‖z‖₂ subject to ‖Aᵀ z‖∞ ≤ 1. Any z, scaled down until it
obeys that constraint, gives a lower bound on the minimum, so convergence is certified, not guessed.

The method is the primal-dual hybrid gradient (Chambolle and Pock, 2011), with reflected Halpern
averaging and restarts (Lu and Yang, 2024) and an adaptive primal weight (Applegate et al., 2021).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from camera.errors import CameraError

Product = Callable[[np.ndarray], np.ndarray]

# Restart when a step has shrunk to this share of the first step since the last restart,
_SUFFICIENT_DECAY = 0.2
# or to this share and grows again,
_STALLED_DECAY = 0.8
# or when this share of all steps has gone by without a restart.
_LONGEST_RUN = 0.36
# Meeting the constraint counts as impossible if it takes ‖c‖ > _IMPOSSIBLE · ‖y‖ / ‖A‖.
_IMPOSSIBLE = 1e8
TINY = float(np.finfo(np.float64).eps)


@dataclass(frozen=True)
class Solution:
    """The last iterate, and what is known about it."""

    coefficients: np.ndarray
    converged: bool
    """Whether the constraint's violation and the duality gap are both within the tolerance."""
    steps: int
    history: dict[str, list[float]]
    """Such relative figures at each step, always positive."""
    infeasible: bool = False
    """Whether the search stopped on finding that no coefficients fit the values within ε."""


def basis_pursuit(
    forward: Product,
    adjoint: Product,
    values: np.ndarray,
    epsilon: float = 0.0,
    *,
    start: np.ndarray | None = None,
    max_steps: int = 10_000,
    tolerance: float = 1e-4,
    progress: Callable[[int, int], None] | None = None,
) -> Solution:
    """Minimise ‖c‖₁ subject to ‖forward(c) - values‖₂ ≤ epsilon, in float64.

    A converged c has ‖A c - y‖ ≤ ε + tolerance · ‖y‖, and ‖c‖₁ within `tolerance`, relatively, of
    a proven lower bound on the minimum. The search goes on past the tolerance while digits come
    cheaply, as they do when a sparse vector is recovered exactly. A step costs one `forward` and
    one `adjoint`, then calls `progress(steps, max_steps)`. A may have any scale, shape and rank.
    """
    values = checked(values, epsilon)
    size = adjoint(values).size
    history: dict[str, list[float]] = {"constraint violation": [], "duality gap": []}
    length = norm(values)
    if length <= epsilon:
        return Solution(np.zeros(size), True, 0, history)
    gain = _operator_norm(forward, adjoint, size)
    if gain == 0:
        return Solution(np.zeros(size), False, 0, history, infeasible=True)

    problem = _Problem(forward, adjoint, gain, values / length, float(epsilon) / length, tolerance)
    unit = length / gain
    initial = np.zeros(size) if start is None else np.ravel(start) / unit
    search = _Search(problem, initial)
    worst = [math.inf]
    while search.steps < max_steps and not search.infeasible:
        search.advance()
        errors = problem.errors(search.latest)
        for record, error in zip(history.values(), errors, strict=True):
            record.append(max(error, TINY))
        worst.append(max(errors))
        if progress:
            progress(search.steps, max_steps)
        if worst[-1] <= tolerance and not _falling_fast(worst):
            break
    converged = worst[-1] <= tolerance
    infeasible = search.infeasible and not converged
    return Solution(search.latest.c * unit, converged, search.steps, history, infeasible)


def checked(values: np.ndarray, epsilon: float) -> np.ndarray:
    """The values in float64, if they and epsilon have a meaning."""
    values = np.asarray(values, dtype=np.float64)
    if not np.isfinite(values).all():
        raise CameraError("Some measurements are not finite numbers. Leave those out.")
    if not 0 <= epsilon < math.inf:
        raise CameraError(f"Epsilon is a distance, so it cannot be {epsilon}. Give 0 or more.")
    return values


def _falling_fast(errors: list[float]) -> bool:
    """Whether the error has fallen threefold in 100 steps, and is still well above rounding."""
    return 1e-10 < errors[-1] < errors[max(0, len(errors) - 101)] / 3


class _Point:
    """c and z with their products A c and Aᵀ z, in one array so that all are averaged at once."""

    def __init__(self, size: int, count: int) -> None:
        self.all = np.zeros(2 * (size + count))
        self.c, self.z, self.a_c, self.at_z = np.split(self.all, np.cumsum([size, count, count]))


@dataclass(frozen=True)
class _Problem:
    """The problem scaled to ‖y‖ = 1 and, once the products are divided by `gain`, ‖A‖ ≤ 1."""

    forward: Product
    adjoint: Product
    gain: float
    y: np.ndarray
    epsilon: float
    tolerance: float

    def step(self, old: _Point, new: _Point, weight: float) -> None:
        """One primal-dual step, of length 1 / weight in c and weight in z."""
        c = old.c + old.at_z / weight
        np.subtract(c, c.clip(-1 / weight, 1 / weight), out=new.c)
        np.divide(self.forward(new.c), self.gain, out=new.a_c)
        z = old.z + weight * (self.y - 2 * new.a_c + old.a_c)
        length, shrink = norm(z), weight * self.epsilon
        np.multiply(z, 1 - shrink / length if length > shrink else 0, out=new.z)
        np.divide(self.adjoint(new.z), self.gain, out=new.at_z)

    def dual_value(self, z: np.ndarray) -> float:
        return dot(self.y, z) - self.epsilon * norm(z)

    def is_refuted_by(self, z: np.ndarray) -> bool:
        """Farkas: any c that fits within δ has ‖c‖ ‖Aᵀ z‖ ≥ ⟨y, z⟩ - δ ‖z‖, whatever z is."""
        excess = self.dual_value(z) - self.tolerance * norm(z)
        return excess > _IMPOSSIBLE * norm(self.adjoint(z)) / self.gain

    def errors(self, point: _Point) -> tuple[float, float]:
        """The constraint's violation and the duality gap, both relative."""
        violation = norm(point.a_c - self.y) - self.epsilon
        objective = float(np.abs(point.c).sum())
        bound = self.dual_value(point.z) / max(1.0, float(np.abs(point.at_z).max()))
        return violation, abs(objective - bound) / max(objective, abs(bound), TINY)


class _Search:
    """The restarted Halpern iteration: reflect each step, and pull it back towards an anchor."""

    def __init__(self, problem: _Problem, start: np.ndarray) -> None:
        self._problem = problem
        size, count = start.size, problem.y.size
        self.latest, self._current, self._anchor, self._move = (
            _Point(size, count) for _ in range(4)
        )
        self.latest.c[:] = start
        self.latest.a_c[:] = problem.forward(self.latest.c) / problem.gain
        self.steps = 0
        self.infeasible = False
        # The best weight is about ‖z‖ / ‖c‖, and entries of Aᵀ z are of order one.
        self._weight = math.sqrt(size)
        self._run = 0  # steps since the last restart
        self._first_move = self._last_move = math.inf
        self._set_anchor()

    def advance(self) -> None:
        current, move = self._current, self._move
        self._problem.step(current, self.latest, self._weight)
        self.steps += 1
        self._run += 1
        np.subtract(self.latest.all, current.all, out=move.all)
        if self._restart_is_due():
            self._restart()
            return
        # current = anchor + run / (run + 1) · (2 latest - current - anchor), without temporaries
        np.add(self.latest.all, move.all, out=current.all)
        current.all -= self._anchor.all
        current.all *= self._run / (self._run + 1)
        current.all += self._anchor.all

    def _restart_is_due(self) -> bool:
        move, weight = self._move, self._weight
        # In this norm the step is a non-expansive map.
        square = weight * dot(move.c, move.c) + dot(move.z, move.z / weight + 2 * move.a_c)
        length, previous = math.sqrt(max(square, 0.0)), self._last_move
        self._last_move = length
        if self._run == 1:
            self._first_move = length
            return False
        return (
            length <= _SUFFICIENT_DECAY * self._first_move
            or previous < length <= _STALLED_DECAY * self._first_move
            or self._run >= max(10, _LONGEST_RUN * self.steps)
        )

    def _restart(self) -> None:
        c_travel = norm(self.latest.c - self._anchor.c)
        z_travel = norm(self.latest.z - self._anchor.z)
        if c_travel > 0 and z_travel > 0:
            change = z_travel / c_travel / self._weight
            self._weight *= math.sqrt(min(max(change, 0.01), 100))
        # When nothing fits, z runs off along the part of y that A cannot reach.
        self.infeasible = self._problem.is_refuted_by(self.latest.z - self._anchor.z)
        self._set_anchor()

    def _set_anchor(self) -> None:
        self._anchor.all[:] = self._current.all[:] = self.latest.all
        self._run = 0


def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Long vectors avoid BLAS, whose threads would then spin beside the kernels' own."""
    return float(a @ b if len(a) <= 4096 else np.einsum("i,i->", a, b))


def norm(vector: np.ndarray) -> float:
    return math.sqrt(dot(vector, vector))


def _operator_norm(forward: Product, adjoint: Product, size: int) -> float:
    """Slightly more than ‖A‖₂, by Lanczos steps on Aᵀ A, which approach it from below."""
    vector = np.random.default_rng(0).standard_normal(size)
    vector /= norm(vector)
    previous, beta = np.zeros(size), 0.0
    alphas, betas = [], []
    for _ in range(min(size, 40)):
        image = adjoint(forward(vector))
        alphas.append(dot(vector, image))
        image = image - alphas[-1] * vector - beta * previous
        beta = norm(image)
        if beta <= 1e-9 * max(alphas):  # Orthogonal rows end here after two steps.
            break
        betas.append(beta)
        previous, vector = vector, image / beta
    tridiagonal = np.diag(alphas) + np.diag(betas[: len(alphas) - 1], -1)
    return 1.01 * math.sqrt(np.linalg.eigvalsh(tridiagonal)[-1])
