from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import camera
from camera import CameraError, Recording, make_patterns, reconstruct
from camera.base.quality import psnr
from camera.patterns import stored_patterns
from camera.pipeline import METHODS
from hardware import SimulatedRig


def simulate(scene=None, size=64, noise="ideal", scheme="pairs", name="random", **options):
    rig, patterns = SimulatedRig(scene, noise), make_patterns(name, size, **options)
    return camera.acquire(rig, patterns, scheme=scheme), rig.scene(patterns.shape)


def dense(patterns):
    return patterns.masks(0, patterns.count).reshape(patterns.count, -1).astype(float)


@pytest.mark.parametrize("scheme", ["pairs", "single"])
@pytest.mark.parametrize(
    ("name", "size"), [("random", 64), ("random", "100x75"), ("bernoulli", 48)]
)
def test_a_quarter_of_the_masks_gives_the_picture_and_its_error(name, size, scheme):
    recording, truth = simulate(size=size, name=name, scheme=scheme)
    result = reconstruct(recording)
    assert result.image.dtype == np.float32
    assert psnr(result.image, truth) > 25
    assert abs(psnr(result.image, truth) + 20 * np.log10(result.estimated_rmse)) < 1.5
    assert result.warnings == []


@pytest.mark.parametrize("noise", ["lab", "noisy"])
def test_the_automatic_weight_is_near_the_best(noise):
    recording, truth = simulate(size=128, noise=noise)
    result = reconstruct(recording)
    swept = [reconstruct(recording, weight=result.weight * f) for f in (0.25, 0.5, 2, 4)]
    assert swept[0].weight == pytest.approx(result.weight / 4)
    assert psnr(result.image, truth) > max(psnr(r.image, truth) for r in swept) - 0.5


@pytest.mark.parametrize("method", ["wavelet", "linear", "l1"])
@pytest.mark.parametrize("factor", [1e-8, 1e6])
def test_the_detectors_units_do_not_matter(method, factor):
    recording, _ = simulate(size=32, noise="lab")
    scaled = replace(recording, readings=recording.readings * factor)
    expected = reconstruct(recording, method).image
    np.testing.assert_allclose(reconstruct(scaled, method).image / factor, expected, atol=3e-3)


@pytest.mark.parametrize("name", ["random", "bernoulli"])
def test_an_offset_and_trend_on_single_readings_do_not_matter(name):
    recording, _ = simulate(size=32, scheme="single", name=name)
    drifting = replace(recording, readings=recording.readings + np.linspace(1e6, 1.001e6, 256))
    np.testing.assert_allclose(reconstruct(drifting).image, reconstruct(recording).image, atol=2e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scheme", ["pairs", "single"])
def test_black_and_flat_scenes(method, scheme):
    black = reconstruct(simulate(np.zeros((16, 16)), 16, scheme=scheme)[0], method)
    assert not black.image.any()
    flat = reconstruct(simulate(np.full((16, 16), 0.4), 16, scheme=scheme)[0], method)
    # With an unknown offset, the picture of least norm is a little darker than the flat one.
    assert np.median(flat.image) == pytest.approx(0.4, abs=0.05 if method == "irls" else 0.02)
    if method == "wavelet":
        np.testing.assert_allclose(flat.image, 0.4, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [1, 2, 5, 10])
def test_a_handful_of_masks_gives_about_the_mean(method, count):
    recording, truth = simulate(size=32, count=count)
    image = reconstruct(recording, method).image
    assert image.mean() == pytest.approx(truth.mean(), abs=0.02 if method == "irls" else 0.01)
    assert np.std(image - truth) < 2 * truth.std()


def test_every_mask_gives_the_scene_exactly():
    recording, truth = simulate(size=32, ratio=1)
    np.testing.assert_allclose(reconstruct(recording).image, truth, atol=1e-4)


@pytest.mark.parametrize(("name", "size"), [("random", 16), ("random", "13x9"), ("bernoulli", 16)])
def test_linear_is_the_pseudo_inverse(name, size):
    recording, truth = simulate(size=size, name=name, ratio=0.5)
    matrix = dense(recording.patterns)
    result = reconstruct(recording, "linear")
    expected = np.linalg.pinv(matrix) @ matrix @ truth.ravel()
    np.testing.assert_allclose(result.image.ravel(), expected, atol=1e-5)
    assert result.converged


def test_l1_recovers_a_sparse_scene_and_agrees_with_the_linear_program():
    rng = np.random.default_rng(2)
    scene = np.zeros(1024)
    scene[rng.choice(1024, 40, replace=False)] = rng.normal(size=40)
    patterns = make_patterns("bernoulli", 32, count=300)
    matrix = dense(patterns)
    result = reconstruct(Recording(patterns, "signed", matrix @ scene), "l1", basis="pixel")
    assert result.converged
    assert np.linalg.norm(result.image.ravel() - scene) < 1e-4 * np.linalg.norm(scene)
    program = linprog(np.ones(2048), A_eq=np.hstack([matrix, -matrix]), b_eq=matrix @ scene).x
    np.testing.assert_allclose(result.image.ravel(), program[:1024] - program[1024:], atol=1e-4)


def test_l1_admits_that_nothing_fits():
    rng = np.random.default_rng(3)
    patterns = stored_patterns(rng.choice([-1, 1], (40, 4, 4)))
    result = reconstruct(Recording(patterns, "signed", rng.normal(size=40)), "l1", epsilon=0)
    assert result.converged is False
    assert "within epsilon" in result.warnings[0]


def test_grey_masks():
    truth = SimulatedRig().scene((32, 32))
    masks = np.random.default_rng(4).normal(0, 50, (400, 32, 32))
    recording = Recording(stored_patterns(masks), "signed", np.tensordot(masks, truth))
    assert psnr(reconstruct(recording).image, truth) > 26


def test_clipped_and_missing_readings_are_left_out_even_the_first():
    recording, truth = simulate()
    readings, clipped = recording.readings.copy(), recording.clipped.copy()
    readings[[0, 51]], clipped[[0, 51]] = 7.0, True
    readings[[200, 777]] = np.nan, np.inf
    result = reconstruct(replace(recording, readings=readings, clipped=clipped))
    assert psnr(result.image, truth) > psnr(reconstruct(recording).image, truth) - 0.3
    assert "Left out 4 of 2,048" in result.warnings[0]


def test_an_unfinished_run_is_the_smaller_run():
    recording, _ = simulate(size=32, count=300)
    cut = Recording(recording.patterns, "pairs", recording.readings[:401])
    result = reconstruct(cut)
    np.testing.assert_array_equal(result.image, reconstruct(recording, first=200).image)
    np.testing.assert_array_equal(result.image, reconstruct(simulate(size=32, count=200)[0]).image)
    assert "200 of its 300" in result.warnings[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "magic"}, "Choose from"),
        ({"first": 999}, "there are 16"),
        ({"weight": -1}, "weight must"),
        ({"method": "l1", "non_negative": True}, "cannot keep"),
        ({"basis": "haar"}, "takes no basis"),
        ({"method": "l1", "epsilon": float("nan")}, "Epsilon"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(CameraError, match=cause):
        reconstruct(simulate(size=8)[0], **options)
