"""Other labs' Fourier runs: a grid of height × width × steps, or a list with its frequencies."""

import os
import re
import warnings
from dataclasses import replace

import numpy as np

from camera.errors import CameraError, CameraWarning, Question, warn
from camera.importing.layout import Taken
from camera.importing.options import Options
from camera.importing.phases import MOST_PHASES, usual_phases
from camera.patterns.fourier import STEPS, FourierPatterns
from camera.readers.arrays import ArraySource, describe_shape, load_table
from camera.readers.tables import Table

_ACROSS = re.compile(r"(u|[fk]_?x|x|across|col(umn)?)\b", re.IGNORECASE)


class ShownSteps(FourierPatterns):
    """Frames as another lab showed them: in any number of steps, and perhaps a frequency twice.

    The module `steps` makes them into the family's own.
    """

    _possible_steps = range(min(STEPS), MOST_PHASES + 1)


def from_grid(
    grid: np.ndarray, shape: tuple[int, int] | None, steps: int | None, missing: float | None
) -> tuple[Taken, FourierPatterns]:
    """Cell (r, c) has the frequency (r - height // 2, c - width // 2). Zero is unmeasured."""
    possible = STEPS if steps is None else (steps,)
    if grid.shape[2] not in possible and grid.shape[0] in possible:
        grid = np.moveaxis(grid, 0, -1)
    found = describe_shape(grid.shape)
    if grid.shape[2] not in possible:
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
    taken = Taken(readings[order].ravel(), where)
    return _as_shown(taken, frequencies[order], (height, width))


def from_list(
    taken: Taken, shape: tuple[int, int] | None, options: Options
) -> tuple[Taken, FourierPatterns]:
    """The list has a row for each frequency or frame: cycles down and across, unless headed."""
    if shape is None:
        raise CameraError("--patterns needs the picture's --size, such as 64 or 96x64.")
    assert options.frequencies is not None
    steps = options.shown_steps
    cycles, is_turned = _read_cycles(options.frequencies)
    if np.abs(cycles).max() <= 0.5:  # in cycles for each pixel
        cycles = cycles * shape
    frequencies = np.rint(cycles).astype(int)
    if np.abs(cycles - frequencies).max() > 0.02 or (np.abs(frequencies) >= shape).any():
        raise CameraError(
            f"The frequencies are not whole numbers of cycles over {shape[1]}x{shape[0]} pixels. "
            "Check the --size."
        )
    frequencies = frequencies[np.append(True, np.diff(frequencies, axis=0).any(axis=1))]
    is_own_conjugate = ~(2 * frequencies % shape).any(axis=1)
    for count in STEPS if steps is None else (steps,):
        short = len(frequencies) * count - len(taken.values)
        if short and short == (count - 2) * is_own_conjugate.sum():
            phases = np.array(options.step_phases or usual_phases(count))
            taken = _with_all_steps(taken, is_own_conjugate, phases)
    fitting = len(taken.values) / len(frequencies)
    if fitting not in (STEPS if steps is None else (steps,)):
        remedy = f"Each needs {steps or '3 or 4'}."
        if fitting in STEPS:
            remedy = f"Give --steps {fitting:g}, or as many --step-phases."
        raise CameraError(
            f"There are {len(taken.values):,} readings for {len(frequencies):,} frequencies. "
            + remedy
        )
    half = np.array(shape) // 2
    said = f"The frequencies' first column is taken as cycles {'across' if is_turned else 'down'}."
    taken = replace(taken, notes=[*taken.notes, said])
    return _as_shown(taken, (frequencies + half) % shape - half, shape)


