"""What goes into a reconstruction method, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from camera.base.progress import Progress
from camera.reconstruction.estimate import Residuals
from camera.reconstruction.problem import MOST_FOLDS, Problem

Denoiser = Callable[[np.ndarray, float], np.ndarray]
Prior = Callable[[tuple[int, int]], Denoiser]
"""Makes a denoiser for a shape. Each path has its own, so a denoiser may keep a state."""


@dataclass(frozen=True)
class Schedule:
    """The continuation: how the level of regularisation falls, in standard deviations."""

    first: float = 1.0
    """The first level."""
    factor: float = 0.88
    """What each step multiplies the level by."""
    usual: float = 0.05
    """The level that the loop reaches unless noise stops it. It goes on while that pays."""
    least: float = 1e-3
    momentum: float = 0.81
    finishing_steps: int = 5
    patience: int = 0
    """The most steps for which the level waits, because the held-out residual is falling fast."""
    reheat: float = 1.0
    """The finishing steps fall from this multiple of the last level."""
    most_folds: int = MOST_FOLDS


@dataclass(frozen=True)
class Options:
    """The user's choices. None leaves a choice to the method."""

    basis: str | None = None
    epsilon: float | None = None
    sparsity: int | None = None
    progress: Progress = lambda done, total: None


@dataclass(frozen=True)
class Solution:
    """In the units of its `Problem`."""

    picture: np.ndarray
    steps: int
    residuals: Residuals | None = None
    """Of the same method, run with some rows held out."""
    left: np.ndarray | None = None
    """The residual on every row after the last shrinkage."""
    fold_pictures: list[np.ndarray] = field(default_factory=list)
    """The picture of each fold, which has not seen that fold's held-out rows."""
    violation: float = 0.0
    """The mean square of what the data would push beyond the constraint."""
    noise: float = 0.0
    trust: float = 0.0
    """The share of the fitted residual that was put back into the picture."""
    weight: float | None = None
    made_by: tuple[Prior, Schedule] | None = None
    """If the loop made it, what it needs to go on."""
    converged: bool | None = None
    history: dict[str, list[float]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Method:
    name: str
    solve: Callable[[Problem, Solution, Options], Solution]
    """Is given the default method's solution of the same problem, to start from."""
    options: frozenset[str] = frozenset()
    """Those of `Options` that it takes."""
    iterates: bool = False
    """Whether it is the loop: it then has a weight, keeps a constraint, and can go on."""
    takes_video: bool = False
    """Whether its prior sees a stack of pictures."""
    is_linear: bool = False
    """Whether it is the plain inverse, which has no prior and so drops nothing."""

    def takes(self, option: str) -> bool:
        return self.iterates if option == "weight" else option in self.options
