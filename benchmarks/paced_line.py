"""Runs in real time over a pty paced at the line's baud rate: python -m benchmarks.paced_line

A run's floor is the time that its frames are exposed, plus the time that its masks and readings
take on the line. The time is that of `camera.acquire` into a file, once the port is open.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import camera
from benchmarks.common import hardware_line, report, spc_command
from hardware.board import Board
from hardware.board.protocol import BAUD, READING
from hardware.device_rig import DeviceRig
from hardware.emulator import EmulatedBench, EmulatedDmd, PtyServer

_BYTE_SECONDS = 10 / BAUD


def time_run(label: str, rig: DeviceRig, size: int, count: int, exposure: float) -> None:
    patterns = camera.make_patterns("random", size, count=count)
    patterns.packed(0, 1)  # loads its compiled kernel
    with rig, tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        camera.acquire(rig, patterns, Path(folder) / "run.spc")
        seconds = time.perf_counter() - started
    mask_bytes = size * size // 8 if rig.mode == "direct" else 0
    exposed = 2 * count * exposure
    floor = exposed + count * (mask_bytes + 2 * READING.size) * _BYTE_SECONDS
    print(f"{label}: {seconds:.2f} s, for {exposed:.2f} s of exposure and a floor of {floor:.2f} s")
    report("  times the floor", seconds / floor, at_most=1.1, digits=3)


def time_direct(display: str, size: int, count: int, average_us: int) -> None:
    command = spc_command("emulate", "camera", "--size", size, "--display", display, "--paced")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as emulator:
        assert emulator.stdout
        try:
            port = emulator.stdout.readline().decode().strip()
            rig = DeviceRig(None, Board(port, settle_us=1000, average_us=average_us))
            label = f"direct, {display}, {size}x{size}, 1 + {average_us / 1000:g} ms a frame"
            time_run(label, rig, size, count, (1000 + average_us) / 1e6)
        finally:
            emulator.terminate()


def time_triggered(mode: str, count: int, exposure_us: int) -> None:
    bench = EmulatedBench("camera", (64, 64))
    dmd = EmulatedDmd(bench, exposure_us)
    with PtyServer(bench, paced=True) as server:
        label = f"{mode}, 64x64, {exposure_us / 1000:g} ms a frame"
        time_run(label, DeviceRig(dmd, Board(server.port), mode), 64, count, dmd.exposure)


def main() -> None:
    print(hardware_line())
    time_direct("max7219", 32, 256, 10_000)  # These two are what `spc acquire` does by default.
    time_direct("ssd1306", 64, 1024, 20_000)
    time_direct("max7219", 32, 256, 1000)
    time_triggered("lead", 1024, 1000)
    time_triggered("follow", 1024, 1000)


if __name__ == "__main__":
    main()
