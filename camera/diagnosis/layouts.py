"""Layouts that the raw readings show by themselves, with no fit.

A frame and its complement add up to one total, the planes of a colour run resemble each other, and
so do the neighbouring lines of a scan.
"""

import numpy as np

from camera.diagnosis import signs
from camera.diagnosis.hypothesis import Hypothesis
from camera.recording import Recording

_MOST_PLANES = 8
_ENOUGH = 1024  # readings of each part that are compared


def evident_layout(run: Recording) -> Hypothesis | None:
    """`run` has its readings as imported: a change of level here is no failure of the light."""
    return _pairs(run) or _planes(run)


def _pairs(run: Recording) -> Hypothesis | None:
    readings, half = run.readings, len(run.readings) // 2
    if signs.look_paired(readings):
        if run.scheme == "pairs":
            return None
        # A grating can make neighbours mirror each other, but it seldom makes the second dark.
        is_lit = run.patterns.starts_all_on and np.isfinite(readings[:2]).all()
        if is_lit and not signs.starts_with_pair(readings):
            return None
        fault = "they come in pairs, a mask and then its complement"
        return Hypothesis(run, "scheme", fault, {"scheme": "pairs"})
    # Under all Hadamard masks, the halves of single readings mirror each other if half of the
    # scene is dark.
    may_mirror = run.scheme != "pairs" and not run.patterns.noise_like
    if not may_mirror and signs.are_complements(readings[:half], readings[half : 2 * half]):
        change = {"pair_order": "halves"} | ({} if run.scheme == "pairs" else {"scheme": "pairs"})
        fault = "all the frames come first, and then all their complements"
        return Hypothesis(run, "pair_order", fault, change)
    if run.scheme == "pairs":
        apart = readings[: 2 * half].reshape(half, 2).T.ravel()
        if signs.look_paired(apart):
            fault = "each frame was followed by its complement, but they were taken in halves"
            remark = " Import the original file again, without --pair-order."
            return Hypothesis(run, "pair_order", fault, {}, remark, needs_original=True)
    return None


def _planes(run: Recording) -> Hypothesis | None:
    for planes in range(_MOST_PLANES, 1, -1):
        masks, rest = divmod(run.measured, planes)
        if rest or masks < 32:
            continue
        # In natural order the readings repeat so if the scene fills only its first rows.
        order = run.patterns.describe().get("order", "natural")
        if not run.patterns.noise_like and order == "natural" and planes.bit_count() == 1:
            continue
        parts = run.readings[: run.measured * run.frames_per_mask].reshape(planes, -1)
        if _resemble(parts[:, :_ENOUGH], run):
            fault = f"they are {planes} whole runs one after another, such as colour planes"
            remark = f" If they are pictures of a series, give --repeat {planes} instead."
            return Hypothesis(run, "planes", fault, {"planes": planes}, remark)
    return None


def _resemble(parts: np.ndarray, run: Recording) -> bool:
    """Whether every part rises and falls with the one before it, and starts as the run does."""
    steps = np.sign(np.nan_to_num(np.diff(parts[:, :: run.frames_per_mask])))
    if not run.patterns.noise_like:  # fine masks may be all noise
        steps = steps[:, :64]
    agreement = (steps[1:] * steps[:-1]).mean(axis=1)
    if agreement.min() <= 0.15 or agreement.mean() <= 4 / np.sqrt(steps[1:].size):
        return False
    return not run.patterns.starts_all_on or all(signs.all_on_index(part) == 0 for part in parts)


def scan_direction(run: Recording) -> Hypothesis | None:
    """Whether every second line of a raster scan is more like its neighbours when reversed."""
    given = run.patterns.describe()
    length = run.patterns.shape[given["pixel_order"] == "row"]
    values = run.readings[:: run.frames_per_mask]
    lines = values[: len(values) // length * length].reshape(-1, length)
    if min(lines.shape) < 8:
        return None
    starts = np.arange(0, len(lines) - 1, -(-len(lines) // 128))
    upper, lower = lines[starts], lines[starts + 1]
    gaps = np.abs([upper - lower, upper - lower[:, ::-1]])
    as_read, turned = np.where(np.isfinite(gaps).all(axis=0), gaps, 0).sum(axis=2)
    order = given.get("order", "straight")
    present, other = (as_read, turned) if order == "straight" else (turned, as_read)
    # The two orders swap these sums, so the advice cannot be undone by the next.
    gains = present - other
    if gains.sum() <= max(0.1 * present.sum(), 3.5 * np.sqrt(gains @ gains)):
        return None
    order = "serpentine" if order == "straight" else "straight"
    fault = f"every second line is mirrored, so the scan was {order}"
    return Hypothesis(run, "order", fault, {"order": order})
