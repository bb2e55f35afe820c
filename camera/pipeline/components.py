"""The few mixtures of channels that hold a scene's light: its principal components.

They are solved in place of the channels: they are decorrelated, there are few of them, and the
first has the least noise.
"""

from dataclasses import dataclass

import numpy as np

from camera.measurements.calibration import Calibrated
from camera.pipeline.subspace import channel_noise, signal_directions
from camera.reconstruction.problem import Problem

_FEW = 4  # channels, which all stay
_FEWEST_MASKS = 16
_NEGLIGIBLE = 1e-5  # of the first component's own error


@dataclass(frozen=True)
class Components:
    """readings @ `analysis` gives the components, and components @ `synthesis` the channels."""

    analysis: np.ndarray
    synthesis: np.ndarray
    energies: np.ndarray
    """Of the components, falling."""

    def __len__(self) -> int:
        return len(self.synthesis)

    def worth_solving(self, unexplained: float) -> "Components":
        """Those that matter beside a first component of which this share is unexplained."""
        left_out = np.cumsum(self.energies[::-1])[::-1]
        rank = max(1, int(np.sum(left_out > _NEGLIGIBLE * unexplained * self.energies[0])))
        return Components(self.analysis[:, :rank], self.synthesis[:rank], self.energies[:rank])

    def even_glow(self, picture: Calibrated, problem: Problem) -> np.ndarray:
        """It has no detail, so no component holds it. Each channel's mean does."""
        none = np.zeros(len(picture.dead), np.float32)
        if len(self) == len(none) or not problem.sees_mean:
            return none
        flat = problem.masked(problem.flat_response) * np.isfinite(picture.values).all(axis=1)
        if flat @ flat < 1e-3 * problem.count:
            return none
        means = flat[flat != 0] @ picture.values[flat != 0] / (problem.row_norm * (flat @ flat))
        return np.asarray(means - means @ self.analysis @ self.synthesis, np.float32)

    def completed(self) -> "Components":
        """With all that they leave out of the channels as further components."""
        spare = np.linalg.qr(self.analysis, "complete")[0][:, len(self) :]
        synthesis = np.vstack([self.synthesis, spare.T])
        energies = np.pad(self.energies, (0, spare.shape[1]))
        return Components(np.linalg.inv(synthesis), synthesis, energies)

    def as_channels(self) -> "Components":
        """The same space, spanned by the channels that differ most, as a pivoted QR picks them.

        A scene can be simpler in one channel than in any component.
        """
        left, chosen = self.synthesis, []
        for _ in range(len(self)):
            chosen.append(int(np.einsum("ij,ij->j", left, left).argmax()))
            pivot = left[:, chosen[-1]]
            left = left - np.outer(pivot, pivot @ left) / (pivot @ pivot)
        basis = self.synthesis[:, chosen]
        synthesis = np.linalg.solve(basis, self.synthesis)
        return Components(self.analysis @ basis, synthesis, self.energies)


def components_of(pictures: list[Calibrated], independent: bool) -> Components:
    """With `independent` they are the channels themselves, the strongest first."""
    channels = len(pictures[0].dead)
    if channels == 1:
        return Components(np.ones((1, 1)), np.ones((1, 1)), np.ones(1))
    rows = np.concatenate([picture.details for picture in pictures])
    if independent:
        energies = np.einsum("ij,ij->j", rows, rows)
        order = np.argsort(-energies, kind="stable")
        return Components(np.eye(channels)[:, order], np.eye(channels)[order], energies[order])
    noise = channel_noise(pictures) if channels > _FEW and len(rows) >= _FEWEST_MASKS else None
    if noise is None:
        noise, basis = np.ones(channels), np.eye(channels)
    else:
        basis = np.linalg.qr(signal_directions(pictures, noise).astype(np.float64))[0]
        noise = noise / np.median(noise)
    mixed = rows / noise @ basis
    energies, turned = np.linalg.eigh(mixed.T @ mixed)
    vectors = basis @ turned[:, ::-1]
    vectors *= np.where(vectors.sum(axis=0) < 0, -1, 1)  # so that the first is light
    return Components(vectors / noise[:, None], vectors.T * noise, np.maximum(energies[::-1], 0))
