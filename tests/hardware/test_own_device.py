import sys

import numpy as np
import pytest

import camera
from hardware import RigError, open_rig

DRIVERS = """
import numpy as np
from hardware import Detector, Modulator, Readings

SCENE = np.arange(16.0).reshape(4, 4)
shown = []

class Shutter(Modulator):
    def __init__(self, **anything): self.keys = anything
    def show(self, frame): shown.append(frame)
    def settings(self): return self.keys
    def close(self): pass

class Meter(Detector):
    def __init__(self, gain: float, invert=None, names: list[str] = ()): self.gain = gain
    def read(self): return Readings([self.gain * SCENE[shown[-1]].sum()], [False])
    def settings(self): return {"type": "own_bench:Meter"}
    def close(self): pass

class Unfinished(Detector):
    pass
"""


@pytest.fixture
def rig_file(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path[:])
    (tmp_path / "own_bench.py").write_text(DRIVERS)

    def write(detector):
        path = tmp_path / "rig.toml"
        path.write_text(f'[modulator]\ntype = "own_bench:Shutter"\nx = 1\n[detector]\n{detector}')
        return path

    yield write
    sys.modules.pop("own_bench", None)


def test_drivers_beside_the_rig_file_take_a_picture_and_the_recording_imports_nothing(
    rig_file, tmp_path
):
    keys = 'type = "own_bench:Meter"\ngain = 2\ninvert = "its own"\nnames = ["a"]\nsettle_us = 1'
    with open_rig(rig_file(keys)) as rig:
        assert rig.settings()["modulator"] == {"x": 1}
        camera.acquire(rig, camera.make_patterns("hadamard", 4, count=16), tmp_path / "run.spc")
    del sys.modules["own_bench"]
    picture = camera.reconstruct(camera.load(tmp_path / "run.spc"), "linear").image
    np.testing.assert_allclose(picture.ravel(), 2 * np.arange(16), atol=1e-3)
    assert "own_bench" not in sys.modules


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ('type = "own_bench:Meter"', "needs the key 'gain'"),
        ('type = "own_bench:Meter"\ngain = "2"', "must be a number"),
        ('type = "own_bench:Meter"\ngian = 2', "Is it 'gain'"),
        ('type = "own_bench:Metre"', "Cannot load"),
        ('type = "absent_bench:Meter"', "beside the rig file"),
        ('type = "own_bench:Shutter"', "subclass of hardware.Detector"),
        ('type = "os:system"', "is no detector"),
        ('type = "own_bench:Unfinished"', "close, read, settings"),
    ],
)
def test_a_mistake_is_named(rig_file, keys, said):
    with pytest.raises(RigError, match=said):
        open_rig(rig_file(keys))
