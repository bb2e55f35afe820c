"""A lab's own list of which masks it showed."""

import numpy as np
import pytest
from scipy.linalg import hadamard

from camera import CameraError, CameraWarning, import_readings, load, make_patterns, reconstruct
from camera.base.quality import psnr
from camera.patterns import StoredPatterns
from camera.patterns.hadamard import ORDERS
from camera.recording.cutting import cut_into
from camera.recording.sources import protect_sources
from hardware import SimulatedRig

SCENE = SimulatedRig("coffee").scene((16, 16))
ROWS = np.random.default_rng(0).permutation(256)
NATURAL = {"patterns": "hadamard", "order": "natural", "size": 16, "scheme": "pairs"}


def pairs(masks):
    signed = masks.reshape(len(masks), -1) @ SCENE.ravel()
    return np.column_stack([SCENE.sum() + signed, SCENE.sum() - signed]).ravel() / 2


READINGS = pairs(hadamard(256)[ROWS])


@pytest.mark.parametrize(
    "family",
    [
        *(
            {"name": "hadamard", "order": order, "pixel_order": pixels}
            for order in ORDERS
            for pixels in ("row", "column")
        ),
        {"name": "raster", "order": "serpentine", "pixel_order": "column"},
        {"name": "random", "seed": 3},
        {"name": "multilevel", "seed": 3},
    ],
)
@pytest.mark.parametrize("size", [(8, 4), (6, 5)])
def test_the_listed_masks_are_made_again(tmp_path, family, size):
    rows, how = [7, 0, 29, 3, 12], dict(family)
    masks = make_patterns(size=size, ratio=1, **family).masks(0, 30)[rows]
    how |= {"patterns": how.pop("name"), "size": size, "scheme": "signed"}
    import_readings([3, 1, 4, 1, 5], tmp_path / "a.spc", rows=rows, **how)
    patterns = load(tmp_path / "a.spc").patterns
    assert not isinstance(patterns, StoredPatterns) and not patterns.orders
    np.testing.assert_array_equal(patterns.masks(0, 5), masks)
    x, y = np.random.default_rng(0).random(size[::-1]), np.arange(5.0)
    np.testing.assert_allclose(patterns.forward(x), np.tensordot(masks, x))
    np.testing.assert_allclose(patterns.adjoint(y), y @ masks.reshape(5, -1))
    assert patterns.first(2).describe()["rows"] == [7, 0]


@pytest.mark.parametrize("name", ["hadamard", "raster", "random", "multilevel"])
@pytest.mark.parametrize("scheme", ["pairs", "single"])
def test_a_shuffled_run_is_as_good_as_one_in_the_familys_order(name, scheme):
    masks, scores = make_patterns(name, 16, ratio=1).masks(0, 256), []
    for rows, shown in (None, masks), (ROWS, masks[ROWS]):
        readings = pairs(shown)[:: 1 if scheme == "pairs" else 2]
        run = import_readings(readings, patterns=name, size=16, scheme=scheme, rows=rows)
        scores.append(min(psnr(reconstruct(run).image, SCENE), 60))
    assert scores[1] > max(scores[0] - 0.5, 30)


@pytest.mark.parametrize("suffix", [".spc", ".npz", ".mat", ".csv"])
def test_exports_and_mending_keep_the_rows(tmp_path, suffix):
    run, path = import_readings(READINGS, rows=ROWS, **NATURAL), tmp_path / f"a{suffix}"
    run.save(path) if suffix == ".spc" else run.export(path)
    for again in import_readings(path, swap_pairs=True), import_readings(READINGS, masks=path):
        np.testing.assert_array_equal(
            again.patterns.masks(0, 256).reshape(256, -1), hadamard(256)[ROWS]
        )
    assert import_readings(path, order="cake").patterns.describe()["rows"] == ROWS.tolist()


def test_a_recording_is_given_its_rows_from_a_file_that_is_then_a_source(tmp_path):
    path = tmp_path / "rows.csv"
    np.savetxt(path, np.c_[np.arange(256), ROWS], "%d", ",", header="index,row", comments="")
    run = import_readings(import_readings(READINGS, **NATURAL), rows=path)
    assert psnr(reconstruct(run).image, SCENE) > 60
    with pytest.raises(CameraError, match="imported from rows.csv"):
        protect_sources(run, path)
    with pytest.raises(CameraError, match="imported from rows.csv"):
        run.export(path)


def test_the_start_of_a_list_a_series_and_a_sorted_file(tmp_path):
    with pytest.raises(CameraError, match="give --count 64"):
        import_readings(READINGS[:128], rows=ROWS, **NATURAL)
    for how in {"count": 64}, {"ratio": 0.25}:
        run = import_readings(np.tile(READINGS[:128], 2), rows=ROWS, repeats=2, **NATURAL, **how)
        assert run.complete and run.patterns.describe()["rows"] == ROWS[:64].tolist()
    np.savetxt(tmp_path / "rows.txt", np.arange(0, 256, 2), "%d")
    run = import_readings(READINGS[:256], rows=tmp_path / "rows.txt", **NATURAL)
    assert run.patterns.describe()["rows"] == list(range(0, 256, 2))


def test_listed_random_masks_are_cut_into_pictures():
    run = import_readings(
        READINGS[:64], rows=range(9, 41), patterns="random", size=16, scheme="pairs"
    )
    second = cut_into(run, 2).pictures()[1]
    np.testing.assert_array_equal(second.patterns.masks(0, 16), run.patterns.masks(16, 32))


def test_numbers_that_look_counted_from_one():
    with pytest.warns(CameraWarning, match="counted from 1"):
        import_readings(READINGS[:8], rows=[1, 2, 17, 3], **NATURAL)
    with pytest.raises(CameraError, match="counted from 1"):
        import_readings(READINGS, rows=ROWS + 1, **NATURAL)


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"rows": [0, 5, 2, 5]}, "mask 5 more than once, as entries 2 and 4"),
        ({"rows": [0, 5, 300, 1]}, "0 to 255, and entry 3 is 300"),
        ({"rows": [0, -5, 2, 1]}, "entry 2 is -5"),
        ({"rows": [0, 5, 2.5, 1]}, "entry 3 is 2.5"),
        ({"rows": [0, 5, np.nan, 1]}, "entry 3 is nan"),
        ({"rows": [[0, 5], [7, 2], [3, 9], [4, 1]]}, "one row or column"),
        ({"rows": [0, 5, 2]}, "8 readings, but the 3 masks of --rows need 6"),
        ({"count": 5}, "lists 4 masks"),
        ({"patterns": "fourier", "order": None}, "--frequencies"),
        ({"patterns": "bernoulli", "order": None}, "--masks themselves"),
        ({"patterns": None, "order": None, "masks": hadamard(256)}, "--rows"),
    ],
)
def test_refusals(how, message):
    with pytest.raises(CameraError, match=message):
        import_readings(READINGS[:8], **NATURAL | {"rows": [0, 5, 2, 1]} | how)
