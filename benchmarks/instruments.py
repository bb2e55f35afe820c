"""Whether a reading is ever stored against the wrong frame, when instruments misbehave.

The real seabreeze, PyVISA and nidaqmx drive fakes. Each stored reading is compared with the light
of its own frame. Last comes the pace that the NI driver can keep.
"""

import tempfile
import time
from collections import Counter

import numpy as np

import camera
from benchmarks.common import report
from hardware.detectors.nidaq import Nidaq
from hardware.device_rig import DeviceRig
from testkit.fakes.lamp import Player
from testkit.fakes.nidaq import FakeCard, installed
from testkit.instruments import nidaq, run, spectrometer, visa

RUNS = 500  # of each detector


def pace() -> None:
    """Frames a second that are cut and stored. The stub's time to make the samples counts too."""
    scene, period, exposure = np.full((32, 32), 1e-3), 50e-6, 40e-6
    card = FakeCard(float)
    dmd = Player(scene, lambda lights: card.play(lights, period, exposure), period, exposure)
    patterns = camera.make_patterns("random", 32, ratio=1)
    with installed(card), tempfile.TemporaryDirectory() as folder:
        detector = Nidaq(input="Dev1/ai0", trigger="Dev1/ai1", rate=500_000)
        with DeviceRig(dmd, detector) as rig:
            began = time.perf_counter()
            run = camera.acquire(rig, patterns, f"{folder}/run.spc", repeats=100)
            rate = len(run.readings) / (time.perf_counter() - began)
    report("nidaq: frames a second, at 25 samples each", rate, at_least=20_000, digits=0)


def main() -> None:
    for detector in (visa, spectrometer, nidaq):
        tally = sum((run(detector, seed) for seed in range(RUNS)), Counter())
        wrong = tally.pop("wrong", 0)
        report(f"{detector.__name__}: wrong readings in {RUNS} runs", wrong, at_most=0, digits=0)
        for name in sorted({*tally, "stopped"}):
            report(f"  {name}", tally[name], digits=0)
    control = sum((run(spectrometer, seed, too_few=1) for seed in range(20)), Counter())
    share = 100 * control["wrong"] / control["stored"]
    report("Control, with discard one too low: wrong", share, "%", at_least=50, digits=0)
    pace()


if __name__ == "__main__":
    main()
