"""A table's columns and grids, and how to put right the sequence of readings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from camera.errors import CameraError
from camera.readers.arrays import ArraySource, load_table
from camera.readers.tables import Table
from camera.readers.times import time_headings

Column = str | int


def load_columns(source: ArraySource | Table, allow_complex: bool = False) -> Table:
    """The table in a source, turned if its few series were saved as long rows."""
    table = source if isinstance(source, Table) else load_table(source, "readings", allow_complex)
    rows = len(table.columns[0])
    if rows <= 2 < len(table.columns) and (len(table.columns) > 8 or rows == 1):
        if time_headings(table.names):
            return table
        return replace(
            load_table(np.array(table.columns), "readings", allow_complex),
            notes=table.notes,
            runs=table.runs,
            lines=table.lines,
        )
    return table


def list_columns(table: Table, indices: Sequence[int]) -> str:
    """Columns as --column takes them, for a message."""
    names = ((index + 1, table.names[index]) for index in indices[:8])
    shown = [f"{n} ({name!r})" if name and name != str(n) else str(n) for n, name in names]
    return ", ".join(shown) + (f", ... {indices[-1] + 1}" if len(indices) > 8 else "")


def as_grid(
    table: Table, grid: tuple[int, int] | None, corner: bool, runs: int
) -> np.ndarray | None:
    """A `grid`, or one for each run, by rows. With `corner`, a smaller square is its top left."""
    data = table.data_columns()
    rows = len(table.columns[0])
    # A column of a grid may look like an index by chance, so all of them are tried too.
    numeric = [index for index, values in enumerate(table.columns) if np.isfinite(values).any()]
    for chosen in (range(len(table.columns)), numeric, data):
        if grid is None or len(chosen) <= 2:
            continue
        whole = rows in (grid[0], runs * grid[0]) and len(chosen) in (grid[1], 2 * grid[1])
        if whole or (corner and rows == len(chosen) <= min(grid)):
            values = np.column_stack([table.columns[index] for index in chosen])
            if not whole:
                values = np.pad(values, ((0, 0), (0, grid[1] - rows)), constant_values=np.nan)
            return values.ravel()
    return None


def mended_order(
    count: int, shift: int, insert_at: Sequence[int], drop_at: Sequence[int], before: int = 0
) -> np.ndarray:
    """For each frame, the index of its reading among the `count` given, or -1 if it has none.

    Places count from 1 in the readings as given, of which so many came `before` these.
    """
    end = before + count
    for option, places, last in ("insert-at", insert_at, end + 1), ("drop-at", drop_at, end):
        for place in places:
            if not before < place <= last:
                raise CameraError(
                    f"--{option} takes a reading from {before + 1:,} to {last:,}, not {place:,}."
                )
    order = np.insert(np.arange(count), np.array(insert_at, int) - before - 1, -1)
    order = order[~np.isin(order, np.array(drop_at, int) - before - 1)]
    if abs(shift) >= len(order):
        raise CameraError(f"There are only {len(order):,} readings to shift. Give a smaller shift.")
    return order[shift:] if shift >= 0 else np.pad(order, (-shift, 0), constant_values=-1)


def arranged(
    order: np.ndarray, repeats: int, planes: int, halves: bool, swap_pairs: bool
) -> np.ndarray:
    """(frames, planes), from an order in which each picture has its planes one after another.

    With `halves`, each plane has all of its masks and then all of their complements.
    """
    parts = planes * (2 if halves else 1)
    if parts > 1:
        if len(order) % (repeats * parts):
            raise CameraError(
                f"{len(order):,} readings do not make {repeats * parts} equal parts, as --planes "
                "and --pair-order halves need. Mend it with --shift, --insert-at or --drop-at."
            )
        order = order.reshape(repeats, planes, parts // planes, -1).transpose(0, 3, 2, 1)
    order = order.reshape(-1, planes)
    return swapped(order) if swap_pairs else order


def swapped(order: np.ndarray) -> np.ndarray:
    """With each two rows exchanged. An odd last one gets a partner that has no reading."""
    even = len(order) + len(order) % 2
    return with_length(order, even)[np.arange(even) ^ 1]


def with_length(rows: np.ndarray, length: int, blank: float = -1) -> np.ndarray:
    """Cut to so many rows, or filled up with blank ones."""
    filler = np.full((max(0, length - len(rows)), *rows.shape[1:]), blank, rows.dtype)
    return np.concatenate([rows[:length], filler])


def repeats_itself(values: np.ndarray) -> bool:
    """Whether the second half of the readings rises and falls with the first."""
    if len(values) % 2 or len(values) < 64:
        return False
    halves = np.nan_to_num(values.reshape(2, len(values) // 2, -1)).sum(axis=2)
    first, second = np.sign(halves[:, 2:] - halves[:, :-2])  # within masks, or within complements
    return bool(np.mean(first * second) > 4 / np.sqrt(len(first)))


def evident_scheme(values: np.ndarray) -> str | None:
    """`pairs` if each two readings have about one sum, `signed` if they scatter about zero."""
    if values.ndim == 2:
        values = values[:, np.isfinite(values).mean(axis=0) > 0.5].sum(axis=1)
    pairs = values[: len(values) // 2 * 2].reshape(-1, 2)
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if len(pairs) < 16:
        return None
    sums, differences = (np.median(np.abs(np.diff(pairs @ [1, sign]))) for sign in (1, -1))
    if sums < 0.4 * differences:
        return "pairs"
    return "signed" if 0.25 < np.mean(pairs < 0) < 0.75 else None
