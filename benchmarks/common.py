"""What the benchmarks share: test pictures, simulated runs, the `spc` command and the printout."""

import argparse
import os
import platform
import shutil
import subprocess
import sysconfig
import warnings
from pathlib import Path

import numpy as np
from PIL import Image

import camera
import hardware
from camera.base.quality import psnr
from hardware.simulator.scenes import load_scene
from testkit.targets import targets

warnings.simplefilter("ignore", camera.CameraWarning)  # Many runs are poor on purpose.

SHARED = Path(__file__).resolve().parents[2] / "shared"
_PICTURE_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".png", ".tif", ".tiff"}


def shared_folder(name: str) -> Path:
    """A folder of other people's data, which lies beside the checkout."""
    folder = SHARED / name
    if not folder.is_dir():
        raise SystemExit(f"This benchmark needs the reference data in {folder}.")
    return folder


def picture_parser(description: str | None) -> argparse.ArgumentParser:
    """A command line with the options that `load_pictures` reads."""
    parser = argparse.ArgumentParser(description=description)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--all", action="store_true", help="all of Set11, not only the 256x256")
    choice.add_argument("--pictures", type=Path, metavar="FOLDER", help="use these, not Set11")
    return parser


def load_pictures(options: argparse.Namespace) -> dict[str, np.ndarray]:
    """Grey pictures in 0..1 by name, each at its own size: by default Set11's nine of 256x256."""
    if options.pictures:
        paths = _picture_paths(options.pictures)
        return {path.name: load_scene(path) for path in paths}
    pictures = {}
    for path in _picture_paths(shared_folder("set11")):
        with Image.open(path) as file:  # 8-bit grey, as in the papers that report on Set11
            if options.all or file.size == (256, 256):
                pictures[path.name] = np.asarray(file.convert("L")) / 255
    return pictures


def scene_sets(options: argparse.Namespace, size: int = 256) -> dict[str, dict[str, np.ndarray]]:
    """The photographs as they are, and beside them the test targets at `size`."""
    return {"photographs": load_pictures(options), "targets": targets(size)}


def shrunk(pictures: dict[str, np.ndarray], size: int) -> dict[str, np.ndarray]:
    images = {name: Image.fromarray(each.astype(np.float32)) for name, each in pictures.items()}
    return {
        name: np.asarray(image.resize((size, size), Image.Resampling.BOX), np.float64)
        for name, image in images.items()
    }


def capped_psnr(picture: np.ndarray, scene: np.ndarray, cap: float = 50) -> float:
    """A target can come out exactly, and would then swamp a mean."""
    return min(cap, psnr(picture, scene))


def _picture_paths(folder: Path) -> list[Path]:
    paths = sorted(path for path in folder.glob("*") if path.suffix.lower() in _PICTURE_SUFFIXES)
    if not paths:
        raise SystemExit(f"There are no pictures in {folder}.")
    return paths


def simulate(
    scene: np.ndarray, ratio: float, noise: str = "ideal", family: str = "random"
) -> camera.Recording:
    """A recording in memory of the scene under a family of masks, with every default."""
    height, width = scene.shape
    patterns = camera.make_patterns(family, (width, height), ratio=ratio)
    return camera.acquire(hardware.SimulatedRig(scene, noise), patterns)


def spc_command(*arguments: object) -> list[str]:
    """The command line that runs this Python's own `spc`."""
    program = shutil.which("spc", path=sysconfig.get_path("scripts")) or shutil.which("spc")
    if program is None:
        raise SystemExit('There is no spc command. Install it: pip install ".[benchmark]"')
    return [program, *map(str, arguments)]


def run_spc(*arguments: object) -> None:
    """Run `spc` quietly, and stop with its message if it fails."""
    process = subprocess.run(spc_command(*arguments), capture_output=True, text=True)
    if process.returncode:
        raise SystemExit(f"spc {arguments[0]} failed: {process.stderr}")


def hardware_line() -> str:
    """The processor and software that the figures belong to."""
    processor = platform.processor() or platform.machine()
    details = Path("/proc/cpuinfo")
    if details.exists():
        names = [line for line in details.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(":")[2].strip() if names else processor
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (
        f"{cores} cores of {processor}, {platform.system()}, "
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )


def report(
    label: str,
    value: float,
    unit: str = "",
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    digits: int = 2,
) -> None:
    """Print one figure, with its target and whether it is met if it has one."""
    verdict = ""
    if at_least is not None:
        verdict = f"at least {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        verdict = f"at most {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    print(f"{label:<56}{value:>9.{digits}f} {unit:<4}{verdict}".rstrip(), flush=True)
