"""What a file says of its values and of their origin. No folder, date or machine is among it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

from camera.output.facts import Facts, json_value

if TYPE_CHECKING:
    from camera.pipeline.outcome import Reconstruction
    from camera.recording import Recording


@dataclass(frozen=True)
class Provenance:
    recording: str | None = None
    """The name of its file."""
    options: Mapping[str, Any] = field(default_factory=dict)
    unit: str | None = None
    pixel_size: float | None = None
    """In metres."""
    holds: str | None = None
    """What the values are, if they are not the picture."""

    def facts(self) -> Facts:
        known = {name: value for name, value in vars(self).items() if value}
        return {"software": software(), **json_value(known)}

    def text(self) -> str:
        """One line of JSON in ASCII, which every format can hold."""
        return json.dumps(self.facts())


def provenance_of(
    recording: "Recording", options: Mapping[str, Any], unit: str | None = None
) -> Provenance:
    name = recording.path.name if recording.path else None
    return Provenance(name, options, unit, recording.pixel_size)


def result_provenance(recording: "Recording", result: "Reconstruction") -> Provenance:
    return provenance_of(recording, {"method": result.method, **result.options}, result.unit)


@cache
def software() -> str:
    from importlib.metadata import version

    return f"single-pixel-camera {version('single-pixel-camera')}"
