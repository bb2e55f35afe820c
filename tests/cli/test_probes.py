from pathlib import Path

import numpy as np
import pytest

import camera
from camera.base.quality import psnr
from hardware import SimulatedRig

ACQUIRE = "acquire --rig sim:chart --size 32 -o run.spc --json"


@pytest.mark.parametrize(
    ("options", "probes"),
    [
        ("--patterns random", 0),
        ("--patterns raster", 0),
        ("--patterns hadamard", 64),
        ("--patterns multilevel --ratio 1", 128),
        ("--patterns multilevel --scheme single --color --probes 10", 10),
        ("--patterns random --probes 20", 20),
    ],
)
def test_probes_are_stored_apart(spc, options, probes):
    facts = spc(f"{ACQUIRE} {options}").json
    run = camera.load("run.spc")
    assert facts["probes"] == probes == sum(len(each.clipped) // 2 for each in run.probes)
    assert facts["masks"] == run.patterns.count and facts["frames"] == len(run.readings)


def test_without_probes_the_estimate_is_called_a_bound(spc):
    for probes, is_bound in [(0, True), (64, False)]:
        spc(f"{ACQUIRE} --patterns hadamard --force --probes {probes}")
        assert spc("reconstruct run.spc -o a.npy --json").json["estimate_is_bound"] is is_bound
        assert ("at most" in spc("reconstruct run.spc -o a.npy").out) is is_bound


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--probes 5000", "from 0 to 4,096"),
        ("--probes 8 --patterns raster", "do not suit a scan"),
        ("--probes 0 --patterns hadamard --until 20", "at least 4 probes"),
    ],
)
def test_unsuitable_probes_are_refused(spc, options, message):
    assert message in spc(f"{ACQUIRE} {options}", status=1).json["error"]
    assert not Path("run.spc").exists()


def test_a_resumed_run_keeps_its_target_and_its_probes(tmp_path):
    rig, path = SimulatedRig("coffee"), tmp_path / "run.spc"
    patterns = camera.make_patterns("multilevel", 32, ratio=1)

    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        camera.acquire(rig, patterns, path, until=26, progress=interrupt)
    resumed = camera.acquire(rig, path=path, resume=True)
    straight = camera.acquire(rig, patterns, until=26)
    assert resumed.measured == straight.measured < 800 and len(camera.load(path).probes) == 1


@pytest.mark.parametrize("family", ["multilevel", "hadamard"])
def test_a_chart_is_not_called_reached_too_soon(family):
    rig = SimulatedRig("chart", "lab")
    run = camera.acquire(rig, camera.make_patterns(family, 64, ratio=1), until=25)
    assert psnr(camera.reconstruct(run).image, rig.scene((64, 64))) > 23
    assert np.isfinite(run.readings).all() and run.measured < 4096


def test_a_complete_run_in_the_wrong_order_claims_no_quality():
    right, wrong = (
        camera.make_patterns("hadamard", 32, ratio=1, order=order)
        for order in ("walsh", "sequency")
    )
    readings = camera.acquire(SimulatedRig(), right).readings
    result = camera.reconstruct(camera.Recording(wrong, "pairs", readings))
    assert "--order walsh" in result.warnings[0] and result.estimate_is_bound
