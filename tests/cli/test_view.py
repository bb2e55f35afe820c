"""`spc view`."""

import signal
from pathlib import Path

import numpy as np
import pytest

import camera
from hardware import SimulatedRig, open_rig
from hardware.device_rig import DeviceRig


def test_each_picture_is_saved_and_nothing_else(spc):
    facts = spc("view --rig sim: --size 32 --ratio 10% --repeat 5 -o seen.npy --json").json
    views = camera.view(SimulatedRig(), 32, ratio=0.1, repeat=5, every=True)
    np.testing.assert_array_equal(np.load("seen.npy"), [view.image for view in views])
    assert facts["pictures"] == 5 and facts["pictures_per_second"] > 0
    assert [path.name for path in Path().iterdir()] == ["seen.npy"]


@pytest.mark.parametrize(
    ("options", "cause"), [("-o a.csv", ".npy"), ("-o none/a.png", "folder"), ("--repeat 0", "1 ")]
)
def test_mistakes(spc, options, cause):
    assert cause in spc(f"view --rig sim: {options}", status=1).err


def test_ctrl_c_leaves_the_board_dark_and_its_port_free(spc, monkeypatch):
    pytest.importorskip("termios")
    from hardware.emulator import EmulatedBench, PtyServer

    bench, measure, sent = EmulatedBench("camera", (16, 16)), DeviceRig.measure, []

    def interrupted(rig, batch):
        if batch.picture == 3 and not sent:
            sent.append(True)
            signal.raise_signal(signal.SIGINT)
        return measure(rig, batch)

    monkeypatch.setattr(DeviceRig, "measure", interrupted)
    with PtyServer(bench) as server:
        facts = spc(f"view --rig serial:{server.port} -o last.npy --json").json
        with bench.lock:
            assert not bench.display.pixels().any()
        open_rig(f"serial:{server.port}").close()
    assert facts["pictures"] >= 1 and np.load("last.npy").shape == (16, 16)
