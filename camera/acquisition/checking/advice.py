"""What to change for each fault. A sentence names only the keys that the rig's devices take."""

import math

from hardware.rig import Rig


def _with_key(rig: Rig, key: str, value: object, lead: str) -> str:
    return f" {lead} {key} = {value} in the rig file." if key in rig.keys else ""


def clipping(share: float, at_top: bool) -> str:
    if at_top:
        return (
            f"{share:.0%} of the lit readings are clipped. Dim the light or lower the gain until "
            "none is at the top of the range."
        )
    return (
        f"{share:.0%} of the lit readings are clipped. Add light or raise the offset until none is "
        "at the bottom of the range."
    )


NO_SIGNAL = (
    "There is no signal: full frames read the same as dark ones. Check that the lamp is on, that "
    "the frames appear, and that the detector is wired, in range and facing them."
)


def coupling(droop: float) -> str:
    return (
        f"Under a steady frame, {min(droop, 1):.0%} of the signal dies away, so the amplifier is "
        "AC-coupled. Use its DC output, or bridge the coupling capacitor. Waiting longer makes "
        "it worse."
    )


def settling(rig: Rig, carry_over: float, wait: float) -> str:
    """`wait` is in seconds."""
    said = f"A reading still holds {carry_over:.0%} of the frame before it."
    if "settle_us" not in rig.keys:
        return f"{said} Wait longer for each reading, or use a faster amplifier."
    step = 10 ** max(0, math.floor(math.log10(1e6 * wait)) - 1)
    longer = " Lengthen exposure_us by as much." * ("exposure_us" in rig.keys)
    value = step * math.ceil(1e6 * wait / step)
    return f"{said}{_with_key(rig, 'settle_us', value, 'Use a faster amplifier, or set')}{longer}"


def stale(rig: Rig, late: int) -> str:
    """The first `late` readings of a frame are wrong, and each took discard + 1 spectra."""
    enough = (late + 1) * (rig.settings()["detector"]["discard"] + 1) - 1
    return "The spectra are stale: a reading still holds light from an earlier frame." + _with_key(
        rig, "discard", enough, "Set"
    )


def saturation(rig: Rig, share: float, integration_us: int | None) -> str:
    said = f"{share:.0%} of the lit spectra are saturated."
    if integration_us and integration_us < rig.settings()["detector"]["integration_us"]:
        return said + _integration(rig, integration_us)
    return f"{said} Dim the light, or leave a bright line out of range_nm."


def faint_bands(rig: Rig, signal_to_noise: float, integration_us: int | None) -> str:
    said = (
        f"The noise is high: in half of the bands a pixel is at most {signal_to_noise:.2g} times "
        "its noise. Add light, raise binning, or narrow range_nm to where there is light."
    )
    if integration_us and integration_us > rig.settings()["detector"]["integration_us"]:
        return said + _integration(rig, integration_us)
    return said


def _integration(rig: Rig, microseconds: int) -> str:
    video = " With a projector, round it down to whole video frames, or else dim the light."
    said = _with_key(rig, "integration_us", microseconds, "With this light, set")
    return said + video * ("delay_ms" in rig.keys)


def polarity(rig: Rig) -> str:
    return (
        "Full frames read lower than dark ones, so the picture will be a negative."
        + (_with_key(rig, "invert", "true", "Set") or " Reverse the photodiode.")
        + " If the detector is in a DMD's other beam, move it instead."
    )


def ceiling(rig: Rig, level: float, share: float) -> str:
    """`share` is of the present light, that would stay below it."""
    return (
        f"The detector stops at {level:.4g}, below the top of its range. Dim the light or lower "
        f"the gain, to {share:.0%} of what it is."
        + _with_key(rig, "full_scale", f"{0.98 * level:.4g}", "To be warned of it, set")
    )


def dark(ratio: float) -> str:
    return (
        f"The dark level is {ratio:.1f} times the signal. Shield the detector from stray light, or "
        "lower its offset."
    )


def noise(rig: Rig, shape: tuple[int, int], signal_to_noise: float, wanted: float) -> str:
    said = (
        f"The noise is high: at {shape[1]}x{shape[0]} a pixel is only {signal_to_noise:.2g} times "
        "its noise. Add light, average for longer, or choose a smaller size."
    )
    timing = rig.timing()
    longer = timing and 100_000 * math.ceil(timing[1] * (wanted / signal_to_noise) ** 2 / 100_000)
    if longer and longer <= 1_000_000:
        return said + _with_key(rig, "average_us", longer, "With this light, set")
    return said


def linearity(half: float) -> str:
    return (
        f"The response is not linear: half the light reads {half:.0%} of the way from dark to "
        "full. Dim the light or lower the gain, use a photodiode and not a photoresistor, and "
        "turn off a screen's dynamic contrast."
    )


def drift(share: float) -> str:
    return (
        f"The level drifts by {share:+.1%} of the signal during the check. Let the lamp warm up, "
        "keep daylight out, and use --scheme pairs."
    )


def flicker(rig: Rig, share: float, follows_light: bool, average_us: int | None) -> str:
    if follows_light:
        said = (
            f"The light flickers by {share:.1%} of the signal, so more of it will not help. A lamp "
            "on the mains, a display that scans and a projector's colour wheel all do that."
        )
    else:
        said = f"Stray light flickers by {share:.1%} of the signal. Turn off the room lights."
    if average_us:
        return said + _with_key(rig, "average_us", average_us, "It was steadiest with")
    steady = " Use a steady lamp, or add a reference channel." * follows_light
    return f"{said} Average over whole mains cycles, such as 100 ms.{steady}"


def focus(shape: tuple[int, int]) -> str:
    return (
        "The finest frames have little contrast. If the scene has sharp edges, the frames are out "
        f"of focus on it: refocus them. If not, --size {shape[1] // 2}x{shape[0] // 2} shows as "
        "much, sooner."
    )
