"""The viewfinder's quality, speed, cost to the rig and memory: python -m benchmarks.viewfinder

Quality and speed are at 128x128 and 5 %, under `lab` noise, against the default method on each
picture's readings alone. The ratio of speeds is one of processor time.
"""

import argparse
import gc
import json
import subprocess
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import camera
from benchmarks.common import hardware_line, report, spc_command
from benchmarks.live import on_a_terminal
from benchmarks.video import PICTURES, SIZE, clips, filmed
from camera.base.quality import psnr
from camera.pipeline.tracking import Tracker
from camera.recording.model import picture_of
from hardware import SimulatedRig


def quality() -> None:
    gains, ratios = [], []
    for name, clip in clips().items():
        series = filmed(clip, "lab")
        pictures = [picture_of(series, at) for at in range(PICTURES)]
        camera.reconstruct(pictures[0]), Tracker().take(pictures[0])  # loads the kernels
        tracker, began = Tracker(), time.process_time()
        tracked = [tracker.take(picture).image for picture in pictures]
        between = time.process_time()
        alone = [camera.reconstruct(picture).image for picture in pictures]
        seconds = np.array([between - began, time.process_time() - between]) / PICTURES
        scores = [np.mean(list(map(psnr, images, clip))) for images in (tracked, alone)]
        print(
            f"{name}: {scores[0]:.2f} dB in {1e3 * seconds[0]:.1f} ms, "
            f"and alone {scores[1]:.2f} dB in {1e3 * seconds[1]:.1f} ms"
        )
        gains.append(scores[0] - scores[1])
        ratios.append(seconds[1] / seconds[0])
    report("gain over each picture alone", float(np.mean(gains)), "dB", at_least=3)
    report("times as fast", float(np.mean(ratios)), at_least=4)


def viewed(*options: object) -> dict[str, float]:
    """The facts of `spc view` on a terminal."""
    _, drawn = on_a_terminal(spc_command("view", *options, "--json"))
    return dict(json.loads(drawn[drawn.rindex(b'{"pictures"') :]))


def rate() -> None:
    rig = ("--rig", "sim:camera", "--size", SIZE, "--noise")
    with tempfile.TemporaryDirectory() as folder:
        facts = viewed(*rig, "lab", "--repeat", 200, "-o", Path(folder, "seen.npy"))
    report("unpaced, with the simulator and drawing", facts["pictures_per_second"], "a second")
    facts = viewed(*rig, "lab", "--repeat", 20)
    report("at 10,000 frames a second", facts["pictures_per_second"], "a second")
    report("from the last reading to the drawing", 1e3 * facts["delay"], "ms")


def board(masks: int = 51, pictures: int = 12) -> None:
    command = spc_command("emulate", "camera", "--size", 32, "--noise", "lab", "--paced")
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as emulator,
    ):
        assert emulator.stdout
        try:
            rig = ("--rig", f"serial:{emulator.stdout.readline().decode().strip()}")
            path = Path(folder, "plain.spc")
            on_a_terminal(spc_command("acquire", *rig, "--count", masks * pictures, "-o", path))
            facts = viewed(*rig, "--count", masks, "--repeat", pictures)
        finally:
            emulator.terminate()
        times = camera.load(path).times
    plain = 2 * masks * pictures / (times[-1][2] - times[0][1])
    seconds = facts["pictures"] / facts["pictures_per_second"]
    frames = 2 * masks * facts["pictures_measured"] / seconds
    print(f"frames a second: acquire {plain:.1f}, view {frames:.1f}")
    report("share of a plain run's frame rate", 100 * frames / plain, "%", at_least=90)


def memory(pictures: int = 3000) -> None:
    held = []
    tracemalloc.start()
    for view in camera.view(SimulatedRig("camera", "lab"), 32, repeat=pictures + 1, every=True):
        if view.index in (pictures // 6, pictures):
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    label = f"growth from picture {pictures // 6:,} to {pictures:,}"
    report(label, (held[1] - held[0]) / 1e3, "kB", at_most=100)


def main() -> None:
    parts = {part.__name__: part for part in (quality, rate, board, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    print(hardware_line())
    for name in [only] if only else parts:
        parts[name]()


if __name__ == "__main__":
    main()
