"""The AVR binary in simavr: its size, a picture, its pace in simulated time, and a long fuzz."""

import json
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.common import hardware_line, report, run_spc
from firmware import harness
from hardware.board import Board
from hardware.board.protocol import BAUD
from hardware.simulator.scenes import fit_scene, load_scene

FUZZ_ROUNDS = 2_000_000
SETTLE_US = 5000


def picture(rig: harness.AvrHarness, folder: Path) -> None:
    scene = fit_scene(load_scene("camera"), (32, 32))
    rig.place(scene)
    run, image = folder / "run.spc", folder / "picture.npy"
    run_spc("acquire", "--rig", f"serial:{rig.port}", "--size", 32, "--ratio", 1, "-o", run)
    run_spc("reconstruct", run, "-o", image)
    correlation = np.corrcoef(np.load(image).ravel(), scene.ravel())[0, 1]
    report("Correlation, 32x32 from 1,024 random masks", correlation, at_least=0.99, digits=4)


def pace(rig: harness.AvrHarness, display: str, side: int, average_us: int) -> None:
    """Simulated time a mask, over its floor: two exposures, and its bytes on the line."""
    masks = np.random.default_rng(0).integers(0, 256, (100, side * side // 8), np.uint8)
    with closing(
        Board(rig.port, display=display, settle_us=SETTLE_US, average_us=average_us)
    ) as board:
        board.direct(masks[:1], (side, side), paired=True)
        before = rig.counters().simulated_us
        board.direct(masks, (side, side), paired=True)
        after = rig.counters()
    floor_us = len(masks) * (2 * (SETTLE_US + average_us) + masks.shape[1] * 10e6 / BAUD)
    label = f"{display}, {side}x{side}, averaging {average_us // 1000} ms"
    report(f"{label}: time / floor", (after.simulated_us - before) / floor_us, at_most=1.1)
    report(f"{label}: deepest stack", after.stack_bytes, "B", digits=0)


def fuzz(folder: Path) -> None:
    counts = json.loads(
        subprocess.check_output([harness.build_fuzzer(folder), "2", str(FUZZ_ROUNDS)])
    )
    report(f"Fuzzed without a fault, {FUZZ_ROUNDS:,} requests", counts["bytes"] / 1e6, "MB")


def main() -> None:
    if not harness.has_avr_toolchain():
        raise SystemExit(f"This benchmark needs the Debian packages {harness.PACKAGES}.")
    print(hardware_line())
    with tempfile.TemporaryDirectory() as build, tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        elf, _ = harness.build_sketch(Path(build))
        program = harness.build_harness(folder)
        for label, used in zip(["Flash", "Static RAM"], harness.memory_use(elf), strict=True):
            report(label, used, "B", digits=0)
        for case in [("max7219", 32, 10_000), ("ssd1306", 64, 40_000), ("ssd1306", 32, 40_000)]:
            with harness.AvrHarness(program, elf, case[0]) as rig:
                pace(rig, *case)
        with harness.AvrHarness(program, elf) as rig:
            picture(rig, folder)
        fuzz(folder)


if __name__ == "__main__":
    main()
