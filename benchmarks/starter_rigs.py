"""The guide's rigs, as the AVR binary in simavr, on displays that scan line by line.

Each picture is 32x32 from 512 random masks, with the default settings.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import camera
from benchmarks.common import hardware_line, report
from camera.base.quality import psnr
from firmware import SKETCH, harness
from hardware.board import Board
from hardware.device_rig import DeviceRig
from hardware.simulator.scenes import fit_scene, load_scene
from testkit.starter_rigs import KEYS, SHAPE, card, prepare

_LEVEL = 600  # codes, with every pixel lit


def _record(rig: harness.AvrHarness, keys: dict[str, Any]) -> camera.Recording:
    with DeviceRig(None, Board(rig.port, **keys)) as devices:
        return camera.acquire(devices, camera.make_patterns("random", SHAPE[0], ratio=0.5))


def _quality(recording: camera.Recording, scene: np.ndarray) -> float:
    """In dB, after the scale that fits best, since readings are in ADC codes."""
    picture = camera.reconstruct(recording).image
    return psnr(picture * np.vdot(picture, scene) / np.vdot(picture, picture), scene)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", nargs="+", choices=list(KEYS), default=list(KEYS))
    parser.add_argument("--rates", nargs="+", type=float, default=np.linspace(0.85, 1.15, 7))
    parser.add_argument("--parts", choices=["guide", "unfiltered"], default="guide")
    parser.add_argument("--sketch", type=Path, default=SKETCH, help="another firmware's folder")
    options = parser.parse_args()
    if not harness.has_avr_toolchain():
        raise SystemExit(f"This benchmark needs the Debian packages {harness.PACKAGES}.")
    print(hardware_line())
    scene = fit_scene(load_scene("camera"), SHAPE)
    with tempfile.TemporaryDirectory() as build:
        elf, _ = harness.build_sketch(Path(build), options.sketch)
        program = harness.build_harness(Path(build))
        for panel in options.panels:
            with harness.AvrHarness(program, elf, panel) as rig:
                prepare(rig, scene, _LEVEL, 0, options.parts)
                steady = _quality(_record(rig, KEYS[panel]), scene)
                report(f"{panel}, steady", steady, "dB")
                for rate in options.rates:
                    prepare(rig, scene, _LEVEL, rate, options.parts)
                    quality = _quality(_record(rig, KEYS[panel]), scene)
                    label = f"{panel}, scanning at {rate:.3f} of the typical rate"
                    report(label, quality, "dB", at_least=round(steady - 2, 2))
                prepare(rig, card(), 40, 1, options.parts)
                lost = _record(rig, KEYS[panel]).clipped.sum()
                report(f"{panel}, card at 40 codes: readings lost", lost, at_most=0, digits=0)


if __name__ == "__main__":
    main()
