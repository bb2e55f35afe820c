"""The guide's rigs, for the AVR binary in simavr."""

from typing import Any

import numpy as np

from firmware import harness
from hardware.emulator.parts import CHIP_SPREAD, PARTS

KEYS: dict[str, dict[str, Any]] = {
    "fc16": {"display": "max7219", "wiring": 6},
    "ssd1306": {"display": "ssd1306"},
}
"""Those of the example rig files, for each of the harness's panels."""

SHAPE = (32, 32)


def prepare(
    rig: harness.AvrHarness, scene: np.ndarray, codes: float, rate: float, parts: str = "guide"
) -> None:
    """Scan at `rate` times the typical rate, or not at all for 0, before those `PARTS`."""
    amplifier, on_oled = PARTS[parts], rig.shape != SHAPE
    if on_oled:
        scene = np.pad(np.kron(scene, np.ones((2, 2))), [(0, 0), (32, 32)])
    rig.place(scene, codes / 1023)
    rig.command("scan", rate, 0 if on_oled else CHIP_SPREAD, amplifier.time_constant * 1e6)
    rig.command("range", amplifier.dark, amplifier.ceiling, amplifier.sample_noise)


def card() -> np.ndarray:
    """An L cut from black card, which leaves most of a display's lines dark."""
    scene = np.zeros(SHAPE)
    scene[8:24, 10:14] = scene[20:24, 10:22] = 1
    return scene
