"""Files from the browser. Each choice of files gets a new folder, so none can replace another."""

import os
import re
import shutil
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from camera.base.arguments import checked
from camera.errors import CameraError, check_choice
from camera.output.facts import Facts
from camera.recording.manifest import MANIFEST_NAME

MOST_BYTES = 2 << 30
MOST_FILES = 200_000
_LONGEST_NAME = 200  # bytes
_FORBIDDEN = re.compile(r'[\x00-\x1f<>:"|?*\ud800-\udfff]')
_DEVICE = re.compile(
    r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?", re.IGNORECASE
)


@dataclass
class _Batch:
    role: str
    folder: Path
    files_left: int
    bytes_left: int
    whole: list[Path] = field(default_factory=list)


class Uploads:
    """`uses` says, for each role that files can have, what to do with them once all have come."""

    def __init__(self, folder: Path, uses: dict[str, Callable[[Path], None]]) -> None:
        self._root, self._uses = folder / "uploads", uses
        self._batches: dict[str, _Batch] = {}

    @checked
    def begin_upload(self, role: str, files: int, size: int, name: str = "files") -> Facts:
        """Of so many files, with `size` bytes in all. Several go in a folder of that `name`."""
        check_choice("kind of file", role, self._uses)
        if not (1 <= files <= MOST_FILES and 0 <= size <= MOST_BYTES):
            raise CameraError(
                f"The page takes from 1 to {MOST_FILES:,} files at a time, and up to "
                f"{MOST_BYTES >> 30} GiB. For more, use spc import."
            )
        if self._root.is_symlink():
            raise CameraError(f"{self._root} is a link, which the page does not follow. Rename it.")
        for number, batch in self._batches.copy().items():
            if batch.role == role:
                self.cancel_upload(number)
        self._root.mkdir(exist_ok=True)
        if size > shutil.disk_usage(self._root).free:
            raise CameraError("The disk has no room for these files. Free some space.")
        for number in map(str, count(len(os.listdir(self._root)) + 1)):
            with suppress(FileExistsError):
                (self._root / number).mkdir()
                break
        folder = self._root / number
        if files > 1:
            (folder := folder / safe_name(name)).mkdir()
        self._batches[number] = _Batch(role, folder, files, size)
        return {"batch": number}

    async def receive(
        self, number: str, name: str, modified: float, parts: AsyncIterator[bytes]
    ) -> None:
        """`modified` is in seconds. It is kept, since it may tell the order of the files."""
        batch = self._batch(number)
        path, batch.files_left = batch.folder / safe_name(name), batch.files_left - 1
        try:
            with path.open("xb") as file:
                async for part in parts:
                    batch.bytes_left -= len(part)
                    if min(batch.bytes_left, batch.files_left) < 0:
                        raise CameraError("More came than was announced. Choose the files again.")
                    file.write(part)
        except FileExistsError:
            raise CameraError(
                f"Two of the files are named {path.name!r}. Choose a folder with no folders in it."
            ) from None
        with suppress(OSError, OverflowError, ValueError):
            os.utime(path, (modified, modified))
        batch.whole.append(path)

    @checked
    def end_upload(self, batch: str) -> None:
        done = self._batch(batch)
        if done.files_left or done.bytes_left or len(done.whole) != len(os.listdir(done.folder)):
            self.cancel_upload(batch)
            raise CameraError("The files did not arrive whole. Choose them again.")
        del self._batches[batch]
        data = [path for path in done.whole if not path.name.endswith(MANIFEST_NAME)] or done.whole
        self._uses[done.role](data[0] if len(data) == 1 else done.folder)

    @checked
    def cancel_upload(self, batch: str) -> None:
        if self._batches.pop(batch, None):
            shutil.rmtree(self._root / batch, ignore_errors=True)

    def _batch(self, number: str) -> _Batch:
        if number not in self._batches:
            raise CameraError("That upload has ended. Choose the files again.")
        return self._batches[number]


def safe_name(name: str) -> str:
    """The name of a plain file on any system, with no folder in it."""
    name = _FORBIDDEN.sub("_", re.split(r"[/\\]", name)[-1]).rstrip(". ") or "file"
    if len(name.encode()) > _LONGEST_NAME:
        raise CameraError(f"The name {name[:40]!r}… is too long. Rename the file.")
    return f"_{name}" if _DEVICE.fullmatch(name) else name
