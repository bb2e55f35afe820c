"""Good readings stay as they are, whatever the scene and the masks, and figures are honest."""

from dataclasses import replace

import numpy as np
import pytest
import pywt
from scipy.fft import idctn
from scipy.linalg import hadamard
from scipy.signal import max_len_seq

import camera
from camera import Recording, make_patterns, reconstruct
from camera.base.quality import psnr
from camera.patterns import stored_patterns
from hardware import SimulatedRig
from testkit.targets import targets

pytestmark = pytest.mark.filterwarnings("ignore::camera.CameraWarning")

UNITS = np.eye(1024).reshape(-1, 32, 32)


def haar():
    slices = pywt.coeffs_to_array(pywt.wavedec2(UNITS[0], "haar"))[1]
    return np.array(
        [pywt.waverec2(pywt.array_to_coeffs(unit, slices, "wavedec2"), "haar") for unit in UNITS]
    )


def cyclic():
    signs = 2 * max_len_seq(10)[0].astype(int) - 1
    return np.array([np.roll(signs, -k) for k in range(1023)]).reshape(-1, 31, 33)


def coarse_to_fine():
    masks = make_patterns("hadamard", 32, ratio=1, order="cake").masks(0, 1024)
    return masks.transpose(0, 2, 1)


def cosines():
    masks = idctn(UNITS, axes=(1, 2), norm="ortho")
    return masks / np.abs(masks).max()


STORED = {"haar": haar, "cosines": cosines, "cyclic": cyclic, "coarse to fine": coarse_to_fine}
FAMILIES = [*STORED, "random", "multilevel", "raster", "natural", "sequency", "zigzag", "cake"]


def whole_set(family, seed=0):
    if family in STORED:
        return stored_patterns(STORED[family]())
    if family in ("random", "multilevel", "raster"):
        return make_patterns(family, 32, ratio=1, seed=seed)
    return make_patterns("hadamard", 32, ratio=1, order=family)


def any_scene(rng, shape):
    scenes = targets(64, int(rng.integers(100))) | targets(33, int(rng.integers(100)))
    scenes = [scene[: shape[0], : shape[1]] for scene in scenes.values()]
    scenes += [SimulatedRig(name).scene(shape) for name in ("camera", "coffee", "chelsea")]
    line, ramp = np.indices(shape)[1] == 0, np.indices(shape).sum(axis=0) / sum(shape)
    scenes += [1.0 * line, ramp, np.indices(shape).sum(axis=0) % 2.0]
    return scenes[rng.integers(len(scenes))]


def readings_of(patterns, scene, scheme):
    """By the dense matrix, apart from the simulator."""
    values = np.tensordot(patterns.masks(0, patterns.count).astype(float), scene)
    frames = np.column_stack([scene.sum() + values, scene.sum() - values]) / 2
    return {"signed": values, "single": frames[:, 0], "pairs": frames.ravel()}[scheme]


def draws(family, count):
    rng = np.random.default_rng(FAMILIES.index(family))
    patterns = whole_set(family)
    schemes = ["single"] if family == "raster" else ["pairs", "single", "signed"]
    for index in range(count):
        yield rng, patterns, any_scene(rng, patterns.shape), schemes[index % len(schemes)]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.slow
def test_exact_complete_readings_give_the_scene_with_no_repair(family):
    for _, patterns, scene, scheme in draws(family, 9):
        result = reconstruct(Recording(patterns, scheme, readings_of(patterns, scene, scheme)))
        assert result.repairs == [], scheme
        assert psnr(result.image, scene) > 40, scheme


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.slow
def test_noise_alone_loses_nothing_to_repairs(family):
    for rng, patterns, scene, scheme in draws(family, 6):
        patterns = patterns.first(rng.choice([256, 512, 1024]))
        readings = readings_of(patterns, scene, scheme)
        noise = rng.choice([0.003, 0.03]) * patterns.masks(5, 6).std() * 32
        run = Recording(patterns, scheme, readings + noise * rng.normal(size=len(readings)))
        default, untouched = (reconstruct(run, repairs=each) for each in (True, False))
        assert psnr(default.image, scene) > psnr(untouched.image, scene) - 0.5, default.repairs


