"""Stretches of one value: frames that were never taken, or a scene that is really black."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from camera import CameraWarning, import_readings, make_patterns
from hardware import SimulatedRig

pytestmark = pytest.mark.filterwarnings("error::camera.CameraWarning")

PHOTOGRAPH = SimulatedRig("coffee").scene((32, 32))
Y, X = np.indices((32, 32))
DISC = np.hypot(Y - 14, X - 12) < 8
RUNS = [
    ("random", "pairs"),
    ("random", "signed"),
    ("hadamard", "pairs"),
    ("hadamard", "single"),
    ("hadamard", "signed"),
    ("fourier", "single"),
]


def exact(scene, name, scheme, **options):
    signed = make_patterns(name, 32, ratio=1, **options).forward(scene)
    frames = np.column_stack([scene.sum() + signed, scene.sum() - signed]) / 2
    return {"signed": signed, "single": frames[:, 0], "pairs": frames.ravel()}[scheme]


@pytest.mark.parametrize(("name", "scheme"), RUNS)
@pytest.mark.parametrize("value", [0, -999])
def test_a_run_that_stopped_early(name, scheme, value):
    readings = exact(PHOTOGRAPH, name, scheme)
    readings = readings + np.random.default_rng(0).normal(0, 0.1, len(readings))
    readings[600:] = value
    how = {"patterns": name, "scheme": scheme, "size": 32}
    with pytest.warns(CameraWarning, match=f"from reading 601.*--missing {value}"):
        run = import_readings(readings, **how)
    import_readings(readings, missing=value, **how)
    import_readings(run, shift=1)  # It has been said.


@pytest.mark.parametrize("name", ["random", "hadamard"])
def test_gaps_in_the_middle_of_whole_counts(name):
    readings = np.random.default_rng(0).poisson(20 * exact(PHOTOGRAPH, name, "pairs"))
    readings[200:400] = readings[900:1100] = 0
    with pytest.warns(CameraWarning, match="400 of 2,048 readings are exactly 0"):
        import_readings(readings, patterns=name, scheme="pairs", size=32)


@pytest.mark.parametrize("level", [0, 0.5])
@pytest.mark.parametrize("measured", [X < 10, Y < 10, 32 * X + Y < 333])
def test_a_scan_that_stopped_early(level, measured):
    scan = measured * np.random.default_rng(0).normal(level + 1e-4 * X, 1e-3)
    with pytest.warns(CameraWarning, match="--missing 0"):
        import_readings(scan, patterns="raster", size=32)


@pytest.mark.parametrize(
    "scene",
    [
        1.0 * DISC,
        gaussian_filter(1.0 * DISC, 1),
        PHOTOGRAPH * DISC,
        PHOTOGRAPH * (Y < 16),
        PHOTOGRAPH * (X < 16),
        np.random.default_rng(0).random((32, 32)) * DISC,
        np.kron(PHOTOGRAPH[::2, ::2], np.ones((2, 2))),
    ],
)
def test_exact_simulations_and_photon_counts_are_left_alone(scene):
    random = np.random.default_rng(0)
    for scan in scene, *(random.poisson(light * scene) for light in (0.05, 3, 1000)):
        import_readings(scan, patterns="raster", size=32)
    for order in "natural", "sequency", "walsh", "cake", "zigzag":
        for scheme in "pairs", "single", "signed":
            readings = exact(scene, "hadamard", scheme, order=order)
            how = {"patterns": "hadamard", "order": order, "scheme": scheme, "full_scale": 1e9}
            import_readings(readings, size=32, **how)
    dim = random.poisson(1e-3 * exact(scene, "random", "pairs").clip(0))
    import_readings(dim, patterns="random", scheme="pairs", size=32)


def test_a_series_may_go_dark():
    lit = exact(PHOTOGRAPH, "random", "pairs")
    import_readings(np.r_[lit, 0 * lit], patterns="random", scheme="pairs", size=32, repeats=2)
