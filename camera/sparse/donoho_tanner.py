"""The Donoho-Tanner curve: where l1 stops recovering a signed sparse vector from random masks.

With N unknowns, k of them non-zero, and M Gaussian measurements, recovery turns from almost
certain to almost impossible, as N grows, across a curve in the plane of M/N and k/M. For t > 0,

    M/N = 2 φ(t) / (t + 2 (φ(t) - t Φ(-t))),    k/M = 1 - t Φ(-t) / φ(t),

where φ and Φ are the standard normal density and distribution. Both fall as t grows.
"""

import math
from collections.abc import Callable

from camera.errors import CameraError

_LARGEST_T = 30.0  # M/N is 1e-197 here


def transition(ratio: float) -> float:
    """The k/M on the curve at M/N = `ratio`."""
    if not 0 < ratio <= 1:
        raise CameraError(f"M/N cannot be {ratio}. Give a ratio above 0 and at most 1.")
    return _point_where(lambda m_over_n, _: m_over_n, ratio)[1]


def masks_needed(sparsity: int, size: int) -> int:
    """The M on the curve for `sparsity` non-zeros among `size` unknowns, rounded up."""
    if sparsity == 0:
        return 0
    ratio, _ = _point_where(lambda m_over_n, k_over_m: m_over_n * k_over_m, sparsity / size)
    return math.ceil(ratio * size)


def _point(t: float) -> tuple[float, float]:
    density = math.exp(-t * t / 2) / math.sqrt(2 * math.pi)
    tail = math.erfc(t / math.sqrt(2)) / 2
    return 2 * density / (t + 2 * (density - t * tail)), 1 - t * tail / density


def _point_where(quantity: Callable[[float, float], float], value: float) -> tuple[float, float]:
    from scipy.optimize import brentq

    return _point(brentq(lambda t: quantity(*_point(t)) - value, 0, _LARGEST_T))
