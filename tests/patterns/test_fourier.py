from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import camera
from camera import CameraError, import_readings, make_patterns, reconstruct
from camera.base.quality import psnr
from hardware import SimulatedRig

SCENE = SimulatedRig("coffee").scene((24, 32))


def frame(v, u, p, steps, shape, sign=1):
    y, x = np.indices(shape)
    return (1 + np.cos(2 * np.pi * (v * y / shape[0] + u * x / shape[1] + sign * p / steps))) / 2


def read(frequencies, steps, sign=1):
    """(frequencies, steps), by the formula, on an offset."""
    frames = [
        [frame(v, u, p, steps, SCENE.shape, sign) for p in range(steps)] for v, u in frequencies
    ]
    return np.tensordot(frames, SCENE) + 30


@pytest.mark.parametrize("steps", [3, 4])
@pytest.mark.parametrize("size", [(8, 6), (5, 7), (1, 4), (6, 1), (1, 1)])
def test_frames_and_products_follow_the_formula(size, steps):
    patterns = make_patterns("fourier", size, ratio=1, steps=steps)
    frames = [frame(*k, p, steps, size[::-1]) for k in patterns.frequencies for p in range(steps)]
    np.testing.assert_allclose((1 + patterns.masks(0, patterns.count)) / 2, frames, atol=1e-6)
    random = np.random.default_rng(0)
    for rows in (patterns, patterns.first(patterns.count - 1), patterns.basis()):
        matrix = rows.masks(0, rows.count).reshape(rows.count, -1).astype(float)
        x, y = random.normal(size=rows.pixels), random.normal(size=rows.count)
        np.testing.assert_allclose(rows.forward(x), matrix @ x, atol=1e-5)
        np.testing.assert_allclose(rows.adjoint(y), y @ matrix, atol=1e-5)
    np.testing.assert_allclose(matrix.T @ matrix, rows.pixels / 2 * np.eye(rows.pixels), atol=1e-5)


def test_the_order_and_the_ratio():
    patterns = make_patterns("fourier", 8, ratio=9 / 64)
    assert patterns.frequencies.tolist() == [[0, 0], [0, 1], [1, 0], [1, 1], [1, -1]]
    assert patterns.count == 15 and patterns.share(15) == 9 / 64


@pytest.mark.parametrize(("steps", "size"), [(3, (32, 24)), (4, (15, 9))])
def test_a_complete_run_is_exact(tmp_path, steps, size):
    rig = SimulatedRig("chart", "ideal,ambient=0.1")
    camera.acquire(rig, make_patterns("fourier", size, ratio=1, steps=steps), tmp_path / "a.spc")
    result = reconstruct(camera.load(tmp_path / "a.spc"))
    assert psnr(result.image, rig.scene(size[::-1])) > 90 and not result.repairs + result.warnings


@pytest.mark.parametrize("method", ["wavelet", "nonlocal", "tv", "l1", "linear", "omp"])
def test_every_method_with_an_estimate_from_probes(method):
    run = camera.acquire(SimulatedRig(SCENE, "lab"), make_patterns("fourier", (32, 24), ratio=0.4))
    result = reconstruct(run, method)
    assert psnr(result.image, SCENE) > 20 and not result.estimate_is_bound
    assert result.estimated_psnr == pytest.approx(psnr(result.image, SCENE), abs=2)


def test_spikes_a_fade_and_a_clipped_flat_frame_are_mended():
    run = camera.acquire(SimulatedRig(SCENE), make_patterns("fourier", (32, 24), ratio=0.8))
    readings = run.readings * np.linspace(1, 0.8, len(run.readings))
    readings[[400, 700]] += 100
    spoiled = replace(run, readings=readings, clipped=np.arange(len(readings)) == 0)
    result = reconstruct(spoiled)
    assert psnr(result.image, SCENE) > psnr(reconstruct(run).image, SCENE) - 2.5
    assert "2 spikes" in result.repairs[0]


@pytest.mark.slow
def test_until_and_colour():
    rig = SimulatedRig("coffee", color=True)
    run = camera.acquire(rig, make_patterns("fourier", 32, ratio=1, steps=4), until=27)
    assert run.measured < 1500 and abs(psnr(reconstruct(run).image, rig.scene((32, 32))) - 27) < 2


@pytest.mark.parametrize("centred", [True, False])
def test_a_whole_grid_with_both_conjugates(centred):
    cells = np.argwhere(np.ones(SCENE.shape)) - np.array([12, 16]) * centred
    run = import_readings(read(cells, 4).reshape(24, 32, 4), patterns="fourier")
    assert psnr(reconstruct(run).image, SCENE) > 90 and "averaged" in run.source.read_as[1]


def test_a_list_with_its_frequencies(tmp_path):
    cells = np.argwhere(np.ones((9, 17))) - (0, 8)
    np.savetxt(tmp_path / "k.csv", cells[:, ::-1], "%d", ",", header="fx,fy", comments="")
    how = {"patterns": "fourier", "size": (32, 24), "frequencies": tmp_path / "k.csv"}
    for readings in (read(cells, 3), read(cells, 3).ravel()):
        import_readings(readings, tmp_path / "a.spc", force=True, **how)
        result = reconstruct(camera.load(tmp_path / "a.spc"))
        assert psnr(result.image, SCENE) > 25 and result.estimate_is_bound and not result.warnings
    with pytest.raises(CameraError, match="--steps 3"):
        import_readings(readings, **how, steps=4)


@pytest.mark.filterwarnings("ignore::camera.CameraWarning")
@pytest.mark.parametrize(
    ("steps", "sign", "option"), [(4, 1, {"steps": 4}), (3, -1, {"reverse_phase": True})]
)
def test_wrong_steps_and_a_wrong_sign_are_named(steps, sign, option):
    readings = read(make_patterns("fourier", (32, 24), ratio=0.5).frequencies, steps, sign)
    run = import_readings(readings.ravel(), patterns="fourier", size=(32, 24))
    assert f"--{next(iter(option)).replace('_', '-')}" in reconstruct(run).warnings[0]
    mended = reconstruct(import_readings(run, **option))
    assert psnr(mended.image, SCENE) > 27 and not mended.warnings


def test_a_real_grid(shared):
    folder = shared / "real/fourier-grid"
    result = reconstruct(import_readings(folder / "IntensityMat.mat", patterns="fourier", size=128))
    theirs = np.asarray(Image.open(folder / "authors.png").convert("L"), float)
    blocks = [x.reshape(64, 2, 64, 2).mean(axis=(1, 3)).ravel() for x in (result.image, theirs)]
    assert np.corrcoef(*blocks)[0, 1] > 0.98
    assert not any("explain" in warning for warning in result.warnings)
