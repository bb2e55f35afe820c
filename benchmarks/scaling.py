"""How each method's time grows from one size to four times its side. Run it on an idle machine.

The large scene is a mosaic of the small one, turned and mirrored, so that both have the same
detail per pixel. Its copies lie too far apart for `nonlocal` to match them, but at the seams.
"""

import argparse
import time

import numpy as np

import camera
from benchmarks.common import hardware_line, report, simulate
from benchmarks.isolated import run_isolated
from camera.base.quality import psnr
from hardware.simulator.scenes import load_scene

METHODS = ("linear", "tv", "wavelet", "nonlocal")
MOST_GROWTH = 24  # for 16 times the pixels
NONLOCAL_LIMIT_MB = 2000


def mosaic(tile: np.ndarray) -> np.ndarray:
    """Four by four copies of a square tile, in all eight orientations."""
    faces = (tile, tile.T)
    return np.block([[np.rot90(faces[i % 2], i + j) for j in range(4)] for i in range(4)])


def measure(method: str, scene: np.ndarray, ratio: float, repeats: int) -> tuple[float, float]:
    """The median seconds after one run to warm up, and the PSNR."""
    recording = simulate(scene, ratio)
    score = psnr(camera.reconstruct(recording, method).image, scene)
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        camera.reconstruct(recording, method)
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), score


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, choices=(32, 64, 128, 256), default=256)
    parser.add_argument("--ratio", type=float, default=0.25)
    parser.add_argument("--repeats", type=int, default=3, help="timed runs at each size")
    parser.add_argument("--only", nargs="+", choices=METHODS, default=METHODS)
    options = parser.parse_args()
    if options.repeats < 1 or not 0 < options.ratio <= 1:
        parser.error("--repeats must be at least 1, and --ratio above 0 and at most 1")
    step = 256 // options.size
    tile = load_scene("camera").reshape(options.size, step, options.size, step).mean(axis=(1, 3))
    print(f"{hardware_line()}\nrandom masks at {options.ratio:.0%}")
    for method in options.only:
        times = []
        for scene in (tile, mosaic(tile)):
            (seconds, score), peak = run_isolated(
                measure, method, scene, options.ratio, options.repeats
            )
            times.append(seconds)
            label = f"{method}, {len(scene)}x{len(scene)} ({score:.2f} dB, {peak:.0f} MB)"
            report(label, seconds, "s", digits=4)
        report(f"{method}, growth in time", times[1] / times[0], "x", at_most=MOST_GROWTH)
        if method == "nonlocal":
            report("nonlocal, peak memory", peak, "MB", at_most=NONLOCAL_LIMIT_MB, digits=0)


if __name__ == "__main__":
    main()