@pytest.mark.parametrize("family", STORED)
def test_structured_masks_are_not_taken_for_noise(family):
    assert not whole_set(family).noise_like


def test_random_masks_are_known_when_stored_and_coarse_ones_give_a_bound():
    rng = np.random.default_rng(0)
    assert stored_patterns(np.where(rng.random((300, 32, 32)) < 0.3, 1, -1)).even_handed
    blocks = stored_patterns(np.kron(rng.choice([-1, 1], (200, 16, 16)), np.ones((2, 2))))
    assert blocks.noise_like and not blocks.even_handed
    coarse = stored_patterns(np.kron(hadamard(64).reshape(64, 8, 8), np.ones((4, 4))))
    for patterns in (blocks, coarse):
        run = Recording(patterns, "signed", patterns.forward(targets(32)["bars"]))
        assert reconstruct(run).estimate_is_bound


def test_an_offset_costs_the_corner_alone_and_the_estimate_counts_it():
    scene, patterns = targets(32)["faint mark"], whole_set("natural")
    run = Recording(patterns, "single", readings_of(patterns, scene, "single") + 200)
    result = reconstruct(run, "linear")
    np.testing.assert_allclose(result.image.ravel()[1:], scene.ravel()[1:], atol=1e-4)
    assert result.estimated_rmse == pytest.approx(np.std(result.image - scene), rel=0.2)
    assert not result.estimate_is_bound


@pytest.mark.parametrize("family", ["hadamard", "multilevel"])
def test_no_coefficient_that_carries_the_scene_is_held_out(family):
    scene = targets(64)["chequer"]
    run = camera.acquire(SimulatedRig(scene), make_patterns(family, 64, ratio=0.2))
    assert psnr(reconstruct(run).image, scene) > 50


def test_a_repair_that_takes_much_away_is_announced_and_can_be_refused():
    run = camera.acquire(SimulatedRig(), make_patterns("hadamard", 64), scheme="single")
    readings = run.readings.copy()
    readings[100::90] = 2 * readings.max()
    run = replace(run, readings=readings)
    result = reconstruct(run)
    assert "spikes" in result.repairs[0] and "--no-repairs" in result.warnings[0]
    assert reconstruct(run, repairs=False).repairs == []


@pytest.mark.parametrize("scheme", ["pairs", "single"])
def test_probes_see_the_grating_that_the_masks_miss(scheme):
    scene = 0.5 * targets(64)["beam"] + 0.4 * (np.arange(64) % 2)
    rig, patterns = SimulatedRig(scene, "lab"), make_patterns("hadamard", 64, ratio=0.2)
    probed, blind = (
        reconstruct(camera.acquire(rig, patterns, scheme=scheme, probes=count))
        for count in (None, 0)
    )
    np.testing.assert_array_equal(probed.image, blind.image)
    assert probed.estimated_psnr == pytest.approx(psnr(probed.image, scene), abs=1.5)
    assert blind.estimate_is_bound and not probed.estimate_is_bound
    assert blind.estimated_psnr > psnr(blind.image, scene)


@pytest.mark.parametrize(
    ("family", "count"), [("raster", 1024), ("raster", 500), ("random", 40), ("hadamard", 1024)]
)
@pytest.mark.parametrize("scheme", ["pairs", "single"])
def test_pure_noise_gets_a_warning(family, count, scheme):
    noise = 100 + np.random.default_rng(0).normal(size=count * (1 + (scheme == "pairs")))
    result = reconstruct(Recording(make_patterns(family, 32, count=count), scheme, noise))
    causes = ("mostly noise", "too much noise", "too few masks")
    assert any(cause in warning for cause in causes for warning in result.warnings)
