"""A check's figures as rows for a person."""

import math

from camera.acquisition.checking import RigCheck
from hardware.rig import Rig

_MOST_LISTED = 6  # channels in a row


def check_rows(check: RigCheck, rig: Rig, shape: tuple[int, int]) -> dict[str, object]:
    checks, (height, width) = check.by_channel or (check,), shape
    return {
        "Frames": f"{check.frames} of {width}x{height} in {check.seconds:.2f} s",
        "Channels": len(check.by_channel) or None,
        "Dark level": _shown([c.dark for c in checks], ".6g"),
        "Full level": _shown([c.full for c in checks], ".6g"),
        "Clipping": _shown([c.clipped for c in checks], ".0%", " of the lit readings"),
        "Noise": _shown([c.noise for c in checks], ".3g", " in a reading"),
        "Signal to noise": _shown([c.signal_to_noise for c in checks], ".1f", " in a pixel"),
        "Linearity": _shown([c.nonlinearity for c in checks], "+z.2%", " off at half the light"),
        "Settling": _shown([abs(c.carry_over) for c in checks], ".2%", " of a step carries over"),
        "Display delay": f"{1000 * rig.delay:.0f} ms" if rig.delay else None,
        "Integration": check.integration_us
        and f"integration_us = {check.integration_us} suits this light",
        "Drift": _shown([c.drift for c in checks], "+z.2%", " during the check"),
        "Flicker": _shown([c.flicker for c in checks], ".2%"),
        "Retakes": rig.retakes or None,
        "Verdict": f"see to: {', '.join(check.problems)}" if check.problems else "ready",
    }


def _shown(values: list[float], style: str, words: str = "") -> str | None:
    """Each channel's figure, or the range of many."""
    known = [value for value in values if math.isfinite(value)]
    if not known:
        return None
    if len(values) > _MOST_LISTED:
        return f"{min(known):{style}} to {max(known):{style}}{words}"
    return ", ".join(format(v, style) if math.isfinite(v) else "-" for v in values) + words
