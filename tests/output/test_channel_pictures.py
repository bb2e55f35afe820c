import re
from importlib.resources import files

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageSequence

import camera
from camera import CameraError
from camera.cli.outputs import check_outputs
from camera.output.pictures import check_picture, for_display, write_picture, write_result
from camera.recording import Recording

GAINS, OFFSETS = np.array([3, 1, 0.4]), np.array([0.5, -0.2, 2])


def scene(name):
    with Image.open(files("sample_images") / f"{name}.png") as picture:
        return np.asarray(picture.convert("RGB").resize((96, 72))) / 255


def random(*shape):
    return np.random.default_rng(0).normal(size=shape).astype(np.float32)


def recording(channels, **more):
    return Recording(camera.make_patterns(size=8), "pairs", np.ones((4, channels)), **more)


def pages(path):
    with Image.open(path) as picture:
        return np.stack([np.asarray(page) for page in ImageSequence.Iterator(picture)])


def read_envi(path):
    """From the description of the header format: its fields, and (lines, samples, bands)."""
    first, text = path.read_text("ascii").split("\n", 1)
    assert first == "ENVI"
    fields = dict(re.findall(r"^(.+?) = (\{[^}]*\}|.*)$", text, re.MULTILINE))
    dtype = "<>"[int(fields["byte order"])] + {"4": "f4", "5": "f8"}[fields["data type"]]
    axes = {"bsq": "bls", "bil": "lbs", "bip": "lsb"}[fields["interleave"]]
    sizes = {name[0]: int(fields[name]) for name in ("bands", "lines", "samples")}
    data = np.fromfile(path.with_suffix(".img"), dtype, offset=int(fields["header offset"]))
    return fields, np.einsum(f"{axes}->lsb", data.reshape([sizes[axis] for axis in axes]))


@pytest.mark.parametrize("name", ["coffee", "chelsea"])
def test_unbalanced_colour_is_the_scene_but_for_brightness(name):
    truth = scene(name)
    shown = for_display(40 * truth) / 255
    assert np.abs(shown * truth.mean() / shown.mean() - truth).mean() < 0.003


@pytest.mark.parametrize("name", ["camera", "coffee"])
def test_auto_undoes_gains_and_offsets(name):
    truth = scene(name)
    shown = for_display(truth * GAINS + OFFSETS, white_balance="auto").astype(int)
    assert np.abs(shown - for_display(truth, white_balance="auto")).max() <= 1
    assert np.abs(shown / 255 - truth).mean() < 0.1


def test_auto_keeps_grey_neutral_despite_noise_and_bright_pixels():
    truth = scene("camera")
    image = truth * GAINS + OFFSETS + 0.02 * random(*truth.shape)  # 5 % in blue
    image[::15, ::17, 2] = image[30:33, 40:43, 0] = 1000
    shown = for_display(image, white_balance="auto") / 255
    for part in (truth[..., 0] < 0.2, truth[..., 0] > 0.6):
        assert np.ptp(shown[part].mean(axis=0)) < 0.04
        assert abs(shown[part].mean() - truth[part].mean()) < 0.12


@pytest.mark.parametrize("dead", [0, 1e-3, np.nan])
def test_auto_leaves_a_dead_channel_dark(dead):
    image = scene("camera")
    image[..., 2] = dead * random(72, 96)
    shown = for_display(image, white_balance="auto")
    assert shown[..., 2].max() < 15 and shown[..., :2].mean() > 100


def test_auto_shows_stars_as_white():
    image = 1e-3 * random(64, 64, 3)
    image[5, :40:10] = 1
    shown = for_display(image * GAINS + OFFSETS, white_balance="auto")
    assert shown[5, :40:10].min() > 250 and shown[6:].max() < 5


def test_gains_multiply_the_channels():
    truth = scene("coffee")
    shown = for_display(truth / GAINS, white_balance="3, 1, 0.4").astype(int)
    assert np.abs(shown - for_display(truth)).max() <= 1


@pytest.mark.parametrize(
    ("channels", "wavelengths", "red", "green", "blue"),
    [
        (2, None, [0], [1], [0]),
        (3, None, [0], [1], [2]),
        (3, (450, 550, 650), [2], [1], [0]),
        (6, None, [4, 5], [2, 3], [0, 1]),
        (6, (350, 450, 550, 620, 680, 900), [3, 4], [2], [1]),
        (6, (1600, 1500, 1400, 1300, 1200, 1100), [0, 1], [2, 3], [4, 5]),
    ],
)
def test_which_channel_lights_which_colour(channels, wavelengths, red, green, blue):
    shown = for_display(np.eye(channels)[None], wavelengths=wavelengths)[0]
    assert [np.flatnonzero(colour).tolist() for colour in shown.T] == [red, green, blue]


