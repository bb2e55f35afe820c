"""Builds the sketch, runs it in simavr, and builds the fuzzer. For tests and benchmarks only."""

import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from firmware import SKETCH, core_sources

HERE = Path(__file__).parent
ARDUINO = Path("/usr/share/arduino/hardware")
PACKAGES = "gcc-avr avr-libc arduino-core-avr arduino-builder libsimavr-dev libelf-dev"
PANEL_SHAPES = {"max7219": (32, 32), "fc16": (32, 32), "ssd1306": (64, 128)}
STRICT = ["-Wall", "-Wextra", "-Werror"]


def has_avr_toolchain() -> bool:
    """Whether Debian's `PACKAGES` and a C compiler are installed."""
    programs = all(map(shutil.which, ["cc", "avr-gcc", "arduino-builder"]))
    return programs and ARDUINO.is_dir() and Path("/usr/include/simavr").is_dir()


def _run(*command: str | Path) -> str:
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout}")
    return done.stdout


def build_sketch(folder: Path, sketch: Path = SKETCH) -> tuple[Path, str]:
    """Compile for an Uno with the Arduino IDE's builder and all warnings: the ELF and the log."""
    log = _run(
        "arduino-builder",
        "-compile",
        "-fqbn=arduino:avr:uno",
        "-warnings=all",
        f"-hardware={ARDUINO}",
        "-hardware=/usr/share/arduino-builder",
        "-tools=/usr/bin",
        # Debian's Arduino core needs this to compile with Debian's avr-gcc.
        "-prefs=compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__",
        f"-build-path={folder}",
        sketch / f"{sketch.name}.ino",
    )
    return folder / f"{sketch.name}.ino.elf", log


def memory_use(elf: Path) -> tuple[int, int]:
    """Bytes of flash, and of RAM apart from the stack."""
    text, data, bss = map(int, _run("avr-size", elf).splitlines()[1].split()[:3])
    return text + data, data + bss


def build_harness(folder: Path) -> Path:
    program = folder / "harness"
    sources = [HERE / name for name in ("harness.c", "light.c", "panels.c")]
    _run("cc", "-O2", *STRICT, *sources, "-lsimavr", "-lm", "-o", program)
    return program


def build_fuzzer(folder: Path) -> Path:
    program = folder / "fuzz"
    sanitizers = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-g", "-O1"]
    flags = ["-std=c99", "-pedantic", *STRICT, *sanitizers, f"-I{SKETCH}"]
    _run("cc", *flags, HERE / "fuzz.c", *core_sources(), "-o", program)
    return program


class Counters(NamedTuple):
    simulated_us: int
    pulses: int
    stack_bytes: int


class AvrHarness:
    """A running harness.c, whose opening comment lists the commands. `port` is its serial port."""

    def __init__(self, program: Path, elf: Path, display: str = "max7219") -> None:
        self.shape = PANEL_SHAPES[display]
        self._process = subprocess.Popen(
            [program, elf, display], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.port = self._answer()

    def command(self, name: str, *values: float) -> str:
        print(name, *values, file=self._process.stdin, flush=True)
        return self._answer()

    def place(self, scene: np.ndarray, level: float = 0.9) -> None:
        """Put a scene of the display's shape before it. All lit gives `level` of full scale."""
        self.command("scene", *(level * scene / scene.sum()).reshape(self.shape).ravel())

    def pixels(self) -> np.ndarray:
        return np.array([pixel == "1" for pixel in self.command("pixels")]).reshape(self.shape)

    def counters(self) -> Counters:
        return Counters(*map(int, self.command("counters").split()))

    def _answer(self) -> str:
        assert self._process.stdout
        line = self._process.stdout.readline()
        if not line:
            raise RuntimeError("The harness has stopped. Its reason is on stderr.")
        return line.strip()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        self._process.communicate()
