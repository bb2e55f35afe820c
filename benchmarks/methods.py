"""Mean PSNR of each method and family of masks, with and without noise. It takes some minutes."""

import argparse
from collections.abc import Iterable
from functools import cache

import numpy as np

import camera
from benchmarks.common import capped_psnr, hardware_line, load_pictures, report, simulate
from camera.base.quality import psnr
from testkit.targets import targets

RATIOS = (0.10, 0.25)
# The least mean PSNR in dB at those ratios. Plain total variation gives 26.9 and 31.8.
TARGETS = {
    ("nonlocal", "random"): (31.0, 36.7),
    ("nonlocal", "multilevel"): (31.8, 37.1),
    ("tv", "random"): (26.7, 31.6),
}


@cache
def set11(eleven: bool) -> dict[str, np.ndarray]:
    return load_pictures(argparse.Namespace(all=eleven, pictures=None))


@cache
def score(picture: str, method: str, family: str, ratio: float, noise: str) -> float:
    scene = set11(True)[picture]
    return psnr(camera.reconstruct(simulate(scene, ratio, noise, family), method).image, scene)


def mean(
    method: str, family: str, ratio: float, noise: str = "ideal", *, eleven: bool = False
) -> float:
    return float(np.mean([score(name, method, family, ratio, noise) for name in set11(eleven)]))


def row(label: str, values: Iterable[float], style: str = ".2f") -> None:
    print(f"{label:<24}" + "".join(f"{value:>8{style}}" for value in values), flush=True)


def without_noise() -> None:
    """Each method without noise"""
    row("", RATIOS, ".0%")
    for family in ("random", "multilevel"):
        for method in ("linear", "tv", "wavelet", "nonlocal"):
            row(f"{method}, {family}", [mean(method, family, ratio) for ratio in RATIOS])
    for (method, family), bounds in TARGETS.items():
        for ratio, least in zip(RATIOS, bounds, strict=True):
            value = mean(method, family, ratio)
            report(f"{method}, {family}, {ratio:.0%}", value, "dB", at_least=least)


def with_noise() -> None:
    """nonlocal against wavelet under noise, with random masks"""
    for noise in ("lab", "noisy"):
        for ratio in RATIOS:
            gains = [
                score(name, "nonlocal", "random", ratio, noise)
                - score(name, "wavelet", "random", ratio, noise)
                for name in set11(False)
            ]
            value = mean("nonlocal", "random", ratio, noise)
            label = f"{noise}, {ratio:.0%}: {value:.2f} dB, least gain {min(gains):.2f}, mean gain"
            report(label, float(np.mean(gains)), "dB", at_least=0)


def patterns_by_noise() -> None:
    """wavelet with each family of masks; hadamard is in zigzag order"""
    ratios = (0.02, *RATIOS)
    row("", ratios, ".0%")
    for noise in ("ideal", "lab", "noisy"):
        for family in ("random", "multilevel", "hadamard"):
            row(f"{noise}, {family}", [mean("wavelet", family, ratio, noise) for ratio in ratios])


def all_eleven() -> None:
    """All eleven pictures, as in published tables, without noise"""
    ratios = (0.01, 0.04, *RATIOS, 0.50)
    row("", ratios, ".0%")
    row("nonlocal, multilevel", [mean("nonlocal", "multilevel", r, eleven=True) for r in ratios])


def on_targets() -> None:
    """The test targets at 64x64, with 20 % of the masks and lab noise, capped at 50 dB"""
    methods = ("linear", "tv", "wavelet", "nonlocal")
    row("", methods, "")
    for family in ("random", "multilevel", "hadamard"):
        runs = [(simulate(scene, 0.2, "lab", family), scene) for scene in targets().values()]
        table = [
            [capped_psnr(camera.reconstruct(run, method).image, scene) for method in methods]
            for run, scene in runs
        ]
        row(family, np.mean(table, axis=0))


def main() -> None:
    tables = {
        "clean": without_noise,
        "noise": with_noise,
        "patterns": patterns_by_noise,
        "eleven": all_eleven,
        "targets": on_targets,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(tables), default=list(tables))
    options = parser.parse_args()
    print(f"{hardware_line()}\nMean PSNR in dB over Set11's nine pictures of 256x256, unless said")
    for name in options.only:
        print(f"\n{tables[name].__doc__}")
        tables[name]()


if __name__ == "__main__":
    main()
