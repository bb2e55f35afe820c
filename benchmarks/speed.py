"""The default method's time against the PyLops baseline's, at 25 %. Run it on an idle machine."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import camera
from benchmarks.common import (
    hardware_line,
    load_pictures,
    picture_parser,
    report,
    run_spc,
    simulate,
)
from benchmarks.peers import pylops_fista
from camera.base.quality import psnr


def timed(job: Callable[[], np.ndarray], scene: np.ndarray) -> tuple[float, float]:
    """The seconds that the job takes, and the PSNR of the picture that it returns."""
    start = time.perf_counter()
    picture = job()
    return time.perf_counter() - start, psnr(picture, scene)


def race(scene: np.ndarray, folder: Path) -> list[tuple[float, float]]:
    """Seconds and PSNR of the baseline, of the library call and of the whole command."""
    recording = simulate(scene, 0.25)
    run, output = folder / "run.spc", folder / "picture.npy"
    recording.save(run, force=True)
    output.unlink(missing_ok=True)
    measurements = recording.patterns.forward(scene)

    def command() -> np.ndarray:
        run_spc("reconstruct", run, "-o", output)
        return np.load(output)

    return [
        timed(lambda: pylops_fista(recording.patterns, measurements), scene),
        timed(lambda: camera.reconstruct(recording).image, scene),
        timed(command, scene),
    ]


def main() -> None:
    scenes = list(load_pictures(picture_parser(__doc__).parse_args()).values())
    print(hardware_line())
    with tempfile.TemporaryDirectory() as folder:
        race(scenes[0], Path(folder))  # Compiles the kernels and warms the caches, for all three.
        results = np.array([race(scene, Path(folder)) for scene in scenes])
    seconds, quality = np.median(results[:, :, 0], axis=0), results[:, :, 1].mean(axis=0)
    print(f"Median time and mean PSNR over {len(scenes)} pictures")
    names = ("PyLops solve", "camera.reconstruct, warm", "spc reconstruct, whole process")
    for name, duration, score in zip(names, seconds, quality, strict=True):
        report(f"{name} ({score:.2f} dB)", duration, "s", digits=3)
    baseline, library, process = seconds
    report("PyLops solve / camera.reconstruct", baseline / library, "x")
    report("PyLops solve / spc reconstruct", baseline / process, "x", at_least=1)


if __name__ == "__main__":
    main()
