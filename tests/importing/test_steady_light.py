"""A lamp's drift, divided out of the readings of a scene whose total light is constant."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from camera import CameraError, acquire, import_readings, load, make_patterns, reconstruct
from camera.base.quality import psnr
from camera.cli import main
from camera.patterns import stored_patterns
from hardware import SimulatedRig

GREY = SimulatedRig("coffee").scene((48, 48))
COLOUR = SimulatedRig("coffee", color=True).scene((48, 48))


def taken(family, scheme, scene=GREY, noise="ideal", repeats=4, **masks):
    patterns = make_patterns(family, 48, ratio=0.3, **masks)
    return acquire(SimulatedRig(scene, noise), patterns, scheme=scheme, repeats=repeats)


def faded(run, lamp, offset=0):
    size = run.patterns.count * run.frames_per_mask
    probes = (
        chunk._replace(readings=chunk.readings * lamp[chunk.first_frame * size] + offset)
        for chunk in run.probes
    )
    return replace(run, readings=(run.readings.T * lamp).T + offset, probes=tuple(probes))


@pytest.mark.parametrize("scheme", ["pairs", "single"])
@pytest.mark.parametrize(
    "family, scene, fresh", [("random", GREY, True), ("multilevel", COLOUR, False)]
)
@pytest.mark.slow
def test_a_fade_costs_under_half_a_decibel(family, scene, fresh, scheme):
    run = taken(family, scheme, scene, "lab", fresh=fresh)
    spoiled = faded(run, np.linspace(1, 0.8, len(run.readings)))
    clean, mended = (
        psnr(reconstruct(each).image, scene)
        for each in (run, import_readings(spoiled, steady_light=True))
    )
    assert mended > clean - 0.5


@pytest.mark.parametrize("repeats", [1, 4])
@pytest.mark.parametrize(
    "family, scheme, tolerance",
    [
        ("multilevel", "pairs", 0.001),
        ("fourier", "single", 0.001),
        # Coarse single frames hardly show the start of the curve, which sets the scale of all.
        ("multilevel", "single", 0.04),
        ("hadamard", "single", 0.04),
        ("random", "single", 0.02),
    ],
)
def test_a_warm_up_is_undone_past_offsets_spikes_and_gaps(family, scheme, tolerance, repeats):
    run = taken(family, scheme, COLOUR, repeats=repeats)
    count, offset = len(run.readings), np.array([300, -900, 0])
    spoiled = faded(run, 0.8 + 0.2 * np.exp(-2 * np.arange(count) / count), offset)
    sound = np.ones(count, bool)
    spoiled.readings[100::211] += 5000
    spoiled.readings[300:340] = np.nan
    sound[100::211] = sound[300:340] = False
    found = import_readings(spoiled, steady_light=True)
    error = tolerance * run.readings.mean()
    assert_allclose(found.readings[sound], run.readings[sound] + offset, atol=error)
    assert len(found.probes) == len(run.probes)
    for chunk, clean in zip(found.probes, run.probes, strict=True):
        assert_allclose(chunk.readings, clean.readings + offset, atol=error)


def test_a_dead_channel_and_an_unfinished_picture_do_no_harm():
    run = taken("random", "pairs", COLOUR, fresh=True)
    run = replace(run, readings=run.readings[:3001] * [1, np.nan, 1], clipped=run.clipped[:3001])
    found = import_readings(faded(run, np.linspace(1, 0.8, 3001)), steady_light=True)
    assert_allclose(found.readings, run.readings, atol=0.1)


def test_sparse_masks_tell_the_offset_too():
    frames = np.random.default_rng(0).random((2000, 48, 48)) < 0.2
    frames[0] = True
    run = acquire(SimulatedRig(GREY), stored_patterns(2 * frames - 1), scheme="single")
    found = import_readings(faded(run, np.linspace(1, 0.8, 2000), 100), steady_light=True)
    assert_allclose(found.readings, run.readings + 100, rtol=0.01)


def test_what_cannot_show_the_lamp_is_refused():
    run = taken("bernoulli", "pairs", repeats=1)
    for source, how, message in [
        (run, {"scheme": "signed"}, "Differences do not"),
        (taken("raster", "single", repeats=1), {}, "A scan does not"),
        (run, {"planes": 2}, "taken together"),
        (replace(run, readings=-run.readings), {}, "not above the dark level"),
        (replace(run, readings=run.readings[:6], clipped=run.clipped[:6]), {}, "Too few"),
    ]:
        with pytest.raises(CameraError, match=message):
            import_readings(source, steady_light=True, **how)


def test_the_command_takes_the_same_options(tmp_path):
    run = taken("random", "pairs", COLOUR).save(tmp_path / "a.spc")
    options = ["--steady-light", "--shift", "2", "--only-picture", "3", "--only-channel", "2"]
    assert main(["import", str(run.path), *options, "-o", str(tmp_path / "b.spc")]) == 0
    expected = import_readings(run, steady_light=True, shift=2, only_picture=3, only_channel=2)
    np.testing.assert_array_equal(load(tmp_path / "b.spc").readings, expected.readings)
