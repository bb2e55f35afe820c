"""This project's methods beside PyLops, spgl1 and deepinv, on the same noiseless measurements.

Each contender runs in its own process. A peer is shown at the weight with its best mean PSNR,
which takes the true pictures to find; our methods get no such help. Run it on an idle machine.
"""

import importlib.util
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import camera
from benchmarks import peers
from benchmarks.common import (
    capped_psnr,
    hardware_line,
    picture_parser,
    report,
    scene_sets,
    simulate,
)
from benchmarks.isolated import run_isolated

METHODS = ("linear", "tv", "wavelet", "nonlocal")
# By the name of the library: its solver, and the weights to try.
PEERS: dict[str, tuple[Callable[..., np.ndarray], tuple[float, ...]]] = {
    "pylops": (peers.pylops_fista, (0.01, 0.03, 0.1)),
    "spgl1": (peers.spgl1_pursuit, (0.0, 0.01, 0.03)),
    "deepinv": (peers.deepinv_tv, (0.001, 0.003, 0.01, 0.03)),
}


class Attempt(NamedTuple):
    """One contender's pictures at one weight, and the median time for a picture."""

    weight: float | None
    pictures: list[np.ndarray]
    seconds: float


def solve(name: str, recording: camera.Recording, weight: float | None) -> np.ndarray:
    if name in METHODS:
        return camera.reconstruct(recording, name).image
    measurements = recording.readings[0::2] - recording.readings[1::2]
    return PEERS[name][0](recording.patterns, measurements, weight)


def attempts(name: str, runs: list[Path]) -> list[Attempt]:
    """The contender's results on the recordings, at each of its weights."""
    weights = PEERS[name][1] if name in PEERS else (None,)
    solve(name, camera.load(runs[0]), weights[-1])  # Imports, compiles and warms the caches.
    results = []
    for weight in weights:
        pictures, seconds = [], []
        for run in runs:
            recording = camera.load(run)
            start = time.perf_counter()
            pictures.append(solve(name, recording, weight))
            seconds.append(time.perf_counter() - start)
        results.append(Attempt(weight, pictures, float(np.median(seconds))))
    return results


def mean_score(
    score: Callable[..., float], pictures: list[np.ndarray], scenes: list[np.ndarray]
) -> float:
    return float(np.mean([score(*pair) for pair in zip(pictures, scenes, strict=True)]))


def ssim(picture: np.ndarray, scene: np.ndarray) -> float:
    """Structural similarity with the usual Gaussian window of 1.5 pixels, for a range of 1."""
    from skimage.metrics import structural_similarity

    window = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False}
    return float(structural_similarity(picture.astype(float), scene, data_range=1, **window))


def compare(names: list[str], scenes: list[np.ndarray], ratio: float, folder: Path) -> None:
    runs = [folder / f"{index}.spc" for index in range(len(scenes))]
    for scene, run in zip(scenes, runs, strict=True):
        simulate(scene, ratio).save(run, force=True)
    print(f"\n{ratio:.0%}, random masks: mean quality and median time of {len(scenes)} pictures")
    print(f"{'':<10}{'PSNR dB':>9}{'SSIM':>8}{'time s':>9}{'peak MB':>9}  weight")
    seconds = {}
    for name in names:
        tried, peak = run_isolated(attempts, name, runs)
        scores = [mean_score(capped_psnr, attempt.pictures, scenes) for attempt in tried]
        best = tried[int(np.argmax(scores))]
        seconds[name] = best.seconds
        choice = ""
        if name in PEERS:
            choice = f"  {best.weight:g}, best of " + ", ".join(f"{a.weight:g}" for a in tried)
        print(
            f"{name:<10}{max(scores):>9.2f}{mean_score(ssim, best.pictures, scenes):>8.3f}"
            f"{best.seconds:>9.3f}{peak:>9.0f}{choice}",
            flush=True,
        )
    if {"pylops", "nonlocal"} <= seconds.keys():
        report("Time, nonlocal / PyLops", seconds["nonlocal"] / seconds["pylops"], "x", at_most=1.5)
    if {"pylops", "wavelet"} <= seconds.keys():
        report("Time, PyLops / wavelet", seconds["pylops"] / seconds["wavelet"], "x", at_least=60)


def main() -> None:
    everyone = [*METHODS, *PEERS]
    parser = picture_parser(__doc__)
    parser.add_argument("--first", type=int, metavar="N", help="only the first N pictures")
    parser.add_argument("--ratios", nargs="+", type=float, default=[0.10, 0.25], metavar="R")
    parser.add_argument("--only", nargs="+", choices=everyone, default=everyone)
    options = parser.parse_args()
    if options.first is not None and options.first < 1:
        parser.error("--first must be at least 1")
    if not all(0 < ratio <= 1 for ratio in options.ratios):
        parser.error("--ratios must be above 0 and at most 1")
    if importlib.util.find_spec("skimage") is None:
        raise SystemExit('This benchmark needs scikit-image: pip install ".[benchmark]"')
    print(hardware_line())
    names = []
    for name in options.only:
        if name in METHODS or importlib.util.find_spec(name):
            names.append(name)
        else:
            print(f"{name} is not installed, and is left out.")
    with tempfile.TemporaryDirectory() as folder:
        for kind, scenes in scene_sets(options).items():
            print(f"\n{kind}, with PSNR capped at 50 dB")
            for ratio in options.ratios:
                compare(names, list(scenes.values())[: options.first], ratio, Path(folder))


if __name__ == "__main__":
    main()
