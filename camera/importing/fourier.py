"""Other labs' Fourier runs: a grid of height × width × steps, or a list with its frequencies."""

import re

import numpy as np

from camera.errors import CameraError
from camera.importing.layout import Taken
from camera.patterns.fourier import STEPS, FourierPatterns
from camera.readers.arrays import ArraySource, describe_shape, load_table

_ACROSS = re.compile(r"(u|[fk]_?x|x|across|col(umn)?)\b", re.IGNORECASE)


def from_grid(
    grid: np.ndarray, shape: tuple[int, int] | None, steps: int | None, missing: float | None
) -> tuple[Taken, FourierPatterns]:
    """Cell (r, c) has the frequency (r - height // 2, c - width // 2). Zero is unmeasured."""
    if grid.shape[2] not in STEPS and grid.shape[0] in STEPS:
        grid = np.moveaxis(grid, 0, -1)
    found = describe_shape(grid.shape)
    if grid.shape[2] not in STEPS or steps not in (None, grid.shape[2]):
        raise CameraError(f"The grid is {found}, and needs {steps or '3 or 4'} steps on one axis.")
    if shape not in (None, grid.shape[:2]):
        raise CameraError(f"The grid is {found}, which gives the size. Leave out --size.")
    height, width = grid.shape[:2]
    is_blank = ~np.isfinite(grid) | (grid == (missing or 0))
    cells = np.argwhere(~is_blank.all(axis=2))
    if not len(cells):
        raise CameraError("Every cell of the grid is zero or missing. Check how it was saved.")
    readings = grid[tuple(cells.T)].astype(np.float64)

    # The flat frame swings the furthest, so its cell is the zero frequency.
    swings = np.nan_to_num(np.ptp(readings, axis=1))
    centres = {"middle": (height // 2, width // 2), "corner": (0, 0)}
    place = max(centres, key=lambda key: swings[(cells == centres[key]).all(axis=1)].sum())
    half = np.array([height // 2, width // 2])
    frequencies = (cells - centres[place] + half) % (height, width) - half
    order = np.argsort(np.hypot(*(frequencies / (height, width)).T), kind="stable")
    where = f"{len(cells):,} cells of a {found} grid with the zero frequency in its {place}"
    return _merged(readings[order], frequencies[order], (height, width), where)


def from_list(
    taken: Taken, source: ArraySource, shape: tuple[int, int] | None, steps: int | None
) -> tuple[Taken, FourierPatterns]:
    """`source` has a row for each frequency or frame: cycles down and across, unless headed."""
    if shape is None:
        raise CameraError("--patterns needs the picture's --size, such as 64 or 96x64.")
    table = load_table(source, "frequencies")
    columns = [k for k, column in enumerate(table.columns) if np.isfinite(column).all()][-2:]
    if len(columns) < 2 or len(table.columns) > 3:
        raise CameraError("--frequencies takes a file of two columns: cycles down and across.")
    is_turned = bool(_ACROSS.match(table.names[columns[0]]))
    cycles = np.column_stack([table.columns[k] for k in columns[:: -1 if is_turned else 1]])
    if np.abs(cycles).max() <= 0.5:  # in cycles for each pixel
        cycles = cycles * shape
    frequencies = np.rint(cycles).astype(int)
    if np.abs(cycles - frequencies).max() > 0.02 or (np.abs(frequencies) >= shape).any():
        raise CameraError(
            f"The frequencies are not whole numbers of cycles over {shape[1]}x{shape[0]} pixels. "
            "Check the --size."
        )
    frequencies = frequencies[np.append(True, np.diff(frequencies, axis=0).any(axis=1))]
    fitting = len(taken.values) / len(frequencies)
    if fitting not in STEPS or steps not in (None, fitting):
        remedy = f"Give --steps {fitting:g}." if fitting in STEPS else "Each needs 3 or 4."
        raise CameraError(
            f"There are {len(taken.values):,} readings for {len(frequencies):,} frequencies. "
            + remedy
        )
    half = np.array(shape) // 2
    readings = taken.values.reshape(len(frequencies), int(fitting), *taken.values.shape[1:])
    merged, patterns = _merged(readings, (frequencies + half) % shape - half, shape, taken.where)
    said = f"The frequencies' first column is taken as cycles {'across' if is_turned else 'down'}."
    notes = [*taken.notes, said, *merged.notes]
    return Taken(merged.values, taken.where, wavelengths=taken.wavelengths, notes=notes), patterns


def reversed_steps(steps: int) -> np.ndarray:
    return -np.arange(steps) % steps


def _merged(
    readings: np.ndarray, frequencies: np.ndarray, shape: tuple[int, int], where: str
) -> tuple[Taken, FourierPatterns]:
    """A conjugate frequency has the same frames in the other order. Repeats are averaged."""
    steps = readings.shape[1]
    own, mirror = ((sign * frequencies % shape) @ (shape[1], 1) for sign in (1, -1))
    _, firsts, kinds = np.unique(np.minimum(own, mirror), return_index=True, return_inverse=True)
    is_turned = own != own[firsts][kinds]
    readings = readings.copy()
    readings[is_turned] = readings[is_turned][:, reversed_steps(steps)]
    totals = np.zeros((len(firsts), *readings.shape[1:]))
    np.add.at(totals, kinds, readings)
    order = np.argsort(firsts)
    values = (totals.T / np.bincount(kinds)).T[order].reshape(-1, *readings.shape[2:])
    repeats = len(own) - len(firsts)
    notes = [f"{repeats:,} frequencies repeat another or its conjugate, and are averaged in."]
    patterns = FourierPatterns(shape, len(values), steps, frequencies[firsts[order]])
    return Taken(values, where, notes=notes * bool(repeats)), patterns
