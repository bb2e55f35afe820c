import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from camera import acquire, load, make_patterns
from hardware import RigError, SimulatedRig, delay, device_rig
from hardware.device_rig import ATTEMPTS, DeviceRig
from hardware.devices import StepLost
from testkit.fakes.lamp import Eye, Lamp
from testkit.processes import OWN_CONSOLE, press_ctrl_c

SCENE = np.random.default_rng(0).random((5, 7))
PATTERNS = make_patterns("random", "7x5", count=20)
TRUTH = acquire(SimulatedRig(SCENE), PATTERNS).readings


@pytest.mark.parametrize("losses", [ATTEMPTS - 1, ATTEMPTS])
def test_retakes_are_bounded_and_a_stopped_run_resumes(tmp_path, losses):
    lamp, path = Lamp(SCENE), tmp_path / "run.spc"
    eye, verdicts = Eye(lamp.light), iter([False] + [True] * losses)

    def confirm():
        if next(verdicts, False):
            raise StepLost("A reply too many.")

    eye.confirm = confirm
    with DeviceRig(lamp, eye) as rig:
        if losses == ATTEMPTS:
            with pytest.raises(RigError, match=f"{ATTEMPTS} times in a row. A reply too many"):
                acquire(rig, PATTERNS, path)
            assert load(path).measured == 4
        recording = acquire(rig, PATTERNS, path, resume=losses == ATTEMPTS)
    np.testing.assert_allclose(recording.readings, TRUTH, atol=1e-12)
    assert rig.retakes == ATTEMPTS - 1


def test_batches_follow_the_pace(monkeypatch):
    now = [0.0]

    def light():
        now[0] += pace
        return lamp.light()

    lamp, patterns = Lamp(SCENE), make_patterns("bernoulli", "7x5", count=35)
    monkeypatch.setattr(device_rig.time, "perf_counter", lambda: now[0])
    for pace, counts in [(0.125, [0, 4, 12, 20, 28, 35]), (2**-10, [0, 4, 35]), (4, [0, 4, 5, 6])]:
        done = []
        with DeviceRig(lamp, Eye(light)) as rig:
            acquire(rig, patterns, progress=lambda count, _, done=done: done.append(count))
        assert done[: len(counts)] == counts, pace


def test_a_screens_delay_is_measured_and_does_not_forbid_resuming(tmp_path, monkeypatch):
    monkeypatch.setattr(delay, "LONGEST_DELAY", 0.1)
    path, delays = tmp_path / "run.spc", []
    patterns = PATTERNS.first(2)
    for lag in (0.03, 0.005):
        lamp = Lamp(SCENE, lag, delay=None)
        with DeviceRig(lamp, Eye(lamp.light)) as rig:
            if delays:
                assert acquire(rig, path=path, resume=True).complete
            readings = acquire(rig, patterns, None if delays else path).readings
        np.testing.assert_allclose(readings, TRUTH[:4], atol=1e-12)
        assert rig.delay > lag
        delays.append(rig.delay)
    assert delays[0] != delays[1]


@pytest.mark.parametrize("lamp", [Lamp(0 * SCENE, delay=None), Lamp(SCENE, 60, delay=None)])
def test_a_delay_is_not_made_up(lamp, monkeypatch):
    monkeypatch.setattr(delay, "LONGEST_DELAY", 0.01)
    with DeviceRig(lamp, Eye(lamp.light)) as rig, pytest.raises(RigError, match="give delay_ms"):
        acquire(rig, PATTERNS)


def test_both_devices_close_whatever_fails():
    lamp, eye = Lamp(SCENE), Eye(time.time)
    with pytest.raises(RigError, match="Choose from: command"):
        DeviceRig(lamp, eye, "follow")
    assert lamp.closed and eye.closed

    def unplugged():
        raise RigError("Unplugged.")

    lamp.close, eye.closed, before = unplugged, False, signal.getsignal(signal.SIGTERM)
    with pytest.raises(RigError, match="Unplugged"):
        DeviceRig(lamp, eye).close()
    assert eye.closed
    assert signal.getsignal(signal.SIGTERM) == before


# Windows ends a process at once where POSIX sends it SIGTERM.
@pytest.mark.parametrize(
    "end", [press_ctrl_c, None] + [subprocess.Popen.terminate] * (os.name != "nt")
)
def test_a_script_that_never_closes_its_rig_still_leaves_it_dark(end):
    script = """
import signal, sys
from hardware.device_rig import DeviceRig
from testkit.fakes.lamp import Eye, Lamp
signal.signal(signal.SIGINT, signal.default_int_handler)
Lamp.close = lambda self: print("dark")
DeviceRig(Lamp(None), Eye(None))
print("open", flush=True)
sys.stdin.read()
"""
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE) | OWN_CONSOLE
    root = Path(__file__).parents[2]
    with subprocess.Popen([sys.executable, "-c", script], cwd=root, text=True, **pipes) as run:
        assert run.stdout.readline() == "open\n"
        if end:
            end(run)
        assert run.communicate(timeout=30)[0] == "dark\n"
