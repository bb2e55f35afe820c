"""Pictures that are noisier than the prior's, but whose mean over any region is not shrunk.

The error x - x̂ has a part along the masks that were used, which their residual gives. The rest lies
along the unused masks. Where the used ones are a random share π of their like, the residuals that
they would have had if left out speak for those, with the weight 1 / π - 1.
"""

import numpy as np

from camera.reconstruction.complete import inverted
from camera.reconstruction.fit import Fit
from camera.reconstruction.problem import Problem

_LEAST_SHARE = 0.15  # of a band of sequencies, below which its few masks cannot speak for it
_BANDS = 32
_TOLERANCE = 0.03


def shrinkage(fit: Fit) -> np.ndarray:
    """What the prior took from the picture, in detector units per pixel."""
    problem = fit.problem
    left = problem.residual(fit.solution.picture)
    if fit.has_evidence and fit.solution.left is not None:
        left = left + (1 / _used_shares(problem) - 1) * fit.evidence.residual
    return problem.scale * _picture_of(problem, left)


def back_projections(problem: Problem, values: np.ndarray) -> np.ndarray:
    """(height, width, channels), from (masks, channels) that no prior has seen."""
    weighed = np.nan_to_num(values) / (problem.row_norm * _used_shares(problem)[:, None])
    flat = problem.masked(problem.flat_response) * problem.sees_mean
    weighed -= np.outer(flat, flat @ weighed / (flat @ flat or 1))
    return np.stack([_picture_of(problem, each) for each in weighed.T], axis=-1)


def _picture_of(problem: Problem, values: np.ndarray) -> np.ndarray:
    return inverted(problem, values.astype(np.float32), _TOLERANCE).reshape(problem.shape)


def _used_shares(problem: Problem) -> np.ndarray:
    """π of each row."""
    patterns, shares = problem.patterns, np.ones(problem.patterns.count)
    if patterns.even_handed:
        shares[1:] = min(1.0, problem.known / problem.pixels)
    elif patterns.scattered and patterns.sequencies is not None:
        every = np.indices(problem.shape).reshape(2, -1).T
        used, bands = (
            (np.sum(each / problem.shape, axis=1) * _BANDS).astype(int)
            for each in (patterns.sequencies, every)
        )
        shares = (np.bincount(used, minlength=bands.max() + 1) / np.bincount(bands).clip(1))[used]
        shares = shares.clip(_LEAST_SHARE, 1)
    return shares
