"""Time a bulk run against a loop in one Python process, and against one command for each file."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import camera
import hardware
from benchmarks.common import hardware_line, report, run_spc

CASES = ((5, 64), (40, 256))  # recordings, and their size
ROUNDS = 3
LOOP = """
import sys, camera
from camera.output.pictures import write_picture
for path in sys.argv[1:]:
    write_picture(camera.reconstruct(camera.load(path)).image, path + ".png")
"""


def seconds(function, *arguments) -> float:
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def loop(paths: list[Path]) -> None:
    subprocess.run([sys.executable, "-c", LOOP, *paths], check=True)


def commands(paths: list[Path]) -> None:
    for path in paths:
        run_spc("reconstruct", path, "-o", path.with_suffix(".png"))


def measure(count: int, size: int, folder: Path) -> None:
    paths = [folder / f"run{seed}.spc" for seed in range(count)]
    for seed, path in enumerate(paths):
        masks = camera.make_patterns("random", (size, size), ratio=0.25, seed=seed)
        camera.acquire(hardware.SimulatedRig(None, "lab", seed), masks, path)
    loop(paths[:1])  # compiles the kernels
    times: dict[str, list[float]] = {"batch": [], "batch again": [], "Python loop": []}
    for turn in range(ROUNDS):
        for label in ("batch", "batch again"):
            times[label].append(seconds(run_spc, "reconstruct", *paths, "-o", folder / str(turn)))
        times["Python loop"].append(seconds(loop, paths))
    times["a command each"] = [seconds(commands, paths)]
    for label, values in times.items():
        report(f"{count} of {size}x{size}, {label}", statistics.median(values), "s")


if __name__ == "__main__":
    print(hardware_line())
    for case in CASES:
        with tempfile.TemporaryDirectory() as scratch:
            measure(*case, Path(scratch))
