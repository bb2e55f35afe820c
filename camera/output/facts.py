"""Recordings and results as named facts, as `--json` prints them."""

import math
import os
import shlex
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from camera.pipeline import Result
    from camera.recording import Recording

Facts = dict[str, Any]


def run_facts(recording: "Recording", masks: int | None = None) -> Facts:
    """The size of a run, or of its first `masks`.

    In a series, masks and frames are those of one picture, and the totals count all that it holds.
    """
    patterns, wavelengths = recording.patterns, recording.wavelengths
    masks = min(recording.measured, patterns.count) if masks is None else masks
    per_mask = 1 if recording.has_both_arms else recording.frames_per_mask
    is_series = recording.repeats > 1
    total = recording.measured if is_series else masks
    return {
        "width": patterns.shape[1],
        "height": patterns.shape[0],
        "patterns": patterns.name,
        "order": patterns.describe().get("order"),
        "pixel_order": patterns.describe().get("pixel_order"),
        "phase_steps": patterns.steps or None,
        "scheme": recording.scheme,
        "masks": masks,
        "frames": masks * per_mask,
        "ratio": patterns.share(masks),
        "planned_masks": patterns.count,
        "channels": recording.channels,
        "wavelength_range": [min(wavelengths), max(wavelengths)] if wavelengths else None,
        "pictures": -(-total // patterns.count) if is_series else 1,
        "fresh_masks": patterns.is_fresh,
        "planned_pictures": recording.repeats,
        "total_masks": total,
        "total_frames": total * per_mask,
        "probes": sum(len(chunk.clipped) // 2 for chunk in recording.probes),
        "complete": recording.complete,
        "recording": recording.path,
    }


def result_facts(result: "Result") -> Facts:
    names = "method weight converged steps seconds noise estimated_rmse estimated_psnr repairs"
    return {name: getattr(result, name) for name in [*names.split(), "estimate_is_bound"]}


def estimate_text(decibels: float | None, is_bound: bool) -> str | None:
    """An estimated PSNR, as it is shown everywhere."""
    return None if decibels is None else f"{'at most ' * is_bound}{decibels:.1f} dB"


def json_value(value: Any) -> Any:
    """JSON has no NaN or infinity, so those become null."""
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_value(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def quoted(word: str) -> str:
    """As a shell needs it, in a command that the user is given to run."""
    return f'"{word}"' if os.name == "nt" else shlex.quote(word)


def resume_advice(rig: str, path: os.PathLike[str], more_options: str = "") -> str:
    return (
        f"The readings so far are saved. Finish with: spc acquire --rig {quoted(rig)}"
        f" --resume{more_options} -o {quoted(os.fspath(path))}"
    )
