import numpy as np
import pytest
from PIL import ExifTags, Image

import sample_images
from hardware import RigError, SimulatedRig
from hardware.simulator.scenes import fit_scene, load_scene

GREY = np.random.default_rng(0).integers(0, 256, (12, 20), np.uint8)


@pytest.fixture
def reload(tmp_path):
    def save_and_load(image, name="a.png", **options):
        image = Image.fromarray(image) if isinstance(image, np.ndarray) else image
        image.save(tmp_path / name, **options)
        return load_scene(tmp_path / name)

    return save_and_load


@pytest.mark.parametrize(
    "kind", ["L.png", "P.png", "P.gif", "LA.png", "RGB.bmp", "RGBA.png", "CMYK.tif"]
)
def test_every_8_bit_mode_gives_the_same_grey(reload, kind):
    image = Image.fromarray(GREY).convert(kind.split(".")[0])
    np.testing.assert_array_equal(reload(image, kind), GREY / 255)


@pytest.mark.parametrize(("name", "order"), [("a.png", "<"), ("a.pgm", "<"), ("a.tif", ">")])
def test_16_bit_keeps_its_depth(reload, name, order):
    deep = (GREY.astype(int) * 200 + 3).astype(f"{order}u2")
    np.testing.assert_array_equal(reload(deep, name), deep / 65535)


def test_floats_are_scaled_only_when_out_of_range(reload):
    ramp = np.array([[0, 0.25, 0.5]], np.float32)
    np.testing.assert_array_equal(reload(ramp, "a.tif"), ramp)
    np.testing.assert_array_equal(reload(ramp * 800, "a.tif"), 2 * ramp)
    np.testing.assert_array_equal(reload(ramp - 0.25, "a.tif"), 2 * ramp)
    with pytest.raises(RigError, match="NaN"):
        reload(ramp * np.nan, "a.tif")


def test_colour_is_weighed_as_pillow_does(reload):
    colour = Image.fromarray(np.dstack([GREY, GREY[::-1], GREY[:, ::-1]]))
    np.testing.assert_allclose(255 * reload(colour), np.asarray(colour.convert("L")), atol=0.51)


def test_transparent_parts_are_white(reload):
    black = np.array([[[0, 0], [0, 51], [0, 255]]], np.uint8)
    np.testing.assert_allclose(reload(black), [[1, 0.8, 0]])
    palette = Image.fromarray(np.array([[0, 51]], np.uint8)).convert("P")
    np.testing.assert_allclose(reload(palette, transparency=0), [[1, 0.2]])


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_exif_rotation_is_applied(reload, name):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    np.testing.assert_array_equal(reload(GREY, name, exif=exif), np.rot90(GREY, -1) / 255)


def test_another_aspect_is_cropped_about_the_centre():
    np.testing.assert_array_equal(fit_scene(GREY / 255, (12, 12)), GREY[:, 4:16] / 255)
    y, x = np.indices((200, 300))
    disc = fit_scene(1.0 * (np.hypot(y - 99.5, x - 149.5) < 80), (50, 50))
    np.testing.assert_allclose(disc, disc.T, atol=1e-5)
    assert (disc.min(), disc.max()) == (0, 1)
    assert disc.sum() == pytest.approx(np.pi * 20**2, rel=0.02)


def test_a_picture_at_the_size_is_untouched():
    np.testing.assert_array_equal(SimulatedRig(GREY).scene((12, 20)), GREY / 255)


@pytest.mark.parametrize(
    ("own", "default"), [((75, 100), (75, 100)), ((768, 1024), (384, 512)), ((1, 2000), (1, 512))]
)
def test_default_shape(own, default):
    assert SimulatedRig(np.ones(own)).default_shape == default


@pytest.mark.parametrize("name", sample_images.NAMES)
def test_samples_load_by_name(name):
    scene = load_scene(name)
    assert scene.shape == (256, 256)
    assert 0 <= scene.min() < 0.1 < 0.7 < scene.max() <= 1


def test_bad_scenes_are_explained(tmp_path, monkeypatch):
    (tmp_path / "text.png").write_text("hello")
    (tmp_path / "cut.png").write_bytes(sample_images.path("camera").read_bytes()[:5000])
    for scene, message in [
        (tmp_path / "text.png", "not a picture"),
        (tmp_path / "cut.png", "truncated"),
        (tmp_path, "text.png' is not a picture"),
        ("cofee", "samples: camera"),
        (np.ones((2, 4, 4, 3)), "height, width, channels"),
    ]:
        with pytest.raises(RigError, match=message):
            SimulatedRig(scene)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 60_000)
    with pytest.raises(RigError, match="smaller copy"):
        load_scene("camera")
