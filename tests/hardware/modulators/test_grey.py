"""Grey frames, from the dithering to whole runs on each fake device."""

import tracemalloc
import warnings
from contextlib import ExitStack, closing

import numpy as np
import pytest

from camera import CameraError, acquire, make_patterns
from camera.acquisition.batches import MaskBatch, Products
from camera.patterns import stored_patterns
from hardware import Rig, RigError, SimulatedRig, device_rig
from hardware.device_rig import DeviceRig
from hardware.modulators.grey import Dither
from hardware.modulators.layout import Layout
from hardware.modulators.screen import Screen
from hardware.rig import RigWarning
from testkit.fakes.lamp import Eye, Lamp
from testkit.fakes.screen import FakeScreen
from tests.hardware import test_contract as contract

FRAME = np.random.default_rng(0).random((6, 10)).astype(np.float32)
FRAME[0, :2] = 0, 1
FOURIER = make_patterns("fourier", "10x6", count=6)
GAUSSIAN = make_patterns("gaussian", "10x6", count=2)
STORED = stored_patterns(2 * FRAME[np.newaxis] - 1)


class Lab(contract.Lab):
    def _look(self):
        lit = self.fake.showing[contract.TOP :, contract.LEFT :][:48, :80]
        self.frame = lit.reshape(6, 8, 10, 8).mean(axis=(1, 3))


@pytest.fixture
def open_lab(tmp_path, monkeypatch):
    monkeypatch.setattr(contract, "SCALE", 8)
    with ExitStack() as stack:
        yield lambda name: Lab(name, contract.SCENE, tmp_path, monkeypatch, stack)


@pytest.mark.parametrize("scale", [8, 16, 23])
def test_each_pixel_is_right_to_one_mirror(scale):
    layout = Layout((3, 5, 6 * scale, 20 * scale), flip_x=True, rotate=90, stretch=(1, 2))
    lit = Dither().render(layout, FRAME, (500, 200))
    counts = lit[5:, 3:][: 20 * scale, : 6 * scale].reshape(10, -1, 6, scale).sum(axis=(1, 3))
    wanted = np.rot90(FRAME[:, ::-1], -1) * 2 * scale**2
    assert np.abs(counts - wanted).max() < 1
    assert counts.sum() == lit.sum()


def test_fractions_of_a_mirror_are_diffused_and_mirrors_are_spread():
    lit = Dither().render(Layout(), np.full((32, 32), 16.3 / 64), (256, 256))
    assert 64 * lit.mean() == pytest.approx(16.3, abs=0.02)
    by_place = lit.reshape(32, 8, 32, 8).mean(axis=(0, 2))
    np.testing.assert_allclose(by_place, 16.3 / 64, atol=0.05)


def test_few_mirrors_are_told_once_and_only_for_grey():
    dither = Dither()
    with warnings.catch_warnings(record=True, action="always") as told:
        dither.render(Layout(), FRAME > 0.5, (6, 10))
        dither.render(Layout(), FRAME, (48, 80))
        assert not told
        for _ in range(2):
            dither.render(Layout(), FRAME, (42, 80))
    assert [each.category for each in told] == [RigWarning] and "7x7" in str(told[0].message)


@pytest.mark.parametrize(
    "name",
    ["dlpc900 board lead", "alp board follow", "dlpc900 line command", "screen line command"],
)
def test_grey_runs_read_as_simulated(open_lab, name):
    lab = open_lab(name)
    with lab.open() as rig:
        for patterns in (FOURIER, GAUSSIAN, STORED):
            readings = lab.light(acquire(rig, patterns, probes=0).readings)
            truth = acquire(SimulatedRig(contract.SCENE), patterns, probes=0).readings
            np.testing.assert_allclose(readings, truth, atol=0.1)  # of about 15
    assert lab.is_stopped_and_dark()


def test_a_slow_dlpc900_still_gets_whole_images(open_lab, monkeypatch):
    monkeypatch.setattr(device_rig, "_BATCH_SECONDS", 1e-9)
    with open_lab("dlpc900 board lead").open() as rig:
        acquire(rig, FOURIER, probes=0)
        assert rig.batch_size == 24


def test_a_screen_with_a_gamma_gives_the_light_asked_for(monkeypatch):
    fake = FakeScreen(monkeypatch, gamma=2.2)
    with closing(Screen(Layout((0, 0, 10, 6)), gamma=2.2)) as screen:
        for frame in (FRAME, FRAME > 0.5):
            screen.show(frame)
            np.testing.assert_allclose(fake.showing[:6, :10], frame, atol=2.2 / 510)
        assert screen.settings()["gamma"] == 2.2
    with closing(Screen()) as screen:
        assert "gamma" not in screen.settings()  # or older recordings would not resume
    with pytest.raises(RigError, match="gamma is 0"):
        Screen(gamma=0)


def test_what_does_not_offer_grey_is_shown_nothing(tmp_path):
    class Own(Rig):
        def settings(self):
            return {}

        def measure(self, batch):
            pytest.fail("It was given a batch.")

    lamp = Lamp(contract.SCENE)
    with DeviceRig(lamp, Eye(lamp.light)) as rig:
        for each in (rig, Own()):
            with pytest.raises(CameraError, match="fourier masks are grey"):
                acquire(each, FOURIER, tmp_path / "run.spc")
        with pytest.raises(RigError, match="only on and off"):
            rig.measure(MaskBatch(FOURIER, 0, 3, False, Products(FOURIER)))
    assert len(lamp.shown) == 1 and not list(tmp_path.iterdir())


def test_a_large_batch_is_never_held_whole():
    patterns, lamp = make_patterns("fourier", 128, count=300), Lamp(None)
    lamp.shows_grey, lamp.show = True, lambda frame: None
    with DeviceRig(lamp, Eye(lambda: 1.0)) as rig:
        tracemalloc.start()
        rig.measure(MaskBatch(patterns, 0, 300, False, Products(patterns)))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 30 * 4 * patterns.pixels
