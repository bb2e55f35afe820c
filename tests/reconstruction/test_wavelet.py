import numpy as np
import pytest
import pywt
from scipy.ndimage import uniform_filter

from camera.reconstruction.priors.mixtures import WaveletPrior
from camera.reconstruction.priors.shared_edges import RIDGE, VectorShrinker
from camera.reconstruction.priors.strips import ParallelShrinker
from camera.reconstruction.priors.wavelet import DIAGONAL, WAVELETS, Shrinker


def shrink_with_pywavelets(picture, wavelet, thresholds):
    coarse, *details = pywt.swt2(picture, wavelet, len(thresholds), trim_approx=True)
    kept = []
    for bands, threshold in zip(details, thresholds[::-1], strict=True):
        level = []
        for band, factor in zip(bands, (1, 1, DIAGONAL), strict=True):
            energy = 0.4 * band**2 + 0.6 * uniform_filter(band**2, 3, mode="wrap")
            level.append(band * np.maximum(0, 1 - factor * threshold / (energy + 1e-30)))
        kept.append(tuple(level))
    return pywt.iswt2([coarse, *kept], wavelet)


@pytest.mark.parametrize("wavelet", WAVELETS)
@pytest.mark.parametrize("shape", [(32, 72), (8, 8), (13, 5), (1, 9), (1, 1)])
def test_the_kernel_equals_pywavelets(wavelet, shape):
    picture = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    thresholds = np.array([0.6, 0.4, 0.2])
    # PyWavelets needs sides that divide by 8. Tiling a periodic picture changes nothing else.
    expected = shrink_with_pywavelets(np.tile(picture, (8, 8)).astype(float), wavelet, thresholds)
    made = picture - Shrinker(wavelet, shape).removed(picture, thresholds)
    np.testing.assert_allclose(made, expected[: shape[0], : shape[1]], atol=2e-5)


def test_the_prior_removes_noise_and_leaves_its_argument_alone():
    truth = np.zeros((40, 50), np.float32)
    truth[10:30, 15:35] = 1
    noisy = truth + np.random.default_rng(1).normal(0, 0.1, truth.shape).astype(np.float32)
    before = noisy.copy()
    assert np.std(WaveletPrior(truth.shape)(noisy, 0.1) - truth) < 0.04
    np.testing.assert_array_equal(noisy, before)


def shrink_vectors_with_pywavelets(pictures, wavelet, thresholds):
    coarse, *details = pywt.swt2(pictures, wavelet, len(thresholds), trim_approx=True)
    kept = []
    for bands, threshold in zip(details, thresholds[::-1], strict=True):
        level = []
        for band, factor in zip(bands, (1, 1, DIAGONAL), strict=True):
            c = np.moveaxis(band, 0, -1)[..., None]
            outer = c @ c.swapaxes(-1, -2)
            energy = 0.4 * outer + 0.6 * uniform_filter(outer, (3, 3, 1, 1), mode="wrap")
            lost = np.linalg.solve(energy / (factor * threshold) + RIDGE * np.eye(len(band)), c)
            lengths = np.linalg.norm([c, lost], axis=-2, keepdims=True)
            lost *= np.minimum(1, lengths[0] / (lengths[1] + 1e-30))
            level.append(np.moveaxis((c - lost)[..., 0], -1, 0))
        kept.append(tuple(level))
    return pywt.iswt2([coarse, *kept], wavelet)


@pytest.mark.parametrize("wavelet", WAVELETS)
@pytest.mark.parametrize("channels", [1, 3, 8])
def test_the_kernel_for_channels_equals_pywavelets(wavelet, channels):
    # The sides are blank, since the two differ in what lies next to a row's end.
    pictures = np.zeros((channels, 24, 88), np.float32)
    pictures[..., 30:70] = np.random.default_rng(0).normal(size=(channels, 24, 40))
    thresholds = np.array([0.6, 0.4, 0.2])
    expected = shrink_vectors_with_pywavelets(pictures.astype(float), wavelet, thresholds)
    made = pictures - VectorShrinker(wavelet, pictures.shape).removed(pictures, thresholds)
    np.testing.assert_allclose(made, expected, atol=2e-3)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (13, 5), (7, 1)])
def test_the_kernel_for_channels_removes_all_detail_under_a_high_threshold(shape):
    pictures = np.random.default_rng(0).normal(size=(2, *shape)).astype(np.float32)
    everything = np.full(3, 1e9)
    made = VectorShrinker("db2", pictures.shape).removed(pictures, everything)
    for picture, removed in zip(pictures, made, strict=True):
        np.testing.assert_allclose(
            removed, Shrinker("db2", shape).removed(picture, everything), atol=1e-5
        )


@pytest.mark.parametrize("wavelet", WAVELETS)
@pytest.mark.parametrize("shape", [(257, 256), (400, 170)])
def test_strips_give_the_shrinkage_of_the_whole(wavelet, shape):
    picture = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    thresholds, result = np.array([0.6, 0.4, 0.2]), picture.copy()
    ParallelShrinker(wavelet, shape).subtract(picture, thresholds, 0.5, result)
    whole = Shrinker(wavelet, shape).removed(picture, thresholds)
    np.testing.assert_allclose(result, picture - 0.5 * whole, atol=1e-6)
