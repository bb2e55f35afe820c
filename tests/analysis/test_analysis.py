"""Calibrated values, and errors that hold the truth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import convolve, gaussian_filter

import camera
from camera.base.quality import psnr
from camera.cli import main
from camera.reconstructing import analysis
from camera.reconstruction.blur import Blur
from hardware import SimulatedRig
from testkit.clips import Clip
from testkit.kinds import KINDS, clean
from testkit.targets import targets

Y, X = np.indices((32, 32))
BEAM = 3.0 ** -(((Y - 15.5) ** 2 + (X - 15.5) ** 2) / 480)
WEDGE = 0.2 + 0.2 * (X // 8)
COFFEE = SimulatedRig("coffee").scene((32, 32))


def taken(scene, family="multilevel", noise="lab", seed=0, ratio=0.4):
    masks = camera.make_patterns(family, scene.shape[1::-1], ratio=ratio, seed=seed)
    return camera.acquire(SimulatedRig(scene, noise, seed), masks)


@pytest.mark.parametrize("spectrum", [1.0, np.array([0.9, 0.5, 0.2])])
def test_a_dark_and_a_flat_with_other_masks_give_the_transmittance(spectrum):
    light, stray = (np.multiply.outer(x, spectrum) for x in (0.8 * BEAM, 0.1 * (Y > 16)))
    wedge = np.multiply.outer(WEDGE, np.ones_like(spectrum))
    dark, flat = taken(stray, "hadamard", seed=1), taken(light + stray, "random", seed=2)
    result = camera.reconstruct(taken(light * wedge + stray), dark=dark, flat=flat)
    for step in np.unique(WEDGE):
        np.testing.assert_allclose(result.image[step == WEDGE].mean(axis=0), step, atol=0.02)
    assert -8 < result.estimated_psnr - psnr(result.image, wedge) < 2
    assert "transmittance" in result.unit and result.findings == []


def test_where_the_flat_is_dark_the_value_is_nan():
    light = BEAM * (X < 24)
    made = analysis(taken(light * WEDGE), flat=taken(light, seed=1))
    assert np.isnan(made.result.image[:, 24:]).all() and np.isfinite(made.error_map[:, :24]).all()
    (finding,) = made.result.findings
    assert finding.kind == "dim_flat" and "x 24 to 31" in finding.message
    assert made.mean(X >= 16)[0] == pytest.approx(0.6, abs=0.02)
    with pytest.raises(camera.CameraError, match="No pixel"):
        made.mean(X >= 28)


def test_another_exposure_is_scaled_and_other_settings_are_told():
    run, flat = taken(BEAM * WEDGE), taken(BEAM, seed=1)
    run = replace(run, rig={"detector": {"integration_us": 3000, "binning": 1}})
    flat = replace(flat, readings=flat.readings / 3, probes=())
    flat = replace(flat, rig={"detector": {"integration_us": 1000, "binning": 2}})
    result = camera.reconstruct(run, flat=flat)
    assert result.image.mean() == pytest.approx(WEDGE.mean(), abs=0.01)
    assert "binning" in result.warnings[0] and "integration" not in result.warnings[0]


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ({"flat": np.ones((16, 16))}, "16x16"),
        ({"dark": np.ones((32, 32, 3))}, "3 channels"),
        ({"flat": np.zeros((32, 32))}, "too little light"),
        ({"blur": -1}, "standard deviation"),
        ({"blur": 1, "method": "linear"}, "cannot undo"),
        ({"psf": np.zeros((5, 5))}, "empty"),
        ({"psf": np.ones((12, 12))}, "empty"),
        ({"psf": np.ones((3, 3)), "blur": 1}, "only one"),
    ],
)
def test_what_cannot_calibrate_is_refused(how, cause):
    how = {key: taken(x) if key in ("dark", "flat") else x for key, x in how.items()}
    with pytest.raises(camera.CameraError, match=cause):
        camera.reconstruct(taken(WEDGE), **how)


def test_the_blur_is_scipys():
    rng = np.random.default_rng(0)
    picture, kernel = rng.random((20, 27)), rng.random((3, 5))
    gaussian = Blur.gaussian(1.3, picture.shape).apply(picture)
    np.testing.assert_allclose(gaussian, gaussian_filter(picture, 1.3), atol=1e-5)
    expected = convolve(picture, kernel / kernel.sum())
    off_centre = 0.2 + np.pad(kernel, [(2, 9), (7, 1)])
    blur = Blur.of_point(off_centre, picture.shape)
    np.testing.assert_allclose(blur.apply(picture), expected, atol=1e-5)


@pytest.mark.parametrize("method", ["wavelet", "nonlocal", "tv"])
def test_a_known_blur_is_undone_and_the_estimate_is_a_bound(method):
    scene = targets(48)["cut-out"]
    run = taken(scene, noise="lab,blur=1", ratio=0.25)
    plain, sharp = (camera.reconstruct(run, method, blur=each) for each in (None, 1))
    assert psnr(sharp.image, scene) > psnr(plain.image, scene) + 5
    assert sharp.estimate_is_bound and sharp.findings == []


def test_a_blur_is_undone_in_a_colour_video():
    clip = np.array([np.roll(targets(32)["cut-out"], at, 1) for at in range(3)])[..., None] * [
        1,
        0.6,
        0.3,
    ]
    masks = camera.make_patterns("multilevel", 32, ratio=0.25, fresh=True)
    run = camera.acquire(Clip(clip, "lab,blur=1"), masks, repeats=3)
    plain, sharp = (psnr(camera.reconstruct(run, blur=each).image, clip) for each in (None, 1))
    assert sharp > plain + 3


@pytest.mark.parametrize("name", ["still", "colour", "cube", "series", "video", "cut", "fourier"])
def test_two_errors_hold_the_truth_on_every_kind(name):
    run, truth, _ = clean(name, "single" if name == "fourier" else "pairs")
    if name == "fourier":  # Only probes show what these masks miss.
        assert camera.reconstruct(run, error_map=True).findings[0].kind == "errors"
        run = camera.acquire(SimulatedRig(truth, "lab"), run.patterns)
    made = analysis(run, **KINDS[name].how)
    least = 0.8 if name == "fourier" else 0.85  # A picture with no fine detail simulates less well.
    assert least < np.mean(np.abs(made.result.image - truth) <= 2 * made.error_map) < 0.995
    inside = np.pad(np.ones((8, 8), bool), 20)
    mean, error = made.mean(inside)
    true = truth[:, inside].mean(axis=1) if run.repeats > 1 else truth[inside].mean(axis=0)
    assert (np.abs(mean - true) < 4 * error).all() and error.max() < 0.03


def test_a_faint_patch_is_not_shrunk():
    inside = np.pad(np.ones((5, 5), bool), [(6, 21), (17, 10)])
    scene, shrunk, means = 0.5 + 0.1 * inside + 0.2 * (Y > 20), [], []
    for seed in range(12):
        made = analysis(taken(scene, "random", "noisy", seed))
        shrunk.append(made.result.image[inside].mean())
        means.append(made.result.image[inside].mean() + made.result.shrinkage[inside].mean())
    assert np.mean(shrunk) < 0.57 and np.mean(means) == pytest.approx(0.6, abs=0.02)


def test_the_command_saves_the_map_and_never_a_source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    taken(BEAM * COFFEE).save("run.spc"), taken(BEAM).save("flat.spc")
    np.save("psf.npy", np.outer([0.1, 1, 0.1], [0.1, 1, 0.1]))
    line = "reconstruct run.spc --flat flat.spc --psf psf.npy"
    assert main(f"{line} -o a.npy --error-map e.npy".split()) == 0
    assert np.load("e.npy").shape == (32, 32) and 0.005 < np.median(np.load("e.npy")) < 0.1
    assert main(f"{line} -o psf.npy".split()) == main(f"{line} --error-map psf.npy".split()) == 1
    with pytest.raises(camera.CameraError, match="also an input"):
        camera.reconstruct("run.spc", psf="psf.npy").save("psf.npy")
    assert np.load("psf.npy").shape == (3, 3)


def test_a_signed_scan_has_the_errors_of_its_noise():
    noisy = COFFEE.ravel() + np.random.default_rng(0).normal(0, 0.05, 1024)
    run = camera.import_readings(noisy, patterns="raster", size=32, scheme="signed")
    assert 0.03 < camera.reconstruct(run, error_map=True).error_map.mean() < 0.1


def test_a_weight_does_not_move_a_mean_and_two_masks_give_no_error():
    run, inside = taken(WEDGE), (X < 8) & (Y < 12)
    assert analysis(run, weight=2).mean(inside)[0] == pytest.approx(0.2, abs=0.005)
    made = analysis(run, first=2)
    assert np.isnan(made.mean(inside)[1]) and np.isnan(made.error_map).all()


def test_a_fault_of_the_flat_is_named_with_its_own_remedy(tmp_path):
    flat = taken(BEAM * COFFEE + 0.3, "random")
    swapped = replace(flat, readings=flat.readings[np.arange(len(flat.readings)) ^ 1])
    with pytest.raises(camera.CameraError, match="--swap-pairs"):
        camera.reconstruct(taken(WEDGE), flat=swapped)
    slipped = replace(
        flat, readings=np.append(np.delete(flat.readings, 701), np.nan), path=tmp_path / "flat.spc"
    )
    finding = camera.reconstruct(taken(WEDGE), flat=slipped).findings[0]
    assert finding.kind == "flat" and finding.remedy[2].endswith("flat.spc")
