"""The `nonlocal` method: patches that look alike make a matrix of low rank.

The picture is tiled with reference patches, each is grouped with the patches nearby that are most
like it, each group's weak principal components are shrunk, and the patches are averaged back.
The tiling moves at every step. That costs far less than overlapping references, and over the
steps does as well.
"""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from camera.base.compiled import in_parallel
from camera.reconstruction import loop
from camera.reconstruction.method import Options, Schedule, Solution
from camera.reconstruction.priors import lowrank, matching
from camera.reconstruction.priors.lanes import LANES
from camera.reconstruction.problem import Problem

SIDE = 6  # of a patch, in pixels
MEMBERS = 36  # of a group
THRESHOLD = 1.5  # τ = THRESHOLD · MEMBERS · σ²
SCHEDULE = Schedule(
    first=0.28, factor=0.95, usual=0.014, momentum=0.6, finishing_steps=10, most_folds=2
)
_PARTS = 8
_SMALLEST = 12  # the side at which a corner patch still has enough neighbours


def solve_nonlocal(problem: Problem, start: Solution, options: Options) -> Solution:
    """Go on from the wavelet picture, and mix with it as far as the held-out rows favour."""
    assert start.weight
    if min(problem.patterns.shape) < _SMALLEST:
        reason = f"A picture under {_SMALLEST} pixels across has too few patches for nonlocal."
        return replace(start, warnings=[f"{reason} This is the wavelet result."])
    schedule = SCHEDULE
    if start.residuals and start.residuals.held:  # begin at about the error that is left
        first = max(1.1 * start.residuals.held**0.5, 2 * start.weight, 10 * SCHEDULE.least)
        schedule = replace(SCHEDULE, first=first, usual=first / 14)
    shape, pictures = problem.patterns.shape, problem.peers
    found = loop.solve(problem, lambda _: NonlocalPrior(shape, pictures), schedule, options, start)
    # A series goes on from the result with this prior, and so needs this prior's level.
    mixed = loop.blend(found, start)
    return replace(mixed, weight=found.weight, steps=found.steps, made_by=found.made_by)


class NonlocalPrior:
    """A denoiser for one picture, or for so many `pictures` of a video, one above another."""

    def __init__(self, shape: tuple[int, int], pictures: int = 1) -> None:
        self._shape, self._pictures = shape, pictures
        self._search = matching.Search(shape, pictures)
        self._turn = 0

    def __call__(self, picture: np.ndarray, sigma: float) -> np.ndarray:
        references = np.concatenate([self._references(at) for at in range(self._pictures)])
        self._turn += 1
        padded = self._search.bordered(picture)
        count = _PARTS if len(references) > 64 * _PARTS else 2
        per_part = -(-len(references) // (count * LANES)) * LANES
        parts = in_parallel(
            [
                partial(self._shrink_band, picture, padded, references[at : at + per_part], sigma)
                for at in range(0, len(references), per_part)
            ]
        )
        removed, cover = np.zeros((2, *picture.shape), np.float32)
        for rows, part_removed, part_cover in parts:
            removed[rows] += part_removed
            cover[rows] += part_cover
        return picture - removed / cover

    def _references(self, picture: int) -> np.ndarray:
        """This turn's tiling, as (picture, y, x). Turns go through every shift, far apart."""
        turn = self._turn + 7 * picture
        shifts = turn, turn // SIDE + (1 + SIDE // 2) * turn + turn % 2
        return np.insert(_tiling(self._shape, shifts[0] % SIDE, shifts[1] % SIDE), 0, picture, 1)

    def _shrink_band(
        self, picture: np.ndarray, padded: np.ndarray, references: np.ndarray, sigma: float
    ) -> tuple[slice, np.ndarray, np.ndarray]:
        """The rows that these groups reach, what they remove there, and each pixel's patches."""
        groups, width = self._search.match(padded, references, SIDE, MEMBERS), picture.shape[1]
        rows = slice(groups.min() // width, groups.max() // width + SIDE)
        groups -= rows.start * width
        removed, cover = np.zeros((2, *picture[rows].shape), np.float32)
        tau = THRESHOLD * MEMBERS * sigma**2
        lowrank.shrink_groups(picture[rows], groups, SIDE, tau, removed, cover)
        return rows, removed, cover


@lru_cache(SIDE * SIDE)
def _tiling(shape: tuple[int, int], down: int, across: int) -> np.ndarray:
    axes = [
        np.unique(np.clip(np.arange(shift - SIDE, length, SIDE), 0, length - SIDE))
        for shift, length in zip((down, across), shape, strict=True)
    ]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2).astype(np.int32)
