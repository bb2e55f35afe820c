import numpy as np
import pytest
import scipy.io

from camera import CameraError, import_readings, load
from camera.errors import CameraWarning

pytestmark = pytest.mark.filterwarnings("error::camera.errors.CameraWarning")

RANDOM = np.random.default_rng(0)
FRAMES = RANDOM.integers(0, 2, (10, 3, 4))
MASKS = 2 * FRAMES - 1
GREY = RANDOM.integers(0, 256, FRAMES.shape)
READINGS = RANDOM.random(20)


def masks_of(recording):
    return recording.patterns.masks(0, recording.patterns.count)


def with_complements(stack, total):
    return np.stack([stack, total - stack], axis=1).reshape(-1, 3, 4)


@pytest.mark.parametrize(
    ("array", "how"),
    [
        (FRAMES, {}),
        (FRAMES, {"size": "4x3"}),
        (FRAMES.transpose(1, 2, 0), {}),
        (FRAMES.transpose(1, 2, 0), {"size": "4x3"}),
        (FRAMES.reshape(10, 12), {"size": "4x3"}),
        (FRAMES.reshape(10, 12).T, {"size": (4, 3)}),
        ([f.ravel("F") for f in FRAMES], {"size": "4x3", "pixel_order": "column"}),
        (np.transpose([f.ravel("F") for f in FRAMES]), {"size": "4x3", "pixel_order": "column"}),
    ],
)
def test_every_layout_gives_the_same_masks(array, how):
    recording = import_readings(READINGS[:10], masks=array, **how)
    np.testing.assert_array_equal(masks_of(recording), MASKS)


@pytest.mark.parametrize(
    ("array", "readings", "scheme", "masks"),
    [
        (FRAMES.astype(bool), 10, "single", MASKS),
        ((255 * FRAMES).astype(np.uint8), 10, "single", MASKS),
        (GREY.astype(np.uint8), 10, "single", GREY / 127.5 - 1),
        (GREY / 255, 10, "single", GREY / 127.5 - 1),
        (MASKS, 10, "signed", MASKS),
        (MASKS, 20, "pairs", MASKS),
        (GREY - 100.0, 10, "signed", GREY - 100.0),
        (GREY - 100.0, 20, "pairs", GREY - 100.0),
        (with_complements(FRAMES, 1), 20, "pairs", MASKS),
        (with_complements(GREY, 255), 20, "pairs", GREY / 127.5 - 1),
        (with_complements(MASKS, 0), 20, "pairs", MASKS),
    ],
)
def test_the_scheme_follows_the_values(array, readings, scheme, masks):
    recording = import_readings(READINGS[:readings], masks=array)
    assert (recording.scheme, recording.complete) == (scheme, True)
    np.testing.assert_allclose(masks_of(recording), masks, atol=1e-6)
    np.testing.assert_array_equal(recording.readings, READINGS[:readings])


@pytest.mark.parametrize(
    ("array", "readings", "scheme", "masks"),
    [
        (FRAMES, 10, "signed", MASKS),
        (FRAMES, 20, "pairs", MASKS),
        (MASKS, 10, "single", MASKS),
        (with_complements(FRAMES, 1), 10, "signed", MASKS),
        (with_complements(FRAMES, 1), 20, "single", with_complements(MASKS, 0)),
    ],
)
def test_a_given_scheme_wins(array, readings, scheme, masks):
    recording = import_readings(READINGS[:readings], masks=array, size="4x3", scheme=scheme)
    assert recording.scheme == scheme
    np.testing.assert_array_equal(masks_of(recording), masks)


@pytest.mark.parametrize("table", [READINGS.reshape(10, 2), READINGS.reshape(10, 2).T])
def test_two_columns_are_pairs(table):
    np.testing.assert_array_equal(import_readings(table, masks=MASKS).readings, READINGS)


def test_spare_masks_are_reported_and_left_out(tmp_path):
    with pytest.warns(CameraWarning, match="7 readings for 10 masks.*3 are left out"):
        import_readings(READINGS[:7], tmp_path / "a.spc", masks=FRAMES, size="4x3", notes="mug")
    recording = load(tmp_path / "a.spc")
    assert (recording.complete, recording.notes) == (True, "mug")
    np.testing.assert_array_equal(masks_of(recording), MASKS[:7])


def test_an_unfinished_pair_and_infinity_are_missing():
    with pytest.warns(CameraWarning, match="missing") as caught:
        recording = import_readings(
            [np.inf, *READINGS[1:19]], masks=MASKS, size="4x3", scheme="pairs"
        )
    assert len(caught) == 2
    assert np.flatnonzero(np.isnan(recording.readings)).tolist() == [0, 19]


def test_a_cube_follows_the_habit_of_its_format(tmp_path):
    cube = MASKS[:3, :, :3]
    np.save(tmp_path / "m.npy", cube)
    scipy.io.savemat(tmp_path / "m.mat", {"m": cube.transpose(1, 2, 0)})
    for name in ("m.npy", "m.mat"):
        with pytest.warns(CameraWarning, match="cube"):
            recording = import_readings(READINGS[:3], masks=tmp_path / name)
        np.testing.assert_array_equal(masks_of(recording), cube)


@pytest.mark.parametrize(
    ("readings", "masks", "how", "cause"),
    [
        (READINGS, FRAMES, {}, "20 readings for 10 masks.*--scheme pairs"),
        (READINGS[:11], MASKS, {"size": "4x3"}, "11 readings for 10 masks"),
        (READINGS[:6], MASKS[:, :, :3].T, {}, "--size"),
        (READINGS[:10], FRAMES.reshape(10, 12), {}, "--size"),
        (READINGS[:10], FRAMES.reshape(10, 12), {"size": 4}, "16 pixels"),
        (READINGS[:10], FRAMES, {"size": "3x4"}, "width x height"),
        (READINGS[:10], FRAMES, {"scheme": "both"}, "pairs, single, signed"),
        (READINGS[:10], FRAMES, {"pixel_order": "F"}, "row, column"),
        (READINGS[:10], 0 * FRAMES, {}, "Every pixel"),
        (READINGS[:10], np.nan * FRAMES, {}, "NaN"),
        (np.nan * READINGS[:10], FRAMES, {}, "Every reading"),
        (GREY.reshape(10, 12), READINGS, {}, "wrong way round"),
        (GREY.reshape(10, 12), MASKS[:7], {"size": "4x3"}, "not the masks.*--column"),
        (READINGS[:10].reshape(5, 2), FRAMES, {"size": "4x3"}, "two columns"),
    ],
)
def test_mistakes_are_named(readings, masks, how, cause):
    with pytest.raises(CameraError, match=cause):
        import_readings(readings, masks=masks, **how)


def test_rice_mug(shared):
    folder = shared / "real" / "rice-mug"
    with pytest.warns(CameraWarning, match="120 are left out"):
        recording = import_readings(
            folder / "Mug_64.mat", masks=folder / "Phi_64.mat", size=64, pixel_order="column"
        )
    assert (recording.scheme, recording.measured, recording.complete) == ("single", 4170, True)
    last = scipy.io.loadmat(folder / "Phi_64.mat")["Phi"][4169].reshape(64, 64, order="F")
    np.testing.assert_array_equal(recording.patterns.masks(4169, 4170)[0] > 0, last > 0)
