"""What goes into a reconstruction method, and what comes out."""

from dataclasses import dataclass, field

import numpy as np

from camera.base.progress import Progress
from camera.reconstruction.estimate import Residuals


@dataclass(frozen=True)
class Options:
    """The user's choices. None leaves a choice to the method."""

    weight: float | None = None
    basis: str | None = None
    epsilon: float | None = None
    sparsity: int | None = None
    start: "Solution | None" = None
    """The default method's solution of the same problem."""
    previous: "Solution | None" = None
    """The solution for the last picture of a series, with its picture in this problem's units."""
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
    below_floor: float = 0.0
    """The mean square of what the data would push below the floor."""
    noise: float = 0.0
    trust: float = 0.0
    """The share of the fitted residual that was put back into the picture."""
    weight: float | None = None
    mixture: str = "even"
    """Of the default method's wavelets."""
    converged: bool | None = None
    history: dict[str, list[float]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
