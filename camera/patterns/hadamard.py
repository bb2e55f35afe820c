"""The 2-D Walsh functions, in the orders that labs use.

Function (i, j) is outer(S[i], S[j]), where S[i] changes sign i times. A side that is not a power
of two takes the functions of the next power, sampled at its pixels' centres.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from camera.errors import check_choice
from camera.patterns.base import PIXEL_ORDERS
from camera.patterns.walsh import WalshPatterns, next_power_of_two


def sylvester_rows(side: int) -> np.ndarray:
    """For each sequency below `side`, its row of Sylvester's matrix: its Gray code, reversed."""
    gray = np.arange(side) ^ np.arange(side) >> 1
    bits = (side - 1).bit_length()
    return sum((((gray >> bit) & 1) << (bits - 1 - bit) for bit in range(bits)), 0 * gray)


def _grid(down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """Indices into the Kronecker product of the two sides' matrices, by rows."""
    return (down[:, None] * next_power_of_two(len(across)) + across).ravel()


def walsh_rows(shape: tuple[int, int], chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the Kronecker product, and the sequencies, of functions i · width + j."""
    i, j = np.divmod(chosen, shape[1])
    rows = sylvester_rows(shape[0])[i] * next_power_of_two(shape[1]) + sylvester_rows(shape[1])[j]
    return rows, np.stack([i, j], axis=1)


def walsh_functions(
    shape: tuple[int, int],
    chosen: np.ndarray,
    description: dict[str, Any],
    transposed: bool = False,
) -> WalshPatterns:
    """The functions numbered i · width + j in `chosen`. `transposed` swaps the picture's axes."""
    height, width = shape
    rows, sequencies = walsh_rows(shape, chosen)
    centres = [(2 * np.arange(n) + 1) * next_power_of_two(n) // (2 * n) for n in shape]
    columns = _grid(*centres)
    if transposed:
        shape, columns, sequencies = (width, height), columns.reshape(shape).T, sequencies[:, ::-1]
    length = next_power_of_two(height) * next_power_of_two(width)
    return WalshPatterns(shape, rows, columns.ravel(), length, description, sequencies)


# Each order sorts the grid by its keys, the last key first. `natural` is the Sylvester row.
ORDERS: dict[str, Callable[..., tuple[np.ndarray, ...]]] = {
    "zigzag": lambda i, j, natural: (np.where((i + j) % 2, i, j), i + j),
    "cake": lambda i, j, natural: (natural, (i + 1) * (j + 1)),
    "natural": lambda i, j, natural: (natural,),
    "sequency": lambda i, j, natural: (j, i),
    # Flattened, a mask changes sign j times in each row. Between rows it does so where S[i] does
    # if j is even, and where S[i] does not if j is odd.
    "walsh": lambda i, j, natural: (np.where(j % 2, -i, i), j),
}


def ordered_hadamard(
    shape: tuple[int, int], count: int, order: str = "zigzag", pixel_order: str = "row"
) -> WalshPatterns:
    """The `hadamard` family."""
    check_choice("order", order, ORDERS)
    check_choice("pixel order", pixel_order, PIXEL_ORDERS)
    by_columns = pixel_order == "column"
    height, width = shape[::-1] if by_columns else shape
    i, j = np.divmod(np.arange(height * width), width)
    natural = _grid(sylvester_rows(height), sylvester_rows(width))
    chosen = np.lexsort(ORDERS[order](i, j, natural))[:count]
    description = {"name": "hadamard", "order": order, "pixel_order": pixel_order}
    patterns = walsh_functions((height, width), chosen, description, by_columns)
    patterns.orders = tuple(ORDERS)
    return patterns
