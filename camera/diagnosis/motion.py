"""Whether the scene moved while random masks were shown."""

import numpy as np

from camera.reconstruction.fit import Fit

_FEWEST_MASKS = 200
_SURE = 7.0  # standard deviations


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
    for course in (time, time**2 - 1 / 3):
        change = problem.adjoint(problem.masked(left * course)).reshape(problem.shape)
        change -= change.mean()
        energy, sums = float(np.mean(change**2)), change
        for side in (2, 4, 8, 16):
            down, across = (length // 2 * 2 for length in sums.shape)
            sums = sums[0:down:2] + sums[1:down:2]
            sums = sums[:, 0:across:2] + sums[:, 1:across:2]
            if sums.size < 16 or not energy:
                break
            excess = np.log(np.mean(sums**2) / (side**2 * energy) + 1e-9)
            if excess > _SURE * np.sqrt(2 / sums.size + 2 / problem.count / side):
                return True
    return False
