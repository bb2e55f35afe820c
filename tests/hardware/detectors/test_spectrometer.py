import gc
import re
import sys
from contextlib import closing, contextmanager

import numpy as np
import pytest

import camera
from camera.acquisition.checking import check_rig
from hardware import RigError
from hardware.detectors.spectrometer import Spectrometer
from hardware.device_rig import DeviceRig
from hardware.devices import StepLost
from testkit import instruments
from testkit.fakes.lamp import Lamp
from testkit.fakes.spectrometer import DARK, WAVELENGTHS, FakeSpectrometer, plugged_in

SCENE = np.random.default_rng(0).random((4, 4))
BANDS = {"range_nm": (500, 600), "binning": 100}
LINE = np.exp(-(((WAVELENGTHS - 520) / 2) ** 2))  # narrower than a band


@contextmanager
def opened(fake, **keys):
    with plugged_in(fake), closing(Spectrometer(**keys)) as detector:
        yield detector


def check(peak, lag=1, spectrum=1.0, noise=0, **keys):
    lamp, random = Lamp(SCENE / SCENE.sum()), np.random.default_rng(0)

    def light():
        return peak * spectrum * lamp.light() + random.normal(0, noise, 2048)

    fake = FakeSpectrometer(light, lag)
    with opened(fake, **BANDS | keys) as detector, DeviceRig(lamp, detector) as rig:
        return check_rig(rig, SCENE.shape, seconds=0)


def test_a_run_gives_a_cube_with_its_wavelengths(tmp_path):
    cube = np.random.default_rng(1).uniform(200, 2000, (4, 4, 4))
    lamp = Lamp(cube)
    fake = FakeSpectrometer(lambda: np.pad(np.repeat(lamp.light(), 100), (400, 1248)))
    with opened(fake, **BANDS) as detector, DeviceRig(lamp, detector) as rig:
        camera.acquire(rig, camera.make_patterns("hadamard", 4, count=16), tmp_path / "run.spc")
    recording = camera.load(tmp_path / "run.spc")
    assert recording.wavelengths == (512.375, 537.375, 562.375, 587.375)
    np.testing.assert_allclose(camera.reconstruct(recording, "linear").image, cube, atol=1)


def test_the_corrections_give_back_the_light():
    fake = FakeSpectrometer(lambda: 50_000, bend=2e-6, saturation=30_000)
    with opened(fake) as detector:
        assert detector.wavelengths == tuple(WAVELENGTHS[21:])
        np.testing.assert_allclose(detector.read().values, 50_000, atol=3)
    with opened(fake, correct=False, **BANDS) as detector:
        np.testing.assert_allclose(detector.read().values, DARK + 50_000 / 1.1, atol=2)


def test_one_saturated_pixel_is_seen_before_correction_and_binning():
    fake = FakeSpectrometer(lambda: 70_000 * (WAVELENGTHS == 530), saturation=28_000)
    with opened(fake, **BANDS) as detector:
        reading = detector.read()
    assert reading.clipped and np.isnan(reading.values).tolist() == [[False, True, False, False]]
    with opened(fake, range_nm=(540, 600)) as detector:
        assert not detector.read().clipped


@pytest.mark.parametrize("fault", ["late", "short", "overflow"])
def test_a_spectrum_left_in_the_device_never_answers_the_next_request(fault):
    fake = FakeSpectrometer(lambda: 100)
    fake.replies[0x82].append(bytes(4097))  # by a program that was killed
    with opened(fake, **BANDS) as detector:
        for light in (200, 300):
            fake.light, fake.fault = lambda light=light: light, lambda: None
            assert (detector.read().values == light).all()
            fake.light = lambda light=light: light + 1
            assert (detector.read().values == light + 1).all()
            fake.fault = lambda: fault
            with pytest.raises(StepLost):
                detector.read()


def test_no_other_device_is_opened_or_reset():
    other, ours, busy = (FakeSpectrometer(lambda: 5) for _ in range(3))
    busy.is_busy = True
    with plugged_in(other, ours, busy):
        with pytest.raises(RigError, match=r'several.*"1-1" \(USB2000PLUS\), "1-2"'):
            Spectrometer()
        with pytest.raises(RigError, match="in use"):
            Spectrometer(port="1-3")
        with closing(Spectrometer(port="1-2")) as detector:
            detector.read()
        del detector
        gc.collect()  # seabreeze's handles reset their devices as they go
    assert (other.opened, other.resets, busy.resets, ours.resets) == (0, 0, 0, 2)


@pytest.mark.parametrize(
    ("keys", "bend", "said"),
    [
        ({"integration_us": 10}, 0, "from 1000 to"),
        ({"range_nm": (600, 500)}, 0, "covers 405.2 to 911.8"),
        ({"range_nm": (500, 501), "binning": 6}, 0, "binning is 6"),
        ({"discard": -1}, 0, "discard"),
        ({"port": "9-9"}, 0, "No spectrometer is at"),
        ({}, 1e-3, "correct = false"),
    ],
)
def test_a_mistake_is_named(keys, bend, said):
    with plugged_in(FakeSpectrometer(float, bend=bend)), pytest.raises(RigError, match=said):
        Spectrometer(**keys)


def test_a_missing_device_or_extra_is_named(monkeypatch):
    with plugged_in():
        with pytest.raises(RigError, match="No Ocean spectrometer"):
            Spectrometer()
        monkeypatch.setitem(sys.modules, "seabreeze.pyseabreeze", None)
        with pytest.raises(RigError, match=r"\[spectrometer\]"):
            Spectrometer()


@pytest.mark.parametrize("peak", [9000, 3_000_000])
def test_the_proposed_time_nearly_fills_the_brightest_pixel(peak):
    first = check(peak, spectrum=0.2 + 0.8 * LINE)
    assert 0.7 < (DARK + peak * first.integration_us / 100_000) / 65535 < 0.9
    if peak > 65535:
        assert f"integration_us = {first.integration_us} " in first.problems["clipping"]
        first = check(peak, spectrum=0.2 + 0.8 * LINE, integration_us=first.integration_us)
    assert first.problems == {}


def test_light_that_no_time_suits_is_to_be_dimmed():
    found = check(1e8)
    assert found.integration_us is None and "Dim the light" in found.problems["clipping"]


def test_a_dark_band_is_no_fault_unless_most_are():
    assert check(40_000, spectrum=WAVELENGTHS < 575, noise=10).problems == {}
    assert "range_nm" in check(40_000, spectrum=WAVELENGTHS < 525, noise=10).problems["noise"]


@pytest.mark.parametrize(("lag", "discard"), [(1, 0), (3, 1), (7, 1)])
def test_the_check_gives_a_discard_that_ends_stale_spectra(lag, discard):
    problems = check(40_000, lag, noise=10, discard=discard).problems
    assert list(problems) == ["stale"]
    assert int(re.search(r"discard = (\d+)", problems["stale"])[1]) == lag


def test_a_faulty_run_stores_no_wrong_reading():
    tally = instruments.run(instruments.spectrometer, 0)
    assert tally["stored"] and tally["retakes"] and not tally["wrong"]
