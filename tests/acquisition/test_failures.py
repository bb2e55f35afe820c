import re
from dataclasses import replace

import numpy as np
import pytest

import camera
from camera.base.quality import psnr
from camera.measurements import failures_of
from hardware import RigError, SimulatedRig
from hardware.rig import Readings
from testkit.targets import targets

SCENE = SimulatedRig("coffee").scene((32, 32))


class Failing(SimulatedRig):
    batch_size = 64

    def __init__(self, masks, saturates=False):
        super().__init__(SCENE, "lab")
        self.masks, self.saturates = masks, saturates

    def measure(self, batch):
        taken = super().measure(batch)
        numbers = np.repeat(batch.shown + np.arange(batch.count), 1 + batch.paired)
        bad = np.isin(numbers, self.masks)
        level = 1280 if self.saturates else 20 + taken.values % 0.1
        return Readings(np.where(bad, level, taken.values), bad & self.saturates)


@pytest.mark.parametrize("saturates", [False, True])
@pytest.mark.parametrize(
    ("family", "scheme"), [("random", "pairs"), ("bernoulli", "single"), ("hadamard", "single")]
)
def test_a_run_stops_where_the_light_fails_and_resumes_from_there(
    tmp_path, recwarn, family, scheme, saturates
):
    path, patterns = tmp_path / "run.spc", camera.make_patterns(family, 32, ratio=0.5)
    frame = 199 * (2 if scheme == "pairs" else 1) + 1
    said = f"{'saturated' if saturates else 'light failed'} from frame {frame} "
    with pytest.raises(RigError, match=said):
        camera.acquire(Failing(range(200, 512), saturates), patterns, path, scheme=scheme)
    kept = camera.load(path)
    result = camera.reconstruct(kept)
    assert kept.measured == 256 and any(said in each for each in result.warnings)
    assert psnr(result.image, SCENE) > psnr(camera.reconstruct(kept, first=199).image, SCENE) - 0.5

    with pytest.raises(RigError, match=said):  # nothing has been mended yet
        camera.acquire(Failing(range(200, 512), saturates), path=path, resume=True)
    camera.acquire(Failing([]), path=path, resume=True)
    whole = camera.acquire(Failing([]), patterns, scheme=scheme)
    np.testing.assert_array_equal(camera.load(path).readings, whole.readings)


@pytest.mark.parametrize("scheme", ["pairs", "single"])
def test_no_scene_or_change_of_stray_light_passes_for_a_failure(recwarn, scheme):
    scenes = [*targets(32).values(), *np.eye(1024)[[0, 33, 512, 1023]].reshape(-1, 32, 32)]
    for family, order in [("random", None), *(("hadamard", o) for o in ("natural", "sequency"))]:
        patterns = camera.make_patterns(family, 32, ratio=1, order=order)
        for scene in scenes:
            run = camera.acquire(SimulatedRig(scene, "lab"), patterns, scheme=scheme)
            assert failures_of(run, 1024) == []
    run = camera.acquire(Failing([]), camera.make_patterns("random", 32), scheme=scheme)
    lit_room = run.readings + 200 * (np.arange(len(run.readings)) < 100)
    assert failures_of(replace(run, readings=lit_room), 256) == []


@pytest.mark.parametrize(
    ("family", "scheme"), [("random", "pairs"), ("random", "single"), ("hadamard", "pairs")]
)
def test_a_lag_is_found_and_undone(family, scheme):
    patterns = camera.make_patterns(family, 32, ratio=0.5)
    quick, slow = (
        camera.reconstruct(camera.acquire(SimulatedRig(SCENE, noise), patterns, scheme=scheme))
        for noise in ("ideal", f"ideal,settling_time={-1e-4 / np.log(0.3)}")
    )
    assert (
        quick.repairs == [] and abs(int(re.search(r"(\d+)% of each", slow.repairs[0])[1]) - 30) <= 2
    )
    assert psnr(slow.image, SCENE) > psnr(quick.image, SCENE) - 0.5


def test_fading_stray_light_over_a_few_points_is_no_failure():
    run = camera.acquire(
        SimulatedRig(targets(64)["points"], "lab"), camera.make_patterns("hadamard")
    )
    faded = camera.Recording(run.patterns, "pairs", run.readings * np.linspace(1, 0.9, 2048))
    assert not failures_of(faded, faded.measured)
