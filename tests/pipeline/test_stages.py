"""What the stages share: the solver's weights, the weight's way back, and findings as records."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import camera
from camera.base.quality import psnr
from camera.cli import main
from camera.measurements import Measurements
from camera.reconstruction.fit import Fit
from camera.reconstruction.problem import Problem
from hardware import SimulatedRig
from testkit.clips import Clip

BARS = 1.0 * (np.arange(64) % 7 < 3) * (abs(np.arange(64) - 32) < 20)[:, None]
COFFEE = SimulatedRig("coffee").scene((48, 48))


def taken(scene, family="random", noise="lab", repeats=None, **masks):
    patterns = camera.make_patterns(family, scene.shape[1::-1], **masks)
    return camera.acquire(SimulatedRig(scene, noise), patterns, repeats=repeats)


def test_the_solver_weighs_measurements_by_their_noise():
    patterns, rng = camera.make_patterns("random", 48, ratio=0.6), np.random.default_rng(0)
    noise = np.where(np.arange(patterns.count) % 3 == 1, 8.0, 0.1)
    values = patterns.forward(COFFEE) + noise * rng.normal(size=patterns.count)
    data = Measurements(patterns, values, np.ones(patterns.count, bool))
    plain, weighed = (
        psnr(Fit.of([Problem(replace(data, variances=each))]).picture, COFFEE)
        for each in (None, noise**2)
    )
    assert weighed > plain + 3


@pytest.mark.parametrize("method", ["wavelet", "tv"])
@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.slow
def test_the_reported_weight_gives_the_same_picture_and_more_is_smoother(method, channels):
    run = taken(np.squeeze(BARS[..., None] * np.linspace(0.5, 1, channels)), ratio=0.2)
    found = camera.reconstruct(run, method)
    again, smoother = (camera.reconstruct(run, method, weight=k * found.weight) for k in (1, 30))
    np.testing.assert_allclose(again.image, found.image, atol=1e-5)
    assert smoother.weight == pytest.approx(30 * found.weight)
    assert np.diff(smoother.image, axis=1).std() < np.diff(found.image, axis=1).std()


@pytest.mark.parametrize("family", ["random", "multilevel"])
@pytest.mark.parametrize("noise", ["ideal", "lab"])
def test_six_proportional_channels_are_no_worse_than_grey(family, noise):
    cube = BARS[..., None] * np.linspace(0.5, 1, 6)
    grey, colour = (
        min(50, psnr(camera.reconstruct(taken(each, family, noise, ratio=0.2)).image, each))
        for each in (BARS, cube)
    )
    assert colour > grey - 0.1


def test_probes_get_the_lag_undone_too():
    scene = SimulatedRig("coffee").scene((64, 64))
    result = camera.reconstruct(taken(scene, "multilevel", "lab,settling_time=8e-4,frame_rate=1e3"))
    assert [each.kind for each in result.findings] == ["lag"]
    assert result.estimated_psnr == pytest.approx(psnr(result.image, scene), abs=2)


def test_a_scene_that_changes_its_brightness_keeps_it():
    clip = np.array([COFFEE * share for share in (1, 0.8, 0.6, 0.4)])
    run = camera.acquire(Clip(clip, "lab"), camera.make_patterns("random", 48), repeats=4)
    result = camera.reconstruct(run)
    assert result.findings == []
    np.testing.assert_allclose(result.image.mean((1, 2)), clip.mean((1, 2)), rtol=0.01)


def test_counts_add_up_over_a_series_and_are_said_once():
    run = taken(COFFEE, ratio=0.3, repeats=5)
    readings = lfilter([0.8], [1, -0.2], run.readings - run.readings[0]) + run.readings[0]
    assert len(camera.reconstruct(replace(run, readings=readings)).repairs) == 1
    readings = run.readings.copy()
    readings[100 :: len(readings) // 5] *= 3
    readings[2000] = np.nan
    left_out, spikes = camera.reconstruct(replace(run, readings=readings)).findings
    assert (left_out.kind, left_out.picture, spikes.picture) == ("left_out", 1, None)
    assert spikes.message == "Removed 5 spikes." and left_out.message.startswith("Picture 2: ")


def test_the_remedy_for_motion_runs_and_replaces_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    clip = np.array([np.roll(COFFEE, 2 * at, axis=1) for at in range(5)])
    patterns = camera.make_patterns("random", 48, ratio=1)
    run = camera.acquire(Clip(clip, "lab,dwell=576"), patterns, "-run.spc")
    (tmp_path / "-run-cut.png").write_text("mine")
    finding = camera.reconstruct(run).findings[0]
    assert finding.kind == "motion" and main(finding.remedy[1:]) == 0
    assert (tmp_path / "-run-cut.png").read_text() == "mine" and (
        tmp_path / "-run-cut1.png"
    ).exists()
    assert camera.reconstruct(finding.apply(run)).image.shape == (8, 48, 48)
