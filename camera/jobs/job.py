"""What a worker is asked to do, and what it answers. Both travel as JSON text."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True)
class Settings:
    """What the jobs of a bulk run have in common."""

    how: dict[str, Any]
    """Arguments for `camera.reconstruct`."""
    suffix: str = ".png"
    white_balance: str | None = None
    report: str | None = None
    """The end of each report's name, such as report.pdf."""
    references: list[str] = field(default_factory=list)
    """Digests of the dark, the flat and the PSF."""

    def names(self, stem: str) -> list[str]:
        """The picture's name, and the report's if there is one."""
        return [stem + self.suffix, *([f"{stem}-{self.report}"] if self.report else [])]

    def files(self, stem: str) -> list[str]:
        """`names`, and the file that holds an ENVI picture's values."""
        return self.names(stem) + [f"{stem}.img"] * (self.suffix == ".hdr")


@dataclass(frozen=True)
class Job:
    recording: str
    """The path as the user gave it. It means nothing on another computer."""
    stem: str
    settings: Settings

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @staticmethod
    def from_json(text: str) -> "Job":
        fields = json.loads(text)
        return Job(fields["recording"], fields["stem"], Settings(**fields["settings"]))


@dataclass(frozen=True)
class Reply:
    facts: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    ends_all: bool = False
    """The error is not this recording's, so every other job would meet it too."""

    def to_json(self) -> str:
        return json.dumps(asdict(self), default=lambda value: value.tolist())  # NumPy's numbers

    @staticmethod
    def from_json(text: str | bytes) -> "Reply":
        return Reply(**json.loads(text, parse_constant=lambda _: None))


# A finished job, with the contents of its files by name.
Finished = tuple[Job, Reply, dict[str, bytes]]
