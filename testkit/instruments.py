"""Seeded runs in which the real seabreeze, PyVISA and nidaqmx drive fakes that misbehave."""

import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing

import numpy as np
from numpy.random import Generator

import camera
from hardware import Detector
from hardware.detectors.nidaq import Nidaq
from hardware.detectors.spectrometer import Spectrometer
from hardware.detectors.visa import VisaDetector
from hardware.device_rig import DeviceRig
from hardware.rig import RigError
from testkit.fakes.instrument import FakeInstrument, scpi
from testkit.fakes.lamp import Player
from testkit.fakes.network import only_sockets_to
from testkit.fakes.nidaq import FakeCard, installed
from testkit.fakes.spectrometer import FakeSpectrometer, plugged_in

SIDE, MASKS = 6, 12


def visa(lamp: Player, random: Generator, tally: Counter[str], stack: ExitStack) -> VisaDetector:
    faults = ["late", "split", "lost", "doubled", "overload", "none"]

    def reply(number: int, light: float) -> bytes | tuple[bytes, bytes]:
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


def spectrometer(
    lamp: Player, random: Generator, tally: Counter[str], stack: ExitStack, too_few: int = 0
) -> Spectrometer:
    def fault() -> str:
        kind = random.choice(["late", "short", "overflow", "none"], p=[0.01] * 3 + [0.97])
        tally[f"{kind} transfers"] += kind != "none"
        return kind

    def light() -> float:
        return lamp.light() * (100 if random.random() < 0.03 else 1)  # A flash saturates it.

    lag = int(random.integers(1, 4))
    stack.enter_context(plugged_in(FakeSpectrometer(light, lag, fault)))
    return Spectrometer(range_nm=(500, 501), binning=5, discard=lag - too_few)


def nidaq(lamp: Player, random: Generator, tally: Counter[str], stack: ExitStack) -> Nidaq:
    def fault() -> int:
        tally["overflows"] += (has_overflowed := random.random() < 0.02)
        return -200279 * has_overflowed

    def play(lights: np.ndarray) -> None:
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


def run(open_detector: Callable[..., Detector], seed: int, **options: int) -> Counter[str]:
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
