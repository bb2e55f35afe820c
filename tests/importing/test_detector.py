import numpy as np
import pytest

import camera
from camera.base.quality import psnr
from hardware import SimulatedRig

SCENE = SimulatedRig("coffee").scene((32, 32))
PATTERNS = camera.make_patterns("bernoulli", 32, ratio=0.5)
PAIRS = camera.acquire(SimulatedRig(SCENE), PATTERNS).readings
MASKS = {"patterns": "bernoulli", "size": 32}


def test_a_negative_is_named_and_mended():
    volts = 900 - PAIRS[::2]
    (warning,) = camera.reconstruct(
        camera.import_readings(volts, **MASKS, scheme="single")
    ).warnings
    assert "--invert" in warning
    mended = camera.reconstruct(
        camera.import_readings(volts, **MASKS, scheme="single", invert=True)
    )
    assert not mended.warnings and psnr(mended.image, SCENE) > 26


def test_a_pile_at_the_top_is_clipped_unless_full_scale_says_otherwise():
    top = np.quantile(PAIRS, 0.8)
    piled, options = np.minimum(PAIRS, top), {**MASKS, "scheme": "pairs"}
    with pytest.warns(camera.CameraWarning, match="left out as clipped"):
        np.testing.assert_array_equal(
            camera.import_readings(piled, **options).clipped, top <= PAIRS
        )
    assert not camera.import_readings(piled, **options, full_scale=2 * top).clipped.any()
    assert camera.import_readings(PAIRS, **options, full_scale=top).clipped.sum() == 205


def test_a_reference_column_divides_out_the_lamp():
    lamp = 1 + 0.05 * np.random.default_rng(0).normal(size=len(PAIRS))
    lamp /= np.median(lamp)
    table = np.column_stack([3 * lamp, PAIRS * lamp + 50])
    run = camera.import_readings(table, **MASKS, scheme="pairs", reference=1)
    np.testing.assert_allclose(run.readings, PAIRS + 50, atol=0.01)
