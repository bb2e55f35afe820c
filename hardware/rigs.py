"""Opens the rig that a user names."""

import tomllib
from os import PathLike
from pathlib import Path

from hardware.rig import Rig, RigError
from hardware.rig_name import parse_rig_name
from hardware.simulator import SimulatedRig
from hardware.simulator.optics import Noise
from hardware.support.text import decode_text


def open_rig(
    name: str | PathLike[str], noise: str | Noise | None = None, seed: int = 0, color: bool = False
) -> Rig:
    """Open `sim:IMAGE`, `serial:PORT` or a TOML rig file.

    IMAGE is a scene's file, folder or name, or nothing. `noise`, `seed` and `color` are those of
    `SimulatedRig`, which is ideal without `noise`. `serial:PORT` is the board, driving a display.
    """
    rig = parse_rig_name(name)
    if rig.is_simulated:
        return SimulatedRig(rig.target or None, "ideal" if noise is None else noise, seed, color)
    if not (rig.is_board or rig.is_rig_file()):
        raise RigError(
            f"Unknown rig {rig.target!r}. Use sim:IMAGE (or sim: for the bundled scene), "
            "serial:PORT, or a .toml rig file."
        )
    if noise is not None:
        raise RigError("--noise is for a simulated rig, and this one is real. Leave it out.")
    if color:
        raise RigError(
            "--color is for a simulated rig, and this one is real. Leave it out: a rig file says "
            "how many channels the detector has."
        )
    if rig.is_board:
        from hardware.board import Board
        from hardware.device_rig import DeviceRig

        return DeviceRig(None, Board(rig.target))
    from hardware.rig_file import open_rig_file

    return open_rig_file(Path(rig.target))


def connection_of(name: str) -> tuple[object, ...]:
    """Changes when a rig's file does, or one of its serial ports comes or goes. Opens no device."""
    from hardware.support.ports import is_present

    rig = parse_rig_name(name)
    if rig.kind != "file":
        return (rig.is_board and is_present(rig.target),)
    try:
        tables = tomllib.loads(decode_text(Path(rig.target).read_bytes()))
    except (OSError, ValueError):
        return ()
    ports = [each.get("port") for each in tables.values() if isinstance(each, dict)]
    return tables, *(is_present(port) for port in ports if isinstance(port, str))
