"""Pictures with masks of their own, solved together under a prior across time."""

import numpy as np

from camera.reconstruction import loop
from camera.reconstruction.method import Options, Solution
from camera.reconstruction.priors.mixtures import is_plainly_sharp, refined, solve_wavelet
from camera.reconstruction.priors.nonlocal_prior import NonlocalPrior, solve_from
from camera.reconstruction.priors.temporal import TemporalPrior
from camera.reconstruction.problem import HELD_OUT, Problem
from camera.reconstruction.stack import Stack

SCHEDULE = loop.Schedule(first=0.7, factor=0.9, momentum=0.82, finishing_steps=8)
METHODS = ("wavelet", "nonlocal")
_FAST = 0.2  # of the variance, from one picture to the next


def solve_video(
    pictures: list[Problem], method: str, options: Options
) -> list[tuple[Problem, Solution]]:
    """Each picture's problem, in units that all share, with its solution."""
    level = float(np.mean([picture.level for picture in pictures]))
    scale = float(np.sqrt(np.mean([picture.scale**2 for picture in pictures])))
    parts = [picture.in_units(level, scale) for picture in pictures]
    held = [part.folds_of(-(-HELD_OUT // len(parts)), 1) for part in parts]
    folds = [[fold for (fold,) in held]] if all(held) else []
    stack = Stack(parts, np.ones(len(parts)), folds, all(p.data.non_negative for p in parts))
    shape = len(parts), *parts[0].shape
    found = loop.solve(
        stack,
        lambda _: TemporalPrior(shape),
        SCHEDULE,
        options if method == "wavelet" else Options(),
    )
    # Where pictures have little in common, or are sharp targets, each alone is a rival.
    if found.residuals and options.weight is None:
        if np.mean(np.diff(found.picture.reshape(shape), axis=0) ** 2) > _FAST:
            found = loop.blend(found, solve_wavelet(stack, Options()))
        if method == "wavelet" and is_plainly_sharp(stack, found):
            found = refined(stack, found)
    if method == "nonlocal":
        found = solve_from(found, stack, options, lambda _: NonlocalPrior(shape[1:], shape[0]))
    return list(zip(parts, stack.shares(found, len(parts)), strict=True))
