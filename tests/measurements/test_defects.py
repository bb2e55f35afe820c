from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import make_lsq_spline

import camera
from camera import Recording, make_patterns, reconstruct
from camera.base.quality import psnr
from camera.measurements import measure
from camera.measurements.baseline import Baseline
from camera.pipeline import METHODS
from hardware import SimulatedRig

RIG = SimulatedRig(None, "lab")


def spiked(readings, rng):
    chosen = rng.choice(np.arange(2, len(readings)), len(readings) // 100, replace=False)
    readings[chosen] = rng.uniform(0, 2 * readings.max(), len(chosen))


def faded(readings, rng):
    readings *= np.linspace(1, 0.9, len(readings))


def stepped(readings, rng):
    time = np.linspace(0, 1, len(readings))
    readings += readings[2:].std() * (3 * (time > 0.37) + np.sin(20 * time))


@pytest.mark.parametrize("spoil", [spiked, faded, stepped])
@pytest.mark.parametrize(
    ("name", "scheme"), [("random", "pairs"), ("random", "single"), ("hadamard", "pairs")]
)
def test_a_defect_costs_under_a_decibel(name, scheme, spoil):
    clean = camera.acquire(RIG, make_patterns(name, 128), scheme=scheme)
    spoiled = replace(clean, readings=clean.readings.copy())
    spoil(spoiled.readings, np.random.default_rng(0))
    before = spoiled.readings.copy()
    truth = RIG.scene((128, 128))
    assert psnr(reconstruct(spoiled).image, truth) > psnr(reconstruct(clean).image, truth) - 1
    np.testing.assert_array_equal(spoiled.readings, before)


def test_a_spike_that_looks_like_a_coarse_coefficient_is_found():
    rig = SimulatedRig()
    clean = camera.acquire(rig, make_patterns("hadamard", 128), scheme="single")
    readings = clean.readings.copy()
    spiked(readings, np.random.default_rng(0))
    readings[200] += 6 * np.median(np.abs(clean.readings[170:230] - clean.readings[0] / 2))
    truth, spoiled = rig.scene((128, 128)), replace(clean, readings=readings)
    assert psnr(reconstruct(spoiled).image, truth) > psnr(reconstruct(clean).image, truth) - 0.2


def test_repairs_are_reported_and_serve_every_method():
    clean = camera.acquire(RIG, make_patterns("random", 64), scheme="single")
    spoiled = replace(clean, readings=clean.readings.copy())
    spiked(spoiled.readings, np.random.default_rng(0))
    result = reconstruct(spoiled, "linear")
    assert result.repairs == ["Removed 10 spikes."]
    assert psnr(result.image, reconstruct(clean, "linear").image) > 30


@pytest.mark.parametrize("scene", ["chart", "sparse", "coffee"])
@pytest.mark.parametrize("scheme", ["pairs", "single"])
@pytest.mark.parametrize("name", ["random", "hadamard", "raster"])
def test_clean_readings_get_no_repair(name, scheme, scene):
    recording = camera.acquire(SimulatedRig(scene), make_patterns(name, 64), scheme=scheme)
    assert reconstruct(recording).repairs == []


def test_an_exact_sparse_run_has_no_spikes():
    run = camera.acquire(SimulatedRig("sparse"), make_patterns("random", 256, ratio=0.05))
    assert reconstruct(run).repairs == []


def test_weak_noise_in_a_full_run_of_single_frames_is_in_the_estimate():
    run = camera.acquire(RIG, make_patterns("random", 64, ratio=1), scheme="single")
    result = reconstruct(run)
    assert result.estimated_psnr == pytest.approx(psnr(result.image, RIG.scene((64, 64))), abs=3)


def test_sums_that_follow_the_masks_are_not_taken_for_spikes(shared):
    readings = np.load(shared / "real/photon-pairs/interleaved.npy")
    patterns = make_patterns("hadamard", 32, ratio=1, order="natural")
    data = measure(Recording(patterns, "pairs", readings))
    np.testing.assert_array_equal(data.values, readings[0::2] - readings[1::2])
    assert data.usable.all()


def test_a_coarse_adc_counts_as_noise_and_not_as_spikes():
    clean = camera.acquire(SimulatedRig(), make_patterns("hadamard", 32, ratio=1))
    step = (clean.readings[2] + clean.readings[3]) / 200.03
    data = measure(replace(clean, readings=np.round(clean.readings / step) * step))
    assert data.spikes == 0
    assert data.noise_bound == pytest.approx(np.std(data.values - measure(clean).values), rel=0.4)


def test_a_clipped_all_on_frame_is_mended_from_the_sums():
    clean = camera.acquire(SimulatedRig(), make_patterns("random", 32))
    readings, clipped = clean.readings.copy(), clean.clipped.copy()
    readings[0], clipped[0] = 300, True
    data = measure(replace(clean, readings=readings + 55, clipped=clipped))
    assert data.values[0] == pytest.approx(clean.readings[0])


def test_a_full_raster_in_pairs_loses_its_offset():
    clean = camera.acquire(SimulatedRig(), make_patterns("raster", 16))
    image = reconstruct(replace(clean, readings=clean.readings + 20)).image
    np.testing.assert_allclose(image, SimulatedRig().scene((16, 16)), atol=1e-4)


def test_the_baseline_is_the_least_squares_spline():
    rng = np.random.default_rng(1)
    values, active, time = rng.normal(size=200), rng.random(200) < 0.8, np.arange(200)
    active[[0, -1]] = True
    spline = make_lsq_spline(time[active], values[active], [0, 0, 20, 31, 150, 199, 199], k=1)
    np.testing.assert_allclose(Baseline(active, (20, 31, 150)).fit(values), spline(time), atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["hadamard", "raster"])
def test_every_method_takes_the_masks_that_labs_use(name, method):
    rig = SimulatedRig()
    truth = rig.scene((16, 32))
    full = camera.acquire(rig, make_patterns(name, "32x16", ratio=1))
    assert psnr(reconstruct(full, method).image, truth) > 40
    part = reconstruct(full, method, first=384).image
    assert psnr(part[:12], truth[:12]) > (16 if method in ("omp", "cosamp") else 22)  # not sparse
