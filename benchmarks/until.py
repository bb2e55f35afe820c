"""Where `--until` ends on photographs and test targets: python -m benchmarks.until

Each figure is the true PSNR of the default reconstruction of the run as it ended.
"""

from itertools import product

import numpy as np

import camera
from benchmarks.common import load_pictures, picture_parser, report, shrunk
from camera.base.quality import psnr
from hardware import SimulatedRig
from testkit.targets import targets


def excess(scene: np.ndarray, family: str, noise: str, target: int, seed: int) -> float:
    """The true PSNR less the target. NaN if the run does not claim to have reached it."""
    ceiling = camera.make_patterns(family, len(scene), ratio=1, seed=seed)
    run = camera.acquire(SimulatedRig(scene, noise, seed), ceiling, until=target)
    result = camera.reconstruct(run)
    return psnr(result.image, scene) - target if result.estimated_psnr >= target else np.nan


def main() -> None:
    parser = picture_parser(__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the masks, noise and targets")
    parser.add_argument("--size", type=int, default=64)
    parser.add_argument("--noise", default="lab")
    options = parser.parse_args()
    size, seed = options.size, options.seed
    sets = {"photographs": shrunk(load_pictures(options), size), "targets": targets(size, seed)}
    for (kind, scenes), family in product(sets.items(), ("random", "multilevel", "hadamard")):
        found = [
            excess(scene, family, options.noise, (25, 30)[index % 2], seed + index)
            for index, scene in enumerate(scenes.values())
        ]
        label = f"{kind}, {family}: median {np.nanmedian(found):+.1f} dB, most short"
        report(label, -np.nanmin(found), "dB", at_most=2)


if __name__ == "__main__":
    main()
