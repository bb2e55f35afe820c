"""Whether the scene moved while random masks were shown."""

import numpy as np

from camera.patterns import generator
from camera.reconstruction.fit import Fit
from camera.reconstruction.problem import Problem

_FEWEST_MASKS = 200
_SURE = 7.0  # standard deviations
_SIDES = np.array([2, 4, 8, 16])  # of blocks, in pixels
_DRAWS = 8


def has_moved(fit: Fit) -> bool:
    """The residual, weighted by time, back-projects to the scene's change.

    That is a picture, with more in blocks of pixels than noise has. Other faults leave only noise.
    """
    problem = fit.problem
    if not problem.patterns.noise_like or problem.count < _FEWEST_MASKS:
        return False
    left = fit.evidence.residual
    if np.mean(left**2) < 1e-3:  # of the picture's variance: too little to harm it
        return False
    time = np.linspace(-1, 1, len(left), dtype=np.float32)
    # Masks with a grain, such as speckle, make blocks of anything. Random signs show how far.
    for course in (time, time**2 - 1 / 3):
        shares = _block_shares(problem, left * course)
        chance = np.sqrt(
            2 * _SIDES[: len(shares)] ** 2 / problem.pixels
            + 2 / problem.count / _SIDES[: len(shares)]
        )
        if np.any(np.log(shares) > _SURE * chance):
            signs = generator.signs(11, _DRAWS * len(left)).reshape(_DRAWS, -1)
            usual = np.mean([_block_shares(problem, left * course * row) for row in signs], axis=0)
            # Blocks within one grain are no more independent than the grains are.
            chance = np.maximum(chance, np.sqrt(2 * usual.max() / problem.pixels))
            if np.any(np.log(shares / usual) > _SURE * chance):
                return True
    return False


def _block_shares(problem: Problem, values: np.ndarray) -> np.ndarray:
    """For each side, the back-projection's energy in such blocks. White noise gives 1."""
    sums = problem.adjoint(problem.masked(values)).reshape(problem.shape)
    sums -= sums.mean()
    energy, shares = float(np.mean(sums**2)), []
    for side in _SIDES:
        down, across = (length // 2 * 2 for length in sums.shape)
        sums = sums[0:down:2] + sums[1:down:2]
        sums = sums[:, 0:across:2] + sums[:, 1:across:2]
        if sums.size < 16 or not energy:
            break
        shares.append(np.mean(sums**2) / (side**2 * energy) + 1e-9)
    return np.array(shares)
