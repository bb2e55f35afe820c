"""Maps, fields and cubes of time, as files."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.io import loadmat

import camera
from camera.cli import main
from camera.output.map_display import map_picture, total_over_time
from camera.output.methods import rows_of
from camera.output.pictures import as_png
from testkit.time_scenes import counted, echoes, field_run, times, vortex


@pytest.fixture(scope="module")
def depth():
    cube = echoes(16)[0]
    cube[:4] = 0
    return camera.reconstruct(counted(cube, 1e5), map="depth", warn=False)


@pytest.fixture(scope="module")
def field():
    return camera.reconstruct(field_run(vortex(32), 0.05), warn=False)


def png_of(result, folder):
    result.save(folder / "a.png")
    return np.asarray(Image.open(folder / "a.png"))


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("a.npy", np.load),
        ("a.tif", tifffile.imread),
        ("a.mat", lambda path: loadmat(path)["image"]),
        ("a.csv", lambda path: np.loadtxt(path, np.float32, delimiter=",")),
        ("a.hdr", lambda path: np.fromfile(path.with_suffix(".img"), "<f4").reshape(16, 16)),
    ],
)
def test_a_map_is_saved_as_grey_values(depth, tmp_path, name, read):
    depth.save(tmp_path / name)
    np.testing.assert_array_equal(read(tmp_path / name), depth.image)
    assert b"channel_times" not in (tmp_path / name).read_bytes()


def test_a_map_is_black_only_where_it_has_no_value(depth, tmp_path):
    assert np.isnan(depth.image).any()
    np.testing.assert_array_equal(png_of(depth, tmp_path).any(axis=-1), np.isfinite(depth.image))


def test_a_weak_signal_dims_a_colour_and_phase_goes_round():
    shown = map_picture("phase", np.array([-np.pi, np.pi, np.pi]), np.array([1, 1, 0.25]))
    np.testing.assert_allclose(shown, [shown[0], shown[0], shown[0] / 2], atol=1)


def test_the_summary_names_the_map_and_its_unit(depth):
    rows = rows_of(depth)
    assert rows["Map"].startswith("depth, from ") and " m in " in rows["Map"]
    assert rows["Estimated PSNR"] is None
    lifetime = replace(depth, map="lifetime", unit="s", image=depth.image * 1e-9)
    assert rows_of(lifetime)["Map"].startswith("phase lifetime")


@pytest.mark.slow
def test_the_command_writes_a_map_and_its_errors_as_tables(depth, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    depth.recording.save("run.spc")
    assert (
        main(["reconstruct", "run.spc", "--map", "depth", "-o", "a.csv", "--error-map", "e.csv"])
        == 0
    )
    assert np.loadtxt("e.csv", delimiter=",").shape == (16, 16)


def test_a_cube_of_time_keeps_its_axis_and_is_shown_as_its_total(depth, tmp_path):
    cube = replace(depth, image=depth.picture, map=None, signal=None)
    for name in ("a.mat", "a.hdr", "a.tif"):
        cube.save(tmp_path / name)
    np.testing.assert_allclose(loadmat(tmp_path / "a.mat")["channel_times"][0], times())
    assert "wavelength units = Seconds" in (tmp_path / "a.hdr").read_text()
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert json.loads(file.pages[0].description)["channel_times_s"] == list(times())
    shown = png_of(cube, tmp_path)
    assert np.corrcoef(shown.ravel(), cube.image.sum(axis=-1).ravel())[0, 1] > 0.99


def test_a_pulse_with_both_signs_does_not_cancel():
    np.testing.assert_array_equal(total_over_time(np.array([[[1.0, -1], [2, -2]]])), [[2, 4]])


def test_a_field_is_saved_whole_or_refused(field, tmp_path):
    field.save(tmp_path / "a.npy")
    field.save(tmp_path / "a.mat")
    np.testing.assert_array_equal(np.load(tmp_path / "a.npy"), field.image)
    np.testing.assert_array_equal(loadmat(tmp_path / "a.mat")["image"], field.image)
    for name in ("a.tif", "a.csv", "a.hdr"):
        with pytest.raises(camera.CameraError, match="--map amplitude or --map phase"):
            field.save(tmp_path / name)


def test_a_field_shows_its_phase_as_hue_in_a_preview_too(field, tmp_path):
    shown = png_of(field, tmp_path)
    turned = png_of(replace(field, image=field.image * np.exp(2j * np.pi / 3)), tmp_path)
    np.testing.assert_allclose(turned, np.roll(shown, 1, axis=-1), atol=1)
    parts = np.dstack([field.image.real, field.image.imag])
    np.testing.assert_array_equal(Image.open(io.BytesIO(as_png(field.recording, parts))), shown)
