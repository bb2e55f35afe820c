import sys
from contextlib import closing, contextmanager

import numpy as np
import pytest
from nidaqmx import _lib
from nidaqmx.error_codes import DAQmxErrors

from hardware import RigError
from hardware.detectors.nidaq import Nidaq
from hardware.devices import StepLost
from testkit import instruments
from testkit.fakes.nidaq import FakeCard, installed

LIGHTS = np.random.default_rng(0).uniform(0.5, 4, 20)
PERIOD, EXPOSURE = 500e-6, 400e-6
PULSES = [(PERIOD * k, EXPOSURE) for k in range(len(LIGHTS))]
WIRED = {"input": "Dev1/ai0", "trigger": "Dev1/ai7"}


@contextmanager
def opened(card, **keys):
    with installed(card), closing(Nidaq(**keys)) as detector:
        yield detector
    assert card.tasks == card.running == 0


def follow(card, detector, lights=LIGHTS, **play):
    def start():
        card.play(lights, PERIOD, EXPOSURE, **play)

    return detector.follow(len(lights), start, period=PERIOD, exposure=EXPOSURE)


@pytest.mark.parametrize("wait", [0, 0.00123, 0.7])
@pytest.mark.parametrize("count", [1, 20])
def test_frames_are_cut_where_they_have_settled(wait, count):
    card = FakeCard(lambda: 9, lag=10e-6)
    with opened(card, **WIRED, rate=77_777) as detector:
        readings = follow(card, detector, LIGHTS[:count], wait=wait)
        assert detector.settings()["rate"] == 1e8 / 1286
    np.testing.assert_allclose(readings.values, LIGHTS[:count], rtol=1e-5)


@pytest.mark.parametrize(
    "pulses",
    [
        [],
        PULSES[1:],
        [*PULSES, (20 * PERIOD, EXPOSURE)],
        [*PULSES[:5], *PULSES[6:], (20 * PERIOD, EXPOSURE)],
        [*PULSES[1:], (20 * PERIOD, 20e-6)],
    ],
    ids=["none", "lost", "extra", "lost and extra", "first lost and a glitch in step"],
)
def test_a_wrong_trigger_loses_step_and_the_next_try_is_right(pulses):
    card = FakeCard(float)
    with opened(card, **WIRED) as detector:
        with pytest.raises(StepLost, match="trigger wire"):
            follow(card, detector, pulses=pulses)
        np.testing.assert_allclose(follow(card, detector).values, LIGHTS)


def test_clipping_is_judged_by_the_range_that_the_card_chose():
    card = FakeCard(lambda: [4.9, 0])
    with opened(card, input="Dev1/ai0:1", trigger="Dev1/ai7", range_v=(0, 2)) as detector:
        assert not detector.read().clipped
        readings = follow(card, detector, [[1, 2], [3, 6], [-7, 0], [4.9, 0]])
    assert readings.clipped.tolist() == [False, True, True, False]


def test_photons_are_counted_across_the_counters_wrap():
    card = FakeCard(lambda: 3)
    keys = {"counter": "Dev1/ctr0", "source": "/Dev1/PFI8", "average_us": 200}
    with opened(card, **keys) as detector:
        assert detector.read().values == [60]
    with opened(card, **keys, trigger="Dev1/ai1") as detector:
        assert follow(card, detector, np.arange(20)).values.tolist() == list(range(0, 400, 20))


@pytest.mark.parametrize(("is_simultaneous", "wiring"), [(False, "RSE"), (True, "DEFAULT")])
def test_the_trigger_is_read_against_ground_if_the_card_can(is_simultaneous, wiring):
    card = FakeCard(lambda: 3, is_simultaneous=is_simultaneous)
    with opened(card, **WIRED) as detector:
        np.testing.assert_allclose(follow(card, detector).values, LIGHTS)
        assert card.last_wiring == wiring
    with opened(card, counter="Dev1/ctr0", average_us=200) as detector:
        assert detector.read().values == [60]


@pytest.mark.parametrize(
    ("code", "kind"),
    [
        (DAQmxErrors.SAMPLES_NO_LONGER_AVAILABLE.value, StepLost),
        (DAQmxErrors.INPUT_FIFO_OVERFLOW.value, StepLost),
        (DAQmxErrors.COUNTER_OVERFLOW.value, StepLost),
        (DAQmxErrors.ACQ_STOPPED_DRIVER_CANT_XFER_DATA_FAST_ENOUGH.value, StepLost),
        (-50103, RigError),
    ],
)
def test_a_failed_read_stops_the_card(code, kind):
    card = FakeCard(float, fault=lambda: code)
    with opened(card, **WIRED) as detector:
        with pytest.raises(RigError, match=str(code)) as raised:
            detector.read()
        assert raised.type is kind and not card.running


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({}, "Give input"),
        ({"input": "Dev2/ai0"}, "NI MAX"),
        ({"input": "Dev1/ai0"}, 'mode = "command"'),
        (WIRED | {"range_v": (0, 20)}, "range_v"),
        (WIRED | {"rate": 600_000}, "reaches 500,000"),
        (WIRED | {"rate": 10_000}, "200 us of darkness"),
        (WIRED | {"average_us": 390}, "shorten"),
        (WIRED | {"trigger": "Dev1/ai1:2"}, "Name one"),
        ({"counter": "Dev1/ctr0", "source": "PFI"}, "name of the source"),
    ],
)
def test_a_mistake_is_named_and_holds_no_task(keys, said):
    card = FakeCard(float)
    with pytest.raises(RigError, match=said), opened(card, **keys) as detector:
        follow(card, detector)
    assert card.tasks == 0


def test_a_missing_driver_or_extra_is_named(monkeypatch):
    monkeypatch.setattr(_lib, "find_library", lambda name: None)
    with pytest.raises(RigError, match="DAQmx driver"):
        Nidaq(**WIRED)
    monkeypatch.setitem(sys.modules, "nidaqmx", None)
    with pytest.raises(RigError, match=r"\[nidaq\]"):
        Nidaq(**WIRED)


def test_a_faulty_run_stores_no_wrong_reading():
    tally = instruments.run(instruments.nidaq, 1)
    assert tally["stored"] and tally["retakes"] and not tally["wrong"]
