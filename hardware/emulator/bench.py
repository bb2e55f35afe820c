"""A board with its display, photodiode and wires, on a virtual clock."""

import ctypes
import heapq
import itertools
import math
import threading
from collections import deque
from collections.abc import Callable
from os import PathLike
from typing import Any

import numpy as np
from serial import SerialException

from hardware.board import Board, protocol
from hardware.board.link import POLL_SECONDS, Link
from hardware.emulator.core import CONVERSION_US, MOST_CHANNELS, NEVER, Core
from hardware.emulator.displays import Max7219Chain, Ssd1306
from hardware.emulator.faults import Faults
from hardware.emulator.parts import CHIP_SPREAD, Parts, Pulses, through_wheel
from hardware.emulator.photodiode import Photodiode
from hardware.rig import RigError
from hardware.simulator import SimulatedRig
from hardware.simulator.optics import PRESETS, Noise
from hardware.support.requirements import require_whole

_SECOND = 10**9  # the core's clock counts nanoseconds
_BOOT_SECONDS = 0.3
_MOST_PIXELS = 4096
_PAUSE = 1.2 * CONVERSION_US / 1e6  # between samples, which marks a new reading


class EmulatedBench:
    """The firmware's own core, looking at `scene` (as for `SimulatedRig`) at (height, width).

    The board has a photodiode for each of the scene's `channels`: with `color`, red, green and
    blue on A0, A1 and A2. Without `parts`, light is steady and the amplifier follows it at once.
    `wiring` is how the MAX7219 modules are really mounted; the sketch reports 0 regardless.

    `board(**settings)` connects a `Board` within this process. Time is then virtual, and passes
    only while that waits for an answer. `PtyServer` offers a real serial port instead.

    The board drives a `display` that the scene fills as masks of `shape` do. To put a modulator of
    your own before the scene instead, as `EmulatedDmd` does:

    - set `source` to a function that gives the frame now lit: a bool array, or None for dark;
    - set `on_pulse` to a function to call at each pulse of the board's trigger output;
    - call `trigger()` for each pulse to the board's trigger input;
    - call `after(seconds, action)` for whatever happens later, and read the time from `clock()`.

        bench = EmulatedBench("camera", (16, 16))
        rig = DeviceRig(EmulatedDmd(bench), bench.board(), "follow")
    """

    def __init__(
        self,
        scene: str | PathLike[str] | np.ndarray | None = None,
        shape: tuple[int, int] = (32, 32),
        *,
        display: str | None = None,
        noise: str | Noise = "ideal",
        seed: int = 0,
        color: bool = False,
        faults: Faults | None = None,
        parts: Parts | None = None,
        wiring: int = 0,
    ) -> None:
        require_whole("wiring", wiring, 0, 31)
        display, across, down = _choose_display(display, shape)
        simulated = SimulatedRig(scene, noise, seed, color)
        self.channels = simulated.channels
        if self.channels > MOST_CHANNELS:
            raise RigError(
                f"The scene has {self.channels:,} channels, and the board at most {MOST_CHANNELS}. "
                "Give a picture, or use --rig sim:IMAGE."
            )
        self.scene = simulated.scene(shape)
        self.display = Max7219Chain(across, down, wiring) if display == "max7219" else Ssd1306()
        self.faults = faults or Faults()
        self.source: Callable[[], np.ndarray | None] | None = None
        self.on_pulse: Callable[[], None] = lambda: None
        self.plugged = False
        self.lock = threading.RLock()
        """Held while time passes. Hold it to change a modulator from another thread."""

        optics = noise if isinstance(noise, Noise) else PRESETS[noise]
        planes = np.moveaxis(np.atleast_3d(self.scene), -1, 0).copy()
        self._photodiodes = [
            Photodiode(plane, optics, seed, k, parts) for k, plane in enumerate(planes)
        ]
        self._parts = parts
        spread = CHIP_SPREAD if self.display.chips > 1 else 0
        chance = np.random.default_rng(seed)
        self._chip_clocks = chance.uniform(1 - spread, 1 + spread, self.display.chips).tolist()
        self._chip_phases = chance.random(self.display.chips).tolist()
        panel = protocol.panel_shape(display, across, down)
        self._behind_display = [_spread(plane, panel) for plane in planes]
        self._display_light: list[float] | None = None
        self._readings, self._sampled = 0, -1.0
        self._actions: list[tuple[int, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._boot_time = NEVER
        self._output: deque[tuple[int, bytes]] = deque()  # with the time at which each is due
        hooks: dict[str, Callable[..., Any]] = {
            "alarm": self._act,
            "pulse": lambda: self._carry_pulse(lambda: self.on_pulse()),
            "display_reset": self.display.reset,
            "spi": self._spi,
            "sample": self._sample,
        }
        fitted = protocol.DISPLAYS[display], across, down
        self._core = Core(hooks, self.channels, fitted, protocol.BAUD)

    def board(self, **settings: Any) -> Board:
        """Plug the board in and open it, with any of `Board`'s keywords."""
        bench = self

        class EmulatedBoard(Board):
            def _connect(self, port: str, baud: int) -> Link:
                return Link(VirtualPort(bench), port, bench.clock)

        return EmulatedBoard("the emulated bench", **settings)

    def clock(self) -> float:
        """The bench's time in seconds."""
        return self._core.now.value / _SECOND

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        with self.lock:
            heapq.heappush(self._actions, (self._in(seconds), next(self._order), action))
            self._core.alarm.value = self._actions[0][0]

    def trigger(self) -> None:
        self._carry_pulse(self._core.edge)

    @property
    def overflows(self) -> int:
        """Bytes lost because the board's 63-byte receive buffer was full."""
        return self._core.overflows.value

    def plug(self) -> None:
        """A client opens the port, which resets the board."""
        self.plugged = True
        self._output.clear()
        self.reset()

    def unplug(self) -> None:
        self.plugged = False
        self._boot_time = NEVER
        self._core.halt()

    def reset(self) -> None:
        noise, seconds = self.faults.on_boot()
        self._core.halt()
        self._output.append((self._in(0), noise))
        self._boot_time = self._in(_BOOT_SECONDS + seconds)

    def send(self, data: bytes) -> None:
        """Put bytes on the line to the board."""
        with self.lock:
            self._look()  # The host may just have changed the modulator.
            data, delay, accident = self.faults.on_bytes(data)
            self._core.give(data, round(delay * _SECOND))
            self._suffer(accident)

    def run(self, seconds: float) -> bytes:
        """Let time pass, stopping early to return any bytes that reach the host."""
        with self.lock:
            end, now = self._in(seconds), self._core.now
            while True:
                arrived = b""
                while self._output and self._output[0][0] <= now.value:
                    arrived += self._output.popleft()[1]
                if arrived or now.value >= end:
                    return arrived
                if self._boot_time <= now.value:
                    self._boot_time = NEVER
                    self._core.boot()
                if sent := self._core.run(min(end, self._next_due())):
                    data, delay, accident = self.faults.on_bytes(sent)
                    self._output.append((self._in(delay), data))
                    self._suffer(accident)

    def idle_seconds(self) -> float:
        """For how long nothing happens unless the host sends something."""
        with self.lock:
            due = min(self._core.next(), self._next_due())
            return max(0.0, (due - self._core.now.value) / _SECOND)

    def _in(self, seconds: float) -> int:
        return self._core.now.value + round(seconds * _SECOND)

    def _next_due(self) -> int:
        return min(self._boot_time, self._output[0][0] if self._output else NEVER)

    def _suffer(self, accident: str | None) -> None:
        if accident == "unplug":
            self.unplug()
        elif accident == "reset" and self.plugged:
            self.reset()

    def _carry_pulse(self, arrive: Callable[[], None]) -> None:
        for delay in self.faults.on_pulse():
            self.after(delay, arrive)

    def _act(self) -> None:
        _, _, action = heapq.heappop(self._actions)
        self._core.alarm.value = self._actions[0][0] if self._actions else NEVER
        action()
        self._look()

    def _spi(self, data: bool, address: int, count: int) -> None:
        self.display.transfer(data, ctypes.string_at(address, count))
        self._display_light = None
        self._look()

    def _look(self) -> None:
        """Tell the amplifiers of the light, at each moment when it may have changed."""
        if self._parts:
            for channel, photodiode in enumerate(self._photodiodes):
                photodiode.amplifier.see(self._lights(channel, self._parts), self.clock())

    def _lights(self, channel: int, parts: Parts) -> list[Pulses]:
        if self.source or not parts.scan_rate:
            light, turning = self._steady_light(channel), self.source and parts.wheel_hertz
            return [through_wheel(light, parts.wheel_hertz) if turning else Pulses([light])]
        scans = self.display.scans(self._behind_display[channel])
        return [
            Pulses(scan.levels, scan.hertz * parts.scan_rate * clock, scan.duty, phase)
            for scan, clock, phase in zip(scans, self._chip_clocks, self._chip_phases, strict=True)
        ]

    def _sample(self, channel: int) -> int:
        self._readings += self.clock() - self._sampled > _PAUSE
        self._sampled = self.clock()
        photodiode = self._photodiodes[channel]
        if not self._parts:
            return photodiode.sample(self._steady_light(channel), self._readings)
        amplifier = photodiode.amplifier
        ripple = amplifier.output(self._sampled) - amplifier.mean
        return photodiode.sample(amplifier.mean, self._readings, ripple)

    def _steady_light(self, channel: int) -> float:
        if self.source:
            return self._photodiodes[channel].light_under(self.source())
        if self._display_light is None:
            lit = self.display.pixels()
            self._display_light = [float(np.vdot(lit, plane)) for plane in self._behind_display]
        return self._display_light[channel]


class VirtualPort:
    """A serial port, as far as `Link` needs one, whose timeouts pass on the bench's clock."""

    def __init__(self, bench: EmulatedBench) -> None:
        self._bench = bench
        self._received = b""
        bench.plug()

    @property
    def in_waiting(self) -> int:
        return len(self._received)

    def read(self, size: int) -> bytes:
        self._check_plugged()
        received = self._received or self._bench.run(POLL_SECONDS)
        self._received = received[size:]
        return received[:size]

    def write(self, data: bytes) -> int:
        self._check_plugged()
        self._bench.send(data)
        return len(data)

    def close(self) -> None:
        """The board stays powered, so that a test can see how it was left."""

    def _check_plugged(self) -> None:
        if not self._bench.plugged:
            raise SerialException("device disconnected")


def _choose_display(display: str | None, shape: tuple[int, int]) -> tuple[str, int, int]:
    """The display, and the fewest MAX7219 modules (across, down) that hold the shape."""
    height, width = shape
    if display is None:
        display = "max7219" if max(shape) <= 32 else "ssd1306"
    if display not in protocol.DISPLAYS:
        raise RigError(f"Unknown display {display!r}. Choose from: {', '.join(protocol.DISPLAYS)}.")
    if height > 64 or width > 128 or height * width > _MOST_PIXELS:
        raise RigError(
            f"A scene of {width}x{height} does not fit the board's displays. Choose up to 128 wide "
            f"and 64 high, with at most {_MOST_PIXELS:,} pixels, such as --size 64."
        )
    return display, math.ceil(width / 8), math.ceil(height / 8)


def _spread(scene: np.ndarray, panel: tuple[int, int]) -> np.ndarray:
    """The scene's light behind each pixel of a display: as large as fits, in the centre."""
    scale = min(panel[0] // scene.shape[0], panel[1] // scene.shape[1])
    enlarged = np.kron(scene, np.full((scale, scale), 1 / scale**2))
    spare = np.subtract(panel, enlarged.shape)
    return np.pad(enlarged, [(side // 2, side - side // 2) for side in spare])
