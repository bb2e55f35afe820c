"""MATLAB's cell and struct arrays: their members by name, and like members taken together."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from camera.readers.limits import check_shape
from camera.readers.tables import Table
from camera.readers.variables import Variable

_MOST_RUNS = 64  # More cells than this are frames.


class Cells(list[np.ndarray]):
    """The arrays, all of one shape, in the cells or structs called `name`."""

    name = ""

    def as_array(self) -> np.ndarray:
        """Lists as the rows of a matrix, and matrices along a last axis, as MATLAB stacks them."""
        return np.stack(self, axis=0 if self[0].ndim == 1 else -1)

    def as_table(self) -> Table | None:
        """A few long cells are runs, and many are frames. None if they make no table."""
        count, first = len(self), self[0]
        runs, parts = 1, [part.astype(np.result_type(part, np.float64)) for part in self]
        if first.ndim > 2 or (first.ndim == 2 and count > _MOST_RUNS):
            return None
        if first.ndim == 1 and count > min(len(first), _MOST_RUNS):
            values, each = np.stack(parts), "one row"
        elif first.ndim == 1 and any((np.diff(part) > 0).all() for part in parts):
            values, each = np.column_stack(parts), "one column"  # a time beside the readings
        else:
            turned = first.ndim == 2 and first.shape[0] < first.shape[1]
            values = np.concatenate([part.T if turned else part for part in parts])
            runs, each = count, "one run"
        columns = list(values.reshape(len(values), -1).T)
        note = f"Each of the {count:,} members of {self.name!r} is taken as {each}."
        return Table(columns, [""] * len(columns), [note], runs)


def name_variables(node: Any, name: str, file: str) -> Iterator[tuple[str, Variable]]:
    """The arrays in a tree of structs (dicts), cell or struct arrays (lists) and variables.

    They are named as in MATLAB: `run.y`, `runs{2}`, `runs(2).y`. Members of one shape are also
    one variable together: `runs`, `runs.y`. Whatever holds no numbers is None in the tree.
    """
    if isinstance(node, Variable):
        yield name, node
    elif isinstance(node, dict):
        for key, value in node.items():
            yield from name_variables(value, f"{name}.{key}" if name else key, file)
    elif isinstance(node, list):
        alike: dict[str, dict[str, Variable]] = {}
        for number, member in enumerate(node, 1):
            index = f"({number})" if isinstance(member, dict) else f"{{{number}}}"
            for rest, variable in name_variables(member, "." * isinstance(member, dict), file):
                rest = rest.removeprefix(".") if isinstance(member, dict) else rest
                alike.setdefault(rest, {})[name + index + rest] = variable
        for rest, members in alike.items():
            whole = _together(list(members.values()), len(node), name + rest, file)
            if whole:
                yield name + rest, whole
            for key, variable in members.items():
                yield key, variable._replace(nested=True, part=variable.part or bool(whole))


def _together(members: list[Variable], count: int, name: str, file: str) -> Variable | None:
    if len(members) < count or count < 2:
        return None
    if all(math.prod(member.shape) <= 1 for member in members):
        return Variable((count,), partial(_load_numbers, members), nested=True)
    shapes = {tuple(n for n in member.shape if n != 1) for member in members}
    if len(shapes) > 1:
        return None
    shape = (count, *shapes.pop())
    return Variable(shape, partial(_load_cells, members, shape, name, file), nested=True)


def _load_numbers(members: list[Variable]) -> np.ndarray:
    """An empty cell is a reading that is missing, and keeps its place."""
    return np.array([np.nan if 0 in m.shape else np.ravel(m.load())[0] for m in members])


def _load_cells(members: list[Variable], shape: tuple[int, ...], name: str, file: str) -> Cells:
    cells = Cells()
    cells.name = name
    for member in members:
        values = member.load()
        check_shape(
            f"{file}:{name}", shape, values.dtype.itemsize if hasattr(values, "dtype") else 8
        )
        if isinstance(values, Cells):
            values = values.as_array()
        cells.append(np.squeeze(values.toarray() if hasattr(values, "toarray") else values))
    return cells
