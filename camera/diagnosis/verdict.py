"""How well a fit explains its readings, and what to say if no cause is found for a poor one."""

import math

from camera.diagnosis import signs
from camera.diagnosis.finding import Finding
from camera.reconstruction.fit import Fit

MISMATCH = "The masks do not explain the readings"

FEWEST_MASKS = 64  # with fewer, chance explains as much as any cause
SUSPECT = 0.25  # the unexplained share, beyond known noise, that starts a search
USELESS = 0.85  # the unexplained share of a fit that predicts next to nothing
_FOLLOWS_MASKS = 0.25  # the least `signs.match` of ordered masks with a scene's values
_FINE_ONLY = 0.3  # of the mean square of all measurements, as a grating leaves to held-out ones
_CONFIRMS = 0.7  # the unexplained share, below which the masks must be about the right ones
_NOISY = 0.4  # the share of the measurements' energy that is noise


def verdict(fit: Fit) -> Finding | None:
    """On a picture or a video whose fit predicts nothing. None for one that does."""
    problem, first = fit.problem, fit.parts[0]
    if problem.data.direct or problem.blank:
        return None
    few = (
        f"There are too few masks for this scene: {first.problem.count:,} for "
        f"{first.problem.pixels:,} pixels. Measure more, or choose a smaller size."
    )
    if problem.count < FEWEST_MASKS or not fit.solution.residuals:
        return Finding("too_few_masks", few) if problem.count < problem.pixels / 4 else None
    # Ordered masks hold out only fine ones. These may be all noise under a sound coarse picture.
    if signs.unexplained(fit) <= USELESS or signs.match(first) > _FOLLOWS_MASKS:
        return None
    if problem.energy is not None and signs.held_share(fit) < _FINE_ONLY:
        return None
    noise, count = signs.noise_share(problem), first.problem.count
    if noise is not None and noise > _NOISY:
        return Finding(
            "too_noisy",
            "There is too much noise: the pair sums vary about as much as the measurements. "
            "Give more light or a longer exposure, and check that the scene is not blank.",
        )
    if problem.energy is None and count < max(400, first.problem.pixels / 5):
        more = " If more do not help, check the noise and which masks were shown."
        return Finding("too_few_masks", few + more)
    # A scene has about this contrast. Noise on a blank one has far less, and on a dark one more.
    scene_like = 0.3 < problem.scale / (abs(problem.level) or math.nan) < 3
    if problem.energy is None and scene_like and (noise is not None or count >= 1000):
        return Finding(
            "mismatch",
            f"{MISMATCH}, and none of the usual causes fits. Check that these are the masks "
            "that were shown, with the same --seed, --size and order.",
            bounds_estimate=True,
        )
    return Finding(
        "unexplained",
        "The picture predicts few of the readings that were held out. There is too much noise or "
        "too little detail in the scene, unless these are not the masks that were shown.",
    )


def unconfirmed(fit: Fit) -> Finding | None:
    """Of masks that a user has named. A fit is no proof of them, but a good prediction is."""
    problem = fit.problem
    if problem.blank:
        return None
    if problem.count < FEWEST_MASKS or not fit.solution.residuals:
        why = (
            "The run is too short to check that these are the masks that were shown, in this order"
        )
    elif signs.unexplained(fit) > _CONFIRMS and not problem.patterns.noise_like:
        why = (
            "Nothing in the run confirms the order of its masks: any readings would give a "
            "picture, and this one predicts few of those that were held out"
        )
    else:
        return None
    message = f"{why}. Check it on a scene that you know."
    return Finding("unconfirmed", message, bounds_estimate=True)
