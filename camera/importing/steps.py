"""The last step of a Fourier import: from the frames as shown to the family's own."""

from dataclasses import replace

import numpy as np

from camera.errors import CameraError, warn
from camera.importing.fourier import ShownSteps, group_conjugates
from camera.importing.matching import Matched
from camera.importing.options import Options
from camera.importing.phases import conjugate_order, to_usual_steps, usual_phases, usual_steps
from camera.importing.readings import with_length
from camera.patterns.fourier import FourierPatterns


def as_usual_steps(
    matched: Matched, clipped: np.ndarray, options: Options
) -> tuple[Matched, np.ndarray]:
    """A frame is missing or clipped if any reading that goes into it is."""
    shown = matched.patterns
    if options.step_phases is None and not options.reverse_phase:
        return matched, clipped
    assert isinstance(shown, FourierPatterns)
    phases = np.array(options.step_phases or usual_phases(shown.steps))
    matrices = _matrices(-phases if options.reverse_phase else phases, shown)
    steps = usual_steps(shown.steps)

    def kept(frames: int) -> int:
        return frames // shown.steps * steps + min(frames % shown.steps, steps)

    def converted(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        pictures = np.split(values, range(shown.count, len(values), shown.count))
        return np.concatenate([_mixed(each, weights)[: kept(len(each))] for each in pictures])

    patterns = shown
    if steps != shown.steps:
        listed = None if shown.generated else shown.frequencies
        family = FourierPatterns if shown.generated else ShownSteps
        patterns = family(shown.shape, kept(shown.count), steps, listed)
    clipped = converted(clipped[:, None].astype(float), np.abs(matrices))[:, 0] > 0
    return replace(matched, values=converted(matched.values, matrices), patterns=patterns), clipped


def _matrices(phases: np.ndarray, shown: FourierPatterns) -> np.ndarray:
    """(frequencies, usual steps, phases), with NaN for a frequency that cannot be had."""
    shares, kinds = np.unique(shown.conjugate_shares, return_inverse=True)
    blank = np.full((usual_steps(len(phases)), len(phases)), np.nan)
    found = (to_usual_steps(phases, share) for share in shares)
    matrices = np.array([blank if matrix is None else matrix for matrix in found])[kinds]
    lost = int(np.isnan(matrices[:, 0, 0]).sum())
    if lost:
        problem = (
            f"Under these phases, {lost:,} of {len(matrices):,} frequencies cancelled when their "
            "conjugates were averaged in"
        )
        remedy = "Import the original file with --step-phases."
        if 2 * lost > len(matrices):
            raise CameraError(f"{problem}. {remedy}")
        warn(f"{problem}, and are marked as missing. {remedy}")
    return matrices


def _mixed(values: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Of one picture's (frames, channels). A last frequency that lacks some steps is missing."""
    steps = matrices.shape[2]
    whole, begun = len(values) // steps * steps, -(-len(values) // steps) * steps
    groups = with_length(values[:whole], begun, np.nan).reshape(-1, steps, values.shape[1])
    matrices, is_missing = matrices[: len(groups)], np.isnan(groups)
    mixed = matrices @ np.where(is_missing, 0, groups)
    return np.where((matrices != 0) @ is_missing, np.nan, mixed).reshape(-1, values.shape[1])


def merge_conjugates(matched: Matched, clipped: np.ndarray) -> tuple[Matched, np.ndarray]:
    """Average the frequencies of a grid or a list that repeat another or its conjugate."""
    shown = matched.patterns
    if not isinstance(shown, ShownSteps):
        return matched, clipped
    firsts, kinds, is_conjugate = group_conjugates(shown.frequencies, shown.shape)

    def averaged(groups: np.ndarray) -> np.ndarray:
        totals = np.zeros((len(firsts), *groups.shape[1:]))
        np.add.at(totals, kinds, groups)
        return np.asarray((totals.T / np.bincount(kinds)).T)

    def merged(values: np.ndarray, blank: float) -> np.ndarray:
        size = len(kinds) * shown.steps
        pictures = []
        for picture in np.split(values, range(shown.count, len(values), shown.count)):
            groups = with_length(picture, size, blank).reshape(len(kinds), shown.steps, -1)
            groups[is_conjugate] = groups[is_conjugate][:, conjugate_order(shown.steps)]
            pictures.append(averaged(groups).reshape(-1, values.shape[1]))
        return np.concatenate(pictures)

    count, shares = len(firsts) * shown.steps, averaged(is_conjugate)
    patterns = FourierPatterns(shown.shape, count, shown.steps, shown.frequencies[firsts], shares)
    clipped = merged(clipped[:, None].astype(float), 0)[:, 0] > 0
    return replace(matched, values=merged(matched.values, np.nan), patterns=patterns), clipped
