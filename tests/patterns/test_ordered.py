import numpy as np
import pytest
from scipy.linalg import hadamard
from scipy.ndimage import label

from camera import CameraError, make_patterns
from camera.patterns import restore_patterns, stored_patterns
from camera.patterns.hadamard import ORDERS


def masks(size, order, **options):
    patterns = make_patterns("hadamard", size, ratio=1, order=order, **options)
    return patterns.masks(0, patterns.count)


def walsh(side):
    rows = hadamard(side)
    return rows[np.argsort(np.count_nonzero(np.diff(rows), axis=1))]


def test_natural_is_sylvesters_matrix():
    np.testing.assert_array_equal(masks("16x4", "natural"), hadamard(64).reshape(64, 4, 16))
    by_columns = [row.reshape(4, 16, order="F") for row in hadamard(64)]
    np.testing.assert_array_equal(masks("16x4", "natural", pixel_order="column"), by_columns)


def test_sequency_is_the_grid_by_rows():
    expected = [np.outer(down, across) for down in walsh(4) for across in walsh(8)]
    np.testing.assert_array_equal(masks("8x4", "sequency"), expected)


@pytest.mark.parametrize(("pixel_order", "fold"), [("row", "C"), ("column", "F")])
def test_walsh_is_the_matrix_of_all_pixels_by_sign_changes(pixel_order, fold):
    expected = [row.reshape(4, 16, order=fold) for row in walsh(64)]
    np.testing.assert_array_equal(masks("16x4", "walsh", pixel_order=pixel_order), expected)


@pytest.mark.parametrize(
    ("pixel_order", "path"), [("row", [0, 1, 2, 5, 4, 3]), ("column", [0, 3, 4, 1, 2, 5])]
)
def test_a_serpentine_scan_turns_round_at_the_end_of_each_line(pixel_order, path):
    scan = make_patterns("raster", "3x2", order="serpentine", pixel_order=pixel_order)
    for patterns in (scan, scan.first(5), restore_patterns(scan.describe())):
        lit = patterns.masks(0, 6).reshape(-1, 6).argmax(axis=1)
        assert lit.tolist() == path[: patterns.count]
    assert "order" not in make_patterns("raster", 4, order="straight").describe()


def test_zigzag_is_the_path_of_jpeg():
    path = [0, 1, 8, 16, 9, 2, 3, 10, 17, 24, 32, 25, 18, 11, 4, 5]
    np.testing.assert_array_equal(masks(8, "zigzag")[:16], masks(8, "sequency")[path])


def test_cake_sorts_by_connected_blocks():
    natural = hadamard(64).reshape(64, 8, 8)
    blocks = [label(mask > 0)[1] + label(mask < 0)[1] for mask in natural]
    np.testing.assert_array_equal(masks(8, "cake"), natural[np.argsort(blocks, kind="stable")])


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("size", ["5x3", "12x10"])
def test_a_full_run_of_any_size_determines_the_picture(order, size):
    full = masks(size, order)
    assert np.linalg.cond(full.reshape(len(full), -1)) < 10


def test_sequencies_are_the_sign_changes():
    patterns = make_patterns("hadamard", "16x8", ratio=1, order="cake", pixel_order="column")
    counted = stored_patterns(patterns.masks(0, 128)).sequencies
    np.testing.assert_array_equal(patterns.sequencies, counted)
    assert stored_patterns(make_patterns("bernoulli", 16).masks(0, 64)).sequencies is None
    assert restore_patterns(patterns.describe()).fingerprint() == patterns.fingerprint()


def test_raster_lights_each_pixel_in_turn():
    np.testing.assert_array_equal(
        make_patterns("raster", "4x3").masks(0, 12) > 0, np.eye(12).reshape(12, 3, 4)
    )
    second = make_patterns("raster", "4x3", pixel_order="column").masks(1, 2)[0]
    assert np.argwhere(second > 0).tolist() == [[1, 0]]


def test_an_order_belongs_to_hadamard():
    with pytest.raises(CameraError, match="take no order"):
        make_patterns("random", order="cake")
    with pytest.raises(CameraError, match="Choose from: zigzag"):
        make_patterns("hadamard", order="spiral")
