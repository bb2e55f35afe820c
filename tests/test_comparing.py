import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from skimage.metrics import structural_similarity

import camera
from camera import CameraError, CameraWarning
from camera.base.quality import ssim
from camera.output.pictures import write_picture
from camera.sweep import sweep
from hardware import SimulatedRig

QUICK = {"methods": ["linear"], "counts": [60]}


@pytest.fixture(scope="module")
def run():
    return camera.simulate("camera", size=32, ratio=0.5, noise="lab")


@pytest.mark.parametrize("shape", [(64, 64), (11, 40), (32, 24, 3)])
@pytest.mark.parametrize(("white", "noise"), [(1, 0.01), (255, 0.1), (1e-6, 1)])
def test_ssim_agrees_with_scikit_image(shape, white, noise):
    truth = white * SimulatedRig(color=len(shape) == 3).scene(shape[:2])
    image = truth + white * np.random.default_rng(0).normal(0.02, noise, shape)
    how = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False}
    axis = 2 if len(shape) == 3 else None
    expected = structural_similarity(image, truth, data_range=white, channel_axis=axis, **how)
    assert ssim(image, truth, white) == pytest.approx(expected, abs=1e-9)


def test_the_simulated_scene_is_scored_as_simulate_scores_it(run):
    found = camera.compare(run.recording, "camera", methods=["dgi", "wavelet"])
    assert not found.fitted and [p.masks for p in found.points] == [64, 128, 256, 512] * 2
    assert found.points[-1].psnr == pytest.approx(run.psnr, abs=1e-3)
    assert found.points[-1].ssim == pytest.approx(ssim(run.image, run.truth), abs=1e-5)


def test_another_cameras_gain_and_offset_are_fitted(run):
    volts = replace(run.recording, readings=1e-3 * run.recording.readings, rig={})
    truth, how = 3000 * run.truth + 100, {"methods": ["wavelet"], "ratios": [0.5]}
    found = camera.compare(volts, truth, **how)
    assert found.fitted and found.white == truth.max() and "were fitted" in found.notes[-1]
    assert found.points[0].psnr == pytest.approx(
        run.psnr + 20 * np.log10(truth.max() / 3000), abs=0.1
    )
    assert camera.compare(volts, truth, fit=False, **how).points[0].psnr < 10
    with pytest.warns(CameraWarning, match="gain is negative"):
        camera.compare(volts, 1 - run.truth, **how)


def test_a_larger_truth_is_reduced(run):
    found = camera.compare(run.recording, SimulatedRig().scene((128, 128)), **QUICK)
    assert "reduced" in found.notes[0] and np.abs(found.truth - run.truth).mean() < 0.005


@pytest.mark.parametrize(
    ("truth", "how", "cause"),
    [
        (np.eye(16), {}, "at least as large"),
        (np.eye(64, 80), {}, "Crop"),
        (np.ones((32, 32, 4)), {}, "channels"),
        (np.full((32, 32), np.nan), {}, "NaN"),
        (np.ones((32, 32)), {}, "flat"),
        ("missing.png", {}, "no picture"),
        ("missing.tif", {}, "no picture"),
        ("camera", {"counts": [513]}, "has 512 masks"),
        ("camera", {"ratios": [float("nan")]}, "has 512 masks"),
        ("camera", {"methods": ["best"]}, "method"),
    ],
)
def test_what_cannot_be_compared_is_refused(run, truth, how, cause):
    with pytest.raises(CameraError, match=cause):
        camera.compare(run.recording, truth, **how)


@pytest.mark.parametrize("channels", [(), (3,), (5,)])
@pytest.mark.parametrize("repeats", [1, 2])
@pytest.mark.slow
def test_every_kind_of_recording_and_of_file(tmp_path, channels, repeats):
    scenes = np.random.default_rng(0).random((repeats, 12, 16, *channels))
    patterns = camera.make_patterns("hadamard", "16x12", ratio=1)
    masks = patterns.masks(0, patterns.count)
    gains = np.arange(2, 2 + (channels or (1,))[0])
    readings = np.concatenate([np.tensordot(masks, scene * gains, 2) for scene in scenes])
    recording = camera.Recording(patterns, "signed", readings, repeats=repeats)
    for name in ("t.npy", "t.mat", "t.tif", "t.ij.tif"):
        write_picture(scenes if repeats > 1 else scenes[0], tmp_path / name, series=repeats > 1)
        found = camera.compare(
            recording, tmp_path / name, methods=["linear"], counts=[patterns.count]
        )
        assert found.points[0].psnr > 80 and found.points[0].ssim > 0.9999, name
    found.plot().draw_without_rendering()


def test_the_truth_is_never_replaced(run, tmp_path):
    write_picture(run.truth, tmp_path / "t.png")
    write_picture(run.truth, tmp_path / "t.csv")
    with pytest.raises(CameraError, match="is the truth"):
        camera.compare(run.recording, tmp_path / "t.csv", **QUICK).save(tmp_path / "t.csv")
    found = camera.compare(run.recording, tmp_path / "t.png", **QUICK)
    with pytest.raises(CameraError, match="is the truth"):
        found.plot(tmp_path / "t.png")
    found.plot(tmp_path / "figure.png")
    with Image.open(tmp_path / "figure.png") as figure:
        assert json.loads(figure.info["Description"])["options"]["truth"] == "t.png"


@pytest.mark.parametrize("method", ["omp", "cosamp", "irls"])
def test_a_picture_too_large_for_one_method_is_refused_before_any_is_run(method):
    rig, methods, begun = SimulatedRig(), ["linear", method], []
    run = camera.acquire(rig, camera.make_patterns(size=512, count=64))
    how = {"progress": lambda *steps: begun.append(steps)}
    with pytest.raises(camera.CameraError, match="too long"):
        camera.compare(run, rig.scene((512, 512)), methods=methods, **how)
    with pytest.raises(camera.CameraError, match="too long"):
        sweep(rig, 512, [0.001], ["random"], methods, **how)
    assert not begun
