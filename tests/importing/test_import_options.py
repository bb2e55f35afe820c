import numpy as np
import pytest
from PIL import Image
from scipy.linalg import hadamard

from camera import CameraError, import_readings, load, make_patterns
from camera.errors import CameraWarning

pytestmark = pytest.mark.filterwarnings("error::camera.errors.CameraWarning")

RANDOM = np.random.default_rng(1)
FRAMES = RANDOM.integers(0, 2, (12, 3, 4)).astype(np.uint8)
VALUES = RANDOM.random(64)
RUN = {"patterns": "hadamard", "order": "natural", "size": 8}


def masks_of(recording):
    return recording.patterns.masks(0, recording.patterns.count)


def test_the_count_follows_from_the_readings():
    recording = import_readings(VALUES[:40], scheme="pairs", **RUN)
    np.testing.assert_array_equal(masks_of(recording).reshape(20, 64), hadamard(64)[:20])


@pytest.mark.parametrize("name", ["random", "bernoulli", "hadamard", "raster"])
def test_a_run_that_was_planned_longer(name, tmp_path):
    how = {"patterns": name, "size": 8, "seed": 3, "count": 50, "scheme": "single"}
    with pytest.warns(CameraWarning, match="20 readings for 50 masks"):
        import_readings(VALUES[:20], tmp_path / "a.spc", **how)
    planned = make_patterns(name, 8, count=50, seed=3).masks(0, 20)
    np.testing.assert_array_equal(masks_of(load(tmp_path / "a.spc")), planned)


def test_the_scheme_is_inferred_or_asked_for():
    with pytest.raises(CameraError, match="pairs.*single.*signed"):
        import_readings(VALUES, **RUN)
    with pytest.warns(CameraWarning, match="--scheme pairs"):
        import_readings(np.c_[VALUES, 1 - VALUES].ravel()[:64], **RUN)
    with pytest.warns(CameraWarning, match="--scheme signed"):
        import_readings(VALUES - 0.5, **RUN)


def test_columns_and_grids():
    how = RUN | {"scheme": "signed"}
    table = np.c_[np.arange(64), VALUES, VALUES**2, VALUES**3]
    with pytest.raises(CameraError, match="--column, from: 2.*3.*4"):
        import_readings(table, **how)
    np.testing.assert_array_equal(import_readings(table, column=3, **how).readings, VALUES**2)
    np.testing.assert_array_equal(import_readings(table[:, :2], **how).readings, VALUES)
    grid = import_readings(VALUES.reshape(8, 8), missing=VALUES[9], **how).readings
    np.testing.assert_array_equal(grid, np.where(np.arange(64) == 9, np.nan, VALUES))
    corner = import_readings(VALUES[:16].reshape(4, 4), **how | {"order": "sequency"}).readings
    np.testing.assert_array_equal(corner.reshape(4, 8)[:, :4].ravel(), VALUES[:16])


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ({"shift": 2}, [3, 4, 5, 6]),
        ({"shift": -2}, [0, 0, 1, 2, 3, 4, 5, 6]),
        ({"insert_at": [2, 5]}, [1, 0, 2, 3, 4, 0, 5, 6]),
        ({"drop_at": [2], "insert_at": [5]}, [1, 3, 4, 0, 5, 6]),
        ({"swap_pairs": True}, [2, 1, 4, 3, 6, 5]),
    ],
)
def test_a_recording_is_mended(how, expected, tmp_path):
    import_readings(np.arange(1, 7), tmp_path / "a.spc", scheme="pairs", **RUN)
    mended = import_readings(tmp_path / "a.spc", **how)
    assert np.nan_to_num(mended.readings).tolist() == expected
    assert (mended.scheme, mended.patterns.describe()["order"]) == ("pairs", "natural")


def test_options_override_a_recording():
    first = import_readings(VALUES, scheme="pairs", **RUN)
    other = import_readings(first, order="cake", scheme="single")
    np.testing.assert_array_equal(
        masks_of(other), make_patterns("hadamard", 8, ratio=1, order="cake").masks(0, 64)
    )
    rows = FRAMES[:10].reshape(10, 12)
    wrong = import_readings(VALUES[:10], masks=rows, size="3x4", pixel_order="column")
    right = import_readings(wrong, size="4x3", pixel_order="row")
    np.testing.assert_array_equal(masks_of(right) > 0, FRAMES[:10])


@pytest.mark.parametrize(
    ("scale", "margin"), [(1, 0), (5, 0), (5, ((2, 3), (10, 10))), (2, (0, 7))]
)
def test_a_folder_and_a_tiff(scale, margin, tmp_path):
    shown = np.stack([FRAMES, 1 - FRAMES], axis=1).reshape(-1, 3, 4)
    enlarged = (np.pad(np.kron(frame, np.ones((scale, scale))), margin) for frame in shown)
    pictures = [Image.fromarray(picture > 0) for picture in enlarged]
    (folder := tmp_path / "frames").mkdir()
    for number, picture in enumerate(pictures, 1):
        picture.save(folder / f"mask{number}.bmp")
    (folder / "Thumbs.db").write_bytes(b"stray")
    (folder / "._mask1.bmp").write_bytes(b"stray")
    pictures[0].save(tmp_path / "all.tif", save_all=True, append_images=pictures[1:])
    for masks in (folder, tmp_path / "all.tif"):
        recording = import_readings(VALUES[:24], masks=masks, size="4x3")
        assert recording.scheme == "pairs"
        np.testing.assert_array_equal(masks_of(recording) > 0, FRAMES)
        with pytest.raises(CameraError, match="enlargement"):
            import_readings(VALUES[:24], masks=masks, size="3x2")
    if (scale, margin) == (5, 0):
        with pytest.warns(CameraWarning, match="give --size 4x3"):
            import_readings(VALUES[:24], masks=folder)
