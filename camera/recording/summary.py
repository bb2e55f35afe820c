"""A recording as named facts, as `--json` prints them, and as rows for a person."""

from typing import Any

from camera.base.rows import html_table
from camera.recording.axis import make_axis
from camera.recording.model import Recording
from hardware.units import format_quantity


def run_facts(recording: Recording, masks: int | None = None) -> dict[str, Any]:
    """The size of a run, or of its first `masks`.

    In a series, masks and frames are those of one picture, and the totals count all that it holds.
    """
    patterns, wavelengths = recording.patterns, recording.wavelengths
    times = recording.channel_times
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
        "listed_rows": patterns.numbers is not None,
        "phase_steps": patterns.steps or None,
        "scheme": recording.scheme,
        "masks": masks,
        "frames": masks * per_mask,
        "ratio": patterns.share(masks),
        "planned_masks": patterns.count,
        "channels": recording.channels,
        "wavelength_range": [min(wavelengths), max(wavelengths)] if wavelengths else None,
        "time_range": [times[0], times[-1]] if times else None,
        "is_complex": recording.is_complex,
        "pictures": -(-total // patterns.count) if is_series else 1,
        "fresh_masks": patterns.is_fresh,
        "planned_pictures": recording.repeats,
        "total_masks": total,
        "total_frames": total * per_mask,
        "probes": sum(len(chunk.clipped) // 2 for chunk in recording.probes),
        "pixel_size": recording.pixel_size,
        "dead_time": recording.dead_time,
        "gate": recording.gate,
        "complete": recording.complete,
        "recording": recording.path,
    }


def run_rows(facts: dict[str, Any]) -> dict[str, Any]:
    part = "" if facts["masks"] == facts["planned_masks"] else f" of {facts['planned_masks']}"
    family = facts["patterns"] + (f" in {facts['order']} order" if facts["order"] else "")
    if facts["pixel_order"] == "column":
        family += ", by columns"
    if facts["listed_rows"]:
        family += ", as listed"
    masks = f"{facts['masks']}{part} {family}, {facts['ratio']:.1%} of the pixels"
    scheme = f"{facts['phase_steps']} steps" if facts["phase_steps"] else facts["scheme"]
    frames = f"{facts['frames']} ({scheme})"
    if facts["planned_pictures"] > 1:
        masks += ", fresh for each picture" if facts["fresh_masks"] else ", for each picture"
        frames += f" for each picture, {facts['total_frames']} in all"
    return {
        "Recording": facts["recording"],
        "Size": f"{facts['width']}x{facts['height']}",
        "Pixel size": facts["pixel_size"] and format_quantity(facts["pixel_size"], "m"),
        "Channels": _channels(facts),
        "Pictures": _pictures(facts),
        "Masks": masks,
        "Frames": frames,
        "Probes": f"{facts['probes']} more masks, to measure the error"
        if facts["probes"]
        else None,
        "Dead time": facts["dead_time"] and format_quantity(facts["dead_time"], "s"),
        "Gate": facts["gate"] and format_quantity(facts["gate"], "s"),
    }


def _channels(facts: dict[str, Any]) -> str | None:
    count = facts["channels"]
    if facts["is_complex"]:
        return "2: the real and imaginary parts of a field"
    if axis := make_axis(facts["wavelength_range"], facts["time_range"]):
        return f"{count}, {axis.span}"
    return {1: None, 3: "3: red, green, blue"}.get(count, str(count))


def _pictures(facts: dict[str, Any]) -> str | None:
    count, planned = facts["pictures"], facts["planned_pictures"]
    if planned == 1:
        return None
    text = str(count) if count == planned else f"{count} of {planned}"
    last = facts["total_masks"] % facts["planned_masks"]
    return f"{text}; the last has only {last} of its masks" if last else text


def recording_html(recording: Recording) -> str:
    rows = run_rows(run_facts(recording))
    rows |= {"State": "complete" if recording.complete else "unfinished"}
    return html_table(rows | {"Created": recording.created, "Notes": recording.notes})
