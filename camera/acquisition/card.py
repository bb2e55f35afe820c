"""Holds a picture on a rig's modulator or display, under settings that can be changed."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hardware import open_rig
from hardware.board import Board
from hardware.modulators.card import TILE
from hardware.modulators.layout import Layout
from hardware.rig_file import DevicePlan, read_rig_file
from hardware.rig_name import parse_rig_name


class ModulatorStage:
    """A DMD or a screen. The detector stays closed, so it need not be there yet."""

    def __init__(self, plan: DevicePlan) -> None:
        self.layout: Layout = plan.arguments["layout"]
        # Frames are placed here, so that a new layout needs no reopening.
        self._modulator = replace(plan, arguments=plan.arguments | {"layout": Layout()}).open()
        width, height = self._modulator.settings()["pixels"]
        self.device_shape = height, width

    def show(self, picture: np.ndarray) -> None:
        self._pixels = self.layout.render(picture, self.device_shape)
        self._modulator.show(self._pixels)

    def keep_lit(self) -> None:
        if self._modulator.needs_repeats:
            self._modulator.show(self._pixels)

    def close(self) -> None:
        self._modulator.close()


class BoardStage:
    """The board's own display."""

    def __init__(self, plan: DevicePlan) -> None:
        self._plan = plan
        self._board: Board = plan.open()
        settings = self._board.settings()
        self.shape = self._board.default_shape
        self.wiring: int | None = settings["wiring"] if settings["display"] == "max7219" else None
        """None for a display that has no modules."""
        across, down = settings["modules"]
        self.fills_modules = self.shape == (TILE * down, TILE * across)
        """Whether the board can hold a picture with a pixel for every LED."""

    def rewire(self, wiring: int) -> None:
        if wiring != self.wiring:
            self._board.close()
            arguments = self._plan.arguments | {"wiring": wiring}
            self._board, self.wiring = replace(self._plan, arguments=arguments).open(), wiring

    def show(self, picture: np.ndarray) -> None:
        self._picture = picture
        self.keep_lit()

    def keep_lit(self) -> None:
        """Call this within a second, after which the board darkens its display."""
        self._board.direct(np.packbits(self._picture)[np.newaxis], self._picture.shape, False)

    def close(self) -> None:
        self._board.close()


Stage = ModulatorStage | BoardStage


def open_stage(name: str) -> Stage | None:
    """For a rig named as for `open_rig`. None for the simulator, which has nothing to look at."""
    rig = parse_rig_name(name)
    if rig.is_board:
        return BoardStage(DevicePlan(Board, {"port": rig.target}))
    if rig.is_rig_file():
        plan = read_rig_file(Path(rig.target))
        return ModulatorStage(plan.modulator) if plan.modulator else BoardStage(plan.detector)
    open_rig(name).close()  # It explains a name that is no rig's.
    return None
