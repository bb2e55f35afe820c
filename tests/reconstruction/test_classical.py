import numpy as np
import pytest
import pywt
from numpy.linalg import norm
from scipy.fft import dctn, idctn

from camera import CameraError, Recording, acquire, make_patterns, reconstruct
from camera.reconstruction import classical
from hardware import SimulatedRig

SIDE, SPARSITY = 16, 6
every_method = pytest.mark.parametrize("method", ["omp", "cosamp", "irls"])
greedy = pytest.mark.parametrize("method", ["omp", "cosamp"])


def sparse_scene(basis):
    """Within 0..1, with SPARSITY coefficients. Outside the pixel basis, the first is the mean."""
    rng = np.random.default_rng(0)
    flat = np.zeros(SIDE**2)
    flat[1 + rng.choice(SIDE**2 - 1, SPARSITY - 1, replace=False)] = rng.uniform(0.4, 0.8, 5)
    flat[0] = 0.5 if basis == "pixel" else SIDE / 2
    square = flat.reshape(SIDE, SIDE)
    if basis == "haar":
        places = pywt.coeffs_to_array(pywt.wavedec2(square, "haar"))[1]
        return pywt.waverec2(pywt.array_to_coeffs(square, places, "wavedec2"), "haar")
    return idctn(square, norm="ortho") if basis == "dct" else square


def record(scene, family="random", scheme="pairs", noise="ideal", count=110):
    patterns = make_patterns(family, scene.shape[::-1], count=count)
    return acquire(SimulatedRig(scene, noise), patterns, scheme=scheme)


@every_method
@pytest.mark.parametrize("basis", ["pixel", "dct", "haar"])
@pytest.mark.parametrize("scheme", ["pairs", "single"])
@pytest.mark.parametrize("sparsity", [None, SPARSITY])
@pytest.mark.slow
def test_a_sparse_scene_is_recovered_exactly(method, basis, scheme, sparsity):
    scene = sparse_scene(basis)
    for family in ("random", "gaussian"):
        result = reconstruct(record(scene, family, scheme), method, basis=basis, sparsity=sparsity)
        np.testing.assert_allclose(result.image, scene, atol=1e-5)
        assert result.converged and result.estimated_rmse < 5e-3


@every_method
@pytest.mark.parametrize("basis", ["pixel", "dct", "haar"])
@pytest.mark.parametrize("scheme", ["pairs", "single"])
@pytest.mark.parametrize("sparsity", [None, SPARSITY])
@pytest.mark.slow
def test_noise_costs_little(method, basis, scheme, sparsity):
    scene = sparse_scene(basis)
    recording = record(scene, "random", scheme, "lab")
    found = reconstruct(recording, method, basis=basis, sparsity=sparsity).image
    assert norm(found - scene) < 0.35 * norm(reconstruct(recording, "linear").image - scene)


@greedy
def test_with_noise_the_picture_is_least_squares_on_the_true_support(method):
    scene, patterns = sparse_scene("pixel").ravel(), make_patterns("gaussian", SIDE, count=110)
    matrix = patterns.masks(0, 110).reshape(110, -1).astype(float)
    values = matrix @ scene + 0.01 * np.random.default_rng(0).standard_normal(110)
    oracle = np.zeros(SIDE**2)
    oracle[scene != 0] = np.linalg.lstsq(matrix[:, scene != 0], values, rcond=None)[0]
    recording = Recording(patterns, "signed", values)
    result = reconstruct(recording, method, basis="pixel", sparsity=SPARSITY)
    np.testing.assert_allclose(result.image.ravel(), oracle, atol=1e-4)


@greedy
@pytest.mark.parametrize("family", ["random", "hadamard", "raster"])
def test_a_whole_orthogonal_run_gives_the_largest_terms_and_knows_its_error(method, family):
    scene = SimulatedRig().scene((SIDE, SIDE))
    recording = record(scene, family, count=SIDE**2)
    terms = dctn(scene, norm="ortho")
    terms[np.abs(terms) < np.sort(np.abs(terms), axis=None)[-30]] = 0
    result = reconstruct(recording, method, basis="dct", sparsity=30)
    np.testing.assert_allclose(result.image, idctn(terms, norm="ortho"), atol=1e-5)
    assert result.estimated_rmse == pytest.approx(norm(result.image - scene) / SIDE, rel=0.2)
    result = reconstruct(recording, method)
    np.testing.assert_allclose(result.image, scene, atol=1e-5)
    assert result.estimated_rmse < 1e-4


@every_method
def test_missing_readings_are_left_out(method):
    scene = sparse_scene("dct")
    whole = record(scene)
    readings = whole.readings.copy()
    readings[7::31] = np.nan
    result = reconstruct(Recording(whole.patterns, "pairs", readings), method, basis="dct")
    np.testing.assert_allclose(result.image, scene, atol=1e-5)


@every_method
@pytest.mark.filterwarnings("ignore::camera.errors.CameraWarning")
@pytest.mark.parametrize(("level", "count"), [(0, 20), (0.5, 20), (0.5, 1)])
def test_a_flat_scene_stays_flat(method, level, count):
    result = reconstruct(record(np.full((7, 9), level), count=count), method, basis="dct")
    np.testing.assert_allclose(result.image, level, atol=1e-5)


def test_omp_says_when_its_limit_stopped_it(monkeypatch):
    monkeypatch.setattr(classical, "most_omp_atoms", lambda rows: 3)
    result = reconstruct(record(sparse_scene("pixel")), "omp", basis="pixel")
    assert not result.converged
    assert any("stops at 3 coefficients" in warning for warning in result.warnings)


@every_method
def test_bad_options_and_large_pictures_are_refused(method, monkeypatch):
    recording = record(sparse_scene("pixel"))
    for sparsity, wanted in (0, "from 1 to 110"), (111, "from 1 to 110"), (2.5, "whole number"):
        with pytest.raises(CameraError, match=wanted):
            reconstruct(recording, method, sparsity=sparsity)
    with pytest.raises(CameraError, match=f"takes no sparsity.*{method}"):
        reconstruct(recording, "l1", sparsity=3)
    monkeypatch.setattr(classical, "MAX_PIXELS", SIDE**2 - 1)
    with pytest.raises(CameraError, match="too long"):
        reconstruct(recording, method)
