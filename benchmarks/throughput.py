"""Readings a second that the host alone takes from the board into a recording.

A run in `follow` mode against the emulated firmware is taped, and then played back with no waiting.
The playback does all of the host's work up to the DMD's driver: it makes and unpacks the masks,
decodes and checks the board's packets, and commits each batch to the disk.
"""

import tempfile
import time
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

import camera
from benchmarks.common import hardware_line, report
from hardware.board import Board
from hardware.board.link import Link
from hardware.device_rig import DeviceRig
from hardware.emulator import EmulatedBench, EmulatedDmd
from hardware.emulator.bench import VirtualPort

REPEATS = 5


class Tape:
    """Notes what a port and its clock answer, to answer the same again."""

    def __init__(self, bench: EmulatedBench) -> None:
        self._port, self._bench = VirtualPort(bench), bench
        self._reads: list[bytes] = []
        self._times: list[float] = []
        self.write, self.close = self._port.write, self._port.close

    in_waiting = 64  # as USB delivers it: a packet at a time

    def read(self, size: int) -> bytes:
        self._reads.append(self._port.read(size))
        return self._reads[-1]

    def clock(self) -> float:
        self._times.append(self._bench.clock())
        return self._times[-1]

    def playback(self) -> Any:
        reads = iter(self._reads)
        return SimpleNamespace(
            in_waiting=self.in_waiting,
            read=lambda size: next(reads),
            clock=iter(self._times).__next__,
            write=len,
            close=lambda: None,
        )


class RepeatableLink(Link):
    def renumber(self) -> None:
        self._sequence = 0


class CornerDmd(EmulatedDmd):
    def load(self, frames: np.ndarray, *, triggered: bool) -> None:
        """Shows a corner of each frame, which keeps the taping short."""
        super().load(frames[:, :8, :8], triggered=triggered)


class AbsentDmd(EmulatedDmd):
    def load(self, frames: np.ndarray, *, triggered: bool) -> None:
        """Uploading is the driver's work, and benchmarks/dlpc900.py measures it."""


def run(tape: Any, dmd: EmulatedDmd, size: int, path: Path | None) -> camera.Recording:
    class TapedBoard(Board):
        def _connect(self, name: str, baud: int) -> Link:
            return RepeatableLink(tape, name, tape.clock)

    with DeviceRig(dmd, TapedBoard("the tape", average_us=0), "follow") as rig:
        rig.batch_size = 1000  # fewer than so fast a rig would choose, and the same on each run
        return camera.acquire(rig, camera.make_patterns("random", size, ratio=1), path, force=True)


def main() -> None:
    print(hardware_line())
    for size in (64, 128):
        bench = EmulatedBench("camera", (8, 8))
        tape = Tape(bench)
        taped = run(tape, CornerDmd(bench, exposure_us=400), size, None)
        seconds = []
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "run.spc")
            for _ in range(REPEATS):
                began = time.perf_counter()
                run(tape.playback(), AbsentDmd(bench, exposure_us=400), size, path)
                seconds.append(time.perf_counter() - began)
            np.testing.assert_array_equal(camera.load(path).readings, taped.readings)
        rate = len(taped.readings) / float(np.median(seconds))
        label = f"{size}x{size}, {len(taped.readings):,} readings"
        report(label, rate, "/s", at_least=50_000, digits=0)


if __name__ == "__main__":
    main()
