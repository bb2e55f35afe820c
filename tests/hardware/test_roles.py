import numpy as np
import pytest

import camera
from hardware import RigError, SimulatedRig
from hardware.device_rig import DeviceRig
from hardware.devices import Detector, Modulator
from hardware.rig import Readings
from hardware.rig_file import read_rig_file
from hardware.roles import Roles

SCENE = np.random.default_rng(0).random((8, 8))
PATTERNS = camera.make_patterns("random", 8, ratio=0.5)
TRUTH = camera.acquire(SimulatedRig(SCENE), PATTERNS).readings


class Optics(Modulator, Detector):
    """`response(light, the other arm's light, lamp)` gives the channels."""

    def __init__(self, response, wobble=0.0):
        self.response, self.wobble, self.shown = response, wobble, 0
        self.channels = len(response(0, 0, 1))

    def show(self, frame):
        self.light, self.shown = SCENE[frame].sum(), self.shown + 1

    def read(self):
        lamp = 1 + self.wobble * np.sin(self.shown**2)
        values = self.response(lamp * self.light, lamp * (SCENE.sum() - self.light), lamp)
        return Readings(np.array([values] if self.channels > 1 else values), np.zeros(1, bool))

    def settings(self):
        return {}

    def close(self):
        pass


def run(optics, **roles):
    with DeviceRig(optics, optics, roles=Roles(**roles)) as rig:
        return camera.acquire(rig, PATTERNS)


def test_invert_counts_from_the_dark_level():
    np.testing.assert_allclose(run(Optics(lambda x, *_: [90 - x]), invert=True).readings, TRUTH)


@pytest.mark.filterwarnings("ignore::camera.CameraWarning")
@pytest.mark.parametrize(
    ("sign", "dark", "full_scale"), [(1, 0, 25), (-1, 0, -25), (-1, 0, 25), (-1, 90, 65)]
)
def test_full_scale_flags_the_bright_end(sign, dark, full_scale):
    optics = Optics(lambda x, *_: [dark + sign * x])
    clipped = run(optics, invert=sign < 0, full_scale=full_scale).clipped
    np.testing.assert_array_equal(clipped, TRUTH >= 25)


def test_a_reference_divides_out_the_lamp_and_not_the_offset():
    optics = Optics(lambda x, _, lamp: [2 * lamp, x + 7], wobble=0.1)
    np.testing.assert_allclose(run(optics, reference=1).readings, TRUTH / 2, atol=1e-9)


def test_two_unlike_arms_give_pairs_in_half_the_frames():
    optics = Optics(lambda x, other, _: [x + 3, 0.8 * other - 1])
    recording = run(optics, complement=2)
    np.testing.assert_allclose(recording.readings, TRUTH, atol=1e-9)
    assert optics.shown == 32 + 24 and recording.has_both_arms


@pytest.mark.parametrize("changes", ["lamp_noise=0.1,reference", "complement=0.8"])
def test_the_simulator_has_both(changes):
    recording = camera.acquire(SimulatedRig(SCENE, f"ideal,{changes}"), PATTERNS)
    np.testing.assert_allclose(recording.readings, TRUTH, atol=1e-9)


def test_any_detector_takes_the_keys(tmp_path):
    path = tmp_path / "rig.toml"
    path.write_text(
        '[modulator]\ntype="dlpc900"\n[detector]\ntype="line"\nport="x"\nchannels=2\n'
        "invert=true\nreference=2\nfull_scale=5\nsettle_us=300000"
    )
    plan = read_rig_file(path)
    assert plan.roles == Roles(invert=True, reference=2, full_scale=5)
    assert plan.settle_us == 300_000 and plan.detector.arguments == {"port": "x", "channels": 2}


@pytest.mark.parametrize(
    ("roles", "message"),
    [({"reference": 3}, "has 2"), ({"reference": 1, "complement": 2}, "leaves 0 channels")],
)
def test_channels_that_do_not_fit_are_refused(roles, message):
    with pytest.raises(RigError, match=message):
        run(Optics(lambda *_: [1, 2]), **roles)
