"""Seeded runs on the emulated bench with faults injected: python -m benchmarks.faults

Each must give exactly the fault-free readings, at once or by resuming after a clear error.
"""

import argparse
import faulthandler
import random
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

import camera
from benchmarks.common import hardware_line, report
from camera.patterns import Patterns
from hardware import RigError
from hardware.device_rig import DeviceRig
from hardware.emulator import EmulatedBench, EmulatedDmd, Faults
from hardware.emulator.faults import KINDS

MODES = ("command", "lead", "follow", "direct")

_SHAPES = ((8, 8), (11, 13), (32, 32))
_CHANNELS = (1, 1, 1, 2, 3, 6)
_MASKS = 48
_STARTS_WITH_FAULTS = 8  # after these, the user has mended the rig
_HANG_SECONDS = 60


@dataclass
class Outcome:
    channels: int
    wrong: int = 0
    """Times that the recording held anything but fault-free readings, or ended up short."""
    retakes: int = 0
    errors: list[str] = field(default_factory=list)
    injected: Counter[str] = field(default_factory=Counter)
    longest_seconds: float = 0.0
    """The longest that one start of the run took, on the bench's clock."""


def faulty_run(seed: int, folder: Path) -> Outcome:
    """Acquire into a file, and resume after each error. The seed chooses everything."""
    chance = random.Random(seed)
    mode, shape = MODES[seed % len(MODES)], chance.choice(_SHAPES)
    scheme = chance.choice(["pairs", "single"])
    display = chance.choice(["max7219", "ssd1306"])
    kinds = chance.choice([KINDS, chance.sample(KINDS, 4), chance.sample(KINDS, 2)])
    rate = 10 ** chance.uniform(-3.5, -2.2)
    channels = chance.choice(_CHANNELS)
    expected = _fault_free(mode, shape, scheme, display, channels)
    faults = Faults(kinds, rate, seed)
    bench = EmulatedBench(_scene(shape, channels), shape, display=display, faults=faults)
    path, outcome = folder / f"{seed}.spc", Outcome(channels, injected=faults.injected)
    for start in range(_STARTS_WITH_FAULTS + 1):
        if start == _STARTS_WITH_FAULTS:
            bench.faults = Faults()
        began, rig, finished = bench.clock(), None, False
        try:
            with _open(bench, mode) as rig:
                rig.batch_size = chance.choice([5, 16])
                camera.acquire(rig, _patterns(shape), path, scheme=scheme, resume=path.exists())
            finished = True
        except RigError as error:
            outcome.errors.append(str(error))
        outcome.retakes += rig.retakes if rig else 0
        outcome.longest_seconds = max(outcome.longest_seconds, bench.clock() - began)
        stored = camera.load(path).readings if path.exists() else expected[:0]
        outcome.wrong += not np.array_equal(
            stored, expected if finished else expected[: len(stored)]
        )
        if finished:
            return outcome
    outcome.wrong += 1
    return outcome


def _open(bench: EmulatedBench, mode: str) -> DeviceRig:
    exposure_us = 1000 if bench.channels == 1 else 2000
    dmd = None if mode == "direct" else EmulatedDmd(bench, exposure_us, capacity=24)
    board = bench.board(settle_us=200, average_us=400, channels=bench.channels)
    return DeviceRig(dmd, board, mode)


def _scene(shape: tuple[int, int], channels: int) -> np.ndarray:
    return np.random.default_rng(0).random(shape if channels == 1 else (*shape, channels))


@cache
def _patterns(shape: tuple[int, int]) -> Patterns:
    return camera.make_patterns("random", shape[::-1], count=_MASKS)


@cache
def _fault_free(
    mode: str, shape: tuple[int, int], scheme: str, display: str, channels: int
) -> np.ndarray:
    with _open(EmulatedBench(_scene(shape, channels), shape, display=display), mode) as rig:
        return camera.acquire(rig, _patterns(shape), scheme=scheme).readings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    print(hardware_line())
    outcomes = {}
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(options.first_seed, options.first_seed + options.runs):
            faulthandler.dump_traceback_later(_HANG_SECONDS, exit=True)
            outcomes[seed] = faulty_run(seed, Path(folder))
    faulthandler.cancel_dump_traceback_later()

    runs = list(outcomes.values())
    injected = sum((run.injected for run in runs), Counter())
    for kind in KINDS:
        report(f"Faults injected: {kind}", injected[kind], digits=0)
    report("Runs", len(runs), at_least=1000, digits=0)
    report("Runs with several channels", sum(run.channels > 1 for run in runs), digits=0)
    report("Batches taken again", sum(run.retakes for run in runs), digits=0)
    report(
        "Runs that stopped with an error and resumed", sum(bool(r.errors) for r in runs), digits=0
    )
    longest = max(run.longest_seconds for run in runs)
    report("Longest start to finish or error, on the bench's clock", longest, "s")
    wrong = [seed for seed, run in outcomes.items() if run.wrong]
    report("Runs with a wrong or missing reading", len(wrong), at_most=0, digits=0)
    if wrong:
        raise SystemExit(f"Seeds that failed: {wrong}")


if __name__ == "__main__":
    main()
