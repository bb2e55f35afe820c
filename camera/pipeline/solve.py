"""The third stage: the pictures of a window.

The strongest component is fitted first, by the default method. Its repairs serve the other
components and every method, and it is often the answer too.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from camera.pipeline.arrange import Window
from camera.pipeline.components import Components, components_of
from camera.pipeline.request import Request
from camera.reconstruction.fit import Fit, fit_components
from camera.reconstruction.method import Solution
from camera.reconstruction.methods import DEFAULT
from camera.reconstruction.problem import MOST_FOLDS, Problem
from camera.reconstruction.repair import (
    finished,
    followed,
    held_out_share,
    posed,
    repaired,
    repaired_like,
)

_LONGEST_RUN = 32  # pictures, after which the level and the error are found afresh
_MOST_APART = 256  # channels
_DARK = 0.1  # the share of pixels below zero
_SHARP = 0.5  # of the held-out mean square, which the slow pass leaves of a test target's


@dataclass(frozen=True)
class Candidate:
    """One solution of a window."""

    components: Components
    fits: list[Fit]
    """Their parts are the first component's pictures, then the second's, and so on."""

    @cached_property
    def pictures(self) -> list[list[Fit]]:
        """For each picture, its components."""
        parts = [part for fit in self.fits for part in fit.parts]
        count = len(parts) // len(self.components)
        return [parts[place::count] for place in range(count)]


@dataclass(frozen=True)
class Solved:
    window: Window
    strongest: Fit
    """The default fit of the strongest component, with its repairs."""
    candidates: list[Candidate]
    """The held-out rows choose between them."""


def first_fit(window: Window, request: Request) -> Fit:
    is_answer = request.method is DEFAULT and len(window.components) == 1
    problems = _problems(window, window.strongest, request)
    return Fit.of(problems, request.part(0, float(is_answer)).options)


def solve(window: Window, fit: Fit, request: Request) -> Solved:
    """`fit` is the `first_fit`."""
    fit = repaired(fit, request.non_negative, request.repairs)
    fit, candidates = (_apart if request.independent else _together)(window, fit, request)
    if blur := request.blur:  # Repairs and the diagnosis concern the image, as the masks saw it.
        candidates = [replace(c, fits=[each.behind(blur) for each in c.fits]) for c in candidates]
    candidates = [_by_method(each, request) for each in candidates]
    if weight := request.weight:
        # Components differ in their noise, so their levels keep their proportions.
        lead = candidates[0].fits[0].solution.weight or weight

        def moved(fit: Fit) -> Fit:
            own = lead if request.independent else fit.solution.weight or lead
            return fit.at_weight(weight * own / lead)

        candidates = [replace(each, fits=list(map(moved, each.fits))) for each in candidates]
    return Solved(window, fit, candidates)


def solve_from_last(last: Solved, window: Window, request: Request) -> Solved | None:
    """A picture that is much like the last needs only a few steps from it."""
    (picture, *others), before = window.pictures, last.candidates[0].fits[0]
    is_due = picture.index % _LONGEST_RUN == 0 or request.independent
    if (
        is_due
        or request.blur
        or request.debiases
        or others
        or before.problem.peers > 1
        or window.series.channels > 1
    ):
        return None
    fit = followed(before, picture.total, request.repairs)
    return None if fit is None else Solved(window, fit, [Candidate(window.components, [fit])])


def _problems(window: Window, mixture: np.ndarray, request: Request) -> list[Problem]:
    measured = (picture.measure(mixture) for picture in window.pictures)
    return [posed(data, request.non_negative, request.repairs) for data in measured]


def _apart(window: Window, strongest: Fit, request: Request) -> tuple[Fit, list[Candidate]]:
    """Each channel as a grey picture, with repairs of its own."""
    fits = [finished(strongest, request.repairs)]
    for mixture in window.components.analysis.T[1:]:
        if request.method is DEFAULT:
            request.options.progress(len(fits), len(window.components))
        fit = Fit.of(_problems(window, mixture, request))
        fits.append(finished(repaired(fit, request.non_negative, request.repairs), request.repairs))
    return fits[0], [Candidate(window.components, fits)]


def _together(window: Window, quick: Fit, request: Request) -> tuple[Fit, list[Candidate]]:
    """A video's components each have the prior across time, and a picture's share their edges."""
    residuals, is_video = quick.solution.residuals, len(window.pictures) > 1
    components = window.components.worth_solving(residuals.held if residuals else 0.0)
    if request.method.is_linear:
        components = window.components.completed()
    is_whole = 1 < len(components) == np.sum(~window.pictures[0].dead)
    is_whole &= not window.series.is_complex
    best = quick if is_whole and not is_video else finished(quick, request.repairs)

    def problems(mixture: np.ndarray, may_be_light: bool = False) -> list[Problem]:
        is_light = best.data.non_negative or window.strongest.min() < 0
        non_negative = request.non_negative if may_be_light and is_light else False
        measured = (picture.measure(mixture) for picture in window.pictures)
        alike = map(repaired_like, measured, (part.data for part in best.parts))
        return [posed(data, non_negative, request.repairs) for data in alike]

    weaker = [problems(mixture) for mixture in components.analysis.T[1:]]
    if request.method.is_linear:
        starts = (_at_rest(problem, best) for (problem,) in weaker)
        return best, [Candidate(components, [best, *starts])]
    if is_video or not weaker:
        return best, [Candidate(components, [best, *(Fit.of(each).refined() for each in weaker)])]

    is_sharp = held_out_share([best], [quick]) < _SHARP
    folds = MOST_FOLDS if is_whole or is_sharp or request.method is not DEFAULT else 1
    parts = [best.problem, *(part for (part,) in weaker)]
    candidates = [Candidate(components, fit_components(parts, quick, folds))]
    if quick.has_evidence:
        for rival in _rivals(window, candidates[0], is_whole, is_sharp, request):
            fits = [Fit.of(problems(mixture, True)).refined() for mixture in rival.analysis.T]
            candidates.append(Candidate(rival, fits))
    return best, candidates


def _rivals(
    window: Window, joint: Candidate, is_whole: bool, is_sharp: bool, request: Request
) -> list[Components]:
    """Mixtures to solve each alone. One that is simple by itself can gain more than by sharing."""
    if window.series.is_complex:  # Its two parts are no simpler than those at any other phase.
        return [joint.components] if is_sharp else []
    channels = joint.components.as_channels()
    if is_whole or not _has_dark_ground(window, joint, channels):
        return [channels] if is_whole or is_sharp else []
    # Under masks like noise, a faint slice stands out only once it is known to be light.
    is_affordable = request.method is DEFAULT and window.series.channels <= _MOST_APART
    if is_affordable and window.pictures[0].patterns.noise_like:
        return [channels, components_of(window.pictures, independent=True)]
    return [channels]


def _at_rest(problem: Problem, strongest: Fit) -> Fit:
    """No picture yet, and the noise of the strongest component."""
    noise = strongest.solution.noise * strongest.problem.unit / problem.unit
    return Fit(problem, Solution(np.zeros(problem.pixels, np.float32), 0, noise=noise), None)


def _has_dark_ground(window: Window, joint: Candidate, channels: Components) -> bool:
    """As the slices of a lidar scene have. That they are light then says much about each."""
    parts, chosen = joint.pictures[0], channels.synthesis.argmax(axis=1)
    images = np.stack([part.picture for part in parts], axis=-1)
    glow = joint.components.even_glow(window.pictures[0], parts[0].problem)
    return bool(np.mean(images @ joint.components.synthesis[:, chosen] < -glow[chosen]) > _DARK)


def _by_method(candidate: Candidate, request: Request) -> Candidate:
    fits, method = candidate.fits, request.method
    if method is DEFAULT:
        return candidate
    if len(candidate.pictures) == 1:  # Only the default's prior sees a stack of components.
        fits = candidate.pictures[0]
    shares = (request.part(at / len(fits), (at + 1) / len(fits)) for at in range(len(fits)))
    solved = [fit.by(method, share.options) for fit, share in zip(fits, shares, strict=True)]
    return replace(candidate, fits=solved)
