"""The display chips, as their data sheets describe them: from SPI bytes to lit pixels."""

import numpy as np

from hardware.emulator.parts import Pulses


class Max7219Chain:
    """Modules that are turned and chained as `wiring` says: see docs/protocol.md."""

    _DECODE, _INTENSITY, _SCAN_LIMIT, _AWAKE, _LAMP_TEST = 0x09, 0x0A, 0x0B, 0x0C, 0x0F
    _HERTZ, _FULL_DUTY = 800, 31 / 32

    def __init__(self, across: int, down: int, wiring: int = 0) -> None:
        self.chips = across * down
        self._shape = 8 * down, 8 * across
        self._pixel_of_bit = _wire(across, down, wiring)
        self._bit_of_pixel = np.argsort(self._pixel_of_bit, axis=None)
        self._modules = np.arange(across * down)
        self._shifted = bytes(2 * across * down)
        self._registers = np.zeros((across * down, 16), np.uint8)

    def reset(self) -> None:
        """The chip has no reset pin."""

    def transfer(self, data: bool, sent: bytes) -> None:
        self._shifted = (self._shifted + sent)[-len(self._shifted) :]
        # Each chip latches the word that it holds, and the last one sent is in the nearest.
        words = np.frombuffer(self._shifted, np.uint8).reshape(-1, 2)[::-1]
        self._registers[self._modules, words[:, 0] & 15] = words[:, 1]

    def pixels(self) -> np.ndarray:
        return self._bits().ravel()[self._bit_of_pixel].reshape(self._shape)

    def scans(self, scene: np.ndarray) -> list[Pulses]:
        """Each chip's light through the scene, on a typical clock."""
        lines = (self._bits() * scene.ravel()[self._pixel_of_bit]).sum(2) * 8 / self._FULL_DUTY
        duties = (2 * (self._registers[:, self._INTENSITY] & 15) + 1) / 32
        chips = zip(lines.tolist(), duties.tolist(), strict=True)
        return [Pulses(levels, self._HERTZ, duty) for levels, duty in chips]

    def _bits(self) -> np.ndarray:
        """(chip, register, bit), from bit 7 down."""
        registers = self._registers
        # A decoded row would show a digit's segments, which is no use here: it is left dark.
        lit = np.arange(8) <= registers[:, [self._SCAN_LIMIT]] & 7
        lit &= (registers[:, [self._AWAKE]] & 1 == 1) & (registers[:, [self._DECODE]] == 0)
        rows = registers[:, 1:9] * lit
        rows[registers[:, self._LAMP_TEST] & 1 == 1] = 0xFF
        return np.unpackbits(rows[..., np.newaxis], axis=2)


def _wire(across: int, down: int, wiring: int) -> np.ndarray:
    """The number of the pixel that each (chip, register, bit) lights."""
    modules = np.arange(64 * across * down).reshape(down, 8, across, 8).swapaxes(1, 2).copy()
    if wiring & 16:
        modules[1::2] = modules[1::2, ::-1, ::-1, ::-1].copy()
    mirrored = tuple(axis for bit, axis in [(2, 3), (4, 2), (8, 1)] if wiring & bit)
    modules = np.flip(modules, mirrored)
    return (modules.swapaxes(2, 3) if wiring & 1 else modules).reshape(-1, 8, 8)


class Ssd1306:
    """A common 128 x 64 module, which is upright after the commands A1 and C8."""

    _ARGUMENTS = dict.fromkeys(b"\x20\x81\x8d\xa8\xd3\xd5\xd9\xda\xdb", 1) | {0x21: 2, 0x22: 2}
    _SWITCHES = (0xA0, 0xA4, 0xA6, 0xAE)  # mirror, all lit, inverse, on: bit 0 is the value
    _CLOCK_HERTZ, _LIT_CLOCKS = 370e3, 50
    chips = 1

    def __init__(self) -> None:
        self._memory = np.zeros((8, 128), np.uint8)
        self.reset()

    def reset(self) -> None:
        self._memory[:] = 0xA5  # A reset leaves the memory undefined.
        self._values = {0x20: [2], 0x21: [0, 127], 0x22: [0, 7], 0x8D: [0x10]}
        self._values |= {0xD5: [0x80], 0xD9: [0x22]}
        self._on = dict.fromkeys((*self._SWITCHES, 0xC0), False)
        self._command: list[int] = []
        self._written = 0

    def transfer(self, data: bool, sent: bytes) -> None:
        if not data:
            for byte in sent:
                self._take_command(byte)
        elif self._values[0x20] == [0]:  # Only horizontal addressing is modelled.
            (left, right), (top, bottom) = self._values[0x21], self._values[0x22]
            window = self._memory[top : bottom + 1, left : right + 1]
            places = (self._written + np.arange(len(sent))) % window.size
            window.flat[places] = np.frombuffer(sent, np.uint8)
            self._written += len(sent)

    def pixels(self) -> np.ndarray:
        mirrored, all_lit, inverse, on = (self._on[switch] for switch in self._SWITCHES)
        powered = on and bool(self._values[0x8D][0] & 4)
        bits = np.unpackbits(self._memory, axis=0, bitorder="little")
        lit = ((bits ^ inverse) | all_lit) & powered
        return lit[:: 1 if self._on[0xC0] else -1, :: 1 if mirrored else -1]

    def scans(self, scene: np.ndarray) -> list[Pulses]:
        """The light through the scene, on a typical clock. Each row is precharged, then lit."""
        (precharge,), (divider,) = self._values[0xD9], self._values[0xD5]
        clocks = (precharge & 15) + (precharge >> 4) + self._LIT_CLOCKS
        hertz = self._CLOCK_HERTZ / (((divider & 15) + 1) * clocks * 64)
        duty = self._LIT_CLOCKS / clocks
        return [Pulses(((self.pixels() * scene).sum(1) * 64 / duty).tolist(), hertz, duty)]

    def _take_command(self, byte: int) -> None:
        self._command.append(byte)
        code, *arguments = self._command
        if len(arguments) < self._ARGUMENTS.get(code, 0):
            return
        self._command = []
        if arguments:
            self._values[code] = arguments
        if code in (0x21, 0x22):
            self._written = 0
        elif code & 0xFE in self._SWITCHES:
            self._on[code & 0xFE] = bool(code & 1)
        elif code & 0xF7 == 0xC0:
            self._on[0xC0] = bool(code & 8)
