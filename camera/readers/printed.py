"""Arrays as programs print them, read by their brackets. Each is a variable, under its name."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from camera.errors import CameraError, warn
from camera.readers.limits import MAX_LINE, MAX_VARIABLES, check_bytes, check_count
from camera.readers.tables import Table
from camera.readers.text.brackets import ELLIPSIS, Statement, statements
from camera.readers.text.cells import is_failure, parse_number
from camera.readers.text.consoles import with_brackets
from camera.readers.variables import Variable, Variables
from hardware.support.text import decode_blocks

_HEAD = 2**17  # bytes from which a file is known
_FEWEST_TABLE_ROWS = 4  # of bare numbers, which make the brackets a part of a table's header
_NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d*)?")
_BARE_ROW = re.compile(r"^[^\w\n]*\d[-+\d.,;:eE \t]*$", re.M)


def is_printed(path: Path) -> bool:
    """Whether brackets hold most of the numbers. A log with a list in each line is a table."""
    try:
        with path.open("rb") as file:
            blocks = decode_blocks(file, _HEAD)
            text = with_brackets(next(blocks, "") + next(blocks, ""))
    except UnicodeError:
        return False
    found = list(statements(text)) if re.search(r"[\[({]", text) else []
    if not found:
        return False
    ends, starts = [0, *(s.end for s in found)], [*(s.start for s in found), len(text)]
    outside = "\n".join(text[end:start] for end, start in zip(ends, starts, strict=True))
    inside = [text[s.start + len(s.label) : s.end] for s in found]
    if len(_BARE_ROW.findall(outside)) >= _FEWEST_TABLE_ROWS:
        return False
    if len(_NUMBER.findall("\n".join(inside))) <= len(_NUMBER.findall(outside)):
        return False
    is_log = max(Counter(map(_name, found)).values()) > 1 and all(
        _is_flat(s.value) and "\n" not in own.strip() for s, own in zip(found, inside, strict=True)
    )
    return not is_log


@contextmanager
def open_printed(path: Path) -> Iterator[Variables]:
    """Arrays that follow each other under one name, or under none, are one array."""
    check_bytes(path, path.stat().st_size, MAX_LINE)
    with path.open("rb") as file:
        text = with_brackets("".join(decode_blocks(file, _HEAD)))
    named: dict[str, list[Statement]] = {}
    for statement in statements(text):
        named.setdefault(_name(statement), []).append(statement)
    variables: Variables = {}
    for name, group in named.items():
        values = [statement.value for statement in group]
        if group[-1].is_cut:
            warn(f"{path} is cut short inside its brackets, so its last entry is left out.")
            values = values[:-1] or values
        if len(values) > 1:  # A frame that failed has left a word in the place of its array.
            gaps = (text[a.end : b.start] for a, b in zip(group, group[1:], strict=False))
            if any(is_failure(line) for gap in gaps for line in gap.splitlines()):
                warn(f"{path} tells of a failure between its arrays. Check that no frame is lost.")
        value = values if len(values) > 1 else values[0]
        variables |= _variables(value, name, path, group[0].is_turned)
        check_count(path, len(variables), MAX_VARIABLES, "variables")
    if len(variables) > 1 and "" in variables:
        variables["unnamed"] = variables.pop("")
    yield variables


def _name(statement: Statement) -> str:
    """The last word of its label, so that `Frame 7:` and `Frame 8:` are one name."""
    label = re.sub(r"\[.*?\]|\(.*?\)", "", statement.label)
    return "".join(re.findall(r"(?<![\w.])[^\W\d][\w.]*", label)[-1:])[:80]


def _is_flat(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(member, str) for member in value)


def _variables(value: Any, name: str, path: Path, is_turned: bool = False) -> Variables:
    if isinstance(value, dict) and all(map(str.isdecimal, value)):  # as pandas writes a column
        value = list(value.values())
    if not value or isinstance(value, str):
        return {}
    if isinstance(value, list) and all(isinstance(member, dict) for member in value):
        keys = dict.fromkeys(key for member in value for key in member)
        check_count(path, len(keys) * len(value), MAX_LINE, "cells")
        value = {key: [member.get(key, "nan") for member in value] for key in keys}
        if all(map(_is_flat, value.values())):  # a record for each frame
            rows = list(map(list, zip(*value.values(), strict=True)))
            load = partial(_table, list(value), rows, path)
            return {name: Variable((len(rows), len(value)), load)}
    if isinstance(value, dict):
        found: Variables = {}
        for key, member in value.items():
            key = "".join(filter(str.isprintable, key))[:80]
            found |= _variables(member, f"{name}.{key}" if name else key, path)
        return found

    shape, first = [], value
    while isinstance(first, list) and first:
        shape.append(len(first))
        first = first[0]
    if len(shape) == 1 and _is_flat(value) and all(map(_is_word, value)):
        return {}
    if len(shape) == 2 and _is_flat(value[0]) and all(map(_is_word, value[0])):
        return {name: Variable(tuple(shape), partial(_table, value[0], value[1:], path))}
    if is_turned:
        return {name: Variable(tuple(shape[::-1]), lambda: _array(value, path).T)}
    return {name: Variable(tuple(shape), partial(_array, value, path))}


def _table(names: list[str], rows: list[Any], path: Path) -> Table:
    values = _array([["nan"] * len(names), *rows], path)[1:]
    names = ["".join(filter(str.isprintable, name.strip("\"'")))[:80] for name in names]
    return Table(list(values.T), names)


def _array(value: list[Any], path: Path) -> np.ndarray:
    shape, cells = [], [value]
    while cells and all(isinstance(cell, list) for cell in cells):
        lengths = [len(cell) for cell in cells]
        cells = [member for cell in cells for member in cell]
        if ELLIPSIS in cells:
            raise CameraError(
                f"{path} is an array as Python prints it, with ... in the place of most numbers. "
                "Save it with numpy.savetxt."
            )
        if len(set(lengths)) > 1:
            odd = next(k for k, length in enumerate(lengths) if length != lengths[0])
            raise CameraError(
                f"In {path}, row {odd + 1:,} has {lengths[odd]:,} entries, and the first has "
                f"{lengths[0]:,}. Write NaN for each reading that is missing."
            )
        shape.append(lengths[0])
    if not _is_flat(cells):
        raise CameraError(
            f"{path} has single values and lists side by side. Save the numbers as one array, "
            "with NaN for each reading that is missing."
        )
    try:
        values = np.array(cells, np.float64)
    except ValueError:
        values = np.array([_number(str(cell)) for cell in cells])
    return values.reshape(shape)


def _number(cell: str) -> complex:
    """NaN if it is unreadable, so that the others keep their places."""
    cell = re.sub(r"""^b?['"]|(\\[rn])*['"]$""", "", cell)
    with suppress(ValueError):
        return float(cell)
    with suppress(ValueError):
        return complex(re.sub(r"i$", "j", cell.replace(" ", "")))
    number = parse_number(cell)
    return np.nan if number is None else number.value(".")


def _is_word(cell: str) -> bool:
    return cell != ELLIPSIS and bool(np.isnan(_number(cell))) and not is_failure(cell)
