"""The default method on the test targets, against `tv`: 64x64, 20 % of the masks, `lab` noise."""

import argparse

import numpy as np

import camera
from benchmarks.common import capped_psnr, report
from hardware import SimulatedRig
from testkit.targets import targets

SIZE = 64


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="sets of targets, masks and noise")
    parser.add_argument("--patterns", nargs="+", default=["random", "multilevel", "hadamard"])
    options = parser.parse_args()
    for family in options.patterns:
        table = []
        for seed in range(options.seeds):
            patterns = camera.make_patterns(family, SIZE, ratio=0.2, seed=seed)
            for name, scene in targets(SIZE, seed).items():
                run = camera.acquire(SimulatedRig(scene, "lab", seed), patterns)
                own, tv = (
                    capped_psnr(camera.reconstruct(run, method).image, scene)
                    for method in ("wavelet", "tv")
                )
                table.append((own, tv))
                if tv - own > 2.5:
                    report(f"  {name}, seed {seed}: {own:.1f} dB, below tv by", tv - own, "dB")
        own, tv = np.transpose(table)
        report(f"{family}: mean of {len(own)}, where tv gives {tv.mean():.2f}", own.mean(), "dB")
        report(f"{family}: most below tv", (tv - own).max(), "dB", at_most=3)


if __name__ == "__main__":
    main()
