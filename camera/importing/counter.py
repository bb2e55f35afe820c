"""What an import states of the pixels and of a photon counter, and what follows for its counts."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from camera.errors import CameraError
from camera.importing.frames import Frames
from camera.importing.matching import Matched
from camera.importing.options import Options
from camera.recording import Recording
from camera.recording.counts import check_counts
from camera.recording.model import check_counter, facts_of
from camera.recording.storage import Chunk


def stated_facts(
    earlier: Recording | None,
    matched: Matched,
    frames: Frames,
    clipped: np.ndarray,
    options: Options,
) -> dict[str, Any]:
    """Those of the options, and otherwise the earlier recording's. The readings must fit them."""
    facts = (facts_of(earlier) if earlier else {}) | options.facts
    axis = frames.axis
    facts["channel_times"] = tuple(axis.values) if axis and axis.name == "time" else None
    facts["is_complex"] = frames.is_complex
    facts = {name: value for name, value in facts.items() if value}
    if frames.is_complex and ("dead_time" in facts or options.steady_light):
        option = "--steady-light" if options.steady_light else "--dead-time"
        raise CameraError(f"{option} is for amounts of light, and these readings are a field.")
    if "dead_time" not in facts:
        return facts
    check_counter(facts["dead_time"], facts.get("gate"), matched.scheme)
    if "channel_times" in facts and (options.steady_light or options.reference is not None):
        raise CameraError(
            "Pile-up is corrected from the raw counts. Leave out --dead-time, or else --reference "
            "and --steady-light."
        )
    if options.invert:
        raise CameraError("Counts rise with the light. Leave out --invert or --dead-time.")
    if "dead_time" in options.facts and (matched.values[~clipped] < 0).any():
        raise CameraError(
            "Some readings are negative, so they are not raw counts. Import the counts with "
            "nothing subtracted, name a marker with --missing, or leave out --dead-time."
        )
    check_counts(matched.values, clipped, facts["dead_time"], facts["gate"])
    return facts


def converted(
    convert: Callable[[np.ndarray, float, float], np.ndarray],
    matched: Matched,
    probes: list[Chunk],
    facts: dict[str, Any],
) -> tuple[Matched, list[Chunk]]:
    """The readings and the probes, from counts to photons or back."""
    times = facts["dead_time"], facts["gate"]
    return replace(matched, values=convert(matched.values, *times)), [
        chunk._replace(readings=convert(chunk.readings, *times)) for chunk in probes
    ]
