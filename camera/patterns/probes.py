"""Probes: random masks that are shown beside a run, only to measure its picture's error.

Ordered masks can miss a whole grating, and their own residual cannot show what they miss. Every
error shows under independent ±1 masks: E⟨m, e⟩² = ‖e‖².
"""

from camera.patterns.base import Patterns
from camera.patterns.bernoulli import BernoulliPatterns

FEWEST_PROBES = 4  # for an estimate
MOST_PROBES = 4096

_SEED = 2**63  # far from the seeds that people choose. Recordings depend on it.
_USUAL, _FEW = 128, 32  # they know a mean square to 0.5 dB and to 1 dB


def probe_masks(shape: tuple[int, int], count: int, picture: int) -> Patterns:
    """Each picture of a series has its own."""
    return BernoulliPatterns(shape, count, _SEED + picture)


def usual_probes(patterns: Patterns, repeats: int) -> int:
    """For each picture. They light half of the field, which would blind a scan's detector."""
    if patterns.even_handed or patterns.local:
        return 0
    masks = patterns.count * repeats
    in_all = min(_USUAL, max(masks // 4, min(masks, _FEW)))
    return max(in_all // repeats, min(2, patterns.count))