def test_only_a_real_rig_is_balanced_by_default(tmp_path):
    image, path = scene("camera") * GAINS, tmp_path / "a.png"
    for kind, balance, neutral in (("sim", None, 0), ("bench", None, 1), ("sim", "auto", 1)):
        assert write_result(recording(3, rig={"kind": kind}), image, path, balance) == [path]
        assert (np.ptp(pages(path), axis=-1).max() <= 1) == neutral


@pytest.mark.parametrize("channels", [(), (2,), (3,), (4,), (300,)])
@pytest.mark.parametrize("pictures", [(), (1,), (3,)])
@pytest.mark.parametrize("size", [(5, 7), (4, 3), (1, 4), (3, 1)])
def test_values_keep_their_shape(tmp_path, pictures, size, channels):
    image = random(*pictures, *size, *channels)
    for name, read in (("a.tif", tifffile.imread), ("a.npy", np.load)):
        write_picture(image, tmp_path / name, series=bool(pictures))
        np.testing.assert_array_equal(read(tmp_path / name), image, strict=True)
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert [page.shape for page in file.pages] == [size + channels] * max(pictures, default=1)
    if pictures and not channels:
        np.testing.assert_array_equal(pages(tmp_path / "a.tif"), image)


def test_a_tiff_names_its_axes_and_wavelengths(tmp_path):
    run = recording(4, repeats=2, wavelengths=(400, 500, 600, 700.5))
    write_result(run, random(2, 5, 7, 4), tmp_path / "a.tif")
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert file.series[0].axes == "TYXS"
        assert file.shaped_metadata[0]["wavelengths_nm"] == [400, 500, 600, 700.5]


@pytest.mark.parametrize("name", ["a.hdr", "a.img"])
def test_envi_holds_the_cube_and_its_wavelengths(tmp_path, name):
    cube, wavelengths = random(5, 7, 200), np.linspace(400, 1000, 200)
    written = write_result(recording(200, wavelengths=wavelengths), cube, tmp_path / name)
    assert written == sorted(tmp_path.iterdir()) == [tmp_path / "a.hdr", tmp_path / "a.img"]
    fields, found = read_envi(written[0])
    np.testing.assert_array_equal(found, cube, strict=True)
    assert [float(nm) for nm in fields["wavelength"][1:-1].split(",")] == wavelengths.tolist()
    assert fields["wavelength units"] == "Nanometers"


def test_envi_holds_a_grey_picture_as_one_band(tmp_path):
    write_picture(random(5, 7), tmp_path / "a.hdr")
    fields, found = read_envi(tmp_path / "a.hdr")
    np.testing.assert_array_equal(found, random(5, 7, 1))
    assert "wavelength" not in fields


@pytest.mark.parametrize(("taken", "output"), [("a.img", "a.hdr"), ("a.hdr", "a.img")])
def test_neither_envi_file_replaces_an_input_or_a_recording(tmp_path, taken, output):
    recording(3).save(tmp_path / taken)
    with pytest.raises(CameraError, match="also an input"):
        check_outputs(picture=tmp_path / output, inputs=(tmp_path / taken,))
    with pytest.raises(CameraError, match="holds a recording"):
        write_picture(random(5, 7, 3), tmp_path / output)
    assert list(tmp_path.iterdir()) == [tmp_path / taken]


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize("levels", [[1], [1, 1, 0.5, 0.5, 0, 1]])
def test_an_animation_keeps_every_picture_on_one_scale(tmp_path, colour, levels):
    picture = np.random.default_rng(0).integers(0, 256, (20, 30, 3) if colour else (20, 30))
    picture[0], picture[1] = 0, 255
    series = np.multiply.outer(levels, picture)
    write_picture(series, tmp_path / "a.png", series=True)
    assert pages(tmp_path / "a.png").shape == series.shape
    assert np.abs(pages(tmp_path / "a.png") - series).max() <= 0.5


@pytest.mark.parametrize(
    ("run", "name", "balance", "cause"),
    [
        (recording(1, repeats=2), "a.hdr", None, "not a series"),
        (recording(1), "a.png", "auto", "one channel"),
        (recording(3), "a.tif", "2,1,1", "as they were measured"),
        *(
            (recording(3), "a.png", text, "not a white balance")
            for text in ("", "sun", "1,2", "1,0,1", "1,-1,1", "nan,1,1", "1,inf,1")
        ),
    ],
)
def test_what_cannot_be_written_is_refused_early(tmp_path, run, name, balance, cause):
    with pytest.raises(CameraError, match=cause):
        check_picture(run, tmp_path / name, balance)
