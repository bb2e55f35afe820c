"""Emulated boards whose parts have a fault that `spc check` should name."""

from hardware import Rig
from hardware.device_rig import DeviceRig
from hardware.emulator import PARTS, EmulatedBench, EmulatedDmd, Parts

SHAPE = (32, 32)


# On the emulated board, in virtual time: the name that is due, the parts, and the rig file's keys.
BOARD_FAULTS = {
    "colour wheel": ("flicker", Parts(wheel_hertz=120), {}),
    "scanning display": ("flicker", PARTS["guide"], {"display": "ssd1306", "average_us": 15_000}),
    "slow amplifier on the board": ("settling", Parts(time_constant=0.02), {}),
}


def board_rig(parts: Parts, keys: dict) -> Rig:
    bench = EmulatedBench("camera", SHAPE, display=keys.get("display"), parts=parts)
    dmd = EmulatedDmd(bench) if parts.wheel_hertz else None
    return DeviceRig(dmd, bench.board(**keys), "command" if dmd else None)
