"""Mend a real rig's defects. Each repair is a hypothesis, and the untouched readings its rival.

A repair needs evidence that no scene can forge. Pair sums are such evidence, and so is an outlier
or a trend under masks like noise. Under any other masks the scene itself can give both, so there
the untouched readings stand unless no light could have caused them. The held-out measurements then
decide how far a repair goes.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from camera.measurements import Measurements, defects
from camera.reconstruction import loop
from camera.reconstruction.complete import checked_by_inversion, inverted
from camera.reconstruction.fit import Fit
from camera.reconstruction.light import misfit_of_light
from camera.reconstruction.problem import Problem, dot

ROUNDS = 4
BETTER = 0.97  # of the held-out mean square, which a repair must come below
_NO_WORSE = 1.02  # the same, for a repair whose own evidence is enough
_ANY_BETTER = 0.998
_MUCH_WORSE = 1.15  # Proposals grow stronger, so the search ends here.
_TURNS = 4
_IMPOSSIBLE = 0.03  # of the energy that a repair takes away, the least that no light explains
_OUTSHINES = 10
_HARMLESS = 0.1  # of the picture's spread: the largest residual that is not worth a search
_ROUNDING = 1e-6  # of the picture's variance: no violation of a constraint, even in an exact fit
_OTHER_SCENE = 0.6  # standard deviations, from one picture of a series to the next

Proposer = Callable[[Fit], Iterable[Measurements]]
"""Gives changed measurements for one picture, from the most cautious on."""


def posed(data: Measurements, non_negative: bool | None, repairs: bool) -> Problem:
    """The problem with what needs no picture: its constraint, and the repair of plain spikes.

    Unless `non_negative` decides it, the scene is taken to be light until the data object.
    """
    problem = Problem(checked_by_inversion(data))
    is_light = problem.level > 0 and problem.sees_mean and not data.direct
    problem.data = replace(
        problem.data, non_negative=is_light if non_negative is None else non_negative
    )
    return _without_plain_spikes(problem) if repairs else problem


def repaired(fit: Fit, non_negative: bool | None, repairs: bool) -> Fit:
    """The fit of a picture or a video after every repair that helps. Clean data cost nothing."""
    if not fit.has_evidence:
        return fit
    for _ in range(ROUNDS if repairs else 0):
        before = fit
        if not fit.data.patterns.noise_like:  # spikes would pass for bends
            fit = _best(fit, _despiked, _NO_WORSE)
        fit = _best(_best(fit, _levelled), _freer_baselines)
        fit = _best(fit, _steadied, BETTER if _swings(fit.data.lamp) else _ANY_BETTER)
        fit = _best(fit, _despiked, _NO_WORSE)
        if fit is before:
            break
    return fit if non_negative is not None else _unconstrained_if_better(fit)


def finished(fit: Fit, repairs: bool) -> Fit:
    """With the slow pass. Its picture can be good enough to show a drift that was hidden."""
    best = fit.refined()
    return _best(best, _steadied, 0.9, Fit.refined) if repairs and best is not fit else best


def repaired_like(data: Measurements, model: Measurements) -> Measurements:
    """Another mixture of the same channels, with the repairs of the `model`."""
    bends = data.bends if model.bends is None else model.bends
    data = replace(data, bends=bends, tilts=model.tilts, spans=model.spans)
    if model.is_levelled and data.stray is not None:
        data = replace(data, values=data.values - data.stray)
    if isinstance(model.gain, np.ndarray):
        data = defects.divided(data, model.gain)
    return replace(data, usable=data.usable & model.usable, spikes=0)


def followed(last: Fit, data: Measurements, repairs: bool) -> Fit | None:
    """The next picture of a series from the last, or None if it has to be found afresh."""
    before = last.problem
    # A rig that wandered or drifted will again, and only a full fit finds how.
    is_steady = last.data.bends == data.bends and not isinstance(last.data.gain, np.ndarray)
    is_alike = is_steady and not last.data.is_levelled and data.usable.sum() >= 0.9 * before.count
    if not (is_alike and last.solution.made_by) or before.blank or last.solution.warnings:
        return None
    problem = Problem(replace(data, non_negative=last.data.non_negative, spans=last.data.spans))
    if repairs:
        problem = _without_plain_spikes(problem)
    start = ((last.picture.ravel() - problem.level) / problem.scale).astype(np.float32)
    change = problem.masked(problem.residual(start))
    if problem.blank or dot(change, change) > _OTHER_SCENE**2 * dot(problem.values, problem.values):
        return None
    fit = Fit(problem, loop.follow(problem, replace(last.solution, picture=start)))
    signs = (_levelled, _freer_baselines, _steadied) if repairs and fit.has_evidence else ()
    return None if any(list(propose(fit)) for propose in signs) else fit


def held_out_share(trial: list[Fit], rival: list[Fit]) -> float:
    """One held-out mean square over the other, on the rows that both hold out."""
    mine, theirs = (np.concatenate([fit.unseen() for fit in fits]) for fits in (trial, rival))
    both = np.isfinite(mine) & np.isfinite(theirs)
    return float(np.sum(mine[both] ** 2) / (np.sum(theirs[both] ** 2) or np.nan))


def _best(
    fit: Fit,
    propose: Proposer,
    below: float = BETTER,
    finish: Callable[[Fit], Fit] = lambda fit: fit,
) -> Fit:
    """Keep each proposal that brings the held-out mean square `below` that share of the best.

    The pictures of a video make their own proposals, and these are tried together.
    """
    proposals = [list(propose(part)) if part.has_evidence else [] for part in fit.parts]
    changed = [index for index, each in enumerate(proposals) if each]
    for turn in range(max(map(len, proposals))):
        problems = list(fit.problem.parts)
        for index in changed:
            problems[index] = Problem(proposals[index][: turn + 1][-1])
        trial = finish(Fit.of(problems))
        new, old = ([each.parts[index] for index in changed] for each in (trial, fit))
        share = held_out_share(new, old)
        # A picture can swallow wander as streaks that predict just as well. It then has more in it.
        lines = [[(part.data.bends, part.data.tilts) for part in each] for each in (new, old)]
        if lines[0] != lines[1]:
            share *= sum(p.problem.scale for p in new) / sum(p.problem.scale for p in old)
        if share < below:
            fit = trial
        elif share > _MUCH_WORSE:
            break
    return fit


def _unconstrained_if_better(fit: Fit) -> Fit:
    problem, residuals = fit.problem, fit.solution.residuals
    assert residuals
    # Noise alone pushes a black ground below zero.
    by_noise = (problem.noise_bound or 0.0) ** 2 * problem.count / problem.pixels
    if fit.solution.violation <= 2e-3 * residuals.held + by_noise + _ROUNDING:
        return fit
    free = _best(fit, lambda part: [replace(part.data, non_negative=False)], 0.95)
    # A scene of points comes out only in the slow pass, and there it needs its constraint.
    is_early = free is not fit and residuals.held > 0.5
    is_needed = is_early and held_out_share(free.refined().parts, fit.refined().parts) > 0.95
    return fit if is_needed else free


def _swings(lamp: np.ndarray | None) -> bool:
    """Sums that go up and down are more often stray light than the lamp."""
    return lamp is not None and bool(np.abs(np.diff(lamp)).sum() > 3 * np.ptp(lamp) > 0.03)


def _levelled(fit: Fit) -> Iterable[Measurements]:
    return defects.without_stray_light(fit.data, fit.evidence)


def _steadied(fit: Fit) -> Iterable[Measurements]:
    return defects.without_drift(fit.data, fit.evidence)


def _freer_baselines(fit: Fit) -> list[Measurements]:
    return _with_evidence(fit, list(defects.with_freer_baseline(fit.data, fit.evidence)))


def _without_plain_spikes(problem: Problem) -> Problem:
    """Under masks like noise, any outlier is a spike, and no picture is needed to tell."""
    if not problem.patterns.noise_like:
        return problem
    cleaner = defects.without_spikes(problem.data, problem.values, None)
    return Problem(cleaner) if cleaner else problem


def _despiked(fit: Fit) -> list[Measurements]:
    problem = fit.problem
    if problem.patterns.noise_like:
        residual = fit.evidence.residual
        if np.abs(residual[1:]).max() < _HARMLESS:
            return []
        cleaner = defects.without_spikes(problem.data, residual, None)
        return [cleaner] if cleaner else []
    if problem.data.noise_bound is not None:  # the sums have shown any spikes already
        return []
    cleaner = defects.without_spikes(problem.data, problem.values, problem.energy)
    return [_without_hidden_spikes(cleaner)] if cleaner and _with_evidence(fit, [cleaner]) else []


def _with_evidence(fit: Fit, proposals: list[Measurements]) -> list[Measurements]:
    """The proposals, which grow stronger, if the scene cannot be what the strongest takes away."""
    problem = fit.problem
    if not proposals or problem.patterns.noise_like:
        return proposals
    # No scene knows the order in which masks were drawn, and so none can bend the baseline.
    has_new_bends = proposals[-1].bends not in ((), problem.data.bends)
    if has_new_bends and (problem.data.bends or problem.patterns.scattered):
        return proposals
    if problem.level <= 0:  # not light, so nothing is impossible
        return []
    trial = Problem(proposals[-1])
    taken = problem.values - trial.masked(problem.values)
    energy = dot(taken, taken) + 0.01 * dot(problem.values, problem.values)
    # Often the picture itself shows that some light could have given the measurements.
    light = np.maximum(fit.solution.picture, -problem.level / problem.scale)
    left = problem.masked(problem.residual(light))
    least = _IMPOSSIBLE * energy
    is_impossible = dot(left, left) > least and fit.misfit > least * problem.unit**2
    # Any freedom lowers the misfit a little. A repair must do far more than its share of that.
    needed = max(0.7, min(0.85, 1 - 10 * (problem.known - trial.known) / problem.known))
    if is_impossible and misfit_of_light(trial) < needed * fit.misfit:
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
        residual = held.residual(Fit.of([held]).solution.picture)
        errors[held.held] = np.abs(residual[held.held]) / typical[held.held]
    spiked = errors > max(2.0, 5 * np.median(errors[suspects])) if len(suspects) else errors > 0
    return replace(data, usable=data.usable & ~spiked, spikes=data.spikes + int(spiked.sum()))
