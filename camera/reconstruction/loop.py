"""One loop for every prior: extrapolate, project onto the data, denoise at a falling level σ.

Some measurements are kept out of the fit. While σ falls their residual falls too, until the loop
starts to fit noise or has nothing left to gain. That marks the last level, and a few steps on all
the data finish. Levels are in units of the picture's standard deviation.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from camera.base.compiled import kernel
from camera.reconstruction.estimate import Residuals
from camera.reconstruction.method import Options, Solution
from camera.reconstruction.problem import Problem, dot
from camera.reconstruction.projection import Projection

Denoiser = Callable[[np.ndarray, float], np.ndarray]
Prior = Callable[[tuple[int, int]], Denoiser]
"""Makes a denoiser for a shape. Each path has its own, so a denoiser may keep a state."""


@dataclass(frozen=True)
class Schedule:
    first: float = 1.0
    """The first level."""
    factor: float = 0.88
    """What each step multiplies the level by."""
    usual: float = 0.05
    """The level that the loop reaches unless noise stops it. It goes on while that pays."""
    least: float = 1e-3
    momentum: float = 0.81
    finishing_steps: int = 5


@dataclass(frozen=True)
class State:
    """A picture u and A u, with the same a step earlier."""

    picture: np.ndarray
    predicted: np.ndarray
    last_picture: np.ndarray
    last_predicted: np.ndarray


@kernel
def _add_extrapolated(total: np.ndarray, now: np.ndarray, last: np.ndarray, share: float) -> None:
    factor = np.float32(share)
    for i in range(len(total)):
        total[i] += now[i] + factor * (now[i] - last[i])


class Path:
    """The iteration on one set of active rows."""

    def __init__(self, problem: Problem, prior: Prior, momentum: float) -> None:
        self.problem = problem
        self._denoise = prior(problem.shape)
        self._momentum = momentum
        self._project = Projection(problem)
        self._values = problem.values.astype(np.float32)

    def at_rest(self, picture: np.ndarray) -> State:
        predicted = self.problem.forward(picture)
        return State(picture, predicted, picture, predicted)

    def step(self, state: State, sigma: float) -> State:
        # A is linear, so the extrapolated picture's measurements cost no product.
        ahead = state.predicted + self._momentum * (state.predicted - state.last_predicted)
        noisy = self._project(self.problem.masked(self._values - ahead), self._ridge(sigma))
        _add_extrapolated(noisy, state.picture, state.last_picture, self._momentum)
        picture = self._denoise(noisy.reshape(self.problem.shape), sigma).reshape(-1)
        if self.problem.floor is not None:
            np.maximum(picture, self.problem.floor, out=picture)
        predicted = self.problem.forward(picture)
        return State(picture, predicted, state.picture, state.predicted)

    def _ridge(self, sigma: float) -> float:
        """Grows as the noise nears the level. Where the noise is unknown, a middle value."""
        noise = 0.0 if self.problem.data.direct else self.problem.noise_bound
        return 0.2 if noise is None else 0.02 + 0.4 * min(1.0, (noise / sigma) ** 2)

    def residual(self, state: State) -> np.ndarray:
        """On every row, less the baseline of the active ones."""
        return self.problem.without_baseline(self._values - state.predicted)

    def finish(self, state: State, sigma: float, trust: float) -> tuple[np.ndarray, float]:
        """The picture with `trust` of its residual put back, and the `Solution.below_floor`."""
        floor = self.problem.floor
        correction = self._project(self.residual(state) * self.problem.active, self._ridge(sigma))
        picture = state.picture + trust * correction
        if floor is None:
            return picture, 0.0
        below = np.minimum(state.picture + correction - floor, 0)
        return np.maximum(picture, floor), dot(below, below) / len(below)


def solve(
    problem: Problem,
    prior: Prior,
    schedule: Schedule,
    options: Options,
    start: Solution | None = None,
) -> Solution:
    """Lower σ to `options.weight`, or else to the level that the held-out rows choose."""
    final = Path(problem, prior, schedule.momentum)
    if options.previous:
        return _follow(final, options.previous)
    paths = [Path(fold, prior, schedule.momentum) for fold in problem.folds()] or [final]
    pictures = start.fold_pictures if start else [np.zeros(problem.pixels, np.float32)] * len(paths)
    states = [path.at_rest(picture) for path, picture in zip(paths, pictures, strict=True)]
    watch = _Watch(schedule, options.weight, chooses=paths[0] is not final, settling=bool(start))
    expected = watch.usual_steps + schedule.finishing_steps

    best_states = states
    for step, sigma in enumerate(watch.levels):
        states = [path.step(state, sigma) for path, state in zip(paths, states, strict=True)]
        residuals = [path.residual(state) for path, state in zip(paths, states, strict=True)]
        if watch.is_best(Residuals.of([path.problem for path in paths], residuals)):
            best_states = states
        options.progress(min(step + 1, watch.usual_steps), expected)
        if watch.has_ended():
            break

    sigma, state = watch.levels[watch.best], best_states[0]
    if watch.turned_upward:  # momentum would carry on downhill, to levels that were worse
        state = final.at_rest(state.picture)
        # Noise works its way in as the steps go on, so the picture does best a little higher.
        sigma *= 1.25
    for step in range(schedule.finishing_steps):
        state = final.step(state, sigma)
        options.progress(watch.usual_steps + step + 1, expected)

    found = watch.seen[watch.best]
    noise = found.unexplained
    if problem.noise_bound is not None:
        noise = min(noise, problem.noise_bound)
    elif not (watch.turned_upward or options.weight):
        noise = 0.0
    trust = 0.0 if options.weight else 1.0 if problem.data.direct else found.trust(noise)
    picture, below_floor = final.finish(state, sigma, trust)
    return Solution(
        picture,
        steps=len(watch.seen) + schedule.finishing_steps,
        residuals=found if paths[0] is not final else None,
        left=final.residual(state),
        fold_pictures=[state.picture for state in best_states],
        below_floor=below_floor,
        noise=noise,
        trust=trust,
        weight=sigma,
        history={
            "level": watch.levels[: len(watch.seen)],
            "held-out residual": [residuals.held**0.5 for residuals in watch.seen],
            "fitted residual": [residuals.fitted**0.5 for residuals in watch.seen],
        },
    )


def _follow(path: Path, previous: Solution) -> Solution:
    """Carry the last picture of a series over to new measurements.

    The levels start at the size of the change and end where the last picture's did. That needs no
    search, so no rows are held out.
    """
    assert previous.weight
    state = path.at_rest(previous.picture)
    left = path.residual(state) * path.problem.active
    change = max(0.0, dot(left, left) / path.problem.count - 2 * previous.noise**2) ** 0.5
    first = max(1.3 * change, 1.5 * previous.weight)
    steps = int(np.clip(round(np.log(previous.weight / first) / np.log(0.91)), 16, 22))
    for sigma in np.geomspace(first, previous.weight, steps):
        state = path.step(state, float(sigma))
    picture, _ = path.finish(state, previous.weight, previous.trust)
    return replace(previous, picture=picture, steps=steps, history={})


class _Watch:
    """Follows the held-out residual down the levels, and says which was best and when to stop."""

    def __init__(
        self, schedule: Schedule, weight: float | None, *, chooses: bool, settling: bool
    ) -> None:
        last = weight or (schedule.least if chooses else schedule.usual)
        self._halving = np.log(0.5) / np.log(schedule.factor)  # in steps
        count = max(8, round(np.log2(schedule.first / last) * self._halving) + 1)
        self.levels: list[float] = np.geomspace(max(schedule.first, 2 * last), last, count).tolist()
        self._chooses = chooses and not weight
        self._settling = settling
        self.usual_steps = sum(
            level >= schedule.usual or not self._chooses for level in self.levels
        )
        self.seen: list[Residuals] = []
        self.best = 0

    @property
    def turned_upward(self) -> bool:
        return self.best < len(self.seen) - 1

    def is_best(self, residuals: Residuals) -> bool:
        """Take note of one more step."""
        self.seen.append(residuals)
        better = residuals.held <= self.seen[self.best].held
        # A picture from another prior first gets worse. That says nothing about the levels.
        self._settling &= len(self.seen) <= self._halving
        if better or self._settling or not self._chooses:
            self.best = len(self.seen) - 1
        return not self.turned_upward

    def has_ended(self) -> bool:
        """Whether the held-out residual has turned upward, or has all but stopped falling."""
        steps, lag = len(self.seen), round(0.55 * self._halving)
        if not self._chooses or steps <= lag:
            return False
        least, latest = self.seen[self.best].held, self.seen[-1].held
        if steps >= self.usual_steps and latest >= 0.93 * self.seen[-1 - lag].held:
            return True
        # Momentum makes the early residuals swing. Noise shows only once σ is well below them.
        is_low = self.levels[steps - 1] < 0.3 * least**0.5
        return steps > self.best + 1.2 * self._halving and latest > 1.02 * least and is_low
