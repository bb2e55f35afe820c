"""Mend a real rig's defects. Each repair is a hypothesis, and the untouched readings its rival.

A repair needs evidence that no scene can forge. Pair sums are such evidence, and so is an outlier
or a trend under masks like noise. Under any other masks the scene itself can give both, so there
the untouched readings stand unless no light could have caused them. The held-out measurements then
decide how far a repair goes.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from camera.measurements import Measurements, defects
from camera.measurements.lag import undone
from camera.reconstruction.complete import inverted, with_plain_facts
from camera.reconstruction.light import misfit_of_light
from camera.reconstruction.method import Options, Solution
from camera.reconstruction.priors.mixtures import refined, solve_wavelet
from camera.reconstruction.problem import Problem, dot

_ROUNDS = 4
_TURNS = 4
_IMPOSSIBLE = 0.03  # of the energy that a repair takes away, the least that no light explains
_OUTSHINES = 10


@dataclass(frozen=True)
class Fit:
    """A problem and its picture by the default method."""

    problem: Problem
    solution: Solution

    @staticmethod
    def of(data: Measurements, options: Options) -> "Fit":
        problem = Problem(data)
        return Fit(problem, solve_wavelet(problem, options))

    def refined(self) -> "Fit":
        return Fit(self.problem, refined(self.problem, self.solution))

    def has_misfit(self, least: float) -> bool:
        """Whether no light comes within this of the measurements. Often the picture itself does."""
        problem = self.problem
        floor = -problem.level / problem.scale
        left = problem.masked(problem.residual(np.maximum(self.solution.picture, floor)))
        most = dot(left, left) * (problem.scale * problem.row_norm) ** 2
        return most > least and self.misfit > least

    @cached_property
    def misfit(self) -> float:
        return misfit_of_light(self.problem)

    def unseen(self) -> np.ndarray:
        """The weighted held-out residuals in the units of the raw readings. NaN on other rows."""
        problem = self.problem
        assert self.solution.residuals
        return self.solution.residuals.unseen * (
            problem.scale * problem.row_norm * problem.data.gain
        )

    def share_of(self, other: "Fit") -> float:
        """This fit's held-out mean square over the other's, on the rows that both hold out."""
        mine, theirs = self.unseen(), other.unseen()
        both = np.isfinite(mine) & np.isfinite(theirs)
        return float(np.sum(mine[both] ** 2) / (np.sum(theirs[both] ** 2) or np.nan))

    @cached_property
    def evidence(self) -> defects.Evidence:
        problem, solution = self.problem, self.solution
        assert solution.residuals and solution.left is not None
        left = problem.masked(solution.left) / max(0.02, 1 - solution.residuals.freedom)
        baseline = np.zeros(len(left))
        if problem.data.wanders:
            light = problem.patterns.forward(problem.picture(solution.picture).astype(float))
            rest = np.where(problem.active, problem.data.values - light, 0)
            baseline = rest - problem.without_baseline(rest)
        signal = problem.values - left
        return defects.Evidence(problem.values, left, signal, baseline, problem.energy)


def repaired(
    data: Measurements, options: Options, non_negative: bool | None = None, repairs: bool = True
) -> Fit:
    """The fit after every repair that helps. Clean data cost one fit.

    Unless `non_negative` decides it, the scene is taken to be light until the data object.
    """
    problem = unfitted(data, non_negative, repairs)
    data = problem.data
    fit = Fit(problem, solve_wavelet(problem, options))
    if problem.blank or data.direct or not fit.solution.residuals:
        return fit

    for _ in range(_ROUNDS if repairs else 0):  # first, since a lag would pass for wander
        before, fit = fit, _best(fit, defects.without_lag(fit.problem.data, fit.evidence))
        if fit is before:
            break
    for _ in range(_ROUNDS if repairs else 0):
        before = fit
        if not data.patterns.noise_like:  # spikes would pass for bends
            fit = _despiked(fit)
        baselines = defects.with_freer_baseline(fit.problem.data, fit.evidence)
        fit = _best(fit, _with_evidence(fit, list(baselines)))
        fit = _best(fit, defects.without_drift(fit.problem.data, fit.evidence), below=0.998)
        fit = _despiked(fit)
        if fit is before:
            break
    residuals = fit.solution.residuals
    # Noise alone pushes a black ground below zero.
    by_noise = (fit.problem.noise_bound or 0.0) ** 2 * fit.problem.count / fit.problem.pixels
    if (
        non_negative is None
        and residuals
        and fit.solution.below_floor > 2e-3 * residuals.held + by_noise
    ):
        free = _best(fit, [replace(fit.problem.data, non_negative=False)], below=0.95)
        # A scene of points comes out only in the patient pass, and there it needs its floor.
        is_early = free is not fit and residuals.held > 0.5
        if not (is_early and free.refined().share_of(fit.refined()) > 0.95):
            return free
    return fit


def unfitted(data: Measurements, non_negative: bool | None, repairs: bool) -> Problem:
    """The problem with what needs no picture: its floor, and the repair of plain spikes."""
    problem = Problem(with_plain_facts(data))
    is_light = problem.level > 0 and problem.sees_mean and not data.direct
    problem.data = replace(
        problem.data, non_negative=is_light if non_negative is None else non_negative
    )
    return without_plain_spikes(problem) if repairs else problem


def finished(fit: Fit, repairs: bool) -> Fit:
    """With the patient pass. Its picture can be good enough to show a drift that was hidden."""
    best = fit.refined()
    if repairs and best.solution is not fit.solution:
        for data in defects.without_drift(best.problem.data, best.evidence):
            trial = Fit.of(data, Options()).refined()
            if trial.share_of(best) < 0.9:
                return trial
    return best


def without_plain_spikes(problem: Problem) -> Problem:
    """Under masks like noise, any outlier is a spike, and no picture is needed to tell."""
    data = problem.data
    if not data.patterns.noise_like:
        return problem
    cleaner = defects.without_spikes(data, problem.values, None)
    return Problem(cleaner) if cleaner else problem


def repaired_like(channels: list[Measurements], model: Fit) -> list[Problem]:
    """The problems of the model's channel and of weaker ones, all with its repairs."""
    found = model.problem.data

    def baseline(data: Measurements) -> Measurements:
        bends = data.bends if found.bends is None else found.bends
        return replace(data, bends=bends, tilts=found.tilts, spans=found.spans)

    if found.lagging is not None:
        channels = [replace(d, values=undone(d.values, found.lag)) for d in channels]
    if isinstance(found.gain, np.ndarray):
        channels = [defects.divided(baseline(d), found.gain) for d in channels]
    channels = [found, *channels]
    usable = np.all([data.usable for data in channels], axis=0)
    return [Problem(replace(baseline(data), usable=usable)) for data in channels]


