import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from camera import CameraError, Recording, acquire, load, make_patterns
from camera.patterns import FAMILIES, stored_patterns
from hardware import Rig, RigError, SimulatedRig
from hardware.rig import Readings
from testkit.processes import OWN_CONSOLE, press_ctrl_c

PATTERNS = make_patterns("random", 64, ratio=1)
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")


def lab(scene="chart", noise="lab", seed=0):
    rig = SimulatedRig(scene, noise, seed)
    rig.batch_size = 500
    return rig


def interrupt(done, total):
    if done >= 1000:
        raise KeyboardInterrupt


@pytest.fixture(scope="module")
def whole():
    return acquire(lab(), PATTERNS).readings


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.spc"


@pytest.fixture
def unfinished(path):
    with pytest.raises(KeyboardInterrupt):
        acquire(lab(), PATTERNS, path, notes="first", progress=interrupt)
    return path


class BitRig(Rig):
    """Works from the packed bits, as a real rig does, and reuses its buffer."""

    batch_size = 7

    def __init__(self, scene):
        self.scene, self.buffer = scene, np.zeros(14)

    def settings(self):
        return {"kind": "bits", "shape": self.scene.shape}

    def measure(self, batch):
        frames = np.unpackbits(batch.packed(), axis=1, count=self.scene.size)
        if batch.paired:
            frames = np.stack([frames, 1 - frames], axis=1).reshape(-1, self.scene.size)
        self.buffer[: len(frames)] = frames @ self.scene.ravel()
        return Readings(self.buffer[: len(frames)], np.zeros(len(frames), bool))


@pytest.mark.parametrize("scheme", ["pairs", "single"])
@pytest.mark.parametrize("name", [n for n in FAMILIES if make_patterns(n, 4).binary])
def test_packed_masks_and_inner_products_agree(name, scheme):
    scene = np.random.default_rng(0).random((9, 13))
    patterns = make_patterns(name, "13x9", count=50)
    shown = acquire(BitRig(scene), patterns, scheme=scheme)
    simulated = acquire(SimulatedRig(scene), patterns, scheme=scheme)
    np.testing.assert_allclose(simulated.readings, shown.readings, rtol=0, atol=1e-11)
    assert shown.complete


def test_a_simulation_does_one_transform_and_builds_no_masks():
    patterns, calls = make_patterns("random", 64, ratio=1), []
    patterns.forward = lambda scene: calls.append(1) or PATTERNS.forward(scene)
    patterns.packed = None
    acquire(lab(), patterns)
    assert len(calls) == 1


def test_defaults_follow_the_rig():
    recording = acquire(SimulatedRig(np.ones((6, 10))))
    assert (recording.patterns.shape, recording.scheme, recording.path) == ((6, 10), "pairs", None)
    with pytest.raises(CameraError, match="no size"):
        acquire(BitRig(np.ones((4, 4))))
    with pytest.raises(CameraError, match="pairs, single"):
        acquire(lab(), PATTERNS, scheme="signed")


def test_each_batch_can_be_read_before_the_next(path, whole):
    seen = []

    def look(done, total):
        seen.append((done, load(path).measured if done else 0, total))

    recording = acquire(lab(), PATTERNS, path, progress=look)
    assert seen == [(done, done, 4096) for done in [*range(0, 4096, 500), 4096]]
    np.testing.assert_array_equal(load(path).readings, whole)
    assert load(path).times == recording.times
    assert recording.seconds > 0


def test_resume_adds_notes_once_and_leaves_a_finished_run_alone(unfinished, whole):
    for _ in range(2):
        recording = acquire(lab(), PATTERNS, unfinished, resume=True, notes="second")
        np.testing.assert_array_equal(recording.readings, whole)
        assert recording.notes == load(unfinished).notes == "first\nsecond"


def test_resume_in_the_middle_of_a_pair(path, whole):
    Recording(PATTERNS, "pairs", whole[:33], rig=lab().settings()).save(path)
    acquire(lab(), path=path, resume=True)
    np.testing.assert_array_equal(load(path).readings, whole)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rig": lab(seed=1)}, "'seed' was 0 and is now 1"),
        ({"rig": lab(noise="noisy")}, "'noise' was 'lab'"),
        ({"rig": lab("coffee")}, "scene is not the same"),
        ({"rig": BitRig(np.ones((64, 64)))}, "another kind of rig"),
        ({"patterns": make_patterns("random", 64, count=9)}, "'count' was 4096"),
        ({"scheme": "single"}, "'scheme'"),
        ({"force": True}, "only one"),
        ({"resume": False}, "already exists"),
        ({"path": None}, "nothing to resume"),
    ],
)
def test_resume_refuses_other_settings(unfinished, change, message):
    before = unfinished.read_bytes()
    with pytest.raises(CameraError, match=message):
        acquire(**{"rig": lab(), "path": unfinished, "resume": True, **change})
    assert unfinished.read_bytes() == before


