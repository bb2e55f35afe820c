import re
import time
from dataclasses import replace

import numpy as np
import pytest

from camera.acquisition.checking import check_rig
from hardware import Noise, SimulatedRig
from hardware.emulator.core import find_compiler
from hardware.rig import Readings
from hardware.simulator.optics import PRESETS
from testkit.board_faults import BOARD_FAULTS, board_rig

SHAPE = (32, 32)
GREY = np.full(SHAPE, 0.5)


def lab(seed=0, **faults):
    return SimulatedRig("camera", replace(PRESETS["lab"], **faults), seed)


def through(rig, response):
    """The rig with a detector whose response is not the identity."""
    measure = rig.measure

    def bent(batch):
        readings = measure(batch)
        return Readings(response(readings.values), readings.clipped)

    rig.measure = bent
    return rig


@pytest.mark.parametrize("seconds", [0, 3])  # the fewest cycles, as on a slow rig, and the most
@pytest.mark.parametrize("noise", ["ideal", "lab"])
def test_a_good_rig_gets_no_complaint(noise, seconds):
    for seed in range(12):
        rig = SimulatedRig(["camera", "coffee", "chart"][seed % 3], noise, seed)
        assert check_rig(rig, SHAPE, seconds).problems == {}


@pytest.mark.parametrize(
    ("fault", "rig", "advice"),
    [
        ("clipping", lab(full_scale=0.4), "lower the gain"),
        ("clipping", lab(ambient=2), "lower the gain"),
        ("signal", SimulatedRig(0 * GREY, "lab"), "lamp"),
        ("signal", SimulatedRig(0 * GREY), "lamp"),
        ("signal", SimulatedRig(0 * GREY, Noise(full_scale=1)), "lamp"),
        ("noise", lab(photons=100, read_noise=100), "average"),
        ("dark", lab(ambient=0.7, full_scale=2), "stray light"),
        ("settling", lab(settling_time=1e-4), "Wait longer"),
        ("settling", lab(settling_time=1e-3), "Wait longer"),
        ("drift", lab(drift=0.05, drift_time=0.2), "warm up"),
        ("flicker", lab(flicker=0.03), "mains"),
        ("linearity", through(lab(), lambda light: light**0.8), "photoresistor"),
        ("ceiling", through(lab(), lambda light: np.minimum(light, 400)), "stops at 400"),
        ("ceiling", through(lab(), lambda light: np.minimum(light, 200)), "stops at 200"),
        ("coupling", lab(coupling_time=1e-3), "DC output"),
        ("coupling", lab(coupling_time=5e-5), "DC output"),
        ("flicker", lab(lamp_noise=0.01), "more of it will not help"),
        ("polarity", lab(inverted=True), "negative"),
        ("focus", lab(blur=1), "refocus"),
        ("polarity", through(lab(), lambda light: 2000 - light), "negative"),
    ],
)
def test_each_fault_is_named_alone(fault, rig, advice):
    problems = check_rig(rig, SHAPE).problems
    assert list(problems) == [fault]
    assert advice in problems[fault]


def test_the_figures_are_those_of_the_optics():
    def figures(**noise):
        return check_rig(SimulatedRig(GREY, Noise(**noise)), SHAPE)

    levels = figures(ambient=0.1, photons=1000)
    assert (levels.dark, levels.full) == pytest.approx((102.4, 614.4), abs=0.2)
    assert levels.noise == pytest.approx(np.sqrt((102.4 + 256) / 1000), rel=0.1)
    assert figures(settling_time=4e-5).carry_over == pytest.approx(np.exp(-2.5), rel=0.02)
    assert figures(drift=0.5, drift_time=10).drift == pytest.approx(-0.25 * 0.045, rel=0.05)
    squared = check_rig(through(SimulatedRig(GREY), np.square), SHAPE)
    assert squared.nonlinearity == pytest.approx(-0.25)


def test_a_slow_rig_is_shown_fewer_frames():
    rig = through(lab(), lambda light: time.sleep(len(light) * 5e-4) or light)
    assert 108 <= check_rig(rig, SHAPE, seconds=0.1).frames <= 216


COLOR = SimulatedRig("coffee", color=True).scene(SHAPE)


def tinted(gains, noise=PRESETS["lab"]):
    return SimulatedRig(COLOR * gains, noise)


@pytest.mark.parametrize(
    ("rig", "expected"),
    [
        (tinted([1, 1, 1]), {}),
        (tinted([1, 0, 1]), {"signal": "Channel 2: There is no signal"}),
        (tinted([1, 1, 0], Noise(full_scale=1)), {"signal": "Channel 3: There is no signal"}),
        (tinted([0, 1, 0]), {"signal": "Channel 1, and likewise channel 3: "}),
        (tinted([1, 6, 1]), {"clipping": "Channel 2: 20% of the lit readings are clipped. Dim"}),
        (tinted([0, 6, 1]), {"signal": "Channel 1: ", "clipping": "Channel 2: "}),
        (through(tinted([1, 1, 1]), lambda x: x ** [1, 1, 0.8]), {"linearity": "Channel 3: "}),
    ],
)
def test_the_channel_at_fault_is_named(rig, expected):
    check = check_rig(rig, SHAPE)
    assert list(check.problems) == list(expected)
    assert all(check.problems[fault].startswith(expected[fault]) for fault in expected)
    assert check.full == pytest.approx(sum(each.full for each in check.by_channel))


@pytest.mark.skipif(not find_compiler(), reason="needs a C compiler")
@pytest.mark.parametrize("fault", BOARD_FAULTS)
def test_the_setting_that_is_advised_mends_the_board(fault):
    name, parts, keys = BOARD_FAULTS[fault]
    with board_rig(parts, keys) as rig:
        problems = check_rig(rig, SHAPE, 0).problems
    assert next(iter(problems)) == name
    key, value = re.search(r"(\w+_us) = (\d+)", problems[name]).groups()
    with board_rig(parts, keys | {key: int(value)}) as rig:
        assert check_rig(rig, SHAPE, 0).problems == {}
