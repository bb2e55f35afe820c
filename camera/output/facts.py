"""Results as named facts, as `--json` prints them."""

import math
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from camera.output.shell import quoted

if TYPE_CHECKING:
    from camera.pipeline.outcome import Reconstruction

Facts = dict[str, Any]


def result_facts(result: "Reconstruction") -> Facts:
    names = "method weight converged steps seconds noise estimated_rmse repairs"
    facts = {
        name: getattr(result, name)
        for name in [*names.split(), "estimate_is_bound", "components", "unit", "map"]
    }
    facts["estimated_psnr"] = None if result.estimated_rmse is None else result.estimated_psnr
    if result.map:
        facts |= _map_facts(result)
    keys = "kind", "message", "picture", "channel", "remedy"
    return facts | {"findings": [{key: getattr(f, key) for key in keys} for f in result.findings]}


def _map_facts(result: "Reconstruction") -> Facts:
    known = result.image[abs(result.image) < math.inf]
    return {
        "map_range": [float(known.min()), float(known.max())] if known.size else None,
        "map_coverage": known.size / result.image.size,
    }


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


def resume_advice(rig: str, path: os.PathLike[str], more_options: str = "") -> str:
    return (
        f"The readings so far are saved. Finish with: spc acquire --rig {quoted(rig)}"
        f" --resume{more_options} -o {quoted(os.fspath(path))}"
    )
