"""Readings with three axes or more, made into a table by what the masks and options count."""

import math
from dataclasses import replace

import numpy as np

from camera.errors import Question
from camera.importing.inputs import Inputs
from camera.importing.options import Options
from camera.importing.plan import Plan
from camera.importing.questions import Answers, whole_runs
from camera.readers.arrays import as_table, describe_shape


def with_stack_as_table(inputs: Inputs, plan: Plan, options: Options) -> Inputs:
    """A stack has its frames in the order of its axes, apart from an axis of runs or channels."""
    stack = inputs.stack
    if stack is None:
        return inputs
    shape, runs = describe_shape(stack.shape), plan.passes
    said = [f"The {shape} array is read row by row."]
    grid = plan.shape if plan.patterns is None else plan.patterns.shape
    if runs > 1 and runs == stack.shape[-1] != stack.shape[0]:
        stack = np.moveaxis(stack, -1, 0)  # as MATLAB stacks them
        said.append("Its last axis counts the runs.")
    told = options.channels, options.column, options.reference, inputs.axis
    if options.makes_a_field or any(option is not None for option in told):
        if runs == 1 and stack.shape[1:] == grid != stack.shape[:2]:
            stack = np.moveaxis(stack, 0, -1)
        values: np.ndarray = stack.reshape(-1, stack.shape[-1])
    else:
        frames = plan.likely_frames(stack.size)
        is_paired = stack.shape[-1] == 2 and plan.scheme == "pairs"
        # Two whole grids are as many readings as one of pairs, so a count alone cannot tell.
        has_grids = grid in (stack.shape[-2:], stack.shape[:2]) and not is_paired
        grids = stack.size // math.prod(grid or ()) // runs if has_grids else 1
        fits = stack.size <= max(frames) if is_paired or runs > 1 else stack.size in frames
        if grids > 1 or not fits:
            raise _question(stack, grids, max(frames), plan)
        values = stack.ravel()
    table = replace(as_table(values, "readings"), notes=said)
    return replace(inputs, stack=None, table=table)


def _question(stack: np.ndarray, grids: int, most_frames: int, plan: Plan) -> Question:
    runs = grids if grids > 1 else stack.shape[0]
    answers: Answers = whole_runs(runs) | {"Colours or bands": {"channels": "all"}}
    ways = f"--repeat {runs} for a series, --planes {runs} for colours one after another"
    if grids == 1 and plan.open_ended and stack.size < most_frames:
        count = stack.size // (2 if plan.scheme == "pairs" else 1)
        answers["One picture, row by row"] = {"count": count}
        ways += f", --count {count} for one picture"
    return Question(
        f"The readings have the shape {describe_shape(stack.shape)}. Check that these are not the "
        f"masks. Then give {ways}, or --channels all for bands.",
        answers,
    )
