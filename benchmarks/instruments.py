"""Whether a reading is ever stored against the wrong frame, when instruments misbehave.

The real seabreeze and PyVISA drive the fakes of the tests. Each stored reading is compared with the
light of its own frame.
"""

import warnings
from collections import Counter
from contextlib import ExitStack, closing

import numpy as np

import camera
from benchmarks.common import report
from hardware.detectors.spectrometer import Spectrometer
from hardware.detectors.visa import VisaDetector
from hardware.device_rig import DeviceRig
from hardware.rig import RigError
from tests.hardware.fakes.instrument import FakeInstrument, scpi
from tests.hardware.fakes.lamp import Lamp
from tests.hardware.fakes.network import only_sockets_to
from tests.hardware.fakes.spectrometer import FakeSpectrometer, plugged_in

RUNS = 500  # of each detector
SIDE, MASKS = 6, 12


def visa(lamp, random, tally, stack):
    faults = ["late", "split", "lost", "doubled", "overload", "none"]

    def reply(number, light):
        fault = random.choice(faults, p=[0.03] * 5 + [0.85])
        tally[f"{fault} replies"] += fault != "none"
        line = scpi(light)
        return {
            "late": (b"", line),
            "split": (line[:4], line[4:]),
            "lost": b"",
            "doubled": (line, line),
            "overload": b"+9.9E37\n",
        }.get(fault, line)

    meter = stack.enter_context(closing(FakeInstrument(lamp.light, reply)))
    stack.enter_context(only_sockets_to(meter.address))
    return VisaDetector(meter.resource, timeout_ms=5, library="@py")


def spectrometer(lamp, random, tally, stack, too_few=0):
    def fault():
        kind = random.choice(["late", "short", "overflow", "none"], p=[0.01] * 3 + [0.97])
        tally[f"{kind} transfers"] += kind != "none"
        return kind

    def light():
        return lamp.light() * (100 if random.random() < 0.03 else 1)  # A flash saturates it.

    lag = int(random.integers(1, 4))
    stack.enter_context(plugged_in(FakeSpectrometer(light, lag, fault)))
    return Spectrometer(range_nm=(500, 501), binning=5, discard=lag - too_few)


def run(open_detector, seed, **options):
    """The counts of readings that were stored, wrong and clipped, and of the faults on the way."""
    random, tally = np.random.default_rng(seed), Counter()
    scene = random.integers(500, 1500, (SIDE, SIDE)).astype(float)
    lamp, patterns = Lamp(scene), camera.make_patterns("random", SIDE, count=MASKS, seed=seed)
    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        detector = open_detector(lamp, random, tally, stack, **options)
        rig = stack.enter_context(DeviceRig(lamp, detector))
        try:
            recording = camera.acquire(rig, patterns)
        except (RigError, camera.CameraError):
            return tally + Counter(stopped=1)
    lit = patterns.masks(0, MASKS).reshape(MASKS, -1) > 0
    truth = np.column_stack([lit @ scene.ravel(), ~lit @ scene.ravel()]).ravel()
    is_wrong = ~(abs(recording.readings - truth) < 0.5) & ~recording.clipped
    return tally + Counter(
        stored=len(truth),
        wrong=int(is_wrong.sum()),
        clipped=int(recording.clipped.sum()),
        retakes=rig.retakes,
    )


def main() -> None:
    for detector in (visa, spectrometer):
        tally = sum((run(detector, seed) for seed in range(RUNS)), Counter())
        wrong = tally.pop("wrong", 0)
        report(f"{detector.__name__}: wrong readings in {RUNS} runs", wrong, at_most=0, digits=0)
        for name in sorted({*tally, "stopped"}):
            report(f"  {name}", tally[name], digits=0)
    control = sum((run(spectrometer, seed, too_few=1) for seed in range(20)), Counter())
    share = 100 * control["wrong"] / control["stored"]
    report("Control, with discard one too low: wrong", share, "%", at_least=50, digits=0)


if __name__ == "__main__":
    main()
