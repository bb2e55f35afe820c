"""Each model of spectrometer, through the real seabreeze."""

import errno
import warnings
from contextlib import closing, contextmanager

import numpy as np
import pytest
from seabreeze.pyseabreeze.devices import _model_class_registry
from usb.core import USBError

import camera
from hardware import RigError
from hardware.detectors.spectrometer import Spectrometer
from hardware.device_rig import DeviceRig
from hardware.devices import StepLost
from hardware.rig import RigWarning
from testkit.fakes.lamp import Lamp
from testkit.fakes.ocean_models import MODELS
from testkit.fakes.spectrometer import DARK, FakeSpectrometer, plugged_in

pytestmark = pytest.mark.filterwarnings("ignore::hardware.rig.RigWarning")


@contextmanager
def opened(fake, **keys):
    with plugged_in(fake), closing(Spectrometer(**keys)) as detector:
        yield detector


def light_in(detector):
    return detector.read().values - (0 if detector.settings()["dark_corrected"] else DARK)


def test_there_is_a_fake_of_every_model_on_usb():
    assert set(MODELS) == set(_model_class_registry) - {"FX"}  # which has only Ethernet there


@pytest.mark.parametrize("correct", [True, False])
@pytest.mark.parametrize("name", MODELS)
def test_the_bands_are_the_optical_pixels_and_hold_their_light(name, correct):
    model = MODELS[name]
    light = np.random.default_rng(0).integers(100, 3000, model.pixels)
    with opened(FakeSpectrometer(lambda: light, model=name), correct=correct) as detector:
        assert detector.settings()["model"] == name
        np.testing.assert_array_equal(light_in(detector), [light[model.optical]])


@pytest.mark.parametrize("name", MODELS)
def test_saturation_is_seen(name):
    with opened(FakeSpectrometer(lambda: 1e6, model=name)) as detector:
        assert detector.read().clipped


def test_a_range_that_holds_only_padding_is_refused():
    fake = FakeSpectrometer(float, model="QE65000")
    with plugged_in(fake), pytest.raises(RigError, match="covers 398.5 to 657.2"):
        Spectrometer(range_nm=(670, 700))


def test_a_qe_pro_gives_no_spectrum_from_its_buffer():
    fake = FakeSpectrometer(float, model="QEPRO")
    with opened(fake) as detector:
        for light in (100, 200, 300):
            fake.idle(50)
            fake.light = lambda light=light: light
            assert (light_in(detector) == light).all()


@pytest.mark.parametrize("fault", ["late", "overflow"])
@pytest.mark.parametrize("name", MODELS)
def test_after_a_fault_the_next_reading_is_right(name, fault):
    fake = FakeSpectrometer(lambda: 100, model=name)
    with opened(fake) as detector:
        detector.read()
        fake.fault = lambda: fault
        with pytest.raises(StepLost):
            detector.read()
        fake.fault = lambda: None
        for light in (200, 300):
            fake.light = lambda light=light: light
            assert (light_in(detector) == light).all()


@pytest.mark.parametrize("name", ["QEPRO", "STS", "SR4"])
def test_a_spectrum_that_comes_even_after_the_reopening_costs_only_a_retake(name):
    fake = FakeSpectrometer(lambda: 100, model=name)
    with opened(fake) as detector:
        detector.read()
        fake.light = lambda: -DARK  # All zeros, which pass for text.
        faults = iter(["late", "late"])
        fake.fault = lambda: next(faults, None)
        for _ in range(2):
            with pytest.raises(StepLost):
                detector.read()
        for light in (200, 300):
            fake.light = lambda light=light: light
            assert (light_in(detector) == light).all()


@pytest.mark.parametrize(
    ("name", "bend", "lacks"),
    [
        ("USB4000", 1e-6, "nonlinearity"),
        ("USB2000PLUS", None, "nonlinearity"),
        ("HDX", 1e-6, "dark level"),
        ("HDX", None, "dark level or nonlinearity"),
        ("NIRQUEST512", 1e-6, "dark level or nonlinearity"),
    ],
)
def test_a_correction_that_cannot_be_made_is_named(name, bend, lacks):
    fake = FakeSpectrometer(float, bend=bend, model=name)
    with pytest.warns(RigWarning, match=f"{name}'s {lacks} "), opened(fake):
        pass
    with warnings.catch_warnings(action="error"), opened(fake, correct=False):
        pass


@pytest.mark.parametrize("name", ["USB2000PLUS", "FLAMES", "ST"])
def test_both_corrections_are_made_with_no_warning(name):
    fake = FakeSpectrometer(lambda: 12_000, bend=5e-6, model=name)
    with warnings.catch_warnings(action="error"), opened(fake) as detector:
        np.testing.assert_allclose(detector.read().values, 12_000, atol=1)


@pytest.mark.parametrize(
    "refusal",
    [
        NotImplementedError("Operation not supported or unimplemented on this platform"),
        USBError("Entity not found", errno=errno.ENOENT),
    ],
)
def test_without_its_windows_driver_the_error_says_what_to_install(refusal):
    fake = FakeSpectrometer(float)
    fake.refusal = refusal
    with plugged_in(fake), pytest.raises(RigError, match="libusb-1.0.dll.*WinUSB"):
        Spectrometer()


def test_a_run_from_before_the_padding_was_dropped_resumes_within_the_sensor(tmp_path):
    """The settings are as release 5bfaa03 stored them."""
    lamp, patterns = Lamp(np.full((2, 2), 100.0)), camera.make_patterns("hadamard", 2, count=4)
    detector = {"type": "spectrometer", "model": "USB4000", "serial": "FAKE1", "binning": 2}
    detector |= {"integration_us": 100_000, "discard": 1, "dark_corrected": True}
    detector |= {"linearity_corrected": False, "channels": 2, "wavelengths": [500.125, 500.625]}
    rig = {"kind": "bench", "mode": "command", "modulator": {"type": "lamp"}, "detector": detector}
    begun = np.repeat([[400.0], [0.0]], 2, axis=1)
    camera.Recording(patterns, "pairs", begun, rig=rig, wavelengths=(500.125, 500.625)).save(
        tmp_path / "run.spc"
    )
    fake = FakeSpectrometer(lamp.light, bend=1e-9, model="USB4000")
    with opened(fake, range_nm=(500, 501), binning=2) as eye, DeviceRig(lamp, eye) as again:
        run = camera.acquire(again, patterns, tmp_path / "run.spc", resume=True)
    assert run.readings[:, 0].tolist() == [400, 0] + [200] * 6