def test_resume_refuses_other_stored_masks(path):
    rig, masks = BitRig(np.ones((4, 4))), np.ones((3, 4, 4))
    acquire(rig, stored_patterns(masks), path)
    assert acquire(rig, stored_patterns(masks), path, resume=True).complete
    with pytest.raises(CameraError, match="masks are not the same"):
        acquire(rig, stored_patterns(-masks), path, resume=True)


def test_force_keeps_the_old_file_until_a_batch_is_in_hand(unfinished):
    before, rig = unfinished.read_bytes(), lab()
    rig.measure = lambda batch: Readings(np.zeros(3), np.zeros(3, bool))
    with pytest.raises(RigError, match="returned 3 readings"):
        acquire(rig, PATTERNS, unfinished, force=True)
    assert unfinished.read_bytes() == before
    assert os.listdir(unfinished.parent) == ["run.spc"]


def test_a_bad_path_is_refused_before_measuring(path):
    rig = lab()
    rig.measure = None
    with pytest.raises(CameraError, match="no folder"):
        acquire(rig, PATTERNS, path / "run.spc")


def test_two_writers_cannot_interleave(unfinished, whole):
    def rival(done, total):
        acquire(lab(), path=unfinished, resume=True)

    with pytest.raises(CameraError, match="Another run"):
        acquire(lab(), path=unfinished, resume=True, progress=rival)
    np.testing.assert_array_equal(load(unfinished).readings, whole)


@posix
def test_a_run_stops_if_its_file_is_replaced(unfinished):
    def rival(done, total):
        if done > 1000:
            replace(load(unfinished), notes="rival").save(unfinished, force=True)

    with pytest.raises(CameraError, match="moved or replaced"):
        acquire(lab(), path=unfinished, resume=True, progress=rival)
    assert load(unfinished).measured == 1500


def start_run(path, setup=""):
    """Another process, which prints the number of masks stored after each batch."""
    script = f"""
import signal, sys, time, camera, hardware
import camera.base.patience
camera.base.patience.SECONDS = 0.1
signal.signal(signal.SIGINT, signal.default_int_handler)
rig = hardware.SimulatedRig("chart", "lab")
rig.batch_size = 8
patterns = camera.make_patterns("random", 64, ratio=1)
camera.acquire(rig, patterns.first(1))  # so that any compiling is over before a limit is set
{setup}
def progress(done, total):
    print(done, flush=True)
    if done > 4000:
        time.sleep(30)
camera.acquire(rig, patterns, sys.argv[1], progress=progress)
"""
    command = [sys.executable, "-c", script, path]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes, **OWN_CONSOLE)


def size_limit(size):
    return f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))"


def assert_survives(path, reported, whole):
    kept = load(path)
    assert 0 < reported <= kept.measured < 4096
    np.testing.assert_array_equal(kept.readings, whole[: 2 * kept.measured])
    acquire(lab(), path=path, resume=True)
    np.testing.assert_array_equal(load(path).readings, whole)


@pytest.mark.parametrize("ending", ["kill", "ctrl-c"])
def test_a_killed_run_opens_and_resumes(path, whole, ending):
    with start_run(path) as run:
        while (reported := int(run.stdout.readline())) < 200:
            assert not reported or load(path).measured >= reported
        run.kill() if ending == "kill" else press_ctrl_c(run)
        assert ("KeyboardInterrupt" in run.communicate()[1]) == (ending == "ctrl-c")
    assert_survives(path, reported, whole)


@posix
def test_a_full_disk_loses_nothing_stored(path, whole):
    with start_run(path, size_limit(30_000)) as run:
        counts, errors = run.communicate()
    assert "disk is full" in errors.splitlines()[-1]
    assert "--resume" in errors.splitlines()[-1]
    assert_survives(path, int(counts.split()[-1]), whole)


@posix
def test_a_disk_too_full_to_begin_leaves_no_file(path):
    with start_run(path, size_limit(5000)) as run:
        assert "disk is full" in run.communicate()[1].splitlines()[-1]
    assert os.listdir(path.parent) == []
