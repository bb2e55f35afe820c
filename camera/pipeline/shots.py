"""Where a video cuts to another scene."""

from typing import NamedTuple

import numpy as np

from camera.measurements import Measurements
from camera.measurements.model import running_median
from camera.reconstruction.problem import Problem

_SAME_SCENE = 0.45  # the least correlation of two pictures' coarse shapes
_FEWEST_MASKS = 16


class _Shapes(NamedTuple):
    blocks: np.ndarray
    """The back-projection, in a few blocks."""
    chance: float
    """The energy that chance alone would give them."""


class SameScene:
    """Is called with one picture after another. A blank one is a scene of its own."""

    def __init__(self) -> None:
        self._seen: list[_Shapes | None] = []

    def __call__(self, data: Measurements) -> bool:
        self._seen = [*self._seen[-1:], _coarse_shapes(data)]
        one, other = self._seen[0], self._seen[-1]
        if one is None or other is None:
            return False
        energies = [float(blocks @ blocks) - chance for blocks, chance in (one, other)]
        if min(energies) <= 0.7 * max(one.chance, other.chance):  # mostly noise: no cut can be told
            return True
        return bool(one.blocks @ other.blocks >= _SAME_SCENE * np.sqrt(np.prod(energies)))


def _coarse_shapes(data: Measurements) -> _Shapes | None:
    if data.usable.sum() < _FEWEST_MASKS or (problem := Problem(data)).blank:
        return None
    values = problem.masked(problem.values)
    if data.wanders:
        values = (values - running_median(values, data.usable, 31)) * data.usable
    picture = problem.adjoint(values).reshape(problem.shape)
    if problem.energy is not None:  # These masks have all the coarse shapes, and no such noise.
        side, chance = 16, 0.0
    else:
        side, chance = max(2, min(8, int(problem.count**0.5 / 4))), float(picture.var())
    edges = [np.unique(np.arange(side) * length // side) for length in problem.shape]
    sums, sizes = (
        np.add.reduceat(np.add.reduceat(each, edges[0], 0), edges[1], 1)
        for each in (picture - picture.mean(), np.ones(problem.shape))
    )
    return _Shapes((sums / np.sqrt(sizes)).ravel(), chance * sums.size)
