"""What a run is to measure: a new plan, or that of a recording which the rig still suits."""

from dataclasses import replace
from typing import Any

import numpy as np

from camera.errors import CameraError, check_choice
from camera.patterns import Patterns, make_patterns
from camera.patterns.probes import FEWEST_PROBES, MOST_PROBES, usual_probes
from camera.recording.model import (
    Recording,
    parse_quantities,
)
from camera.recording.sources import SOURCE_KEYS
from hardware.rig import Rig, stated_counter
from hardware.units import format_quantity, stated_times


def new_plan(
    rig: Rig, patterns: Patterns | None, scheme: str | None, settings: dict[str, Any], notes: str
) -> Recording:
    """A new recording with no readings yet."""
    scheme = "pairs" if scheme is None else scheme
    check_choice("scheme for a rig", scheme, ("pairs", "single"))
    if patterns is None:
        if rig.default_shape is None:
            raise CameraError("This rig has no size of its own. Give patterns, or --size.")
        height, width = rig.default_shape
        patterns = make_patterns(size=(width, height))
    if patterns.steps:  # They take the place of pairs.
        scheme = "single"
    elif rig.has_both_arms:  # Pairs cost no more frames.
        scheme = "pairs"
    none = np.zeros((0, rig.channels))
    plan = Recording(patterns, scheme, none, rig=settings, notes=notes, **channel_facts(rig))
    return replace(plan, **stated_counter(settings))


def resumed_plan(
    earlier: Recording,
    rig: Rig,
    patterns: Patterns | None,
    scheme: str | None,
    settings: dict[str, Any],
    notes: str,
    repeats: int | None,
) -> Recording:
    """The recording, extended if more is asked for. Refuses any other change."""
    plan = _extended(earlier, patterns, repeats)
    _check_same_run(plan, patterns, scheme, settings)
    if rig.channels != plan.channels:
        raise CameraError(
            f"Cannot resume {str(plan.path)!r}: it has {plan.channels} channels, and the rig "
            f"has {rig.channels}. Use the settings that it began with."
        )
    _check_same_channels(plan, rig)
    if notes and f"\n{notes}\n" not in f"\n{plan.notes}\n":
        plan = replace(plan, notes=f"{plan.notes}\n{notes}".lstrip("\n"))
    return plan


def channel_facts(rig: Rig) -> dict[str, Any]:
    """What the rig's channels are, as arguments of `Recording`."""
    times = stated_times(rig.times, rig.channels)
    return {"wavelengths": rig.wavelengths, "channel_times": times, "is_complex": rig.is_complex}


def probe_count(plan: Recording, asked: int | None, is_new: bool) -> int:
    """For each picture. A run that began without probes gets them only if it needs them."""
    usual = usual_probes(plan.patterns, plan.repeats)
    if asked is None:
        if plan.probes:
            return len(plan.probes[-1].clipped) // 2
        return usual if is_new or plan.target else 0
    if not 0 <= asked <= MOST_PROBES:
        raise CameraError(f"The number of probes must be from 0 to {MOST_PROBES:,}, not {asked}.")
    if asked and plan.patterns.local:
        raise CameraError("Probes light half of the field, and do not suit a scan. Leave them out.")
    if plan.probes and 2 * asked != len(plan.probes[-1].clipped):
        raise CameraError("The recording has its probes already. Leave out --probes.")
    if plan.target and usual and asked < FEWEST_PROBES:
        raise CameraError(
            f"These masks need at least {FEWEST_PROBES} probes to know when to stop. "
            "Leave out --probes or --until."
        )
    return asked


def with_pixel_size(plan: Recording, given: str | float | None) -> Recording:
    """A resumed run may gain one, but does not change it."""
    size = parse_quantities(pixel_size=given).get("pixel_size", plan.pixel_size)
    if plan.pixel_size is not None and size != plan.pixel_size:
        raise CameraError(
            f"Cannot resume {str(plan.path)!r}: its pixel size is "
            f"{format_quantity(plan.pixel_size, 'm', 12)}. Leave out --pixel-size, and correct it "
            "afterwards with spc import."
        )
    return replace(plan, pixel_size=size)


def _extended(recording: Recording, patterns: Patterns | None, repeats: int | None) -> Recording:
    """The recording planned for more pictures, or for more masks if its own begin them."""
    if repeats is not None:
        if repeats < recording.repeats:
            raise CameraError(f"The series has {recording.repeats} pictures, and cannot be cut.")
        recording = replace(recording, repeats=repeats)
    old = recording.patterns
    if patterns is None or patterns.count <= old.count or not old.generated:
        return recording
    if recording.repeats > 1:
        raise CameraError("Every picture of a series has as many masks. Leave the ratio as it is.")
    is_longer = patterns.first(old.count).describe() == old.describe()
    return replace(recording, patterns=patterns) if is_longer else recording


def _check_same_run(
    recording: Recording, patterns: Patterns | None, scheme: str | None, settings: dict[str, Any]
) -> None:
    if recording.scheme == "signed" or recording.rig.get("kind") != settings.get("kind"):
        raise CameraError(
            f"Cannot resume {str(recording.path)!r}: its readings were imported, or came from "
            "another kind of rig. Start a new recording."
        )
    before = {key: value for key, value in recording.rig.items() if key not in SOURCE_KEYS}
    changes = _changes("the rig's", before, settings)
    if scheme is not None and not (recording.has_both_arms or recording.patterns.steps):
        changes += _changes("the", {"scheme": recording.scheme}, {"scheme": scheme})
    if patterns is not None:
        changes += _changes("the patterns'", recording.patterns.describe(), patterns.describe())
        if not changes and patterns.fingerprint() != recording.patterns.fingerprint():
            changes.append("the masks are not the same")
    if changes:
        raise CameraError(
            f"Cannot resume {str(recording.path)!r}: {'; '.join(changes)}. "
            "Use the settings that it began with, or start a new recording."
        )


def _check_same_channels(recording: Recording, rig: Rig) -> None:
    """A user's own device may leave these out of its settings. Older recordings have no times."""
    now = channel_facts(rig)
    for fact in ("channel_times", "is_complex"):
        if (before := getattr(recording, fact)) and before != now[fact]:
            raise CameraError(
                f"Cannot resume {str(recording.path)!r}: the rig's channels are not the times, or "
                "the field, that it holds. Use the settings that it began with."
            )


def _changes(owner: str, old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """A phrase for each setting that differs, and for the first that does in each group."""
    phrases = []
    for key in old | new:
        before, now = old.get(key), new.get(key)
        if isinstance(before, dict) and isinstance(now, dict):
            phrases += _changes(f"{owner} {key}", before, now)[:1]
        elif before != now and key == "scene":  # a digest, which would tell the user nothing
            phrases.append("the scene is not the same")
        elif before != now and key in ("times", "wavelengths"):  # up to thousands of numbers
            phrases.append(f"the channels' {key} are not the same")
        elif before != now:
            phrases.append(f"{owner} {key!r} was {before!r} and is now {now!r}")
    return phrases
