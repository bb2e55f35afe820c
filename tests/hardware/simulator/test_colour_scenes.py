import hashlib

import numpy as np
import pytest
from PIL import ExifTags, Image

import sample_images
from camera import acquire, make_patterns
from camera.acquisition.batches import Products
from hardware import Noise, RigError, SimulatedRig, open_rig
from hardware.simulator import scenes

RGB = np.random.default_rng(0).integers(0, 256, (6, 10, 3), np.uint8)
CUBE = np.random.default_rng(1).random((6, 10, 7))
PATTERNS = make_patterns("random", (10, 6), count=40)


def truth(scene, **options):
    rig = SimulatedRig(scene, **options)
    return rig.scene(rig.default_shape)


@pytest.fixture
def reload(tmp_path):
    def save_and_load(image, name="a.png", **options):
        image = Image.fromarray(image) if isinstance(image, np.ndarray) else image
        image.save(tmp_path / name, **options)
        return truth(tmp_path / name, color=True)

    return save_and_load


@pytest.mark.parametrize("kind", ["RGB.png", "RGBA.png", "RGB.bmp", "CMYK.tif", "RGB.gif"])
def test_every_8_bit_mode_gives_the_same_colours(reload, kind):
    image = Image.fromarray(RGB).convert(kind.split(".")[0])
    np.testing.assert_array_equal(reload(image, kind), RGB / 255)


def test_lab_is_converted_to_colour(reload):
    orange = Image.new("RGB", (2, 2), (200, 120, 40)).convert("LAB")
    np.testing.assert_allclose(255 * reload(orange, "a.tif")[0, 0], (200, 120, 40), atol=3)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_grey_gives_three_equal_channels_at_its_own_depth(reload, dtype):
    grey = RGB[..., 0].astype(dtype)
    expected = np.dstack([grey] * 3) / np.iinfo(dtype).max
    np.testing.assert_array_equal(reload(grey), expected)
    np.testing.assert_array_equal(truth(grey, color=True), expected)


def test_transparent_colour_is_white(reload):
    red = np.array([[[255, 0, 0, 0], [255, 0, 0, 51], [255, 0, 0, 255]]], np.uint8)
    np.testing.assert_allclose(reload(red), [[[1, 1, 1], [1, 0.8, 0.8], [1, 0, 0]]])


def test_exif_rotation_is_applied_in_colour(reload):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    np.testing.assert_array_equal(reload(RGB, exif=exif), np.rot90(RGB, -1) / 255)


def test_the_default_colour_scene_has_colour():
    with Image.open(sample_images.path("coffee")) as coffee:
        np.testing.assert_array_equal(truth(None, color=True), np.asarray(coffee) / 255)


def test_only_a_colour_rig_says_so_in_its_settings():
    assert open_rig("sim:", color=True).settings()["color"] is True
    assert "color" not in open_rig("sim:").settings()
    with pytest.raises(RigError, match="--color is for a simulated rig"):
        open_rig("rig.toml", color=True)


def test_a_grey_scenes_digest_is_that_of_its_shape_and_values():
    grey = CUBE[..., 0]
    digest = hashlib.sha256(np.array([6, 10], "<i8").tobytes() + grey.astype("<f8").tobytes())
    assert SimulatedRig(grey).settings()["scene"] == digest.hexdigest()[:16]


def test_a_cube_is_read_as_a_dense_matrix_would(tmp_path):
    np.save(tmp_path / "cube.npy", np.asfortranarray(CUBE.astype(">f8")))
    frames = np.unpackbits(PATTERNS.packed(0, 40), axis=1, count=60)
    for scene in (CUBE, tmp_path / "cube.npy"):
        readings = acquire(SimulatedRig(scene), PATTERNS, scheme="single").readings
        np.testing.assert_allclose(readings, frames @ CUBE.reshape(60, 7))


def test_one_channel_is_grey():
    np.testing.assert_array_equal(truth(CUBE[..., :1]), CUBE[..., 0])


def test_each_channel_is_a_grey_detector_under_the_same_lamp():
    optics = Noise(drift=0.2, drift_time=0.01, flicker=0.1, leakage=0.01, settling_time=1e-4)
    patterns = make_patterns("random", 5, count=20)
    together = acquire(SimulatedRig(CUBE, optics), patterns).readings
    for channel in range(7):
        alone = acquire(SimulatedRig(CUBE[..., channel], optics), patterns).readings
        np.testing.assert_array_equal(together[:, channel], alone)


def test_channels_have_independent_noise_of_their_own_size():
    levels, patterns = np.array([1, 1, 0.1, 0]), make_patterns("random", 64, ratio=1)
    cube = np.ones((64, 64, 1)) * levels
    clean = acquire(SimulatedRig(cube), patterns).readings
    noise = acquire(SimulatedRig(cube, Noise(photons=2, read_noise=20)), patterns).readings - clean
    np.testing.assert_allclose(noise.var(axis=0), 2048 * levels / 2 + 100, rtol=0.06)
    np.testing.assert_allclose(np.corrcoef(noise.T), np.eye(4), atol=0.05)


@pytest.mark.filterwarnings("ignore::camera.errors.CameraWarning")
def test_one_clipped_channel_flags_the_reading():
    cube = np.ones((6, 10, 1)) * [0.1, 1]
    recording = acquire(SimulatedRig(cube, Noise(full_scale=0.5, ambient=0.01)), PATTERNS)
    assert 0 < recording.clipped.sum() < 80
    np.testing.assert_array_equal(recording.clipped, recording.readings[:, 1] == 30)


def test_each_channel_is_transformed_once_for_a_whole_run(monkeypatch):
    patterns, rig, calls = make_patterns("random", (10, 6), count=40), SimulatedRig(CUBE, "lab"), []
    forward = patterns.forward
    monkeypatch.setattr(patterns, "forward", lambda x: calls.append(1) or forward(x))
    rig.batch_size = 7
    acquire(rig, patterns, repeats=3)
    assert len(calls) == 7


def test_products_are_not_mistaken_for_those_of_a_scene_that_is_gone():
    products = Products(PATTERNS)
    for channel in range(7):
        expected = PATTERNS.forward(CUBE[..., channel])
        np.testing.assert_array_equal(products.of(CUBE[..., channel].copy()), expected)


def test_bad_cubes_are_explained(tmp_path, monkeypatch):
    np.save(tmp_path / "objects.npy", np.array([[{}]]))
    np.save(tmp_path / "whole.npy", CUBE)
    (tmp_path / "cut.npy").write_bytes((tmp_path / "whole.npy").read_bytes()[:300])
    (tmp_path / "empty.npy").touch()
    for name in ("objects.npy", "cut.npy", "empty.npy"):
        with pytest.raises(RigError, match="numpy.save"):
            SimulatedRig(tmp_path / name)
    with pytest.raises(RigError, match="7 channels of its own"):
        SimulatedRig(CUBE, color=True)
    with pytest.raises(RigError, match="the most is 4,096"):
        SimulatedRig(np.ones((1, 1, 4097)))
    with pytest.raises(RigError, match="at most 268,435,456 values"):
        SimulatedRig(np.broadcast_to(1.0, (10**5, 10**5, 256)))
    monkeypatch.setattr(scenes, "MAX_VALUES", CUBE.size)
    with pytest.raises(RigError, match="smaller size"):
        SimulatedRig(CUBE).scene((8, 10))