def _despiked(fit: Fit) -> Fit:
    problem = fit.problem
    if problem.blank:
        return fit
    if problem.patterns.noise_like:
        residual = fit.evidence.residual
        if np.abs(residual[1:]).max() < 0.1:  # of the picture's spread: too little to do harm
            return fit
        cleaner = defects.without_spikes(problem.data, residual, None)
        return _best(fit, [cleaner] if cleaner else [], below=1.02)
    if problem.data.noise_bound is not None:  # pair sums have spoken
        return fit
    cleaner = defects.without_spikes(problem.data, problem.values, problem.energy)
    if not (cleaner and _with_evidence(fit, [cleaner])):
        return fit
    return _best(fit, [_without_hidden_spikes(cleaner)], below=1.02)


def _with_evidence(fit: Fit, proposals: list[Measurements]) -> list[Measurements]:
    """The proposals, which grow stronger, if the scene cannot be what the strongest takes away."""
    problem = fit.problem
    is_proven = bool(problem.data.bends and proposals and proposals[-1].bends != problem.data.bends)
    if not proposals or problem.patterns.noise_like or is_proven:
        return proposals
    if problem.level <= 0:  # not light, so nothing is impossible
        return []
    trial = Problem(proposals[-1])
    taken = problem.values - trial.masked(problem.values)
    energy = dot(taken, taken) + 0.01 * dot(problem.values, problem.values)
    energy *= (problem.scale * problem.row_norm) ** 2
    if fit.has_misfit(_IMPOSSIBLE * energy) and misfit_of_light(trial) < 0.7 * fit.misfit:
        return proposals
    # An offset piles up in a few pixels, as light. They then outshine a scene that has more of it.
    if trial.count == problem.count and trial.level > 0:
        pile = problem.scale * inverted(problem, taken.astype(np.float32), 0.2)
        rest = trial.picture(inverted(trial, trial.values.astype(np.float32), 0.2))
        if pile.max() > _OUTSHINES * rest.max() and np.abs(pile).sum() < rest.sum():
            return proposals
    return []


