import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize
from scipy.sparse.linalg import LinearOperator, lsqr

import camera
from camera import CameraError, Recording, make_patterns, reconstruct
from camera.base.quality import psnr
from camera.patterns import stored_patterns
from camera.reconstruction.priors import lowrank, matching, tv
from camera.reconstruction.priors.nonlocal_prior import NonlocalPrior
from hardware import SimulatedRig

RNG = np.random.default_rng


def simulate(name="random", size=64, scene=None, noise="ideal", ratio=0.25):
    rig, patterns = SimulatedRig(scene, noise), make_patterns(name, size, ratio=ratio)
    return camera.acquire(rig, patterns), rig.scene(patterns.shape)


@pytest.mark.parametrize("corner", [(0, 0), (20, 17), (34, 39)])
def test_matching_finds_the_nearest_patches(corner):
    picture = RNG(0).normal(size=(40, 45)).astype(np.float32)
    search = matching.Search(picture.shape, 1)
    groups = search.match(search.bordered(picture), np.array([(0, *corner)]), 6, 36)
    patches = sliding_window_view(picture, (6, 6))
    distances = ((patches - patches[corner]) ** 2).sum(axis=(2, 3))
    down, across = np.indices(distances.shape) - np.array(corner)[:, None, None]
    distances[(abs(down) > 15) | (across < -15) | (across > 16)] = np.inf
    y, x = np.unravel_index(np.argsort(distances, axis=None)[:36], distances.shape)
    assert sorted(groups[0]) == sorted(y * 45 + x)


def test_group_shrinkage_equals_the_singular_value_decomposition():
    rng = RNG(1)
    picture = gaussian_filter(rng.normal(size=(30, 33)), 1).astype(np.float32)
    groups = (rng.integers(0, 25, (19, 36)) * 33 + rng.integers(0, 28, (19, 36))).astype(np.int32)
    expected, count = np.zeros((2, 30, 33))
    for group in groups:
        windows = [np.s_[y : y + 6, x : x + 6] for y, x in zip(*divmod(group, 33), strict=True)]
        patches = np.array([picture[window].ravel() for window in windows], float)
        left, values, right = np.linalg.svd(patches - patches.mean(axis=0))
        taken = (left * values * (1 - (values**2 / (values**2 + 0.5)) ** 2)) @ right
        for window, patch in zip(windows, taken, strict=True):
            expected[window] += patch.reshape(6, 6)
            count[window] += 1
    removed, cover = np.zeros((2, 30, 33), np.float32)
    lowrank.shrink_groups(picture, groups, 6, 0.5, removed, cover)
    np.testing.assert_array_equal(cover, count)
    np.testing.assert_allclose(removed, expected, atol=2e-3)


@pytest.mark.parametrize("shape", [(12, 12), (13, 70), (97, 12)])
def test_every_tiling_covers_the_picture_and_keeps_a_flat_one(shape):
    prior, flat = NonlocalPrior(shape), np.full(shape, 3, np.float32)
    for _ in range(36):
        np.testing.assert_allclose(prior(flat, 0.1), flat, atol=1e-5)


def test_the_tv_step_reaches_the_minimum_that_scipy_finds():
    noisy = RNG(2).normal(size=(5, 6)).astype(np.float32)

    def cost(flat):
        x = flat.reshape(5, 6).astype(float)
        down, across = np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])
        variation = np.sqrt(down**2 + across**2 + 1e-10).sum()
        return 0.5 * np.sum((x - noisy) ** 2) + tv.STRENGTH * 0.4 * variation

    prior = tv.TotalVariationStep((5, 6))
    found = [prior(noisy, 0.4) for _ in range(200)][-1]
    np.testing.assert_allclose(found.ravel(), minimize(cost, np.zeros(30)).x, atol=5e-3)


@pytest.mark.parametrize(
    ("name", "size", "noise"),
    [("random", 64, "ideal"), ("multilevel", "70x50", "lab"), ("random", 64, "noisy")],
)
def test_nonlocal_improves_on_wavelet(name, size, noise):
    recording, truth = simulate(name, size, "coffee", noise)
    better = psnr(reconstruct(recording, "nonlocal").image, truth)
    assert better > psnr(reconstruct(recording).image, truth) + 0.1


