"""The `nonlocal` method: patches that look alike make a matrix of low rank.

The picture is tiled with reference patches, each is grouped with the patches nearby that are most
like it, each group's weak principal components are shrunk, and the patches are averaged back.
The tiling moves at every step. That costs far less than overlapping references, and over the
steps does as well.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from camera.base.compiled import in_parallel
from camera.reconstruction import loop
from camera.reconstruction.method import Options, Solution
from camera.reconstruction.priors import lowrank, matching
from camera.reconstruction.priors.lanes import LANES
from camera.reconstruction.problem import Problem

SIDE = 6  # of a patch, in pixels
MEMBERS = 36  # of a group
THRESHOLD = 1.5  # τ = THRESHOLD · MEMBERS · σ²
SCHEDULE = loop.Schedule(
    first=0.28, factor=0.95, usual=0.014, momentum=0.6, finishing_steps=10, most_folds=2
)
_PARTS = 8
_SMALLEST = 12  # the side at which a corner patch still has enough neighbours


def solve_nonlocal(problem: Problem, options: Options) -> Solution:
    if options.previous and min(problem.shape) >= _SMALLEST:
        return loop.solve(problem, NonlocalPrior, SCHEDULE, options)
    start = options.start
    assert start and start.weight
    if min(problem.shape) < _SMALLEST:
        reason = f"A picture under {_SMALLEST} pixels across has too few patches for nonlocal."
        return replace(start, warnings=[f"{reason} This is the wavelet result."])
    schedule = SCHEDULE
    if start.residuals and start.residuals.held:  # begin at about the error that is left
        first = max(1.1 * start.residuals.held**0.5, 2 * start.weight, 10 * SCHEDULE.least)
        schedule = replace(SCHEDULE, first=first, usual=first / 14)
    found = loop.solve(problem, NonlocalPrior, schedule, options, start)
    if options.weight:
        return found
    # A series goes on from the result with this prior, and so needs this prior's level.
    return replace(loop.blend(found, start), weight=found.weight, steps=found.steps)


class NonlocalPrior:
    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = shape
        self._turn = 0

    def __call__(self, picture: np.ndarray, sigma: float) -> np.ndarray:
        references = self._references()
        self._turn += 1
        padded = matching.bordered(picture)
        count = _PARTS if len(references) > 64 * _PARTS else 2
        per_part = -(-len(references) // (count * LANES)) * LANES
        parts = in_parallel(
            [
                partial(_shrink_band, picture, padded, references[at : at + per_part], sigma)
                for at in range(0, len(references), per_part)
            ]
        )
        removed, cover = np.zeros((2, *self._shape), np.float32)
        for rows, part_removed, part_cover in parts:
            removed[rows] += part_removed
            cover[rows] += part_cover
        return picture - removed / cover

    def _references(self) -> np.ndarray:
        """The (y, x) corners of this turn's tiling. Turns go through every shift, far apart."""
        shifts = self._turn, self._turn // SIDE + (1 + SIDE // 2) * self._turn + self._turn % 2
        axes = [
            np.unique(np.clip(np.arange(shift % SIDE - SIDE, length, SIDE), 0, length - SIDE))
            for shift, length in zip(shifts, self._shape, strict=True)
        ]
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)


def _shrink_band(
    picture: np.ndarray, padded: np.ndarray, references: np.ndarray, sigma: float
) -> tuple[slice, np.ndarray, np.ndarray]:
    """The rows that these groups reach, what they remove there, and how many patches cover each."""
    top = max(0, references[0, 0] - matching.REACH)
    rows = slice(top, references[-1, 0] + matching.REACH + SIDE)
    groups = np.empty((len(references), MEMBERS), np.int32)
    matching.match(padded, references, SIDE, groups)
    groups -= top * picture.shape[1]
    removed, cover = np.zeros((2, *picture[rows].shape), np.float32)
    tau = THRESHOLD * MEMBERS * sigma**2
    lowrank.shrink_groups(picture[rows], groups, SIDE, tau, removed, cover)
    return rows, removed, cover
