"""Where `--until` ends on Set11 at 128x128, with random masks: python -m benchmarks.until

The rig is ideal. Each figure is the true PSNR of the default reconstruction of the run as it ended.
"""

import numpy as np
from PIL import Image

import camera
from benchmarks.common import load_pictures, picture_parser, report
from camera.output.quality import psnr
from hardware import SimulatedRig

SIZE = 128
TARGETS = (25, 30)


def shrunk(picture: np.ndarray) -> np.ndarray:
    image = Image.fromarray(picture.astype(np.float32))
    return np.asarray(image.resize((SIZE, SIZE), Image.Resampling.BOX), np.float64)


def main() -> None:
    parser = picture_parser(__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the masks")
    parser.set_defaults(all=True)
    options = parser.parse_args()
    scenes = {name: shrunk(picture) for name, picture in load_pictures(options).items()}
    ceiling = camera.make_patterns("random", SIZE, ratio=1, seed=options.seed)
    for target in TARGETS:
        misses = []
        for name, scene in scenes.items():
            recording = camera.acquire(SimulatedRig(scene), ceiling, until=target)
            quality = psnr(camera.reconstruct(recording).image, scene)
            misses.append(abs(quality - target))
            report(f"  {name}, ended at {recording.measured / SIZE**2:.1%}", quality, "dB")
        within = sum(miss <= 1 for miss in misses)
        label = f"{target} dB: pictures within 1 dB, of {len(scenes)}"
        report(label, within, at_least=round(9 / 11 * len(scenes)), digits=0)
        report(f"{target} dB: largest miss", max(misses), "dB")


if __name__ == "__main__":
    main()
