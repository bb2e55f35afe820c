"""A counter that loses 30 % of its counts: the worst error of a region's mean, at 64x64.

The regions are the 16 squares of 16x16 pixels, under 25 % masks. Each is compared with the same
region from a detector that has as many photons and no dead time. "Shot noise" compares two runs
of that detector. Photons are those of one white pixel in one frame.
"""

from dataclasses import replace
from itertools import product

import numpy as np

import camera
from hardware import Noise, SimulatedRig

SIZE, REGION, LOST = 64, 16, 0.3
MASKS = [("random", "pairs"), ("random", "single"), ("multilevel", "pairs")]


def region_means(recording: camera.Recording) -> np.ndarray:
    image = camera.reconstruct(recording).image / recording.white
    return image.reshape(-1, REGION, SIZE // REGION, REGION).mean(axis=(1, 3))


def main() -> None:
    print(f"{'':<40}{'lost':>8}{'corrected':>12}{'shot noise':>12}{'uncorrected':>12}")
    for photons, scene, (family, scheme) in product(
        (1e3, 1e5, 1e6), ("camera", "chart", "wedge"), MASKS
    ):
        patterns, noise = camera.make_patterns(family, SIZE, ratio=0.25), Noise(photons=photons)
        plain, again = (
            camera.acquire(SimulatedRig(scene, noise, seed), patterns, scheme=scheme)
            for seed in (0, 1)
        )
        arrived = photons * plain.readings.mean()
        noise = replace(noise, dead_time=LOST / (1 - LOST) * noise.gate / arrived)
        counted = camera.acquire(SimulatedRig(scene, noise), patterns, scheme=scheme)
        wanted = region_means(plain)
        errors = "".join(
            f"{np.abs(region_means(each) / wanted - 1).max():>12.2%}"
            for each in (counted, again, replace(counted, dead_time=None))
        )
        label = f"{photons:,.0f}, {scene}, {family}, {scheme}"
        print(f"{label:<40}{1 - counted.readings.mean() / arrived:>8.1%}{errors}", flush=True)


if __name__ == "__main__":
    main()
