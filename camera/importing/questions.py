"""The likely answers to what an import asks, each with a label and its options."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from camera.patterns import FAMILIES
from camera.patterns.hadamard import ORDERS
from camera.readers.tables import Table

Answers = dict[str, dict[str, Any]]

SCHEMES: Answers = {
    "Each mask, and then its complement": {"scheme": "pairs"},
    "Each mask once, as on and off": {"scheme": "single"},
    "The readings are differences already": {"scheme": "signed"},
}
_SIDES = [2**power for power in range(2, 11)]
_MOST_SIZES, _MOST_COLUMNS = 4, 12
_LONG_FRAME = 100  # samples


def families() -> Answers:
    """Those that other software has too come first."""
    hadamard = {
        f"hadamard, in {order} order": {"patterns": "hadamard", "order": order}
        for order in sorted(ORDERS, key=lambda order: order != "natural")
    }
    return hadamard | {name: {"patterns": name} for name in FAMILIES if name != "hadamard"}


def sizes_for(values: int, is_trace: bool) -> Answers:
    """Squares that so many readings do not overfill, even as pairs. Or they are a raw trace."""
    readings = values // _LONG_FRAME if is_trace else values
    sides = [side for side in _SIDES if 2 * side**2 >= readings][:_MOST_SIZES]
    sizes: Answers = {f"{side}x{side}": {"size": str(side)} for side in sides}
    return sizes if is_trace else sizes | {"The file is a raw trace": {"trace": True}}


def foldings(lengths: Iterable[int]) -> Answers:
    """The squares that flattened masks of these lengths could be."""
    sides = [side for length in lengths if (side := math.isqrt(length)) ** 2 == length]
    return {
        f"{side}x{side}, flattened by {order}s, as in {where}": {
            "size": str(side),
            "pixel_order": order,
        }
        for side in sides
        for order, where in (("row", "NumPy"), ("column", "MATLAB"))
    }


def stack_sizes(shapes: Iterable[tuple[int, ...]]) -> Answers:
    return {f"{n:,} masks of {w}x{h}": {"size": f"{w}x{h}"} for n, h, w in shapes}


def whole_runs(count: int, **options: Any) -> Answers:
    return {
        f"A series of {count:,} pictures": {"repeat": count, **options},
        f"{count:,} colours, one after another": {"planes": count, **options},
    }


def one_column(table: Table, data: Sequence[int]) -> Answers:
    return {
        f"Only column {table.describe([k])}": {"column": str(k + 1)} for k in data[:_MOST_COLUMNS]
    }


def meanings(table: Table, data: Sequence[int], parts: Sequence[int]) -> Answers:
    """Of several columns of data. `parts` are the two that are headed like a field's, if any."""
    count, both = len(data), ",".join(str(k + 1) for k in data)
    answers: Answers = {
        "Red, green and blue" if count == 3 else f"{count:,} colours or bands": {"channels": "all"}
    }
    if count in (3, 4):
        answers[f"The {count} phases of an interferometer"] = {"interference": count}
    if count == 2:
        answers["A mask and its complement"] = {"column": both}
        answers |= {
            f"Column {table.describe([k])} follows the lamp": {"reference": str(k + 1)}
            for k in data
        }
    if parts or count == 2:
        numbers = ",".join(str(k + 1) for k in parts or data)
        answers["The real and imaginary parts of a field"] = {"complex": numbers}
    return answers | one_column(table, data)
