import numpy as np
import pytest
from PIL import Image

from camera import CameraError
from camera.output.pictures import write_picture

RAMP = np.linspace(-1, 3, 48 * 64).reshape(48, 64)


@pytest.fixture
def as_png(tmp_path):
    def write_and_read(image):
        write_picture(image, tmp_path / "a.png")
        return np.asarray(Image.open(tmp_path / "a.png")).astype(int)

    return write_and_read


@pytest.mark.parametrize("name", ["a.npy", "a.NPY", "a.tif", "a.tiff"])
def test_values_are_kept_as_float32(tmp_path, name):
    path = tmp_path / name
    write_picture(RAMP.T, path)
    stored = np.asarray(Image.open(path)) if "tif" in name else np.load(path)
    assert stored.dtype == np.float32
    np.testing.assert_array_equal(stored, RAMP.T.astype(np.float32))
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("scale", [1e-8, 1, 1e6])
def test_png_spans_black_to_white_despite_a_wild_pixel(as_png, scale):
    image = RAMP * scale
    image[-1, -1] *= 1e4
    assert np.abs(as_png(image) - (RAMP + 1) / 4 * 255).max() <= 1


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_few_stars_stand_on_a_dark_sky(as_png, noise):
    image = np.random.default_rng(0).normal(0, noise, (128, 128))
    image[5, :4] = 1
    shown = as_png(image)
    assert shown[5, :4].min() > 250
    assert shown[6:].max() < 5


def test_black_and_flat_pictures_stay_so(as_png):
    assert not as_png(0 * RAMP).any()
    assert np.abs(as_png(0.7 + 1e-6 * RAMP) - 127.5).max() < 2


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(file, values):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    path = tmp_path / "a.npy"
    path.write_bytes(b"old")
    monkeypatch.setattr(np, "save", fill_the_disk)
    with pytest.raises(CameraError, match="No space"):
        write_picture(RAMP, path)
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]
