import json
from dataclasses import replace
from importlib.metadata import version

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.io import loadmat

import camera
from camera.output.display import NO_VALUE
from camera.output.methods import save_error_map

NAME = "µ {1}.spc"


def made(folder, size="16x12", repeats=1, **how):
    """A calibrated result with a hole in it, as a flat gives."""
    found = camera.simulate(size=size, ratio=0.5, method="linear", repeats=repeats, **how)
    image = found.image.copy()
    (image if repeats > 1 else image[None])[:, 0, :3] = np.nan
    return replace(
        found,
        recording=replace(found.recording, pixel_size=13.7e-6, path=folder / NAME),
        image=image,
        error_map=0.1 * np.abs(image),
        unit="transmittance or reflectance",
        options={"first": 50, "flat": "flat.spc"},
    )


def stated(path):
    if path.suffix == ".mat":
        return loadmat(path)["provenance"][0]
    if path.suffix == ".tif":
        with tifffile.TiffFile(path) as file:
            return file.imagej_metadata["Info"] if file.is_imagej else file.pages[0].description
    with Image.open(path) as image:
        return image.info.get("Description") or image.info["comment"]


@pytest.mark.parametrize("name", ["a.png", "a.gif", "a.tif", "a.ij.tif", "a.mat"])
@pytest.mark.parametrize("repeats", [1, 2])
def test_a_picture_says_what_made_it_and_keeps_its_hole(tmp_path, name, repeats):
    result, path = made(tmp_path, repeats=repeats), tmp_path / name
    result.save(path)
    facts = json.loads(stated(path))
    assert facts["software"].endswith(version("single-pixel-camera"))
    assert (facts["recording"], facts["pixel_size"]) == (NAME, 13.7e-6)
    assert facts["options"] == {"method": "linear", "first": 50, "flat": "flat.spc"}
    if path.suffix == ".tif":
        np.testing.assert_array_equal(tifffile.imread(path), result.image)
    elif path.suffix != ".mat":
        with Image.open(path) as image:
            assert (np.asarray(image.convert("RGB")) == NO_VALUE).all(-1).sum() == 3


def test_tiff_and_envi_carry_the_pixel_size(tmp_path):
    result = made(tmp_path)
    for name, pixels in (("a.tif", 0.01 / 13.7e-6), ("a.ij.tif", 1 / 13.7)):
        result.save(tmp_path / name)
        with tifffile.TiffFile(tmp_path / name) as file:
            page = file.pages[0]
            assert page.resolution == pytest.approx((pixels, pixels))
            assert (
                file.imagej_metadata["unit"] == "um" if file.is_imagej else page.resolutionunit == 3
            )
    result.save(tmp_path / "a.hdr")
    header = (tmp_path / "a.hdr").read_text("ascii")
    assert "pixel size = {1.37e-05, 1.37e-05, units=Meters}\n" in header
    assert "flat.spc" in header and header.count("{") == header.count("}") == 2


@pytest.mark.parametrize("name", ["a.mat", "a.tif", "r.pdf", "r.svg", "r.png"])
@pytest.mark.slow
def test_equal_results_are_equal_files(tmp_path, monkeypatch, name):
    result, contents = made(tmp_path), []
    for moment in ("1", "100000"):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", moment)
        monkeypatch.setattr("time.asctime", moment.strip)
        (result.plot if name[0] == "r" else result.save)(tmp_path / name)
        contents.append((tmp_path / name).read_bytes())
    assert contents[0] == contents[1]
    assert b"flat.spc" in contents[0] and tmp_path.name.encode() not in contents[0]
    assert b"/Type3" not in contents[0]
    assert name != "r.svg" or ">50 µm</text>".encode() in contents[0]


@pytest.mark.parametrize("how", [{}, {"color": True}, {"repeats": 2}, {"size": "32x1"}])
def test_the_error_map_is_shown_and_saved(tmp_path, how):
    result = made(tmp_path, **how)
    figure = result.plot(tmp_path / "r.png")
    titles = [axes.get_title() for axes in figure.axes]
    assert any(title.startswith("Standard error") for title in titles)
    assert "nan" not in " ".join(titles)
    save_error_map(result, tmp_path / "e.tif")
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "e.tif"), result.error_map)
    assert json.loads(stated(tmp_path / "e.tif"))["holds"] == "standard error"
    with pytest.raises(camera.CameraError, match="no error map"):
        save_error_map(replace(result, error_map=None), tmp_path / "e.tif")
