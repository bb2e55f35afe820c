"""`spc check`: test a rig before a long run."""

import math
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from camera.cli import console, options
from camera.cli.acquire import DEFAULT_SHAPE

if TYPE_CHECKING:
    from camera.acquisition.checking import RigCheck

_MOST_LISTED = 6  # channels in a row


def run(
    rig: options.Rig,
    size: options.Size = None,
    color: options.Color = False,
    noise: options.Noise = None,
    seed: options.Seed = None,
    as_json: options.Json = False,
    card: Annotated[
        bool,
        Option("--card", help="Show a test card instead, to find the wiring, flip and region."),
    ] = False,
) -> None:
    """Test a rig in a few seconds, and say what to change."""
    if card:
        from camera.cli.card import show_card

        show_card(rig, size, as_json)
        return
    from camera.acquisition.checking import check_rig
    from camera.patterns import parse_size
    from hardware import open_rig

    shape = None if size is None else parse_size(size)
    with open_rig(rig, noise=noise, seed=seed or 0, color=color) as opened:
        height, width = shape or opened.default_shape or DEFAULT_SHAPE
        check = check_rig(opened, (height, width))
    for sentence in check.problems.values():
        console.warn(sentence)
    delay_ms = 1000 * opened.delay if opened.delay else None
    checks = check.by_channel or (check,)
    facts = _facts(check) | {
        "channels": len(checks),
        "by_channel": [_facts(each) for each in checks],
        "ok": not check.problems,
        "width": width,
        "height": height,
        "delay_ms": delay_ms,
        "retakes": opened.retakes,
    }
    rows = {
        "Frames": f"{check.frames} of {width}x{height} in {check.seconds:.2f} s",
        "Channels": len(check.by_channel) or None,
        "Dark level": _shown([c.dark for c in checks], ".6g"),
        "Full level": _shown([c.full for c in checks], ".6g"),
        "Clipping": _shown([c.clipped for c in checks], ".0%", " of the lit readings"),
        "Noise": _shown([c.noise for c in checks], ".3g", " in a reading"),
        "Signal to noise": _shown([c.signal_to_noise for c in checks], ".1f", " in a pixel"),
        "Linearity": _shown([c.nonlinearity for c in checks], "+z.2%", " off at half the light"),
        "Settling": _shown([abs(c.carry_over) for c in checks], ".2%", " of a step carries over"),
        "Display delay": None if delay_ms is None else f"{delay_ms:.0f} ms",
        "Integration": check.integration_us
        and f"integration_us = {check.integration_us} suits this light",
        "Drift": _shown([c.drift for c in checks], "+z.2%", " during the check"),
        "Flicker": _shown([c.flicker for c in checks], ".2%"),
        "Retakes": opened.retakes or None,
        "Verdict": f"see to: {', '.join(check.problems)}" if check.problems else "ready",
    }
    console.finish(facts, rows, as_json)


def _facts(check: "RigCheck") -> dict[str, Any]:
    facts = vars(check) | {"problems": list(check.problems)}
    del facts["by_channel"]
    return facts


def _shown(values: list[float], style: str, words: str = "") -> str | None:
    """Each channel's figure, or the range of many."""
    known = [value for value in values if math.isfinite(value)]
    if not known:
        return None
    if len(values) > _MOST_LISTED:
        return f"{min(known):{style}} to {max(known):{style}}{words}"
    return ", ".join(format(v, style) if math.isfinite(v) else "-" for v in values) + words
