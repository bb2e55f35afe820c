"""When Fourier patterns pay: mean PSNR at 64x64 from equal numbers of frames, in true grey."""

import numpy as np

import camera
from benchmarks.common import capped_psnr, load_pictures, picture_parser, shrunk
from hardware import SimulatedRig
from testkit.targets import targets

SIZE = 64
# A name, the family's options, the scheme, and the frames for each coefficient.
RIVALS = [
    ("fourier 3", {"name": "fourier", "steps": 3}, "single", 1.5),
    ("fourier 4", {"name": "fourier", "steps": 4}, "single", 2),
    ("multi pairs", {"name": "multilevel"}, "pairs", 2),
    ("multi single", {"name": "multilevel"}, "single", 1),
    ("hadam. pairs", {"name": "hadamard"}, "pairs", 2),
]


def main() -> None:
    options = picture_parser(__doc__).parse_args()
    sets = {"photographs": shrunk(load_pictures(options), SIZE), "targets": targets(SIZE)}
    print(f"{'':<36}" + "".join(f"{name:>14}" for name, *_ in RIVALS))
    for kind, scenes in sets.items():
        for frames, noise in [(0.1, "lab"), (0.4, "lab"), (0.4, "noisy")]:
            means = []
            for _, family, scheme, cost in RIVALS:
                patterns = camera.make_patterns(size=SIZE, ratio=frames / cost, **family)
                runs = [
                    (camera.acquire(SimulatedRig(x, noise), patterns, scheme=scheme, probes=0), x)
                    for x in scenes.values()
                ]
                means.append(
                    np.mean([capped_psnr(camera.reconstruct(r).image, x) for r, x in runs])
                )
            label = f"{kind}, {frames:g} frames a pixel, {noise}"
            print(f"{label:<36}" + "".join(f"{mean:>14.1f}" for mean in means), flush=True)


if __name__ == "__main__":
    main()
