"""Whether a reading is ever stored against the wrong frame, when instruments misbehave.

The real seabreeze, PyVISA and nidaqmx drive the fakes of the tests. Each stored reading is compared
with the light of its own frame. Last comes the pace that the NI driver can keep.
"""

import tempfile
import time
import warnings
from collections import Counter
from contextlib import ExitStack, closing

import numpy as np

import camera
from benchmarks.common import report
from hardware.detectors.nidaq import Nidaq
from hardware.detectors.spectrometer import Spectrometer
from hardware.detectors.visa import VisaDetector
from hardware.device_rig import DeviceRig
from hardware.rig import RigError
from tests.hardware.fakes.instrument import FakeInstrument, scpi
from tests.hardware.fakes.lamp import Player
from tests.hardware.fakes.network import only_sockets_to
from tests.hardware.fakes.nidaq import FakeCard, installed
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


def nidaq(lamp, random, tally, stack):
    def fault():
        tally["overflows"] += (has_overflowed := random.random() < 0.02)
        return -200279 * has_overflowed

    def play(lights):
        times = lamp.period * np.arange(len(lights))
        is_lost = random.random(len(times)) < 0.01
        strays = random.uniform(-2, len(times) + 2, random.poisson(0.2)) * lamp.period
        tally.update({"lost triggers": int(is_lost.sum()), "stray triggers": len(strays)})
        pulses = [(each, lamp.exposure) for each in times[~is_lost]]
        pulses += [(each, random.uniform(0, lamp.exposure)) for each in strays]
        period = lamp.period * random.uniform(0.9999, 1.0001)
        card.play(lights, period, lamp.exposure, wait=random.uniform(0, 0.05), pulses=pulses)

    card, lamp.on_start = stack.enter_context(installed(FakeCard(float, fault))), play
    return Nidaq(counter="Dev1/ctr0", trigger="Dev1/ai1", average_us=200)


def run(open_detector, seed, **options):
    """The counts of readings that were stored, wrong and clipped, and of the faults on the way."""
    random, tally = np.random.default_rng(seed), Counter()
    scene = random.integers(500, 1500, (SIDE, SIDE)).astype(float)
    lamp = Player(scene, None, 500e-6, 400e-6)
    patterns = camera.make_patterns("random", SIDE, count=MASKS, seed=seed)
    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        detector = open_detector(lamp, random, tally, stack, **options)
        rig = stack.enter_context(DeviceRig(lamp, detector))
        try:
            recording = camera.acquire(rig, patterns)
        except (RigError, camera.CameraError):
            return tally + Counter(stopped=1)
    lit = patterns.masks(0, MASKS).reshape(MASKS, -1) > 0
    truth = np.column_stack([lit @ scene.ravel(), ~lit @ scene.ravel()]).ravel()
    truth *= 20 if open_detector is nidaq else 1  # samples in a count
    is_wrong = ~(abs(recording.readings - truth) < 0.5) & ~recording.clipped
    return tally + Counter(
        stored=len(truth),
        wrong=int(is_wrong.sum()),
        clipped=int(recording.clipped.sum()),
        retakes=rig.retakes,
    )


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
