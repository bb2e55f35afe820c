import numpy as np
import pytest
import pywt

from camera.decoders.bases import DEFAULT_BASIS, make_basis
from camera.errors import CameraError


def matrix_of(product, size):
    return np.column_stack([product(unit) for unit in np.eye(size)])


@pytest.mark.parametrize("name", ["haar", "db4", "sym8", "coif2", "dct", "pixel"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 37), (30, 1), (2, 3), (8, 8), (15, 11)])
def test_a_basis_is_square_and_orthonormal(name, shape):
    basis, size = make_basis(name, shape), shape[0] * shape[1]
    analysis = matrix_of(basis.analyse, size)
    np.testing.assert_allclose(analysis @ analysis.T, np.eye(size), atol=1e-10)
    np.testing.assert_allclose(matrix_of(basis.synthesise, size), analysis.T, atol=1e-12)


def test_every_orthogonal_wavelet_keeps_an_odd_picture_and_its_length():
    picture = np.random.default_rng(0).random(75 * 100)
    for family in ("haar", "db", "sym", "coif"):
        for name in pywt.wavelist(family):
            basis = make_basis(name, (75, 100))
            coefficients = basis.analyse(picture)
            assert np.linalg.norm(coefficients) == pytest.approx(np.linalg.norm(picture), rel=1e-9)
            np.testing.assert_allclose(basis.synthesise(coefficients), picture, atol=1e-8)


@pytest.mark.parametrize("name", ["haar", DEFAULT_BASIS, "sym5"])
def test_wavelet_coefficients_are_those_of_pywavelets(name):
    picture = np.random.default_rng(1).random((256, 256))
    expected, _ = pywt.coeffs_to_array(pywt.wavedec2(picture, name, "periodization"))
    found = make_basis(name, picture.shape).analyse(picture.ravel())
    np.testing.assert_allclose(found, expected.ravel(), atol=1e-12)


def test_a_single_row_gets_the_one_dimensional_transform():
    row = np.random.default_rng(2).random(256)
    expected = np.concatenate(pywt.wavedec(row, "db2", "periodization"))
    np.testing.assert_allclose(make_basis("db2", (1, 256)).analyse(row), expected, atol=1e-12)


def test_a_cosine_is_one_dct_coefficient():
    rows, columns = np.mgrid[:6, :10] + 0.5
    picture = np.cos(np.pi * 2 * rows / 6) * np.cos(np.pi * 3 * columns / 10)
    coefficients = make_basis("dct", (6, 10)).analyse(picture.ravel())
    assert np.flatnonzero(np.abs(coefficients) > 1e-12).tolist() == [2 * 10 + 3]


def test_a_smooth_picture_of_odd_size_is_sparse():
    rows, columns = np.mgrid[:75, :100]
    picture = 1 + np.exp(-((rows - 30) ** 2 + (columns - 60) ** 2) / 400)
    energy = np.sort(make_basis(DEFAULT_BASIS, picture.shape).analyse(picture) ** 2)
    assert energy[: energy.size * 9 // 10].sum() < 1e-5 * energy.sum()


@pytest.mark.parametrize("name", ["db2", "dct", "pixel"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_results_are_new_float64_arrays(name, dtype):
    basis, given = make_basis(name, (8, 8)), np.arange(64, dtype=dtype)
    for result in (basis.analyse(given), basis.synthesise(given)):
        assert result.dtype == np.float64
        assert not np.shares_memory(result, given)
    np.testing.assert_array_equal(given, np.arange(64))


@pytest.mark.parametrize(
    ("name", "cause"),
    [("bior2.2", "biorthogonal"), ("dmey", "roughly"), ("morl", "Unknown"), ("db99", "Unknown")],
)
def test_other_names_are_refused_with_the_choices(name, cause):
    with pytest.raises(CameraError, match=f"{cause}.*Choose dct, pixel"):
        make_basis(name, (8, 8))