def test_nonlocal_says_when_a_picture_is_too_small():
    recording, _ = simulate(size="40x8")
    result = reconstruct(recording, "nonlocal")
    np.testing.assert_array_equal(result.image, reconstruct(recording).image)
    assert "too few patches" in result.warnings[0]


def test_tv_recovers_flat_shapes():
    scene = np.full((32, 32), 0.2)
    scene[8:20, 10:25] = 0.9
    recording, _ = simulate(size=32, scene=scene)
    assert psnr(reconstruct(recording, "tv").image, scene) > 45


def test_multilevel_beats_random_on_few_masks():
    scores = {}
    for name in ("random", "multilevel"):
        recording, truth = simulate(name, 128, "coffee", ratio=0.04)
        scores[name] = psnr(reconstruct(recording).image, truth)
    assert scores["multilevel"] > scores["random"] + 1


def test_non_negativity_helps_a_dark_scene_and_yields_to_a_signed_one():
    recording, truth = simulate(size=128, scene="sparse", ratio=0.05)
    bounded = reconstruct(recording).image
    assert bounded.min() > -1e-6
    assert psnr(bounded, truth) > psnr(reconstruct(recording, non_negative=False).image, truth) + 1

    patterns, signed = make_patterns(size=64), SimulatedRig().scene((64, 64)) - 0.15
    image = reconstruct(Recording(patterns, "signed", patterns.forward(signed))).image
    assert image.min() < -0.08


def test_a_users_denoiser_sees_a_picture_in_0_to_1():
    recording, truth = simulate(size=32, ratio=0.5)
    seen = []

    def blur(picture, sigma):
        seen.append(picture)
        return gaussian_filter(picture, 0.4 + 3 * sigma)

    scaled = Recording(recording.patterns, "pairs", 500 * recording.readings)
    result = reconstruct(scaled, blur)
    assert psnr(result.image / 500, truth) > psnr(reconstruct(recording, "linear").image, truth) + 6
    assert -0.2 < seen[-1].min() < 0.2 and 0.8 < seen[-1].max() < 1.2
    with pytest.raises(CameraError, match="finite values of shape"):
        reconstruct(recording, lambda picture, sigma: picture[1:])


def test_patterns_serve_scipys_solvers():
    recording, truth = simulate(size="12x10", ratio=0.5)
    found = lsqr(recording.patterns.as_operator(), recording.patterns.forward(truth), atol=1e-10)[0]
    np.testing.assert_allclose(found, reconstruct(recording, "linear").image.ravel(), atol=1e-4)


def test_a_users_operator_serves_as_patterns(tmp_path):
    matrix, truth = RNG(3).normal(size=(400, 1024)), SimulatedRig().scene((32, 32))
    operator = LinearOperator(matrix.shape, lambda x: matrix @ x, lambda y: y @ matrix)
    recording = Recording(make_patterns(operator, 32), "signed", matrix @ truth.ravel())
    assert psnr(reconstruct(recording).image, truth) > 26
    assert psnr(reconstruct(recording, first=300).image, truth) > 22
    recording.save(tmp_path / "own.spc")
    saved = camera.load(tmp_path / "own.spc").patterns.masks(0, 400)
    np.testing.assert_allclose(saved.reshape(400, -1), matrix, atol=1e-5)
    with pytest.raises(CameraError, match="check the size"):
        make_patterns(operator, 31)


def test_stored_scanning_masks_keep_a_scenes_bright_points():
    scene = RNG(4).uniform(0.1, 0.2, (16, 16))
    scene[3, 4] = scene[9, 12] = 9
    masks = 2 * np.eye(256)[RNG(5).permutation(256)].reshape(-1, 16, 16) - 1
    recording = Recording(stored_patterns(masks), "single", np.tensordot(masks > 0, scene))
    np.testing.assert_allclose(reconstruct(recording).image, scene, rtol=0.02, atol=0.02)
