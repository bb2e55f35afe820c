"""Video from 5 % of fresh multilevel masks at 128x128."""

import argparse
import time
import tracemalloc

import numpy as np
from scipy.ndimage import shift

import camera
from benchmarks.common import (
    capped_psnr,
    hardware_line,
    load_pictures,
    report,
    shared_folder,
    shrunk,
)
from hardware import SimulatedRig
from testkit.clips import Clip
from testkit.targets import targets

SIZE, PICTURES = 128, 16


def clips() -> dict[str, np.ndarray]:
    found = {}
    for path in sorted(shared_folder("video").glob("*.png")):
        rig = SimulatedRig(path)
        found[path.stem] = np.stack([rig.scene((SIZE, SIZE), k) for k in range(PICTURES)])
    return found


def photographs(size: int) -> list[np.ndarray]:
    return list(shrunk(load_pictures(argparse.Namespace(all=True, pictures=None)), size).values())


def filmed(clip: np.ndarray, noise: str, repeats: int = PICTURES) -> camera.Recording:
    patterns = camera.make_patterns("multilevel", clip.shape[1], ratio=0.05, fresh=True)
    return camera.acquire(Clip(clip, noise), patterns, repeats=repeats)


def judged(run: camera.Recording, clip: np.ndarray, method: str, apart: bool) -> np.ndarray:
    """PSNR, its estimate and the seconds."""
    started = time.perf_counter()
    result = camera.reconstruct(run, method, independent=apart)
    seconds = time.perf_counter() - started
    return np.array([capped_psnr(result.image, clip), result.estimated_psnr, seconds])


def quality(method: str) -> None:
    real = clips()
    others = {"unrelated": np.array((photographs(SIZE) * 2)[:PICTURES])}
    others["moving target"] = np.array(
        [shift(targets(SIZE)["letters"], (0.7 * k, 0.4 * k), order=1) for k in range(PICTURES)]
    )
    judged(filmed(others["moving target"][:, ::4, ::4], "ideal", 2), 0, method, False)  # compiles
    for noise in ("ideal", "lab", "noisy"):
        scores = []
        for name, clip in (real | (others if noise == "ideal" else {})).items():
            run = filmed(clip, noise)
            joint, apart = (judged(run, clip, method, each) for each in (False, True))
            label = f"{method}, {name}, {noise}"
            report(f"{label}: {joint[0]:.2f} dB, gain", joint[0] - apart[0], "dB", at_least=-0.3)
            report("  estimate's error", abs(joint[1] - joint[0]), "dB", at_most=2)
            if name in real and noise == "ideal":
                scores.append(joint[0])
                if method == "wavelet":
                    report("  pictures a second", PICTURES / joint[2], at_least=25)
                else:
                    report("  time, against picture by picture", joint[2] / apart[2], at_most=2)
        if scores:
            least = 28.5 if method == "wavelet" else 30
            report(f"{method}: mean of the clips", np.mean(scores), "dB", at_least=least)


def memory() -> None:
    clip = next(iter(clips().values()))[:, ::2, ::2]
    peaks = []
    for count in (100, 1000):
        run = filmed(np.concatenate([clip, clip[::-1]]), "ideal", count)
        tracemalloc.start()
        image = camera.reconstruct(run).image
        peaks.append((tracemalloc.get_traced_memory()[1] - image.nbytes) / 1e6)
        tracemalloc.stop()
        report(f"Peak beside the output, {count} pictures of 64x64", peaks[-1], "MB")


def main() -> None:
    parts = {
        "wavelet": lambda: quality("wavelet"),
        "nonlocal": lambda: quality("nonlocal"),
        "memory": memory,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    options = parser.parse_args()
    print(hardware_line())
    for name in options.only:
        parts[name]()


if __name__ == "__main__":
    main()
