"""Scenes in time and complex fields, from their drawing to a resumed recording."""

import numpy as np
import pytest

import camera
from camera.acquisition.previewing import Previewer
from camera.cli import main
from camera.errors import CameraError
from hardware import RigError, SimulatedRig
from hardware.device_rig import DeviceRig
from hardware.units import parse_times
from sample_images import drawn
from testkit.fakes.lamp import Eye, Lamp

PATTERNS = camera.make_patterns("multilevel", 16, ratio=0.5)
TIMES = drawn.channel_times()


def record(scene, noise="ideal", **more):
    return camera.acquire(SimulatedRig(scene, noise, **more), PATTERNS)


@pytest.mark.parametrize("shape", [(1, 1), (24, 40), (33, 7)])
def test_an_echo_comes_after_twice_its_depth(shape):
    reflectivity, depth = drawn.depth_scene(shape)
    cube = SimulatedRig("depth").scene(shape)
    np.testing.assert_allclose(cube.sum(axis=2), reflectivity)
    np.testing.assert_allclose(cube @ TIMES / reflectivity * 299_792_458 / 2, depth, atol=1e-3)


def test_a_decay_has_its_lifetime_and_wraps_round():
    brightness, lifetime = drawn.dye_scene((32, 32))
    cube, lit = SimulatedRig("dyes").scene((32, 32)), brightness > 0
    assert set(lifetime[lit]) == {1e-9, 3e-9} and not cube[~lit].any()
    np.testing.assert_allclose(cube.sum(axis=2), brightness)
    for early, late in ((20, 21), (63, 0)):
        fall = np.log(cube[lit, early] / cube[lit, late])
        np.testing.assert_allclose(drawn.PERIOD / 64 / fall, lifetime[lit], rtol=1e-6)


def test_the_mirror_records_the_response():
    run = record("mirror", "ideal,response_time=0.5ns,channels=1000")
    curve, times = run.readings.sum(axis=0), np.array(run.channel_times)
    assert np.ptp(times[curve > curve.max() / 2]) == pytest.approx(0.5e-9, abs=0.02e-9)
    assert curve @ times / curve.sum() == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize(
    ("more", "total"), [("", 5000), (",stray=1", 1e4), (",background=.1", 5500)]
)
def test_a_frame_has_the_photons_asked_for(more, total):
    counts = record("depth", f"ideal,frame_photons=5000{more}").readings
    assert (counts == np.rint(counts)).all()
    assert counts.sum(axis=1).mean() == pytest.approx(total, rel=0.005)
    sums = (counts[::2] + counts[1::2])[:, 45:53]
    assert np.mean(sums.var(axis=0) / sums.mean(axis=0)) == pytest.approx(1, abs=0.15)


def test_the_truth_of_counts_is_in_photons():
    truth = SimulatedRig("dyes", "lab,frame_photons=5000").scene((20, 12))
    assert truth.sum() / 2 == pytest.approx(5000)


@pytest.mark.parametrize(("noise", "error"), [("ideal", 1e-9), ("lab", 1.0), ("noisy", 3.0)])
def test_a_field_is_read_with_both_signs(noise, error):
    field, run = drawn.vortex((16, 16)), record("vortex", noise)
    assert run.is_complex and not run.clipped.any()
    measured = (run.readings[::2] - run.readings[1::2]) @ [1, 1j]
    expected = PATTERNS.forward(field.real.copy()) + 1j * PATTERNS.forward(field.imag.copy())
    assert np.sqrt(np.mean(np.abs(measured - expected) ** 2)) < error


def test_arrays_of_ones_own(tmp_path):
    np.save(tmp_path / "field.npy", drawn.vortex((16, 16)))
    ours = record(tmp_path / "field.npy", "lab")
    np.testing.assert_array_equal(ours.readings, record("vortex", "lab").readings)
    ours = record(drawn.cube("dyes", (16, 16)), "lab", times=TIMES)
    np.testing.assert_array_equal(ours.readings, record("dyes", "lab").readings)
    pulse = record(np.ones((4, 4, 1)) * [0.5, -0.5, 0], "lab", times="0:2ps")
    assert pulse.channel_times == (0, 1e-12, 2e-12)
    np.testing.assert_allclose(pulse.readings.mean(axis=0), [64, -64, 0], atol=1)


@pytest.mark.parametrize(
    ("scene", "noise"),
    [
        ("depth", "lab"),
        ("dyes", "lab,frame_photons=900,stray=0.1,dead_time=22ns,channels=20,response_time=1ns"),
        ("vortex", "noisy"),
    ],
)
def test_a_resumed_run_is_the_same_run(tmp_path, scene, noise):
    path = str(tmp_path / "run.spc")
    common = ["acquire", "--rig", f"sim:{scene}", "-o", path]
    assert main([*common, "--size", "16", "--count", "40", "--noise", noise]) == 0
    assert main([*common, "--count", "90", "--resume"]) == 0
    run = camera.load(path)
    whole = camera.acquire(SimulatedRig(scene, noise), run.patterns)
    np.testing.assert_array_equal(run.readings, whole.readings)
    assert (run.channel_times, run.is_complex) == (whole.channel_times, scene == "vortex")


@pytest.mark.parametrize("scene", ["depth", "vortex"])
def test_a_simulation_has_its_truth_and_a_preview(tmp_path, scene, recwarn):
    result = camera.simulate(scene, patterns=PATTERNS, noise="lab")
    assert result.truth.shape == result.image.shape and result.psnr > 20
    assert not [each for each in recwarn if "no signal" in str(each.message)]
    previewer = Previewer()
    try:
        assert previewer.look_at(result.recording)[0].png.startswith(b"\x89PNG")
    finally:
        previewer.close()


@pytest.mark.parametrize(
    ("scene", "how", "message"),
    [
        ("camera", {"noise": "lab,stray=1"}, "stray does not apply"),
        ("vortex", {"noise": "lab,dead_time=22ns"}, "which is a field"),
        ("depth", {"noise": "lab,inverted"}, "inverted does not apply"),
        ("depth", {"noise": "lab,response_time=0.3"}, "0.3ns"),
        ("depth", {"noise": "lab,channels=2.5"}, "whole number"),
        ("depth", {"color": True}, "own channels"),
        (np.ones((4, 4, 3)), {"times": [1, 2]}, "2 times, and channels is 3"),
        (np.ones((4, 4, 2)), {"times": [2, 1]}, "must rise"),
        (np.ones((4, 4, 2), complex), {}, "Only the first may be complex"),
    ],
)
def test_what_cannot_be_simulated_is_refused(scene, how, message):
    with pytest.raises(RigError, match=message):
        SimulatedRig(scene, **how)


@pytest.mark.parametrize("times", ["1:3ns", "1000 ps : 3 ns", ["1ns", 2e-9, "3ns"]])
def test_the_ways_to_write_times(times):
    assert parse_times(times, 3) == pytest.approx((1e-9, 2e-9, 3e-9), abs=1e-20)


def test_a_detector_of_ones_own_declares_times(tmp_path):
    def run(times, **how):
        lamp = Lamp(np.random.default_rng(0).random((16, 16)))
        eye = Eye(lambda: [lamp.light(), 0.0], channels=2)
        eye.times, lamp.delay = times, 0.0
        with DeviceRig(lamp, eye) as rig:
            return camera.acquire(rig, PATTERNS.first(4), tmp_path / "run.spc", probes=0, **how)

    assert run(np.array([0, 1e-9])).channel_times == (0, 1e-9)
    with pytest.raises(CameraError, match="not the times"):
        run((0, 2e-9), resume=True)
