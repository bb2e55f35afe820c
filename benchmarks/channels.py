"""Colour, spectral cubes and series: reconstructed together, against one by one."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

import camera
from benchmarks.common import hardware_line, report
from camera.base.quality import psnr
from hardware import SimulatedRig

SIZE = 128
SHAPE = (SIZE, SIZE)
BANDS = 256
PICTURES = 24
NOISES = ("ideal", "noisy")
# Only files that scikit-image ships, so that nothing is downloaded.
DATA = Path(str(files("skimage") / "data"))
PHOTOGRAPHS = ["chelsea", "coffee"] + [
    DATA / name for name in ("astronaut.png", "ihc.png", "motorcycle_left.png", "rocket.jpg")
]


def grey(source: str | Path, side: int = SIZE) -> np.ndarray:
    return SimulatedRig(source).scene((side, side))


def record(rig: SimulatedRig, ratio: float) -> camera.Recording:
    patterns = camera.make_patterns("random", SIZE, ratio=ratio)
    return camera.acquire(rig, patterns, repeats=rig.pictures)


def colour() -> None:
    for noise in NOISES:
        print(f"\nColour at 10 %, {noise}: PSNR together, independent, and the gain")
        gains = []
        for source in PHOTOGRAPHS:
            rig = SimulatedRig(source, noise, color=True)
            run, truth = record(rig, 0.1), rig.scene(SHAPE)
            joint, apart = (
                psnr(camera.reconstruct(run, independent=flag).image, truth)
                for flag in (False, True)
            )
            gains.append(joint - apart)
            print(f"  {Path(source).stem:<20}{joint:>8.2f}{apart:>8.2f}{gains[-1]:>+8.2f}")
        least = 0 if noise == "ideal" else 0.01  # no worse without noise, and better with it
        report("  Mean gain", float(np.mean(gains)), "dB", at_least=least)
        report("  Least gain", min(gains), "dB")


def spectra(count: int, seed: int) -> np.ndarray:
    """(count, BANDS) reflectances: a floor and three peaks each, 0.95 at the highest."""
    random, band = np.random.default_rng(seed), np.linspace(0, 1, BANDS)
    centres, widths, heights = (
        random.uniform(low, high, (count, 3, 1)) for low, high in [(0, 1), (0.03, 0.2), (0.3, 1)]
    )
    curves = 0.1 + (heights * np.exp(-(((band - centres) / widths) ** 2) / 2)).sum(axis=1)
    return 0.95 * curves / curves.max(axis=1, keepdims=True)


def abundances() -> dict[str, np.ndarray]:
    """How much of each material lies at each pixel: (SIZE, SIZE, materials), for each kind."""
    photographs = np.dstack([grey(source) for source in ("camera", *PHOTOGRAPHS[:3])])
    fields = np.random.default_rng(0).normal(size=(*SHAPE, 5))
    fields = ndimage.gaussian_filter(fields, (10, 10, 0))
    regions = fields == fields.max(axis=2, keepdims=True)
    shares = np.exp(2 * fields / fields.std())
    return {
        "unrelated photographs": photographs / photographs.sum(axis=2).max(),
        "regions with shading": regions * (0.3 + 0.7 * grey("chelsea"))[..., None],
        "shares that sum to one": shares / shares.sum(axis=2, keepdims=True),
        "a photograph's colours": SimulatedRig(PHOTOGRAPHS[2], color=True).scene(SHAPE) / 2,
    }


def cubes(step: int) -> None:
    """Band by band, each band is a problem of its own, so every `step`th stands for the rest."""
    bands = slice(step // 2, None, step)
    for seed, (kind, amounts) in enumerate(abundances().items()):
        truth = amounts @ spectra(amounts.shape[2], seed)
        for ratio in (0.1, 0.25):
            run = record(SimulatedRig(truth, "noisy", seed), ratio)
            joint = camera.reconstruct(run)
            apart = camera.reconstruct(
                replace(run, readings=run.readings[:, bands]), independent=True
            )
            sampled = f", from every {step}th band" if step > 1 else ""
            print(f"\nNoisy cube of {amounts.shape[2]} materials, {kind}, at {ratio:.0%}{sampled}")
            scores = (
                psnr(image, truth[..., bands]) for image in (joint.image[..., bands], apart.image)
            )
            compare(*scores, joint.seconds, step * apart.seconds, gain=3, speed=10)


def motions() -> Iterator[tuple[str, Callable[[int], np.ndarray]]]:
    """Each kind of motion, as the picture at each time."""
    wide, still = grey("camera", SIZE + 32), grey("coffee")
    y, x = np.indices(SHAPE)

    def pan(time: int) -> np.ndarray:
        return ndimage.shift(wide, (-0.2 * time, -0.5 * time), mode="nearest")[:SIZE, :SIZE]

    def turn(time: int) -> np.ndarray:
        return ndimage.rotate(still, 0.5 * time, reshape=False, mode="nearest")

    def disc(time: int) -> np.ndarray:
        cover = np.clip(12 - np.hypot(y - 80, x - 40 - time), 0, 1)
        return still + cover * (0.9 - still)

    yield "a pan of half a pixel a picture", pan
    yield "a turn of half a degree a picture", turn
    yield "a disc that crosses a pixel a picture", disc


def series() -> None:
    for kind, picture in motions():
        truth = np.clip([picture(time) for time in range(PICTURES)], 0, 1).astype(np.float32)
        with tempfile.TemporaryDirectory() as folder:
            for time, values in enumerate(truth):
                Image.fromarray(values).save(Path(folder) / f"{time}.tif")
            rigs = {noise: SimulatedRig(folder, noise) for noise in NOISES}
        for noise, rig in rigs.items():
            run = record(rig, 0.1)
            joint, apart = (camera.reconstruct(run, independent=flag) for flag in (False, True))
            print(f"\n{PICTURES} pictures at 10 %, {noise}: {kind}")
            scores = psnr(joint.image, truth), psnr(apart.image, truth)
            compare(*scores, joint.seconds, apart.seconds, gain=0, speed=2)


def compare(
    joint: float, apart: float, joint_time: float, apart_time: float, *, gain: float, speed: float
) -> None:
    report(f"  Gain: {joint:.2f} against {apart:.2f} dB", joint - apart, "dB", at_least=gain)
    label = f"  Speed: {joint_time:.2f} against {apart_time:.2f} s"
    report(label, apart_time / joint_time, "x", at_least=speed, digits=1)


def load_kernels() -> None:
    """So that no time below is the time to compile or load code."""
    patterns = camera.make_patterns("random", SIZE, ratio=0.1)
    for channels, repeats in [(3, 1), (8, 1), (1, 2)]:
        rig = SimulatedRig(grey("camera")[..., None] * np.linspace(1, 0.5, channels), "noisy")
        camera.reconstruct(camera.acquire(rig, patterns, repeats=repeats))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["colour", "cubes", "series"])
    parser.add_argument(
        "--all-bands", action="store_true", help="solve all bands one by one, not every 8th"
    )
    options = parser.parse_args()
    print(f"{SIZE}x{SIZE}, random masks, the default method. {hardware_line()}")
    load_kernels()
    if options.only in (None, "colour"):
        colour()
    if options.only in (None, "cubes"):
        cubes(1 if options.all_bands else 8)
    if options.only in (None, "series"):
        series()


if __name__ == "__main__":
    main()
