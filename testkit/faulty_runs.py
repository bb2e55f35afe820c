"""Seeded runs on the emulated bench with faults injected, resumed after each error."""

import random
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

import camera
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