def _without_hidden_spikes(data: Measurements) -> Measurements:
    """In an ordered run with spikes, some pass for the scene's own large coefficients.

    The suspects are held out in turns. The picture predicts a true coefficient to about a tenth
    of the typical size, and cannot predict a spike.
    """
    problem = Problem(data)
    if problem.energy is None:
        return data
    typical = defects.typical_sizes(problem.values, data.usable, problem.energy)
    ranks = np.argsort(np.argsort(-problem.energy, kind="stable"))
    least = np.where(ranks < len(ranks) // 16, 1.5, 5)
    # Nothing predicts the coarsest few.
    suspects = np.flatnonzero((np.abs(problem.values) > least * typical) & (ranks >= 12))
    errors = np.zeros(len(ranks))
    for turn in range(_TURNS):
        held = problem.without(suspects[turn::_TURNS])
        residual = held.residual(solve_wavelet(held, Options()).picture)
        errors[held.held] = np.abs(residual[held.held]) / typical[held.held]
    spiked = errors > max(2.0, 5 * np.median(errors[suspects])) if len(suspects) else errors > 0
    return replace(data, usable=data.usable & ~spiked, spikes=data.spikes + int(spiked.sum()))


def _best(fit: Fit, proposals: Iterable[Measurements], below: float = 0.97) -> Fit:
    """Keep each proposal that brings the held-out mean square `below` that share of the best.

    Proposals grow stronger, so the search ends once one is much worse.
    """
    for data in proposals:
        trial = Fit.of(data, Options())
        share = trial.share_of(fit)
        # A picture can swallow wander as streaks that predict just as well. It then has more in it.
        if (data.bends, data.tilts) != (fit.problem.data.bends, fit.problem.data.tilts):
            share *= trial.problem.scale / fit.problem.scale
        if share < below:
            fit = trial
        elif share > 1.15:
            break
    return fit


def describe_repairs(data: Measurements) -> list[str]:
    """A sentence for each repair that the measurements have had."""
    repairs = []
    if data.lag:
        repairs.append(f"Undid a detector's lag: {data.lag:.0%} of each reading carried over.")
    if data.spikes:
        repairs.append(f"Removed {data.spikes:,} spike{'s' * (data.spikes > 1)}.")
    if isinstance(data.gain, np.ndarray):
        repairs.append(f"Undid a drift of {np.ptp(data.gain):.1%} in the lamp's power.")
    if data.bends:
        repairs.append(f"Removed a wandering baseline with {len(data.bends):,} bends.")
    elif data.bends is not None and not data.wanders:
        repairs.append("Removed an offset from the measurements.")
    elif data.wanders and data.tilts and not (data.patterns.generated or data.patterns.noise_like):
        repairs.append("Removed a trend from the baseline.")
    return repairs


def share_removed(untouched: Measurements, repaired: Problem) -> float:
    """Of the measurements' energy about the flat picture, the share that repairs took away."""
    if not (repaired.data.spikes or repaired.data.bends):
        return 0.0

    def energy(problem: Problem) -> float:
        return dot(problem.values, problem.values) * (problem.scale * problem.row_norm) ** 2

    return 1 - energy(repaired) / (energy(Problem(untouched)) or np.inf)
