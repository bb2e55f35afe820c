"""Whole `spc` processes, against another checkout: python benchmarks/startup.py ../release

The two checkouts take turns. Each has its own empty folder, kernel cache and bytecode cache, and
the bytecode is compiled before any timing, as pip does when it installs.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# Each case's command, and the most of the other checkout's time that it should take.
FIRST_RUN = "first spc simulate"
CASES = {
    FIRST_RUN: ("simulate", 1 / 2),
    "spc info": ("info run.spc", 1 / 2),
    "spc import": ("import table.csv --patterns hadamard --size 16 -o table.spc --force", 1 / 2),
    "warm spc reconstruct": ("reconstruct run.spc -o picture.png", 2 / 3),
}


class Install:
    def __init__(self, checkout: Path, folder: Path) -> None:
        self._folder = folder
        self._environment = os.environ | {
            "PYTHONPATH": str(checkout.resolve()),
            "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
            "PYTHONDONTWRITEBYTECODE": "",
            "NUMBA_CACHE_DIR": str(folder / "kernels"),
        }
        folder.mkdir()
        # 256 masks in pairs, whose sums are all the same.
        readings = [256, 0] + [128 + (-1) ** i * (i // 2 % 7) for i in range(510)]
        (folder / "table.csv").write_text("".join(f"{each}\n" for each in readings))
        self.run("simulate --save run.spc")

    def run(self, command: str, cold: bool = False) -> tuple[float, float]:
        """Seconds on the clock, and of processor time (which Windows gives as zero)."""
        with tempfile.TemporaryDirectory() as empty:
            environment = self._environment | ({"NUMBA_CACHE_DIR": empty} if cold else {})
            start, used = time.perf_counter(), sum(os.times()[2:4])
            done = subprocess.run(
                [sys.executable, "-m", "camera", *command.split()],
                cwd=self._folder,
                env=environment,
                capture_output=True,
                text=True,
            )
            if done.returncode:
                raise SystemExit(f"spc {command} failed:\n{done.stderr}")
            return time.perf_counter() - start, sum(os.times()[2:4]) - used


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the checkout to compare with")
    parser.add_argument("--runs", type=int, default=9, help="of each warm case")
    parser.add_argument("--first-runs", type=int, default=3, help="with an empty kernel cache")
    options = parser.parse_args()
    if not (options.other / "camera").is_dir():
        parser.error(f"{options.other} has no camera folder")

    with tempfile.TemporaryDirectory() as folder:
        installs = [
            Install(Path(__file__).resolve().parents[1], Path(folder, "this")),
            Install(options.other, Path(folder, "other")),
        ]
        print(f"{'Medians':22}{'this':>8}{'other':>8}{'ratio':>7}{'target':>8}  processor ratio")
        for name, (command, target) in CASES.items():
            cold = name == FIRST_RUN
            if not cold:
                for install in installs:
                    install.run(command)
            count = options.first_runs if cold else options.runs
            turns = [[install.run(command, cold) for install in installs] for _ in range(count)]
            if not turns:
                continue
            (this, this_used), (other, other_used) = (
                map(statistics.median, zip(*runs, strict=True)) for runs in zip(*turns, strict=True)
            )
            used = f"{this_used / other_used:.2f}" if other_used else "unknown"
            print(f"{name:22}{this:7.2f}s{other:7.2f}s{this / other:7.2f}{target:8.2f}  {used}")


if __name__ == "__main__":
    main()
