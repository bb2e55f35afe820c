"""The one folder that the page may touch, and what is known of its recordings."""

import os
import re
import time
from datetime import datetime
from itertools import count
from pathlib import Path

from camera.errors import CameraError, silenced
from camera.measurements import failures_of
from camera.output.facts import Facts
from camera.recording import Recording, load
from camera.recording.summary import run_facts
from hardware.rig import SIMULATED

Version = tuple[int, ...]

_READING_SECONDS = 1.0  # in one refresh. The rest are listed by name and date meanwhile.


class Folder:
    def __init__(self, path: Path) -> None:
        if not path.is_dir():
            raise CameraError(f"There is no folder {path}. Create it first.")
        self.path = path.absolute()  # so that the commands run from anywhere
        self.listing: list[Facts] = []
        """Newest first, as of the last `refresh`."""
        self._known: dict[Path, tuple[Version, Facts]] = {}

    def find(self, name: str) -> Path:
        """A name is only ever compared with the listing, so it can lead nowhere else."""
        if name not in self._names():
            raise CameraError(f"The folder has no recording named {name!r}.")
        return self.path / name

    def next_run(self) -> Path:
        taken = (re.match(r"run-([0-9]{1,9})\.", name.lower()) for name in os.listdir(self.path))
        number = max((int(match[1]) for match in taken if match), default=0) + 1
        return self.path / f"run-{number}.spc"

    def free_path(self, stem: str, suffix: str = ".spc") -> Path:
        paths = (self.path / f"{stem}{f'-{n}' * (n > 1)}{suffix}" for n in count(1))
        return next(path for path in paths if not os.path.lexists(path))

    def refresh(self, may_read: bool) -> None:
        """Without `may_read`, a file that is new is listed by its name and date alone."""
        versions = {path: version(path) for path in (self.path / name for name in self._names())}
        self._known = {path: each for path, each in self._known.copy().items() if path in versions}
        until, listing = time.monotonic() + _READING_SECONDS * may_read, []
        for path in sorted(filter(versions.get, versions), key=versions.__getitem__, reverse=True):
            was, facts = self._known.get(path, ((), {}))
            if was != versions[path]:
                facts = self.describe(path) if time.monotonic() < until else {}
            date = facts.get("date") or _date(datetime.fromtimestamp(versions[path][0] / 1e9))
            told = {key: facts.get(key, "") for key in ("summary", "notes", "size")}
            listing.append({"name": path.name, "date": date} | told)
        self.listing = listing

    def describe(self, path: Path) -> Facts:
        """Its `run_facts` and more, or only a `summary` if it cannot be read."""
        now, (was, facts) = version(path), self._known.get(path, (None, {}))
        if was != now:
            try:
                facts = _description(load(path))
            except CameraError:
                facts = {"summary": "cannot be read"}
            self._known[path] = now, facts
        return facts

    def _names(self) -> list[str]:
        with os.scandir(self.path) as entries:
            return [
                entry.name
                for entry in entries
                if entry.name.lower().endswith(".spc") and entry.is_file(follow_symlinks=False)
            ]


def version(path: Path) -> Version:
    """Changes when the file does, even for a copy with the same size and date. Empty if gone."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_mtime_ns, status.st_size, status.st_ino, status.st_ctime_ns


def _description(recording: Recording) -> Facts:
    facts = run_facts(recording)
    size = f"{facts['width']}x{facts['height']}"
    parts = [size, recording.patterns.name]
    parts += ["complex"] if recording.is_complex else []
    parts += [f"{recording.channels} channels"] * (recording.channels > 1 and len(parts) == 2)
    parts += [f"{recording.repeats} pictures"] * (recording.repeats > 1)
    try:
        date = _date(datetime.fromisoformat(recording.created))
    except (ValueError, OverflowError, OSError):
        date = None
    return facts | {
        "summary": ", ".join(parts + ["unfinished"] * (not recording.complete)),
        "size": size,
        "date": date,
        "notes": recording.notes[:200],
        "is_simulated": recording.rig.get("kind") == SIMULATED,
        "can_be_cut": recording.repeats == 1 and recording.patterns.noise_like,
        "sequel": _sequel(recording),
    }


def _date(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M}"


def _sequel(recording: Recording) -> tuple[str, Facts] | None:
    """How a rig could go on with it: a button's label, and options for `--resume`."""
    patterns = recording.patterns
    if recording.scheme == "signed" or recording.rig.get("kind", "import") == "import":
        return None
    if not recording.complete:
        return "Resume", {}
    if recording.repeats > 1:
        return "Take more pictures", {"repeat": 2 * recording.repeats}
    with silenced():
        if failures_of(recording, recording.measured):
            return "Resume", {}
    if patterns.generated and patterns.count < patterns.most_masks:
        return "Take more masks", {"count": min(2 * patterns.count, patterns.most_masks)}
    return None
