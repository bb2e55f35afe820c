import warnings
from dataclasses import replace

import numpy as np
import pytest

from camera import acquire, load, make_patterns
from camera.acquisition.monitoring import Monitor
from camera.errors import CameraWarning
from hardware import Noise, Rig, SimulatedRig
from hardware.rig import Readings
from hardware.simulator.optics import PRESETS

pytestmark = pytest.mark.filterwarnings("error::camera.errors.CameraWarning")

PATTERNS = make_patterns("random", 16, count=120)
SCENE = SimulatedRig("camera").scene((16, 16))


class Room(Rig):
    """Unlike the simulator, it has fresh noise each time, and cannot tell what it looks at."""

    batch_size = 10

    def __init__(self, scene=SCENE, noise=0.1, seed=0):
        self.scene, self.noise, self.random = scene, noise, np.random.default_rng(seed)
        self.masks = 0

    def settings(self):
        return {"kind": "room"}

    def measure(self, batch):
        self.masks += batch.count
        light = SimulatedRig(self.scene).measure(batch).values + 5
        return Readings(self.random.normal(light, self.noise), np.zeros(len(light), bool))


def begin(path, rig, scheme="pairs"):
    whole = acquire(rig, PATTERNS, scheme=scheme)
    frames = 40 * whole.frames_per_mask
    part = replace(whole, readings=whole.readings[:frames], clipped=whole.clipped[:frames])
    return part.save(path, force=True)


@pytest.mark.parametrize(
    ("rig", "message"),
    [
        (SimulatedRig(SCENE, replace(PRESETS["lab"], full_scale=0.25)), "clipped.*lower the gain"),
        (SimulatedRig(0 * SCENE, Noise(full_scale=1)), "clipped.*no signal"),
        (SimulatedRig(0 * SCENE, "lab"), "no signal"),
        (SimulatedRig(0 * SCENE), "no signal"),
        (Room(0 * SCENE), "no signal"),
    ],
)
def test_a_fault_is_told_once_and_early(rig, message):
    rig.batch_size, told = 10, {}
    with pytest.warns(CameraWarning, match=message) as caught:
        recording = acquire(rig, PATTERNS, progress=lambda n, _: told.update({n: len(caught)}))
    assert told[40] == len(caught) == 1
    assert recording.complete


@pytest.mark.parametrize("scheme", ["pairs", "single"])
@pytest.mark.parametrize("noise", [*PRESETS.values(), Noise(full_scale=1.25, adc_bits=10)])
def test_a_good_run_is_quiet(noise, scheme):
    for seed in range(5):
        assert acquire(SimulatedRig(SCENE, noise, seed), PATTERNS, scheme=scheme).complete


@pytest.mark.parametrize("scheme", ["pairs", "single"])
@pytest.mark.parametrize(
    ("scene", "message"), [(0.95 * SCENE, "light"), (np.roll(SCENE, 1, axis=1), "moved")]
)
def test_resume_tells_of_a_change(tmp_path, scene, message, scheme):
    begun = begin(tmp_path / "run.spc", Room(), scheme)
    with pytest.warns(CameraWarning, match=message):
        assert acquire(Room(scene, seed=1), path=begun.path, resume=True).complete


def test_resume_stores_none_of_the_masks_that_it_compares(tmp_path):
    begun, rig = begin(tmp_path / "run.spc", Room()), Room(seed=1)
    acquire(rig, path=begun.path, resume=True)
    readings = load(begun.path).readings
    assert rig.masks == 80 + 2 * 16
    np.testing.assert_array_equal(readings[:80], begun.readings)
    np.testing.assert_allclose(readings, acquire(Room(noise=0), PATTERNS).readings, atol=0.5)
    acquire(rig, path=begun.path, resume=True)
    assert rig.masks == 80 + 2 * 16  # a finished run is left alone


@pytest.mark.parametrize("noise", [0, 0.1, 3, 100])
def test_noise_is_not_taken_for_a_change(tmp_path, noise):
    warnings.filterwarnings("ignore", "There is no signal")
    for seed in range(8):
        begun = begin(tmp_path / "run.spc", Room(noise=noise, seed=seed))
        assert acquire(Room(noise=noise, seed=99 - seed), path=begun.path, resume=True).complete


COLOR = SimulatedRig("coffee", color=True).scene((16, 16))


def watch(readings, clipped):
    monitor = Monitor(2)
    for start in range(0, len(readings), 20):
        monitor.see(readings[start : start + 20], clipped[start : start + 20])


@pytest.mark.parametrize(
    ("gains", "noise", "message"),
    [
        ([1, 0, 1], "lab", "no signal in channel 2:"),
        ([0, 1, 0], "ideal", "no signal in channels 1 and 3:"),
        ([0, 0, 0], "lab", "no signal: "),
        ([1, 1, 14], "lab", "clipped in channel 3 at.*lower the gain"),
        ([1, 1, 0], Noise(full_scale=1), "clipped in channel 3 at.*bottom"),
    ],
)
def test_the_channel_at_fault_is_named(gains, noise, message):
    with warnings.catch_warnings(action="ignore"):
        recording = acquire(SimulatedRig(COLOR * gains, noise), PATTERNS)
    with pytest.warns(CameraWarning, match=message) as caught:
        watch(recording.readings, recording.clipped)
    assert len(caught) == 1


def test_a_clipped_sample_is_traced_although_the_mean_is_within_the_range():
    readings = np.random.default_rng(0).uniform([600, 300, 1], [900, 400, 3], (60, 3))
    with pytest.warns(CameraWarning, match="channel 3 at.*bottom"):
        watch(readings, readings[:, 2] < 2)
    with pytest.warns(CameraWarning, match="channel 1 at.*gain"):
        watch(readings, readings[:, 0] > 800)


def test_a_dark_frame_in_each_picture_of_a_series_is_no_fault():
    patterns = make_patterns("hadamard", 16, count=30)
    recording = acquire(SimulatedRig(COLOR, Noise(full_scale=1.25)), patterns, repeats=3)
    assert recording.clipped.sum() == 3
    watch(recording.readings, recording.clipped)
