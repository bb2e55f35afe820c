"""Another process holds a run's journal, its recording or an output."""

import os
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

import camera
from camera.acquisition import Run
from camera.base.files import check_output, replacing
from camera.cli.live import live_view
from camera.recording.storage.connection import connect
from hardware import SimulatedRig
from testkit.holding import held

PATTERNS = camera.make_patterns("random", 16, count=64)
for_a_while = pytest.mark.parametrize("seconds", [0.8, pytest.param(5, marks=pytest.mark.slow)])
# What follows the recording's name, and how that file is held.
HOLDS = [("-journal", "alone"), ("-journal", "read"), ("", "lock")]
HOLDS_BETWEEN_RUNS = HOLDS + [("", "alone"), ("", "read")] * (os.name == "nt")


def rig():
    lab = SimulatedRig("chart", "lab")
    lab.batch_size = 8
    return lab


@pytest.fixture(scope="module")
def whole():
    return camera.acquire(rig(), PATTERNS).readings


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.spc"


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("camera.base.patience.SECONDS", 0.1)


def hold_at(mask, stack, *how):
    return lambda done, total: done == mask and stack.enter_context(held(*how))


def check_run_goes_on(path, whole, stack, suffix, way, seconds):
    began = time.monotonic()
    camera.acquire(
        rig(), PATTERNS, path, progress=hold_at(24, stack, f"{path}{suffix}", seconds, way)
    )
    assert time.monotonic() - began > seconds
    np.testing.assert_array_equal(camera.load(path).readings, whole)
    assert os.listdir(path.parent) == [path.name]


def test_a_run_outlasts_five_seconds_without_its_journal(path, whole, stack):
    check_run_goes_on(path, whole, stack, "-journal", "alone", 5)


@for_a_while
@pytest.mark.parametrize(("suffix", "way"), HOLDS[1:])
def test_a_run_goes_on(path, whole, stack, suffix, way, seconds):
    check_run_goes_on(path, whole, stack, suffix, way, seconds)


@for_a_while
@pytest.mark.parametrize(("suffix", "way"), HOLDS_BETWEEN_RUNS)
def test_a_held_recording_resumes(path, whole, suffix, way, seconds):
    camera.Recording(PATTERNS, "pairs", whole[:48], rig=rig().settings()).save(path)
    with held(f"{path}{suffix}", seconds, way):
        camera.acquire(rig(), path=path, resume=True)
    np.testing.assert_array_equal(camera.load(path).readings, whole)


@for_a_while
@pytest.mark.parametrize("suffix", ["", "-journal"] if os.name == "nt" else ["-journal"])
def test_a_run_replaces_a_held_recording(path, whole, stack, suffix, seconds):
    camera.Recording(PATTERNS, "pairs", np.zeros(4)).save(path)
    hold = hold_at(0, stack, f"{path}{suffix}", seconds)
    camera.acquire(rig(), PATTERNS, path, force=True, progress=hold)
    np.testing.assert_array_equal(camera.load(path).readings, whole)
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize(("suffix", "way"), HOLDS)
def test_a_hold_that_lasts_is_named(path, whole, stack, impatient, suffix, way):
    with pytest.raises(
        camera.CameraError, match="(?i)another program holds it.*--resume"
    ) as caught:
        camera.acquire(
            rig(), PATTERNS, path, progress=hold_at(24, stack, f"{path}{suffix}", 60, way)
        )
    assert f"run.spc{suffix}" in str(caught.value) and "disk" not in str(caught.value)
    stack.close()
    assert camera.load(path).measured == 24
    camera.acquire(rig(), path=path, resume=True)
    np.testing.assert_array_equal(camera.load(path).readings, whole)


@for_a_while
def test_an_output_waits_for_its_place(tmp_path, stack, seconds):
    path = tmp_path / "picture.png"
    path.write_bytes(b"old")
    with replacing(path) as file:
        file.write(b"new")
        stack.enter_context(held(path, seconds))
    assert path.read_bytes() == b"new" and os.listdir(tmp_path) == [path.name]
    if os.name == "nt":  # where even the look at what it would replace is refused
        with held(path, seconds):
            check_output(path, [".png"])


def test_an_output_that_stays_held_is_named(tmp_path, impatient):
    path, said = tmp_path / "picture.png", "picture.png.*another program holds it"
    with held(path, 60), pytest.raises(camera.CameraError, match=said), replacing(path) as file:
        file.write(b"new")
    assert not list(tmp_path.glob(".spc-*"))


def test_a_held_preview_skips_pictures_but_gets_the_last(tmp_path, stack, monkeypatch):
    path, warnings, looks = tmp_path / "preview.png", [], []
    monkeypatch.setattr("camera.cli.console.warn", warnings.append)
    run = Run(rig(), PATTERNS)

    def wait_for_new_looks(done, total):
        deadline = time.monotonic() + 120
        while done in (24, 48) and view.look in [None, *looks]:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        looks.append(view.look)

    with live_view(run, False, path) as view:
        with held(path, 300):
            run.measure(wait_for_new_looks)
        stack.enter_context(held(path, 1.5))
    assert view.is_final and path.read_bytes() == view.look.png and not warnings


def test_commits_pass_the_cache_of_a_mac_s_drive(path):
    with closing(connect(path, "rwc")) as database:
        assert database.execute("PRAGMA fullfsync").fetchone() == (1,)
