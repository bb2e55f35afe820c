"""Rigs with several channels: their settings, faults on the line, and the display's delay."""

import numpy as np
import pytest

from camera import CameraError, acquire, make_patterns
from hardware import RigError, delay, open_rig
from hardware.device_rig import DeviceRig
from hardware.emulator import EmulatedBench, EmulatedDmd, Faults
from hardware.emulator.core import find_compiler
from testkit.fakes.lamp import Eye, Lamp

needs_compiler = pytest.mark.skipif(not find_compiler(), reason="needs a C compiler")

SCENE = np.random.default_rng(0).random((8, 8, 3))
PATTERNS = make_patterns("random", 8, count=48)


def run(mode, path=None, *, faults=None, resume=False, **settings):
    bench = EmulatedBench(SCENE, (8, 8), faults=faults)
    dmd = None if mode == "direct" else EmulatedDmd(bench, exposure_us=1500)
    with DeviceRig(dmd, bench.board(average_us=300, **settings), mode) as rig:
        rig.batch_size = 6
        return acquire(rig, PATTERNS, path, resume=resume)


@needs_compiler
@pytest.mark.parametrize("mode", ["command", "lead", "follow", "direct"])
def test_faults_never_move_a_reading_or_a_channel(mode):
    faults = Faults(["drop", "flip", "repeat", "reset", "lost-trigger"], 1.2e-3, seed=3)
    readings = run(mode, faults=faults, channels=3).readings
    assert faults.injected.total() >= 3
    np.testing.assert_array_equal(readings, run(mode, channels=3).readings)


@needs_compiler
def test_fewer_channels_are_the_first_pins_and_do_not_resume_more(tmp_path):
    three = run("direct", tmp_path / "run.spc", channels=3)
    np.testing.assert_array_equal(run("direct", channels=2).readings, three.readings[:, :2])
    np.testing.assert_array_equal(run("direct").readings, three.readings[:, 0])
    with pytest.raises(CameraError, match="'channels' was 3"):
        run("direct", three.path, resume=True, channels=2)


@needs_compiler
def test_what_the_board_cannot_do_is_refused():
    with pytest.raises(RigError, match="asks for 3 channels.*has 1.*--color"):
        EmulatedBench().board(channels=3)
    with pytest.raises(RigError, match="7 channels, and the board at most 6"):
        EmulatedBench(np.ones((8, 8, 7)), (8, 8))
    board = EmulatedBench(color=True).board(channels=3)
    with pytest.raises(RigError, match="Lengthen exposure_us"):
        board.lead(1, period=0.0005)


@pytest.mark.parametrize("kind", ["board", "line"])
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("channels = 0", "from 1 to"),
        ("channels = 3.0", "whole number"),
        ("wavelengths = [450, 550]", "2 wavelengths, and channels is 1"),
        ("channels = 2\nwavelengths = [450, -1]", "above 0"),
        ('channels = 2\nwavelengths = ["red", "green"]', "square brackets, each a number"),
        ("wavelengths = 450", "square brackets"),
        ("times = [0, 1e-9]", "2 times, and channels is 1"),
        ('channels = 2\ntimes = ["2ns", "1ns"]', "must rise"),
        ('channels = 2\ntimes = "0:1"', "no unit"),
        ('channels = 2\ntimes = "0:1ns"\nwavelengths = [450, 550]', "only one"),
    ],
)
def test_a_mistake_in_the_rig_file_is_named_before_the_port_opens(tmp_path, kind, keys, message):
    path = tmp_path / "rig.toml"
    port = tmp_path / "absent"
    path.write_text(
        f"[modulator]\ntype = 'screen'\n[detector]\ntype = '{kind}'\nport = '{port}'\n{keys}"
    )
    with pytest.raises(RigError, match=message):
        open_rig(path)


def test_the_delay_is_the_slowest_live_channels(monkeypatch):
    monkeypatch.setattr(delay, "LONGEST_DELAY", 0.1)
    fast, slow = Lamp(SCENE[..., 0]), Lamp(0.001 * SCENE[..., 1], lag=0.05)
    show, rng = fast.show, np.random.default_rng(0)
    fast.show = lambda frame: (show(frame), slow.show(frame))
    eye = Eye(lambda: [fast.light(), slow.light(), rng.normal(0, 100)], channels=3)
    assert delay.measure_delay(fast, eye, (8, 8)) > 0.05
    with pytest.raises(RigError, match="even channel"):
        delay.measure_delay(fast, Eye(lambda: rng.normal(size=3), channels=3), (8, 8))
