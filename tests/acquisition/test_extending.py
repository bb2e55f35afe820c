import shutil
from pathlib import Path

import numpy as np
import pytest

from camera import CameraError, Recording, acquire, load, make_patterns, reconstruct
from camera.base.quality import psnr
from camera.errors import CameraWarning
from camera.patterns.probes import probe_masks
from hardware import SimulatedRig


class Counting(SimulatedRig):
    masks = 0

    def measure(self, batch):
        self.masks += batch.count
        return super().measure(batch)


def test_a_run_stops_at_its_target_and_extends_to_a_higher_one(tmp_path):
    path, rig, ceiling = tmp_path / "run.spc", Counting(), make_patterns(size=64, ratio=1)
    truth = rig.scene((64, 64))
    for target, resume in [(24, False), (30, True)]:
        made = acquire(rig, ceiling, path, until=target, resume=resume)
        assert load(path).complete and load(path).measured == made.measured < 2000
        assert psnr(reconstruct(made).image, truth) == pytest.approx(target, abs=1.5)
    assert rig.masks == made.measured + 2 * 16  # the look for a changed scene stores nothing
    whole = acquire(SimulatedRig(), ceiling).readings
    np.testing.assert_array_equal(load(path).readings, whole[: 2 * made.measured])
    assert acquire(rig, ceiling, path, until=25, resume=True).measured == made.measured
    assert load(path).complete


@pytest.mark.parametrize(("noise", "why"), [("noisy", "Noise puts 45"), ("ideal", "short of 45")])
def test_a_target_out_of_reach_says_why(noise, why):
    with pytest.warns(CameraWarning, match=why):
        assert acquire(SimulatedRig(None, noise), make_patterns(size=32), until=45).complete


def test_a_higher_ratio_extends_a_finished_run_and_other_masks_do_not(tmp_path):
    path, rig = tmp_path / "run.spc", SimulatedRig(None, "lab")
    acquire(rig, make_patterns(size=16, count=40), path)
    with pytest.raises(CameraError, match="seed"):
        acquire(rig, make_patterns(size=16, count=90, seed=1), path, resume=True)
    assert load(path).planned == 40
    acquire(rig, make_patterns(size=16, count=90), path, resume=True)
    expected = acquire(rig, make_patterns(size=16, count=90)).readings
    np.testing.assert_array_equal(load(path).readings, expected)


def test_a_series_repeats_the_masks_with_fresh_noise_and_extends(tmp_path):
    path, rig, patterns = tmp_path / "run.spc", SimulatedRig(None, "lab"), make_patterns(size=16)
    acquire(rig, patterns, path, repeats=2)
    acquire(rig, path=path, repeats=3, resume=True)
    np.testing.assert_array_equal(load(path).readings, acquire(rig, patterns, repeats=3).readings)
    first, _, third = (picture.readings for picture in load(path).pictures())
    assert 0 < np.abs(first - third).max() < 0.02 * first.max()


def test_a_version_1_file_becomes_a_series(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "recording/data/version1.spc", tmp_path)
    before = load(path)
    acquire(SimulatedRig(np.arange(96).reshape(8, 12) / 128), path=path, repeats=2, resume=True)
    for picture in load(path).pictures():
        np.testing.assert_array_equal(picture.readings, before.readings)
    assert (load(path).repeats, load(path).notes) == (2, before.notes)


def test_version_2_files_still_load():
    """Two pictures of three channels, numbered in order. Never write the file again."""
    recording = load(Path(__file__).parents[1] / "recording/data/version2.spc")
    assert isinstance(recording, Recording) and recording.complete
    np.testing.assert_array_equal(recording.readings, np.arange(60).reshape(20, 3))
    assert (recording.repeats, recording.wavelengths) == (2, (450, 550, 650))


def test_version_3_files_still_load():
    """A multilevel run of the ramp with 4 probes, cut short of 60 dB. Never write it again."""
    recording = load(Path(__file__).parents[1] / "recording/data/version3.spc")
    scene = np.arange(96).reshape(8, 12) / 128
    lit = recording.patterns.masks(0, 40) > 0
    np.testing.assert_allclose(recording.readings[0::2], (lit * scene).sum(axis=(1, 2)))
    (probes,) = recording.probes
    lit = probe_masks((8, 12), 4, 0).masks(0, 4) > 0
    np.testing.assert_allclose(probes.readings[0::2], (lit * scene).sum(axis=(1, 2)))
    assert recording.target == 60
