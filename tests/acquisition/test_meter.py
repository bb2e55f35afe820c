import json
from itertools import islice

import numpy as np
import pytest

from camera.acquisition.meter import meter
from camera.cli import main
from hardware import Detector, Modulator, Readings, SimulatedRig
from hardware.device_rig import DeviceRig


class Bench(Modulator, Detector):
    delay = None  # A run would first have to measure it, which takes a well-aligned rig.
    shown = reads = 0

    def show(self, frame):
        self.shown += 1

    def read(self):
        self.reads += 1
        return Readings(np.array([self.reads]), np.array([self.reads > 2]))

    def settings(self):
        return {}

    def close(self):
        pass


@pytest.mark.parametrize(("needs_repeats", "shown"), [(False, 1), (True, 3)])
def test_a_held_frame_is_read_afresh_and_sent_again_only_to_a_window(needs_repeats, shown):
    bench = Bench()
    bench.needs_repeats = needs_repeats
    with DeviceRig(bench, bench) as rig:
        assert list(islice(meter(rig, np.ones((4, 6), bool)), 3)) == [(1, 0), (2, 0), (3, 1)]
    assert bench.shown == shown


def test_the_command_reads_the_whole_scene(capsys):
    assert main(["check", "--meter", "--rig", "sim:", "--size", "16", "--json"]) == 0
    light = SimulatedRig().scene((16, 16)).sum()
    assert json.loads(capsys.readouterr().out)["signal"] == pytest.approx(light)
