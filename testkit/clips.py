"""A simulated rig whose scene is a stack of pictures."""

import numpy as np

from hardware import SimulatedRig


class Clip(SimulatedRig):
    def __init__(self, pictures: np.ndarray, noise: str, seed: int = 0) -> None:
        super().__init__(pictures[0], noise, seed)
        self._series, self.pictures = list(pictures), len(pictures)