def _read_cycles(source: ArraySource) -> tuple[np.ndarray, bool]:
    """Rows of cycles down and across, and whether the file has them the other way round."""
    with warnings.catch_warnings():
        # Either column may count up like an index, and then start anew.
        warnings.filterwarnings("ignore", "The index|.* is read as", CameraWarning)
        table = _two_columns(source)
    if len(table.columns[0]) == 2 and len(table.columns) > 3:
        table = load_table(np.array(table.columns), "frequencies")
    columns = [k for k, column in enumerate(table.columns) if np.isfinite(column).all()]
    if len(columns) > 2 and (np.diff(table.columns[columns[0]]) > 0).all():
        del columns[0]  # an index
    if len(columns) not in (2, 3):
        raise CameraError("--frequencies takes a file of two columns: cycles down and across.")
    if len(columns) == 3:
        warn(
            f"Column {columns.pop() + 1} of the frequencies is not used. If it lists phases, give "
            "them with --step-phases."
        )
    is_turned = bool(_ACROSS.match(table.names[columns[0]]))
    return np.column_stack(
        [table.columns[k] for k in columns[:: -1 if is_turned else 1]]
    ), is_turned


def _two_columns(source: ArraySource) -> Table:
    """In a list of frequencies, 3,4 can only be two numbers."""
    try:
        table = load_table(source, "frequencies")
    except Question as question:
        if not any(way["source"].endswith(":comma-separated") for way in question.choices.values()):
            raise
    else:
        if len(table.columns) > 1 or not table.lines or not os.path.isfile(str(source)):
            return table
    return load_table(f"{source!s}:comma-separated", "frequencies")


def _with_all_steps(taken: Taken, is_own_conjugate: np.ndarray, phases: np.ndarray) -> Taken:
    """A frequency that is its own conjugate reads a + b cos p, so two steps give the others.

    The first is the first phase. The second is whichever puts a at the level of the other frames.
    """
    steps, cosines = len(phases), np.cos(np.radians(phases))
    was_taken = ~is_own_conjugate[:, None] | (np.arange(steps) < 2)
    places = (np.cumsum(was_taken) - 1).reshape(-1, steps)
    values = taken.values[places].astype(float)
    first, second = (values[is_own_conjugate, k, None] for k in (0, 1))
    level = np.nanmean(values[~is_own_conjugate], axis=(0, 1))

    def at(cosine: np.ndarray | float, other: float) -> np.ndarray:
        share = (np.asarray(cosine) - cosines[0]) / (np.cos(np.radians(other)) - cosines[0])
        return first + (second - first) * share.reshape(-1, *[1] * (values.ndim - 2))

    others = [
        p for p in (*phases, phases[0] + 180) if abs(np.cos(np.radians(p)) - cosines[0]) > 0.1
    ]
    other = min(others, key=lambda p: np.float32(np.nansum(np.abs(at(0, p) - level))))
    values[is_own_conjugate] = at(cosines, other)
    said = (
        f"{is_own_conjugate.sum()} frequencies are their own conjugates and have two steps, taken "
        f"to be at {phases[0]:g} and {other:g} degrees."
    )
    lamp, clipped = (None if v is None else v[places.ravel()] for v in (taken.lamp, taken.clipped))
    values = values.reshape(-1, *taken.values.shape[1:])
    return replace(taken, values=values, lamp=lamp, clipped=clipped, notes=[*taken.notes, said])


def group_conjugates(
    frequencies: np.ndarray, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each group's first frequency; each frequency's group; and if it is that first's conjugate."""
    own, mirror = ((sign * frequencies % shape) @ (shape[1], 1) for sign in (1, -1))
    _, firsts, kinds = np.unique(np.minimum(own, mirror), return_index=True, return_inverse=True)
    leaders, kinds = np.unique(firsts[kinds], return_inverse=True)  # in the order shown
    return leaders, kinds, own != own[leaders][kinds]


def _as_shown(
    taken: Taken, frequencies: np.ndarray, shape: tuple[int, int]
) -> tuple[Taken, FourierPatterns]:
    count = len(taken.values)
    if repeats := len(frequencies) - len(group_conjugates(frequencies, shape)[0]):
        said = f"{repeats:,} frequencies repeat another or its conjugate, and are averaged in."
        taken = replace(taken, notes=[*taken.notes, said])
    return taken, ShownSteps(shape, count, count // len(frequencies), frequencies)
