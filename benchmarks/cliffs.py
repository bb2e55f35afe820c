"""Cases that could be many times slower than their like, as ratios of processor time."""

import argparse
import time

import numpy as np

import camera
from benchmarks.cases import fitted
from benchmarks.common import capped_psnr, hardware_line, load_pictures, report
from camera.patterns import StoredPatterns
from hardware import SimulatedRig
from testkit.targets import targets

NAMES = ("bars", "letters", "star")


def timed(run: camera.Recording, scene: np.ndarray) -> tuple[float, float]:
    started = time.process_time()
    image = camera.reconstruct(run).image
    return time.process_time() - started, capped_psnr(image, scene)


def against_a_photograph(label: str, size: tuple[int, int], record) -> None:
    photographs = list(load_pictures(argparse.Namespace(all=False, pictures=None)).values())
    drawn = targets(max(size))
    top = (max(size) - size[1]) // 2
    scenes = [fitted(photographs, size), *(drawn[name][top : top + size[1]] for name in NAMES)]
    (usual, _), *found = (timed(record(scene), scene) for scene in scenes)
    seconds, scores = np.transpose(found)
    report(f"{label}: slowest target, against {usual:.1f} s", seconds.max() / usual, "x", at_most=4)
    report("  the targets' mean", scores.mean(), "dB")


def simulated(family: str, size: tuple[int, int], ratio: float) -> None:
    masks = camera.make_patterns(family, size, ratio=ratio)
    label = f"{size[0]}x{size[1]}, {family}"
    against_a_photograph(label, size, lambda x: camera.acquire(SimulatedRig(x), masks, probes=0))


def stored() -> None:
    masks = StoredPatterns(
        (256, 256), np.random.default_rng(0).integers(0, 256, (4096, 8192), "u1")
    )

    def record(scene: np.ndarray) -> camera.Recording:
        return camera.Recording(masks, "single", (masks.forward(scene) + scene.sum()) / 2)

    against_a_photograph("4,096 stored masks", (256, 256), record)


def bands() -> None:
    seconds = []
    for count in (456, 456, 3648):
        spectra = np.exp(-(((np.linspace(0, 1, count) - [[0.2], [0.5], [0.8]]) / 0.2) ** 2)) / 2
        cube = SimulatedRig("coffee", color=True).scene((32, 32)) @ spectra
        run = camera.acquire(SimulatedRig(cube, "lab"), camera.make_patterns("random", 32))
        seconds.append(timed(run, cube)[0])
    report("3,648 bands against 456", seconds[2] / seconds[1], "x", at_most=10)


def main() -> None:
    parts = {
        "bands": bands,
        "stored": stored,
        "large": lambda: simulated("random", (1024, 768), 0.25),
        "wide": lambda: simulated("multilevel", (1920, 1080), 0.05),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    options = parser.parse_args()
    print(hardware_line())
    camera.simulate("chart", size=256)  # loads the kernels
    for name in options.only:
        parts[name]()


if __name__ == "__main__":
    main()
