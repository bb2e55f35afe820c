"""Numbers reach a public function as it wants them, whatever their type."""

from fractions import Fraction

import numpy as np
import pytest

import camera
from camera import sparse
from camera.patterns import FAMILIES
from hardware import Noise, RigError, SimulatedRig

MASKS = camera.make_patterns("random", 16, count=100)
SCENE = SimulatedRig().scene((16, 16))


def run(**how):
    return camera.acquire(SimulatedRig(), MASKS, **how)


def compared(**how):
    return [each.psnr for each in camera.compare(run(), SCENE, methods=["linear"], **how).points]


def imported(**how):
    return camera.import_readings(run().readings, patterns="random", size=16, count=100, **how)


# Each takes a function that gives a whole number another type.
CALLS = {
    "first": lambda n: camera.reconstruct(run(), "linear", first=n(30)).image,
    "repeats": lambda n: run(repeats=n(2), probes=n(16)).readings,
    "size": lambda n: camera.make_patterns(size=(n(8), n(4)), seed=n(3)).masks(n(1), n(3)),
    "counts": lambda n: compared(counts=[n(30), n(60)]),
    "an array of counts": lambda n: compared(counts=np.array([n(30), n(60)])),
    "shift": lambda n: imported(shift=n(1), insert_at=[n(3)]).readings,
    "matrix": lambda n: sparse.sensing_matrix("sphere", n(3), n(5), seed=n(1)),
    "prony": lambda n: sparse.prony(np.ones(4), n(1), n(8)),
    "recording": lambda n: camera.Recording(MASKS, "pairs", [], repeats=n(2)).planned,
    "families": lambda n: [
        camera.make_patterns(name, 4, ratio=1).first(n(8)).masks(n(0), n(2)) for name in FAMILIES
    ],
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_whole_number_of_any_type_serves(call):
    for kind in float, np.float32, np.uint8, Fraction, lambda n: np.array(float(n)):
        np.testing.assert_equal(call(kind), call(int))


def test_a_rig_s_seed_may_be_a_float():
    assert SimulatedRig(seed=3.0).settings() == SimulatedRig(seed=3).settings()


@pytest.mark.parametrize(
    "number", [30.5, np.float32("inf"), np.nan, np.str_("30"), np.complex64(3)]
)
def test_no_other_number_passes_for_a_whole_one(number):
    with pytest.raises(camera.CameraError, match="first must be a whole number"):
        camera.reconstruct(run(), first=number)


@pytest.mark.parametrize(
    "call",
    [
        lambda huge: run(until=huge),
        lambda huge: camera.make_patterns(ratio=-huge),
        lambda huge: camera.reconstruct(run(), blur=huge),
        lambda huge: camera.measure(run(), circle=[(8, 8, huge)]),
        lambda huge: imported(full_scale=huge),
        lambda huge: sparse.recover(np.eye(2), [1, 0], epsilon=huge),
        lambda huge: camera.Recording(MASKS, "pairs", [], target=huge),
    ],
)
def test_a_huge_number_is_refused(call):
    for digits in 400, 5000:  # Python will not even print the second.
        with pytest.raises(camera.CameraError, match="too large"):
            call(10**digits)


def test_huge_noise_is_refused():
    with pytest.raises(RigError, match="finite"):
        Noise(photons=10**400)
