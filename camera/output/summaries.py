"""The facts of recordings and results as rows for a person."""

from collections.abc import Mapping

from camera.output.facts import Facts, estimate_text


def shown_rows(rows: Mapping[str, object]) -> list[tuple[str, str]]:
    """Those that have a value."""
    return [(label, str(value)) for label, value in rows.items() if value not in (None, "")]


def run_rows(facts: Facts) -> Facts:
    part = "" if facts["masks"] == facts["planned_masks"] else f" of {facts['planned_masks']}"
    family = facts["patterns"] + (f" in {facts['order']} order" if facts["order"] else "")
    if facts["pixel_order"] == "column":
        family += ", by columns"
    masks = f"{facts['masks']}{part} {family}, {facts['ratio']:.1%} of the pixels"
    scheme = f"{facts['phase_steps']} steps" if facts["phase_steps"] else facts["scheme"]
    frames = f"{facts['frames']} ({scheme})"
    if facts["planned_pictures"] > 1:
        masks += ", fresh for each picture" if facts["fresh_masks"] else ", for each picture"
        frames += f" for each picture, {facts['total_frames']} in all"
    return {
        "Recording": facts["recording"],
        "Size": f"{facts['width']}x{facts['height']}",
        "Channels": _channels(facts["channels"], facts["wavelength_range"]),
        "Pictures": _pictures(facts),
        "Masks": masks,
        "Frames": frames,
        "Probes": f"{facts['probes']} more masks, to measure the error"
        if facts["probes"]
        else None,
    }


def _channels(count: int, span: list[float] | None) -> str | None:
    if span:
        low, high = span
        return f"{count}, at {low:g} nm" if low == high else f"{count}, from {low:g} to {high:g} nm"
    return {1: None, 3: "3: red, green, blue"}.get(count, str(count))


def _pictures(facts: Facts) -> str | None:
    count, planned = facts["pictures"], facts["planned_pictures"]
    if planned == 1:
        return None
    text = str(count) if count == planned else f"{count} of {planned}"
    last = facts["total_masks"] % facts["planned_masks"]
    return f"{text}; the last has only {last} of its masks" if last else text


def result_rows(facts: Facts) -> Facts:
    method = facts["method"]
    if facts["weight"] is not None:
        method += f", weight {facts['weight']:.3g}"
    if facts["converged"] is not None:
        method += ", converged" if facts["converged"] else ", not converged"
    return {
        "Method": f"{method}, {facts['seconds']:.2f} s",
        "Repairs": " ".join(facts["repairs"]),
        "True PSNR": _decibels(facts.get("psnr")),
        "Estimated PSNR": estimate_text(facts["estimated_psnr"], facts["estimate_is_bound"])
        or "not available",
        "Picture": facts.get("output"),
        "Report": facts.get("report"),
    }


def _decibels(value: float | None) -> str | None:
    return None if value is None else f"{value:.1f} dB"
