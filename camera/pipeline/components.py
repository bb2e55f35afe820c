"""The few mixtures of channels that hold a scene's light: its principal components.

They are solved in place of the channels: they are decorrelated, there are few of them, and the
first has the least noise.
"""

from dataclasses import dataclass

import numpy as np

from camera.measurements.calibration import Calibrated

_MANY = 16  # channels, from which most components can be taken for noise
_NEGLIGIBLE = 1e-3  # of the first component's own error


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
    if not independent:
        return _principal_components(rows)
    energies = np.einsum("ij,ij->j", rows, rows)
    order = np.argsort(-energies, kind="stable")
    return Components(np.eye(channels)[:, order], np.eye(channels)[order], energies[order])


def _principal_components(rows: np.ndarray) -> Components:
    """Of many channels, those that are only noise are left out."""
    (count, channels), gram = rows.shape, rows.T @ rows
    noise = np.ones(channels)
    if channels >= _MANY and count > 3 * channels and gram.any():
        # What the other channels cannot predict of a channel is its noise.
        ridge = 1e-9 * np.trace(gram) / channels * np.eye(channels)
        noise = np.diag(np.linalg.inv(gram + ridge)) ** -0.5
        noise = np.clip(noise / np.median(noise), 0.2, None)
    energies, vectors = np.linalg.eigh(gram / np.outer(noise, noise))
    energies, vectors = np.maximum(energies[::-1], 0), vectors[:, ::-1]
    vectors = vectors * np.where(vectors.sum(axis=0) < 0, -1, 1)  # so that the first is light

    rank = channels
    if min(channels, count) >= _MANY:
        # Gavish and Donoho's best cut of singular values under noise of unknown size.
        aspect = min(channels, count) / max(channels, count)
        cut = 0.56 * aspect**3 - 0.95 * aspect**2 + 1.82 * aspect + 1.43
        rank = max(1, int(np.sum(energies > cut**2 * np.median(energies[:count]))))
    vectors = vectors[:, :rank]
    return Components(vectors / noise[:, None], vectors.T * noise, energies[:rank])
