"""Warm times of the cases that people run, at 25 % unless said. Run it on an idle machine.

Each is the median over three photographs, and over three test targets. It uses only public names,
so `--save` under a release and `--against` under this checkout compare the two.
"""

import argparse
import json
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

import camera
from benchmarks.common import capped_psnr, hardware_line, load_pictures, picture_parser
from hardware import SimulatedRig
from testkit.targets import targets


class Case(NamedTuple):
    size: tuple[int, int] = (256, 256)
    family: str = "random"
    scheme: str = "pairs"
    noise: str = "ideal"
    ratio: float = 0.25
    method: str = "wavelet"

    def __str__(self) -> str:
        changed = [str(own) for own, usual in zip(self, Case(), strict=True) if own != usual]
        return " ".join(["{}x{}".format(*self.size), *changed[self.size != (256, 256) :]])


CASES = [
    Case(),
    Case(scheme="single", noise="noisy"),
    Case(family="hadamard", scheme="single", noise="lab"),
    Case((128, 128)),
    Case((128, 128), "multilevel", "single", "lab"),
    Case((320, 240), noise="lab"),
    Case((320, 240), "multilevel"),
    Case((320, 240), "multilevel", "single", "lab"),
    Case((1920, 1080), "multilevel", ratio=0.05),
    Case((32, 32)),
    Case((128, 128), "bernoulli"),
    Case((64, 64), method="nonlocal"),
    Case(method="nonlocal"),
    Case(method="l1"),
]


def fitted(pictures: list[np.ndarray], size: tuple[int, int]) -> np.ndarray:
    """The first picture at a size. A large scene is a mosaic, with as much detail per pixel."""
    width, height = size
    if width > 512:
        tiles = [[pictures[(i + j) % len(pictures)] for j in range(8)] for i in range(5)]
        return np.block(tiles)[:height, :width]
    image = Image.fromarray(pictures[0].astype(np.float32)).resize(size, Image.Resampling.BOX)
    return np.asarray(image, np.float64)


def measured(case: Case, pictures: list[np.ndarray]) -> tuple[float, float]:
    """The median seconds and the mean PSNR."""
    patterns = camera.make_patterns(case.family, case.size, ratio=case.ratio)
    seconds, scores = [], []
    for turn in range(1 if case.size[0] > 512 or case.method == "l1" else len(pictures)):
        scene = fitted(pictures[turn:] + pictures[:turn], case.size)
        run = camera.acquire(SimulatedRig(scene, case.noise), patterns, scheme=case.scheme)
        times = []
        while sum(times) < 0.4 and len(times) < 5:
            started = time.perf_counter()
            image = camera.reconstruct(run, case.method).image
            times.append(time.perf_counter() - started)
        seconds.append(min(times))
        scores.append(capped_psnr(image, scene))
    return float(np.median(seconds)), float(np.mean(scores))


def parse_options() -> argparse.Namespace:
    parser = picture_parser(__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=range(len(CASES)), help="from 0")
    parser.add_argument("--no-targets", action="store_true")
    parser.add_argument("--save", type=Path, metavar="FILE.json")
    parser.add_argument("--against", type=Path, metavar="FILE.json")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    drawn = targets(256)
    sets = {"photographs": list(load_pictures(options).values())[::3]}
    if not options.no_targets:
        sets["targets"] = [drawn[name] for name in ("bars", "letters", "star")]
    before = json.loads(options.against.read_text()) if options.against else {}
    print(hardware_line())
    for method in {CASES[row].method for row in options.rows}:  # compiles the kernels
        measured(Case((32, 32), "bernoulli", "single", method=method), sets["photographs"][:1])
    figures, unit = {}, 0.0
    for kind, pictures in sets.items():
        print(f"{kind:<44}{'s':>8}{'dB':>8}{'per pixel':>10}{'faster':>8}{'gain dB':>9}")
        for case in (CASES[row] for row in options.rows):
            seconds, score = figures[f"{kind} {case}"] = measured(case, pictures)
            per_pixel = seconds / (case.size[0] * case.size[1])
            unit = unit or per_pixel
            line = f"  {case!s:<42}{seconds:>8.3f}{score:>8.2f}{per_pixel / unit:>10.1f}"
            if old := before.get(f"{kind} {case}"):
                line += f"{old[0] / seconds:>8.1f}{score - old[1]:>9.2f}"
            print(line, flush=True)
    if options.save:
        options.save.write_text(json.dumps(figures))


if __name__ == "__main__":
    main()
