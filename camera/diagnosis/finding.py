"""What a reconstruction has to tell its user, as records."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

from camera.errors import CameraError, silenced
from camera.recording import Recording
from camera.recording.cutting import cut_into

Change = dict[str, Any]
"""Arguments of `import_readings`, or the `pictures` of `reconstruct`."""


@dataclass(frozen=True)
class Finding:
    """A fault of a recording, a doubt about its picture, or a repair that was made."""

    kind: str
    """One word for programs, such as `shift` or `spikes`. docs/diagnosis.md lists them."""
    message: str
    picture: int | None = None
    """The index, from 0, of the one picture of a series that it concerns."""
    channel: int | None = None
    """The same of a channel."""
    remedy: list[str] | None = None
    """The words of a command that mends it. A recording with no file is RUN.spc there."""
    is_repair: bool = False
    """Whether it has been mended already."""
    bounds_estimate: bool = False
    """Whether it makes the estimated PSNR no more than a bound."""
    _change: Change = field(default_factory=dict, repr=False)
    _reference: Recording | None = field(default=None, repr=False, compare=False)
    """The dark or the flat, if the remedy is for that."""

    def apply(self, recording: Recording) -> Recording:
        """The recording with the remedy applied, as a copy in memory."""
        if not self._change:
            raise CameraError(f"This finding has no remedy to apply. {self.message}")
        other = self._reference
        if other and not (recording is other or (other.path and recording.path == other.path)):
            raise CameraError(f"This remedy is for the {self.kind}. Apply it to that recording.")
        return changed(recording, self._change)


def changed(recording: Recording, change: Change) -> Recording:
    if "pictures" in change:
        return cut_into(recording, change["pictures"])
    from camera.importing.importer import import_readings

    with silenced():
        return import_readings(recording, **change)


def option_words(change: Change) -> list[str]:
    words = []
    for name, value in change.items():
        for each in value if isinstance(value, list) else [value]:
            words += [f"--{name.replace('_', '-')}", *([] if each is True else [str(each)])]
    return words


def with_remedy(finding: Finding, recording: Recording, change: Change) -> Finding:
    """With the whole command, whose output replaces no file."""
    path = recording.path or Path("RUN.spc")
    command, ending = (
        ("reconstruct", "cut{}.png") if "pictures" in change else ("import", "mended{}.spc")
    )
    names = (path.with_name(f"{path.stem}-{ending.format(n or '')}") for n in count())
    output = next(name for name in names if not os.path.lexists(name))
    source, target = (("./" if str(p).startswith("-") else "") + str(p) for p in (path, output))
    words = ["spc", command, source, *option_words(change), "-o", target]
    return replace(finding, remedy=words, _change=change)


def said_once(findings: Iterable[Finding], is_series: bool) -> list[Finding]:
    """Warnings, then repairs. One that holds for several pictures names none."""
    groups: dict[tuple[str, str], list[Finding]] = {}
    for finding in sorted(findings, key=lambda each: each.is_repair):
        groups.setdefault((finding.kind, finding.message), []).append(finding)
    merged = []
    for first, *others in groups.values():
        if not is_series or any(each.picture != first.picture for each in others):
            first = replace(first, picture=None)
        if first.picture is not None and not first.bounds_estimate:  # A mismatch names its own.
            first = replace(first, message=f"Picture {first.picture + 1:,}: {first.message}")
        merged.append(first)
    return merged
