import sys
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

from hardware import RigError
from hardware.modulators.alp import Alp
from hardware.modulators.layout import Layout
from testkit.fakes.alp import FakeAlp

FRAMES = np.random.default_rng(0).random((18, 6, 10)) < 0.5


@pytest.fixture
def fake(tmp_path):
    return FakeAlp(tmp_path)


def is_left_dark(fake):
    return not (fake.running or fake.is_open or fake.showing.any())


@pytest.mark.parametrize("shape", [(768, 1024), (1050, 1400), (1080, 1920), (800, 1280)])
def test_a_sequence_plays_once_in_order(tmp_path, shape, capfd):
    fake, layout = FakeAlp(tmp_path, shape), Layout((3, 5, 901, 700), flip_x=True, rotate=270)
    dmd = Alp(layout, exposure_us=900, dark_us=100, library=fake.library)
    dmd.load(np.asfortranarray(FRAMES), triggered=False)
    fake.history.clear()
    dmd.start()
    assert np.array_equal(fake.shown, layout.render(FRAMES, shape))
    assert (fake.exposure_us, fake.period_us, dmd.period) == (900, 1000, 0.001)
    dmd.close()
    dmd.close()
    assert is_left_dark(fake) and capfd.readouterr().out == ""


def test_triggered_frames_wait_and_a_new_start_rewinds(fake):
    dmd = Alp(library=fake.library)
    dmd.load(FRAMES[:3], triggered=True)
    fake.history.clear()
    dmd.start()
    assert not fake.history and fake.trigger_in()
    dmd.stop()
    assert not fake.trigger_in()
    dmd.start()
    assert [fake.trigger_in() for _ in range(4)] == [True, True, True, False]
    assert np.array_equal(fake.shown, Layout().render(FRAMES[[0, 0, 1, 2]], fake.shape))
    assert fake.period_us < dmd.period * 1e6  # ready before the next trigger comes

    dmd.show(FRAMES[4])
    assert np.array_equal(fake.showing, Layout().render(FRAMES[4], fake.shape))
    assert fake.step() and fake.exposure_us == fake.period_us
    with pytest.raises(RigError, match="no sequence"):
        dmd.start()
    with pytest.raises(RigError, match="1 to 1000"):
        dmd.load(np.ones((1001, 1, 1), bool), triggered=True)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"dark_us": 43}, "dark_us is 43.* from 44"),
        ({"exposure_us": 9}, "exposure_us is 9.* from 10"),
        ({"layout": Layout((0, 0, 1025, 8))}, "outside"),
    ],
)
def test_a_failed_open_ends_dark(fake, keys, words):
    with pytest.raises(RigError, match=words):
        Alp(library=fake.library, **keys)
    assert is_left_dark(fake)


def test_a_missing_library_or_device_is_named(fake):
    with pytest.raises(RigError, match="ALP-5.0 library cannot be loaded"):
        Alp(library=fake.library, version="5.0")
    with pytest.raises(RigError, match="Use one of"):
        Alp(version="6")
    fake.error = 1001
    with pytest.raises(RigError, match="not been found"):
        Alp(library=fake.library)


@pytest.mark.parametrize(("code", "words"), [(1012, "removed"), (1099, "Error 1099")])
def test_a_fault_is_reported_once(fake, code, words):
    dmd = Alp(library=fake.library)
    fake.error = code
    with pytest.raises(RigError, match=words):
        dmd.stop()
    dmd.close()


@pytest.mark.parametrize("name", ["ALP-4.3 API", "ALP-4.3 high-speed API"])
def test_the_folder_in_the_windows_registry_is_found_by_either_name(
    fake, tmp_path, monkeypatch, name
):
    (tmp_path / name).symlink_to(fake.library)
    keys = {("machine", r"SOFTWARE\ViALUX\ALP-4.3"): {"Path": (str(tmp_path), 1)}}
    registry = SimpleNamespace(
        HKEY_LOCAL_MACHINE="machine",
        OpenKey=lambda *where: nullcontext(keys[where]),
        QueryValueEx=dict.get,
    )
    monkeypatch.setitem(sys.modules, "winreg", registry)
    dmd = Alp()
    assert fake.is_open
    dmd.close()
