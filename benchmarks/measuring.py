"""Calibrated values and their errors, at 64x64 with 25 % of the masks."""

import argparse
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_gradient_magnitude

import camera
from benchmarks.common import capped_psnr, hardware_line, report
from camera.reconstructing import analysis
from hardware import SimulatedRig
from testkit.targets import targets

SIDE = 64
FAMILIES = ("random", "multilevel")
PHOTOGRAPHS = {
    name: SimulatedRig(name).scene((SIDE, SIDE)) for name in ("camera", "coffee", "chelsea")
}
TARGETS = targets(SIDE, 1)


def taken(scene, family, noise, seed=0):
    masks = camera.make_patterns(family, SIDE, ratio=0.25, seed=seed)
    return camera.acquire(SimulatedRig(scene, noise, seed), masks)


def flat_field() -> None:
    beam = 3.0 ** -(np.sum((np.indices((SIDE, SIDE)) - 31.5) ** 2, axis=0) / (2 * 31.5**2))
    wedge = TARGETS["wedge"]
    for family in FAMILIES:
        run, flat, dark = (taken(beam * x, family, "lab", k) for k, x in enumerate((wedge, 1, 0)))
        image = camera.reconstruct(run, dark=dark, flat=flat).image
        worst = max(abs(image[wedge == step].mean() - step) for step in np.unique(wedge))
        report(f"{family}: worst step of a wedge", worst, at_most=0.02, digits=4)


def blur() -> None:
    for method in ("wavelet", "nonlocal", "tv"):
        gains = []
        for name in ("bars", "letters", "cut-out", "star", "slits", "fine chequer", "code"):
            run = taken(TARGETS[name], "multilevel", "lab,blur=1")
            found = [camera.reconstruct(run, method, blur=b).image for b in (None, 1, 0.8, 1.2)]
            scores = np.array([capped_psnr(image, TARGETS[name]) for image in found])
            gains.append(scores[1:] - scores[0])
        mean, least = np.mean(gains, axis=0), np.min(gains, axis=0)
        report(f"{method}: gain of --blur 1 (least {least[0]:.1f})", mean[0], "dB", at_least=5)
        report(f"  20 % off (least {least[1:].min():.1f})", mean[1:].min(), "dB", at_least=0)


def error_map() -> None:
    scenes = PHOTOGRAPHS | {name: TARGETS[name] for name in ("letters", "star", "edge", "rings")}
    for family, noise in product(FAMILIES, ("lab", "noisy")):
        held, on_edges, times = [], [], []
        for scene in scenes.values():
            run = taken(scene, family, noise)
            plain, found = (camera.reconstruct(run, error_map=each) for each in (False, True))
            holds = np.abs(found.image - scene) <= 2 * found.error_map
            slopes = gaussian_gradient_magnitude(scene, 1)
            held.append(100 * holds.mean())
            on_edges.append(100 * holds[slopes >= np.quantile(slopes, 0.9)].mean())
            times.append(found.seconds / plain.seconds)
        label = f"{family}, {noise}: within two errors ({min(held):.0f} to {max(held):.0f})"
        report(label, np.mean(held), "%", at_least=90)
        report(f"  on edges (least {min(on_edges):.0f})", np.mean(on_edges), "%", at_least=85)
        report("  time, against the picture alone", np.median(times), "x", at_most=10, digits=1)


def faint_patch(runs: int) -> None:
    for family, noise in product(FAMILIES, ("lab", "noisy")):
        offs, errors = [], []
        for seed in range(runs):
            rng = np.random.default_rng(seed)
            scene = 0.85 * [*PHOTOGRAPHS.values(), np.full((SIDE, SIDE), 0.5)][seed % 4]
            inside = np.zeros((SIDE, SIDE), bool)
            top, left = rng.integers(4, SIDE - 10, 2)
            inside[top : top + 6, left : left + 6] = True
            scene = scene + 0.1 * inside
            mean, error = analysis(taken(scene, family, noise, seed)).mean(inside)
            offs.append(mean - scene[inside].mean())
            errors.append(error)
        report(f"{family}, {noise}: bias of a patch", abs(np.mean(offs)), at_most=0.015, digits=4)
        report(
            "  within two errors",
            100 * np.mean(np.abs(offs) <= 2 * np.array(errors)),
            "%",
            at_least=90,
        )
        report(
            f"  errors over the real spread, {np.std(offs):.4f}",
            np.sqrt(np.mean(np.square(errors))) / np.std(offs),
            at_most=2,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=["flat", "blur", "map", "patch"])
    parser.add_argument("--runs", type=int, default=200)
    options = parser.parse_args()
    print(hardware_line())
    parts = {
        "flat": flat_field,
        "blur": blur,
        "map": error_map,
        "patch": lambda: faint_patch(options.runs),
    }
    for name in options.only or parts:
        parts[name]()


if __name__ == "__main__":
    main()
