"""The one folder that the page may touch."""

import os
import re
from functools import lru_cache
from pathlib import Path

from camera.errors import CameraError
from camera.output.facts import Facts
from camera.recording import load

_MOST_DESCRIBED = 200  # The older ones are listed by name alone.


class Folder:
    def __init__(self, path: Path) -> None:
        if not path.is_dir():
            raise CameraError(f"There is no folder {path}. Create it first.")
        self._path = path

    def find(self, name: str) -> Path:
        """A name is only ever compared with the listing, so it can lead nowhere else."""
        for path in self._recordings():
            if path.name == name:
                return path
        raise CameraError(f"The folder has no recording named {name!r}.")

    def new_path(self) -> Path:
        taken = (re.match(r"run-([0-9]{1,9})\.", name.lower()) for name in os.listdir(self._path))
        number = max((int(match[1]) for match in taken if match), default=0) + 1
        return self._path / f"run-{number}.spc"

    def listing(self, may_read: bool) -> list[Facts]:
        """Newest first. Without `may_read`, names alone."""
        return [
            {"name": path.name}
            | (_described(path, version(path)) if may_read and at < _MOST_DESCRIBED else {})
            for at, path in enumerate(sorted(self._recordings(), key=version, reverse=True))
        ]

    def _recordings(self) -> list[Path]:
        with os.scandir(self._path) as entries:
            return [
                self._path / entry.name
                for entry in entries
                if entry.name.lower().endswith(".spc") and entry.is_file(follow_symlinks=False)
            ]


def version(path: Path) -> tuple[int, int]:
    """Changes when the file does."""
    status = path.stat()
    return status.st_mtime_ns, status.st_size


@lru_cache(maxsize=2 * _MOST_DESCRIBED)
def _described(path: Path, version: tuple[int, int]) -> Facts:
    try:
        recording = load(path)
    except CameraError:
        return {"summary": "cannot be read"}
    height, width = recording.patterns.shape
    parts = [f"{width}x{height}", recording.patterns.name]
    parts += [f"{recording.channels} channels"] * (recording.channels > 1)
    parts += [f"{recording.repeats} pictures"] * (recording.repeats > 1)
    return {"summary": ", ".join(parts + ["unfinished"] * (not recording.complete))}
