"""A target is called out of reach only if the rest of the masks cannot reach it."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

from camera import CameraWarning, acquire, make_patterns
from camera.acquisition.stopping import Target
from hardware import SimulatedRig


def scene_of(name, size):
    radius = {"disc": size / 5, "spot": 2}.get(name)
    return name if radius is None else 1.0 * (np.hypot(*(np.indices((size, size)) - 9.5)) < radius)


def judged(run, target):
    """The estimate, and what is said."""
    run = replace(run, target=target)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (judge := Target(run)).judge(run)
    return judge.estimate, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("family", ["random", "multilevel", "hadamard", "fourier"])
@pytest.mark.parametrize(
    ("scene", "size", "noise", "seed"),
    [
        ("coffee", 16, "lab", 0),
        ("chart", 24, "noisy", 1),
        ("disc", 48, "lab", 2),
        ("spot", 32, "lab", 3),
    ],
)
@pytest.mark.slow
def test_what_all_masks_reach_is_never_out_of_reach(family, scene, size, noise, seed):
    whole = make_patterns(family, size, ratio=1, seed=seed)

    def taken(count):
        return acquire(SimulatedRig(scene_of(scene, size), noise), whole.first(count))

    reached, _ = judged(taken(whole.count), 199)
    for count in 12, 30, 36, 63, 96, whole.count // 2, whole.count * 9 // 10:
        assert "out of reach" not in judged(taken(count), reached)[1]
    assert "out of reach" in judged(taken(whole.count // 2), reached + 20)[1]


@pytest.mark.parametrize("count", [1, 2, 10, 31])
def test_a_few_masks_advise_more(count):
    patterns = make_patterns("multilevel", 32, count=count)
    with pytest.warns(CameraWarning, match="higher --ratio"):
        acquire(SimulatedRig(None, "lab"), patterns, until=30)


def test_single_frames_cannot_tell_before_the_last_mask():
    rig = SimulatedRig(scene_of("disc", 32), "noisy")
    most, whole = (
        acquire(rig, make_patterns(size=32, ratio=ratio), scheme="single") for ratio in (0.7, 1)
    )
    assert "higher --ratio" in judged(most, 60)[1]
    assert "out of reach" in judged(whole, 60)[1]
