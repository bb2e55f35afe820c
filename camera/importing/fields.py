"""A complex field from an interferometer's steps, as its real and imaginary parts."""

from dataclasses import replace

import numpy as np

from camera.errors import CameraError, warn
from camera.importing.detector import clipped_rows, divided_by_reference
from camera.importing.frames import mark_missing
from camera.importing.layout import Taken
from camera.importing.options import Options
from camera.importing.readings import mended_order, with_length


def from_interference(taken: Taken, options: Options) -> tuple[Taken, Options]:
    """z from N readings a + Re(z exp(2 pi i p / N)), and the options that are still to apply."""
    steps = options.interference
    if steps is None:
        return taken, options
    values = taken.values.reshape(len(taken.values), -1)
    values = mark_missing(values, None if options.trace else options.missing, quiet=False)
    lamp, in_turn = taken.lamp, values.shape[1] == 1
    if not (in_turn or values.shape[1] == steps) or taken.is_pair or taken.is_complex:
        raise CameraError(
            f"--interference {steps} takes {steps} columns of real readings, or one that has the "
            "steps in turn. Choose them with --channels, or with --column."
        )
    if in_turn and not options.mends_a_part:  # One lost reading puts all later steps out of turn.
        order = mended_order(len(values), options.shift, options.insert_at, options.drop_at)
        values = np.where(order[:, None] < 0, np.nan, values[order])
        lamp = None if lamp is None else lamp[order]
        options = replace(options, shift=0, insert_at=(), drop_at=())
    clipped = clipped_rows(values, options)
    if lamp is not None:
        values = divided_by_reference(values, lamp[:, None], "single")
    if in_turn:
        if spare := len(values) % steps:
            warn(f"The last frame has only {spare} of its {steps} steps, and is marked as missing.")
        length = len(values) + -len(values) % steps
        values = with_length(values, length, np.nan).reshape(-1, steps)
        clipped = with_length(clipped, length, False).reshape(-1, steps).max(axis=1)
    angles = 2 * np.pi * np.arange(steps) / steps
    parts = values @ np.column_stack([np.cos(angles), -np.sin(angles)]) * (2 / steps)
    where = f"{taken.where}, each from {steps} steps of interference{' in turn' * in_turn}"
    field = Taken(parts, where, notes=taken.notes, is_complex=True, clipped=clipped)
    return field, replace(options, missing=None, full_scale=None)
