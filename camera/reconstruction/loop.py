"""One loop for every prior: extrapolate, project onto the data, denoise at a falling level σ.

Some measurements are kept out of the fit. While σ falls their residual falls too, until the loop
starts to fit noise or has nothing left to gain. That marks the last level, and a few steps on all
the data finish. Levels are in units of the picture's standard deviation.
"""

from dataclasses import dataclass, replace

import numpy as np

from camera.base.compiled import kernel
from camera.reconstruction.estimate import Residuals, best_share
from camera.reconstruction.method import Options, Prior, Schedule, Solution
from camera.reconstruction.problem import Problem, dot
from camera.reconstruction.projection import Projection

_FALLING = 0.97  # over three steps
_NEAR = 0.6  # of the held-out residual: a higher level leaves the prior time enough
_OVERSHOOT = 1.25  # noise works its way in as the steps go on, so the picture does best higher
_CLEAR = 4  # standard deviations of noise, beyond which a residual is the scene's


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
        left = self.problem.masked(self._weighed(self._values - ahead, sigma))
        noisy = self._project(left, self._ridge(sigma))
        _add_extrapolated(noisy, state.picture, state.last_picture, self._momentum)
        picture = self._denoise(noisy.reshape(self.problem.shape), sigma).reshape(-1)
        if constraint := self.problem.constraint:
            constraint.apply(picture)
        predicted = self.problem.forward(picture)
        return State(picture, predicted, state.picture, state.predicted)

    def _weighed(self, residual: np.ndarray, sigma: float) -> np.ndarray:
        precision = self.problem.precision(sigma)
        return residual if precision is None else precision * self.problem.masked(residual)

    def _ridge(self, sigma: float) -> float:
        """Grows as the noise nears the level. Where the noise is unknown, a middle value."""
        noise = 0.0 if self.problem.data.direct else self.problem.noise_bound
        return 0.2 if noise is None else 0.02 + 0.4 * min(1.0, (noise / sigma) ** 2)

    def residual(self, state: State) -> np.ndarray:
        """On every row, less the baseline of the active ones."""
        return self.problem.without_baseline(self._values - state.predicted)

    def finish(
        self, state: State, sigma: float, trust: float, noise: float
    ) -> tuple[np.ndarray, float]:
        """The picture with `trust` of its residual put back, and the `Solution.violation`."""
        problem, constraint = self.problem, self.problem.constraint
        left = self._weighed(self.residual(state) * problem.active, sigma)
        kept = np.float32(trust) * left
        if noise and not problem.patterns.noise_like:
            kept = np.where(np.abs(left) > _CLEAR * noise, left, kept)
        project, ridge = self._project, self._ridge(sigma)
        if problem.count >= problem.pixels and trust > 0.9:  # only rounding need be left
            project, ridge = Projection(problem, tolerance=1e-3, most_steps=200), 0.1 * (1 - trust)
        picture = state.picture + project(problem.masked(kept), ridge)
        if constraint is None:
            return picture, 0.0
        whole = picture if trust > 0.9 else state.picture + project(left, ridge)
        beyond = whole - constraint.apply(whole.copy())
        return constraint.apply(picture), dot(beyond, beyond) / len(beyond)


def solve(
    problem: Problem,
    prior: Prior,
    schedule: Schedule,
    options: Options,
    start: Solution | None = None,
    weight: float | None = None,
) -> Solution:
    """Lower σ to `weight`, or else to the level that the held-out rows choose."""
    final = Path(problem, prior, schedule.momentum)
    paths = [
        Path(fold, prior, schedule.momentum) for fold in problem.folds(schedule.most_folds)
    ] or [final]
    pictures = (
        start.fold_pictures[: len(paths)]
        if start
        else [np.zeros(problem.pixels, np.float32)] * len(paths)
    )
    states = [path.at_rest(picture) for path, picture in zip(paths, pictures, strict=True)]
    watch = _Watch(schedule, weight, chooses=paths[0] is not final, settling=bool(start))
    expected = watch.usual_steps + schedule.finishing_steps

    best_states = states
    while not watch.has_ended():
        sigma = watch.next_level()
        states = [path.step(state, sigma) for path, state in zip(paths, states, strict=True)]
        residuals = [path.residual(state) for path, state in zip(paths, states, strict=True)]
        if watch.is_best(Residuals.of([path.problem for path in paths], residuals)):
            best_states = states
        options.progress(min(len(watch.seen), watch.usual_steps), expected)

    sigma, state = watch.levels[watch.best], best_states[0]
    if len(paths) > 1 or watch.turned_upward:  # momentum would go on to levels that were worse
        state = final.at_rest(np.mean([each.picture for each in best_states], axis=0))
    if watch.turned_upward:
        sigma *= _OVERSHOOT
    for step, heat in enumerate(np.geomspace(schedule.reheat, 1, schedule.finishing_steps)):
        state = final.step(state, sigma * float(heat))
        options.progress(watch.usual_steps + step + 1, expected)

    found = watch.seen[watch.best]
    noise = found.unexplained
    if problem.noise_limit is not None:
        noise = min(noise, problem.noise_limit)
    elif not (watch.has_bottomed or weight):
        noise = 0.0
    trust = 0.0 if weight else 1.0 if problem.data.direct else found.trust(noise)
    picture, violation = final.finish(state, sigma, trust, 0.0 if weight else noise)
    return Solution(
        picture,
        steps=len(watch.seen) + schedule.finishing_steps,
        residuals=found if paths[0] is not final else None,
        left=final.residual(state),
        fold_pictures=[state.picture for state in best_states],
        violation=violation,
        noise=noise,
        trust=trust,
        weight=sigma,
        made_by=(prior, schedule),
        history={
            "level": watch.levels,
            "held-out residual": [residuals.held**0.5 for residuals in watch.seen],
            "fitted residual": [residuals.fitted**0.5 for residuals in watch.seen],
        },
    )


