import numpy as np
import pytest
import pywt
from PIL import Image
from scipy.fft import idctn

from camera.errors import CameraError
from camera.sparse import compressibility, recover, sensing_matrix
from camera.sparse.compressibility import plot_compressibility


def test_errors_are_those_of_thresholding_with_pywavelets():
    picture = np.random.default_rng(0).random((16, 16))
    result = compressibility(picture, "haar")
    array, slices = pywt.coeffs_to_array(pywt.wavedec2(picture, "haar"))
    for k in (1, 10, 200):
        kept = np.where(np.abs(array) >= np.sort(np.abs(array), axis=None)[-k], array, 0)
        best = pywt.waverec2(pywt.array_to_coeffs(kept, slices, "wavedec2"), "haar")
        error = np.linalg.norm(best - picture) / np.linalg.norm(picture)
        assert result.sigma_k[k] == pytest.approx(error)
    assert (result.sigma_k[0], result.sigma_k[256], result.k[256]) == (1, 0, 256)
    for each in result.predictions:
        assert result.sigma_k[each.sparsity] <= each.error < result.sigma_k[each.sparsity - 1]


@pytest.mark.parametrize("exponent", [0.7, 1.5])
def test_decay_of_a_power_law(exponent):
    coefficients = np.random.default_rng(0).permutation(np.arange(1, 601) ** -exponent)
    picture = idctn(coefficients.reshape(20, 30), norm="ortho")
    assert compressibility(picture, "dct").decay == pytest.approx(exponent)


def test_l1_needs_about_the_predicted_masks():
    random = np.random.default_rng(0)
    scene = np.zeros(400)
    scene[random.choice(400, 30, replace=False)] = 1
    prediction = compressibility(scene.reshape(20, 20), "pixel").predictions[-1]
    assert prediction.sparsity == 30
    for share, recovered in ((0.7, False), (1.3, True)):
        matrix = sensing_matrix("gaussian", round(share * prediction.masks), 400)
        assert np.allclose(recover(matrix, matrix @ scene).vector, scene, atol=1e-3) == recovered


def test_a_flat_picture_has_no_decay_but_a_figure(tmp_path):
    result = compressibility(np.full((8, 8), 200, np.uint8), "dct")
    assert result.decay is None
    assert [each.sparsity for each in result.predictions] == [1, 1, 1]
    plot_compressibility(result, tmp_path / "flat.png")
    with Image.open(tmp_path / "flat.png") as figure:
        assert figure.width > 500


@pytest.mark.parametrize(
    ("picture", "message"),
    [
        (np.zeros((4, 4)), "all zero"),
        (np.full((4, 4), np.nan), "finite"),
        (np.ones((4, 4, 3)), "one channel"),
        (np.ones((4, 4), complex), "real numbers"),
    ],
)
def test_refusals(picture, message):
    with pytest.raises(CameraError, match=message):
        compressibility(picture)
