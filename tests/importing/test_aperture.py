"""Frames that are pairs inside an aperture, and dark outside it."""

import numpy as np
import pytest

from camera import import_readings

INSIDE = np.hypot(*(np.indices((12, 12)) - 5.5)) < 5


@pytest.mark.filterwarnings("error::camera.CameraWarning")
@pytest.mark.parametrize("scheme", [None, "pairs"])
@pytest.mark.parametrize("levels", [(-1, 1), (-1, -0.5, 0.25, 1)])
def test_they_are_pairs_of_masks_that_are_zero_outside(scheme, levels):
    random = np.random.default_rng(0)
    masks, scene = random.choice(levels, (40, 12, 12)), random.random((12, 12))
    frames = np.stack([1 + masks, 1 - masks], axis=1).reshape(-1, 12, 12) / 2 * INSIDE
    run = import_readings(np.tensordot(frames, scene) + 5, masks=frames, scheme=scheme)
    assert (run.scheme, run.patterns.count) == ("pairs", 40)
    np.testing.assert_array_equal(run.patterns.masks(0, 40), masks * INSIDE)
    np.testing.assert_allclose(run.readings[::2] - run.readings[1::2], run.patterns.forward(scene))


def test_other_frames_in_an_aperture_stay_single():
    frames = (np.random.default_rng(0).random((40, 12, 12)) < 0.5) & INSIDE
    run = import_readings(frames.sum(axis=(1, 2)), masks=frames)
    assert (run.scheme, run.patterns.count, run.patterns.binary) == ("single", 40, True)