def at_weight(problem: Problem, found: Solution, weight: float) -> Solution:
    """Go on from a solution to another last level, unless that is under half a step away."""
    if not (found.made_by and found.weight):
        return found
    prior, schedule = found.made_by
    if abs(np.log(weight / found.weight)) < -np.log(schedule.factor) / 2:
        return replace(found, weight=weight)
    return solve(problem, prior, replace(schedule, first=found.weight), Options(), found, weight)


def blend(found: Solution, other: Solution) -> Solution:
    """The mixture of two solutions that does best on the held-out rows.

    Their errors differ, so it is often better than both, and it falls back on the better one.
    """
    if not (found.residuals and other.residuals):
        return found
    held = np.isfinite(found.residuals.unseen)
    share = best_share(found.residuals.unseen[held], other.residuals.unseen[held])
    nearer = found if share < 0.5 else other
    assert nearer.residuals

    def mixed(own: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        return own + share * (theirs - own)

    unseen, before = mixed(found.residuals.unseen, other.residuals.unseen), nearer.residuals
    gain = dot(unseen[held], unseen[held]) / (dot(before.unseen[held], before.unseen[held]) or 1.0)
    return replace(
        nearer,
        picture=mixed(found.picture, other.picture),
        fold_pictures=list(map(mixed, found.fold_pictures, other.fold_pictures)),
        residuals=replace(
            before, held=gain * before.held, fitted=gain * before.fitted, unseen=unseen
        ),
    )


def follow(problem: Problem, previous: Solution) -> Solution:
    """Carry the last picture of a series over to new measurements.

    The levels start at the size of the change and end where the last picture's did. That needs no
    search, so no rows are held out.
    """
    assert previous.weight and previous.made_by
    path = Path(problem, previous.made_by[0], previous.made_by[1].momentum)
    state = path.at_rest(previous.picture)
    left = path.residual(state) * path.problem.active
    change = max(0.0, dot(left, left) / path.problem.count - 2 * previous.noise**2) ** 0.5
    first = max(1.3 * change, 1.5 * previous.weight)
    steps = int(np.clip(round(np.log(previous.weight / first) / np.log(0.91)), 16, 22))
    for sigma in np.geomspace(first, previous.weight, steps):
        state = path.step(state, float(sigma))
    picture, _ = path.finish(state, previous.weight, previous.trust, previous.noise)
    return replace(previous, picture=picture, left=path.residual(state), steps=steps, history={})


class _Watch:
    """Follows the held-out residual down the levels, and says which was best and when to stop."""

    def __init__(
        self, schedule: Schedule, weight: float | None, *, chooses: bool, settling: bool
    ) -> None:
        last = weight or (schedule.least if chooses else schedule.usual)
        self._halving = np.log(0.5) / np.log(schedule.factor)  # in steps
        count = max(8, round(np.log2(schedule.first / last) * self._halving) + 1)
        self._ahead: list[float] = np.geomspace(max(schedule.first, 2 * last), last, count).tolist()
        self.levels: list[float] = []
        self._patience = schedule.patience
        self._chooses = chooses and not weight
        self._settling, self._usual = settling, schedule.usual
        self.usual_steps = sum(
            level >= schedule.usual or not self._chooses for level in self._ahead
        )
        self.seen: list[Residuals] = []
        self.best = 0

    @property
    def turned_upward(self) -> bool:
        return self.best < len(self.seen) - 1

    @property
    def has_bottomed(self) -> bool:
        """Without noise, lower levels go on helping a little."""
        is_flat = len(self.seen) > 1 and self.seen[-1].score > 0.995 * self.seen[-2].score
        return self.turned_upward or (self._chooses and is_flat)

    def next_level(self) -> float:
        """A sharp, busy scene comes out suddenly, and only while the level is still high."""
        is_falling = len(self.seen) > 3 and self.seen[-1].score < _FALLING * self.seen[-4].score
        waits = self._chooses and self._patience > 0 and is_falling
        if waits and self.levels[-1] < _NEAR * self.seen[-1].score ** 0.5:
            self._patience -= 1
            self.levels.append(self.levels[-1])
        else:
            self.levels.append(self._ahead.pop(0))
        return self.levels[-1]

    def is_best(self, residuals: Residuals) -> bool:
        """Take note of one more step."""
        self.seen.append(residuals)
        better = residuals.score <= self.seen[self.best].score
        # A picture from another prior first gets worse. That says nothing about the levels.
        self._settling &= len(self.seen) <= self._halving
        if better or self._settling or not self._chooses:
            self.best = len(self.seen) - 1
        return not self.turned_upward

    def has_ended(self) -> bool:
        """Whether the held-out residual has turned upward, or has all but stopped falling."""
        steps, lag = len(self.seen), round(0.55 * self._halving)
        if not (self._chooses and self._ahead) or steps <= lag:
            return not self._ahead
        least, latest = self.seen[self.best].score, self.seen[-1].score
        if self._ahead[0] < self._usual and latest >= 0.93 * self.seen[-1 - lag].score:
            return True
        # Momentum makes the early residuals swing. Noise shows only once σ is well below them.
        is_low = self.levels[steps - 1] < 0.3 * least**0.5
        return steps > self.best + 1.2 * self._halving and latest > 1.02 * least and is_low
