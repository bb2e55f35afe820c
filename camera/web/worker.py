"""Pictures of the folder's recordings, made in a side process that keeps the latest one."""

import tempfile
import threading
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from camera.base.rows import shown_rows
from camera.base.side_process import Message, SideProcess, answer_forever
from camera.errors import CameraError, check_choice, collecting_warnings
from camera.measurements import failures_of
from camera.output.facts import Facts, json_value
from camera.output.methods import rows_of
from camera.output.pictures import COMPLEX_SUFFIXES, as_png, data_address
from camera.recording.axis import channel_axis
from camera.web.commands import command
from camera.web.folder import version

if TYPE_CHECKING:
    from camera.reconstructing import Result

_PATIENCE_SECONDS = 2.0  # with a picture that is no longer wanted; a new process takes about this
_PICTURES = (".png", ".gif", ".tif", ".npy", ".mat")
_REPORT, _EXPORT = "-report.pdf", "-readings.csv"


class Darkroom:
    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._process: SideProcess | None = None
        self._wanted: Facts | None = None
        self._in_hand: Facts | None = None

    def ask(self, action: str, path: Path, method: str, first: int | None, **more: Any) -> Message:
        """One of the `_ACTIONS`, on the picture by this method from the `first` so many masks."""
        picture = {"path": str(path), "version": version(path), "method": method, "first": first}
        self._wanted = picture
        while not self._turn.acquire(timeout=_PATIENCE_SECONDS):
            if self._in_hand != self._wanted:
                self.kill()
        try:
            if picture != self._wanted:
                raise CameraError("Another picture was asked for meanwhile.")
            self._in_hand = picture
            self._process = self._process or SideProcess(__name__)
            return self._process.ask({"action": action, "picture": picture, "more": more})
        except ChildProcessError:
            assert self._process
            self._process.close()
            self._process = None
            raise CameraError(
                "The reconstruction was ended, for another picture or for want of memory."
            ) from None
        finally:
            self._turn.release()

    def kill(self) -> None:
        if process := self._process:
            process.kill()


@lru_cache(maxsize=1)
def _result(path: str, version: tuple[int, int], method: str, first: int | None) -> "Result":
    from camera.reconstructing import reconstruct

    return reconstruct(path, method, first=first, warn=False)


def _look(result: "Result", first: int | None) -> Message:
    recording = result.recording
    assert recording and recording.path
    is_series = recording.repeats > 1
    has_failed = not is_series and bool(failures_of(recording, recording.measured))
    pictures = [ending for ending in _PICTURES if is_series or ending != ".gif"]
    if recording.is_complex:
        pictures = [ending for ending in pictures if ending in COMPLEX_SUFFIXES]
    return {
        "picture": data_address(as_png(recording, result.image)),
        "rows": shown_rows(rows_of(result) | {"Recording": None, "Notes": recording.notes}),
        "warnings": result.warnings,
        "masks": min(recording.measured, recording.patterns.count),
        "can_resume": has_failed or not recording.complete,
        "has_curves": result.image.ndim > 2,
        "downloads": [*pictures, _REPORT, _EXPORT],
        "command": _command(result, first),
    }, []


def _pixel(result: "Result", first: int | None, x: int, y: int) -> Message:
    """Its spectrum, in the last picture of a series; or, if it is grey, its course in time."""
    recording = result.recording
    assert recording
    height, width = recording.patterns.shape
    if not (0 <= x < width and 0 <= y < height):
        raise CameraError(f"There is no pixel at {x}, {y} in {width}x{height}.")
    channels = 1 if recording.is_complex else recording.channels
    values = result.image.reshape(-1, height, width, channels)[:, int(y), int(x)]
    axis, curve = ("Channel", values[-1]) if channels > 1 else ("Picture", values[:, 0])
    if recording.is_complex:
        axis, curve = "Amplitude, by picture", np.abs(curve)
    places: Any = np.arange(1, len(curve) + 1)
    if channels > 1 and (along := channel_axis(recording)):
        axis, places = along.label, along.shown
    order = np.argsort(places)
    return json_value({"axis": axis, "places": np.sort(places), "values": curve[order]}), []


def _download(result: "Result", first: int | None, ending: str) -> Message:
    check_choice("download", ending, [*_PICTURES, _REPORT, _EXPORT])
    recording = result.recording
    assert recording and recording.path
    name, warnings = recording.path.stem + ending, list[str]()
    with tempfile.TemporaryDirectory() as scratch, collecting_warnings(warnings.append):
        file = Path(scratch, f"file{ending}")
        if ending == _EXPORT:
            recording.export(file)
            line = command("export", recording.path, o=name)
        elif ending == _REPORT:
            result.plot(file)
            line = _command(result, first, report=name)
        else:
            result.save(file)
            line = _command(result, first, o=name)
        return {"name": name, "command": line, "warnings": warnings}, [np.fromfile(file, np.uint8)]


def _command(result: "Result", first: int | None, **options: str) -> str:
    assert result.recording
    return command(
        "reconstruct", result.recording.path, method=result.method, first=first, **options
    )


_ACTIONS: dict[str, Any] = {"look": _look, "pixel": _pixel, "download": _download}


def _answer(question: Facts, arrays: list[np.ndarray]) -> Message:
    picture = question["picture"] | {"version": tuple(question["picture"]["version"])}
    return _ACTIONS[question["action"]](_result(**picture), picture["first"], **question["more"])


if __name__ == "__main__":
    answer_forever(_answer)
