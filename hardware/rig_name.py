"""Takes apart the name that a user gives a rig: `sim:IMAGE`, `serial:PORT` or a rig file."""

from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Literal


@dataclass(frozen=True)
class RigName:
    kind: Literal["sim", "serial", "file"]
    target: str
    """The scene, which is empty for the bundled one; the board's port; or the rig file's path."""

    @property
    def is_simulated(self) -> bool:
        return self.kind == "sim"

    @property
    def is_board(self) -> bool:
        return self.kind == "serial"

    def is_rig_file(self) -> bool:
        """A path that neither ends in .toml nor exists is more likely a mistyped name."""
        return self.kind == "file" and (
            self.target.lower().endswith(".toml") or Path(self.target).is_file()
        )


def parse_rig_name(name: str | PathLike[str]) -> RigName:
    """Whatever has neither prefix is a path, which on Windows has a colon of its own."""
    name = fspath(name)
    prefix, colon, target = name.partition(":")
    if prefix == "sim":
        return RigName("sim", target)
    if prefix == "serial" and colon:
        return RigName("serial", target)
    return RigName("file", name)
