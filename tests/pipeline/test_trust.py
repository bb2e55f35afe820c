"""The small thing that was measured stays, and a good run is never blamed."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import hadamard
from scipy.ndimage import gaussian_filter

import camera
from camera.base.quality import psnr
from hardware import SimulatedRig
from testkit.bench_runs import scored

Y, X = np.indices((48, 48))
COFFEE = SimulatedRig("coffee").scene((48, 48))


def counted(scene, family, photons, ratio=0.25, seed=1):
    """Photon counts in pairs, by the dense frames, and the counts of one unit of the scene."""
    masks = camera.make_patterns(family, len(scene), ratio=ratio)
    lit = masks.masks(0, masks.count) > 0
    light = np.tensordot(np.stack([lit, ~lit], axis=1).reshape(-1, *scene.shape[:2]), scene)
    gain = photons / light.reshape(len(light), -1).sum(axis=1).mean()
    readings = np.random.default_rng(seed).poisson(gain * light).astype(float)
    return camera.Recording(masks, "pairs", readings), gain


def kinds(result):
    return [finding.kind for finding in result.findings]


@pytest.mark.parametrize("family", ["multilevel", "random"])
def test_a_small_patch_keeps_its_absorption_line(family):
    cube = (0.3 + 0.5 * COFFEE)[..., None] * np.linspace(0.6, 0.9, 32)
    cube[8:14, 30:36, 20] *= 0.5
    result = camera.reconstruct(counted(cube, family, 2e6)[0])
    patch = result.image[9:13, 31:35].mean(axis=(0, 1))
    assert 1 - patch[20] / patch[[19, 21]].mean() == pytest.approx(0.5, abs=0.1)
    assert 2 <= result.components <= 5 and result.findings == []


def test_two_discs_keep_their_lifetimes():
    times = 0.4 * (np.arange(32) + 0.5)
    discs = {1.0: np.hypot(Y - 14, X - 12) < 6, 2.5: np.hypot(Y - 32, X - 35) < 6}
    cube = sum(disc[..., None] * np.exp(-times / life) / life for life, disc in discs.items())
    image = camera.reconstruct(counted(cube, "multilevel", 600)[0]).image
    for disc in discs.values():
        found, true = (np.average(times, weights=x[disc].sum(axis=0)) for x in (image, cube))
        assert found == pytest.approx(true, rel=0.12)


def test_linear_is_the_plain_inverse_of_every_channel():
    scene = np.random.default_rng(0).random((8, 8, 1)) * np.ones(24)
    run, _ = counted(scene, "hadamard", 1e4, ratio=1)
    matrix = run.patterns.masks(0, 64).reshape(64, 64).astype(float)
    plain = np.linalg.solve(matrix, run.readings[::2] - run.readings[1::2]).reshape(scene.shape)
    image = camera.reconstruct(run, "linear", repairs=False).image
    np.testing.assert_allclose(image, plain, atol=1e-3)


@pytest.mark.parametrize("family", ["hadamard", "random"])
@pytest.mark.parametrize("seed", range(3))
def test_light_is_conserved_at_low_counts(family, seed):
    scene = gaussian_filter(1.0 * (np.hypot(Y - 20, X - 15) < 5), 0.7)
    run, gain = counted(scene, family, 100, seed=seed)
    assert camera.reconstruct(run).image.sum() / gain == pytest.approx(scene.sum(), rel=0.02)


@pytest.mark.parametrize("scheme", ["signed", "single"])
def test_pixels_that_no_mask_lights_are_zero(scheme):
    inside = np.hypot(Y - 23.5, X - 23.5) < 19
    frames = np.random.default_rng(0).integers(0, 2, (600, 48, 48)) * inside
    masks = (2.0 * frames - 1) * inside if scheme == "signed" else frames
    run = camera.import_readings(np.tensordot(masks, COFFEE), masks=masks, scheme=scheme)
    result = camera.reconstruct(run)
    np.testing.assert_array_equal(result.unlit, ~inside)
    assert kinds(result) == ["unlit"] and not result.image[~inside].any()
    error = np.sqrt(np.mean((result.image - COFFEE)[inside] ** 2))
    assert error < 0.05 and result.estimated_rmse == pytest.approx(error, rel=0.4)


@pytest.mark.parametrize("grain", [2, 4])
def test_speckle_is_not_said_to_move_and_its_resolution_is_given(grain):
    rng = np.random.default_rng(grain)
    pupil = np.hypot(*np.meshgrid(*[np.fft.fftfreq(96)] * 2)) < 0.5 / grain
    fields = np.fft.ifft2(pupil * np.exp(2j * np.pi * rng.random((600, 96, 96))))[:, :48, :48]
    frames = abs(fields) ** 2 / (abs(fields) ** 2).max()
    result = camera.reconstruct(camera.import_readings(np.tensordot(frames, COFFEE), masks=frames))
    assert kinds(result) == ["resolution"] * (grain == 4)
    assert result.estimated_psnr - 12 < psnr(result.image, COFFEE) < result.estimated_psnr + 1


def test_stray_light_under_local_masks_is_one_unknown():
    scene = SimulatedRig("coffee").scene((16, 16))
    blocks = np.array([[1, 1, 0, 0], [0, 1, 1, 0], [0, 1, 0, 1], [1, 0, 1, 1]]).reshape(4, 2, 2)
    frames = np.array([np.kron(c, b) for c in np.eye(64).reshape(-1, 8, 8) for b in blocks])
    run = camera.import_readings(20 + np.tensordot(frames, scene), masks=frames, scheme="single")
    result = camera.reconstruct(run)
    assert "offset" in kinds(result) and psnr(result.image, scene) > 30


@pytest.mark.parametrize("shown", [(0, 2, 3, 1), (0, 1, 3, 2), (1, 2, 3, 0), (1, 2, 0), (2, 0, 1)])
def test_fourier_steps_in_another_order_are_named(shown):
    masks = camera.make_patterns("fourier", 48, ratio=0.3, steps=len(shown))
    run = camera.acquire(SimulatedRig(COFFEE, "lab"), masks, probes=0)
    run = replace(run, readings=run.readings.reshape(-1, len(shown))[:, shown].ravel())
    result = camera.reconstruct(run)
    assert kinds(result)[0] == "step_phases" and result.estimate_is_bound
    assert psnr(camera.reconstruct(result.findings[0].apply(run)).image, COFFEE) > 26


def test_only_an_order_that_nothing_confirms_is_called_so():
    scene = SimulatedRig("coffee").scene((32, 32))
    values = hadamard(1024) @ scene.ravel()
    how = {"patterns": "hadamard", "order": "natural", "scheme": "signed", "size": 32}
    assert kinds(camera.reconstruct(camera.import_readings(values, **how))) == []
    sequencies = camera.make_patterns("hadamard", 32, ratio=1, order="natural").sequencies
    for fineness in range(64):  # A lab's own order, which keeps coarse masks coarse.
        rows = np.flatnonzero(sequencies.sum(axis=1) == fineness)
        values[rows] = np.random.default_rng(fineness).permutation(values[rows])
    result = camera.reconstruct(camera.import_readings(values, **how))
    assert kinds(result) == ["unconfirmed"] and result.estimate_is_bound
    ours = camera.simulate("coffee", size=6, patterns="hadamard", ratio=1)
    theirs = camera.import_readings(ours.recording.readings, **how | {"size": 6, "scheme": "pairs"})
    assert kinds(ours) == [] and "too short" in camera.reconstruct(theirs).warnings[0]


def test_a_clipped_run_hears_that_first():
    result = camera.simulate("coffee", size=48, noise="lab,full_scale=0.211")
    assert kinds(result)[0] == "clipped" and "Dim the light" in result.warnings[0]
    assert not any(finding.remedy for finding in result.findings) and "drift" not in kinds(result)


@pytest.mark.parametrize("scene", ["coffee", "chart"])
def test_pairs_outlast_clipping_of_the_brighter_frame(scene):
    clean = camera.simulate(scene, size=48, noise="lab")
    run = clean.recording
    top = np.quantile(run.readings, 0.7)
    found = camera.reconstruct(
        replace(run, readings=np.minimum(run.readings, top), clipped=run.readings > top)
    )
    score = psnr(found.image, SimulatedRig(scene).scene((48, 48)))
    assert score > clean.psnr - 1 and found.estimated_psnr < score + 3


def test_complete_single_frames_in_colour_know_their_noise():
    result = camera.simulate("coffee", color=True, size=32, ratio=1, scheme="single", noise="lab")
    assert result.estimated_psnr == pytest.approx(result.psnr, abs=3)


@pytest.mark.parametrize("period", [4, 6.4])
def test_fringes_are_not_made_into_bars(period):
    scene = np.tile(0.5 + 0.4 * np.cos(2 * np.pi * np.arange(64) / period), (64, 1))
    run = camera.acquire(SimulatedRig(scene, "lab"), camera.make_patterns("fourier", 64, ratio=0.3))
    default, plain = (camera.reconstruct(run, method) for method in ("wavelet", "linear"))
    assert psnr(default.image, scene) > psnr(plain.image, scene) - 1 and default.findings == []


@pytest.mark.parametrize(
    "seed",
    [
        *range(5000, 5015),
        *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5015, 5030)),
    ],
)
def test_a_good_run_drawn_at_random(seed):
    score = scored(seed)
    assert not (score.blame or score.overestimates or score.is_below_plain), score


@pytest.mark.parametrize("order", ["walsh", "natural", "sequency"])
def test_frames_that_miss_a_small_object_are_no_failure_of_the_light(order):
    masks = camera.make_patterns("hadamard", 48, count=128, order=order)
    for top, left in np.random.default_rng(0).integers(0, 45, (25, 2)):
        scene = np.zeros((48, 48))
        scene[top : top + 3, left : left + 3] = 1
        assert camera.acquire(SimulatedRig(scene, "lab"), masks, scheme="single").complete
