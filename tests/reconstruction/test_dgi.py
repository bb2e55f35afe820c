import numpy as np
import pytest

import camera
from camera.recording import Recording


def textbook(frames, readings):
    areas = frames.sum(axis=1)
    differential = readings - readings.mean() / areas.mean() * areas
    return differential @ frames / len(frames)


def both(name, scheme, **how):
    result = camera.simulate(patterns=name, size=32, ratio=0.5, scheme=scheme, method="dgi", **how)
    patterns = result.recording.patterns
    masks = patterns.masks(0, patterns.count).reshape(patterns.count, -1).astype(float)
    shown = np.stack([masks, -masks], axis=1) if scheme == "pairs" else masks
    return result, textbook((1 + shown.reshape(-1, 1024)) / 2, result.recording.readings)


@pytest.mark.parametrize("name", ["random", "hadamard"])
def test_it_is_the_textbook_formula_but_for_a_gain_and_the_mean(name):
    result, expected = both(name, "pairs")
    detail = result.image.ravel() - result.truth.mean()
    np.testing.assert_allclose(detail / detail.std(), expected / expected.std(), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "scheme"), [("bernoulli", "pairs"), ("bernoulli", "single"), ("random", "single")]
)
def test_it_stays_near_the_formula_where_the_mean_or_stray_light_is_fitted(name, scheme):
    result, expected = both(name, scheme)
    assert np.corrcoef(result.image.ravel(), expected)[0, 1] > 0.995


def test_no_other_gain_or_offset_comes_nearer_to_the_scene():
    result, _ = both("bernoulli", "pairs")
    fitted = np.polyfit(result.image.ravel(), result.truth.ravel(), 1)
    np.testing.assert_allclose(fitted, (1, 0), atol=0.02)


def test_a_faint_channel_is_kept():
    cube = np.random.default_rng(0).random((8, 8, 5)) * [1, 1, 1, 1, 1e-3]
    patterns = camera.make_patterns("hadamard", 8, ratio=1)
    recording = Recording(patterns, "signed", np.tensordot(patterns.masks(0, 64), cube, 2))
    np.testing.assert_allclose(camera.reconstruct(recording, "dgi").image, cube, atol=1e-5)
