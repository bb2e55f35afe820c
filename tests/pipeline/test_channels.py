from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import shift

import camera
import sample_images
from camera import CameraError, Recording, make_patterns, reconstruct
from camera.base.quality import psnr
from hardware import SimulatedRig


def record(scene, ratio=0.25, noise=0.0, scheme="pairs", name="random"):
    """Readings of (height, width, channels), from the dense frames."""
    patterns = make_patterns(name, scene.shape[1::-1], ratio=ratio)
    frames = patterns.masks(0, patterns.count) > 0
    if scheme == "pairs":
        frames = np.stack([frames, ~frames], axis=1).reshape(-1, *scene.shape[:2])
    readings = np.tensordot(frames, scene)
    readings += np.random.default_rng(0).normal(0, noise * len(scene), readings.shape)
    return Recording(patterns, scheme, readings)


def photograph(name="coffee", size=64):
    with Image.open(sample_images.path(name)) as picture:
        return np.asarray(picture.convert("RGB").resize((size, size))) / 255


def cube(size=32, bands=48):
    amounts = np.stack([SimulatedRig(n).scene((size, size)) for n in ("coffee", "camera")], -1)
    along = np.linspace(0, 1, bands)
    glow = 0.3 * np.sin(9 * along) ** 2  # even across the picture, and in neither material
    return amounts @ np.exp(-(((along - [[0.3], [0.7]]) / 0.3) ** 2)) + glow


def gain(recording, scene):
    together, apart = (reconstruct(recording, independent=i).image for i in (False, True))
    assert together.shape == apart.shape == scene.shape
    return psnr(together, scene) - psnr(apart, scene)


def test_independent_channels_are_the_single_pictures():
    recording = record(photograph(size=32))
    green = replace(recording, readings=recording.readings[:, 1])
    image = reconstruct(recording, independent=True).image
    np.testing.assert_array_equal(image[..., 1], reconstruct(green).image)


@pytest.mark.parametrize("scheme", ["pairs", "single"])
def test_colour_gains_from_sharing_under_noise(scheme):
    scene = photograph()
    assert gain(record(scene, noise=0.04, scheme=scheme), scene) > 0.2


@pytest.mark.parametrize(("name", "scheme"), [("random", "pairs"), ("hadamard", "single")])
def test_a_noisy_cube_gains_from_its_low_rank(name, scheme):
    scene = cube()
    recording = record(scene, 0.5, noise=0.08, scheme=scheme, name=name)
    assert gain(recording, scene) > 3


def test_a_clean_cube_of_flat_regions_gains_from_its_shared_edges():
    regions = np.digitize(SimulatedRig("coffee").scene((32, 32)), [0.25, 0.4, 0.55])
    scene = np.random.default_rng(0).random((4, 20))[regions]
    assert gain(record(scene, 0.5), scene) > 3


def test_more_components_than_are_solved_at_once():
    scene = np.stack([np.roll(photograph(size=16)[..., 0], 3 * i) for i in range(9)], -1)
    assert psnr(reconstruct(record(scene, 1.0)).image, scene) > 60


def test_gaps_and_a_dead_band_cost_the_other_bands_nothing():
    scene = cube()
    recording = record(scene, 0.5, noise=0.01)
    readings = recording.readings.copy()
    readings[2:][np.random.default_rng(1).random(readings[2:].shape) < 0.02] = np.nan
    readings[:, 5] = np.nan
    result = reconstruct(replace(recording, readings=readings))
    rest = np.arange(48) != 5
    expected = psnr(reconstruct(recording).image, scene)
    assert psnr(result.image[..., rest], scene[..., rest]) > expected - 1
    assert not result.image[..., 5].any()
    assert "left black: 6" in result.warnings[-1]


@pytest.mark.parametrize("method", ["wavelet", "nonlocal", "tv", "l1", "linear"])
def test_every_method_takes_channels(method):
    scene = photograph(size=16)
    assert psnr(reconstruct(record(scene, 1), method).image, scene) > 50
    assert not reconstruct(record(0 * scene), method).image.any()


def series(scenes):
    parts = [record(scene[..., None]) for scene in scenes]
    readings = np.concatenate([part.readings for part in parts])
    return Recording(parts[0].patterns, "pairs", readings, repeats=len(scenes))


def moving(count):
    wide = SimulatedRig("coffee").scene((40, 40))
    return np.stack([shift(wide, (0, 0.2 * t)).clip(0, 1)[4:36, 4:36] for t in range(count)])


@pytest.mark.parametrize("method", ["wavelet", "tv"])
def test_a_series_takes_fewer_steps_and_is_no_worse(method):
    scenes = moving(8)
    carried, apart = (reconstruct(series(scenes), method, independent=i) for i in (False, True))
    assert carried.steps < 0.8 * apart.steps
    assert psnr(carried.image, scenes) > psnr(apart.image, scenes) - 0.1


def test_a_new_scene_starts_afresh_and_a_series_may_be_unfinished():
    scenes = np.stack([*moving(2), SimulatedRig("camera").scene((32, 32)), *moving(2)])
    whole = series(scenes)
    result = reconstruct(Recording(whole.patterns, "pairs", whole.readings[:1736], repeats=5))
    assert result.image.shape == (4, 32, 32)
    np.testing.assert_array_equal(result.image[2], reconstruct(whole.pictures()[2]).image)
    assert "868 of its 1,280" in result.warnings[0]


def test_channels_wavelengths_and_repeats_are_stored(tmp_path):
    one = record(cube(8, 5))
    made = replace(one, repeats=3, wavelengths=(400, 450.5, 500, 550, 600))
    made.save(tmp_path / "cube.spc")
    loaded = camera.load(tmp_path / "cube.spc")
    np.testing.assert_array_equal(loaded.readings, made.readings)
    assert (loaded.channels, loaded.repeats, loaded.wavelengths) == (5, 3, made.wavelengths)
    with pytest.raises(CameraError, match="2 wavelengths for 5"):
        replace(one, wavelengths=(1, 2))
