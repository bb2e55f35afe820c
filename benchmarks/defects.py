"""What spikes and a fading lamp cost, in dB, once the default reconstruction has mended them."""

from dataclasses import replace
from itertools import product

import numpy as np

import camera
import hardware
from benchmarks.common import capped_psnr, hardware_line, picture_parser, report, scene_sets


def spiked(readings: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """One reading in a hundred replaced by anything from zero to twice the largest."""
    chosen = random.choice(len(readings), len(readings) // 100, replace=False)
    spoiled = readings.copy()
    spoiled[chosen] = random.uniform(0, 2 * readings.max(), len(chosen))
    return spoiled


def faded(readings: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A lamp that loses a tenth of its power, evenly over the run."""
    return readings * np.linspace(1, 0.9, len(readings))


def losses(scene: np.ndarray, name: str, scheme: str, noise: str, seed: int) -> list[float]:
    """The dB lost to spikes and to the fade, at 25 %."""
    patterns = camera.make_patterns(name, (scene.shape[1], scene.shape[0]))
    run = camera.acquire(hardware.SimulatedRig(scene, noise), patterns, scheme=scheme)
    random = np.random.default_rng(seed)
    runs = [run, *(replace(run, readings=spoil(run.readings, random)) for spoil in (spiked, faded))]
    clean, *spoiled = (capped_psnr(camera.reconstruct(each).image, scene) for each in runs)
    return [clean - quality for quality in spoiled]


def main() -> None:
    sets = scene_sets(picture_parser(__doc__).parse_args(), 64)
    print(hardware_line())
    for kind, scenes in sets.items():
        print(kind)
        for case in product(("random", "hadamard"), ("pairs", "single"), ("ideal", "lab")):
            table = [losses(scene, *case, seed) for seed, scene in enumerate(scenes.values())]
            for defect, lost in zip(("spikes", "fade"), np.transpose(table), strict=True):
                label = f"{', '.join(case)}: {defect} (worst {lost.max():.2f})"
                report(label, lost.mean(), "dB", at_most=1)


if __name__ == "__main__":
    main()
