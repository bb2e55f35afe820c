"""The estimated PSNR against the true one, both capped at 40 dB, on photographs and targets."""

from itertools import product

import numpy as np

import camera
from benchmarks.common import capped_psnr, load_pictures, picture_parser, report, shrunk
from hardware import SimulatedRig
from testkit.targets import targets

CAP = 40
FAMILIES = ("random", "multilevel", "hadamard")


def main() -> None:
    parser = picture_parser(__doc__)
    parser.add_argument("--size", type=int, default=64)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--noise", nargs="+", default=["ideal", "lab", "noisy"])
    options = parser.parse_args()
    scenes = shrunk(load_pictures(options), options.size) | targets(options.size, options.seed)
    for noise in options.noise:
        excesses = []
        runs = product(FAMILIES, ("pairs", "single"), scenes.items())
        for index, (family, scheme, (name, scene)) in enumerate(runs):
            seed, ratio = 1000 * options.seed + index, (0.1, 0.2, 0.4)[(index + options.seed) % 3]
            patterns = camera.make_patterns(family, options.size, ratio=ratio, seed=seed)
            run = camera.acquire(SimulatedRig(scene, noise, seed), patterns, scheme=scheme)
            result = camera.reconstruct(run)
            truth = capped_psnr(result.image, scene, CAP)
            excesses.append(min(CAP, result.estimated_psnr or 0) - truth)
            if excesses[-1] > 2 or (excesses[-1] < -2 and noise != "noisy"):
                label = f"  {name}, {family}, {scheme}, {ratio:.0%}, truly {truth:.1f} dB"
                report(label, excesses[-1], "dB")
        within = 100 * float(np.mean(np.abs(excesses) <= 2))
        label = f"{noise}: within 2 dB, of {len(excesses)} runs"
        report(label, within, "%", at_least=None if noise == "noisy" else 90)
        report(f"{noise}: most too high", max(excesses), "dB", at_most=3)


if __name__ == "__main__":
    main()
