import re
from importlib.resources import files

import pytest

from hardware import RigError, open_rig, rig_file
from hardware.modulators.layout import Layout
from hardware.rig_file import DETECTORS, MODULATORS, DevicePlan, read_rig_file
from testkit.fakes.lamp import Eye

EXAMPLES = sorted((files("hardware") / "examples").iterdir(), key=str)
BOARD = '[detector]\ntype = "board"\nport = "COM3"\n'
ALP = BOARD + '[modulator]\ntype = "alp"\n'


@pytest.fixture
def read(tmp_path):
    def read(text):
        path = tmp_path / "rig.toml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_rig_file(path)

    return read


def test_the_examples_load_and_show_every_driver_and_mode(read):
    drivers, modes = set(), set()
    for example in EXAMPLES:
        text = example.read_text(encoding="utf-8")
        read(re.sub(r"(?m)^# (\w+ = )", r"\1", text))  # the keys that are commented out, too
        plan = read(text)
        modes.add(plan.mode)
        for device in filter(None, [plan.modulator, plan.detector]):
            drivers.add(f"{device.driver.__module__}:{device.driver.__name__}")
    assert drivers == {*MODULATORS.values(), *DETECTORS.values()}
    assert modes == {"command", "lead", "follow", "direct"}


def test_keys_become_arguments(read):
    plan = read(ALP + "exposure_us = 900\nregion = [1, 2, 30, 40]\nrotate = 90\n")
    layout = Layout(region=(1, 2, 30, 40), rotate=90)
    assert plan.modulator.arguments == {"exposure_us": 900, "layout": layout}
    assert (plan.detector.arguments, plan.mode) == ({"port": "COM3"}, "follow")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows(read, encoding):
    assert read(("# 5 µs\n" + ALP).replace("\n", "\r\n").encode(encoding)) == read(ALP)
    assert read(ALP.replace(" ", "\u00a0").encode(encoding)) == read(ALP)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r'"C:\new\tools"', r"C:\new\tools"),
        (r'"C:\Users\lab\"', "C:\\Users\\lab\\"),
        (r'"C:\\new\\tools"', r"C:\new\tools"),
        (r"'C:\new\tools'", r"C:\new\tools"),
        (r'"\\.\COM12"', r"\\.\COM12"),
    ],
)
def test_windows_paths(read, written, meant):
    assert read(f"{ALP}library = {written}  # here\n").modulator.arguments["library"] == meant


def test_a_library_is_found_beside_the_file(read, tmp_path):
    (tmp_path / "alp").mkdir()
    assert read(ALP + 'library = "alp"').modulator.arguments["library"] == str(tmp_path / "alp")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"no \[detector\]"),
        ("[detecter]", "'detecter' in the file. Is it 'detector'"),
        ('detector = "board"', "one table"),
        ("[detector]", "no type. Choose from: board, line"),
        ('[detector]\ntype = "adc"', "'adc'. Choose from: board, line"),
        ('[detector]\ntype = "board"', "needs the key 'port'"),
        ('[detector]\ntype = "line"\nport = "COM3"', r"Add a \[modulator\]"),
        (ALP + "exposure = 5", "Is it 'exposure_us'. Choose from: type, exposure_us, .*rotate"),
        (ALP + 'exposure_us = "5"', r"exposure_us in \[modulator\] must be a whole number"),
        (ALP + "exposure_us = true", "whole number"),
        (ALP + "version = 4.3", "text in quotes"),
        (ALP + "flip_x = 1", "true or false"),
        (ALP + "region = [1, 2]", "4 values"),
        (ALP + "rotate = 45", "0, 90, 180 or 270"),
        (ALP + 'mode = "lead"', "Move it above"),
        (BOARD + '[modulator]\ntype = "screen"\ndelay_ms = nan', "must be a number"),
        ('mode = "direct"\n' + ALP, "Choose from: follow, lead, command"),
        ("mode = [1]\n" + BOARD, "Choose from: direct"),
        (ALP + "exposure_us = 5 ms", "not valid TOML.*line 6"),
        pytest.param("a = " + "[" * 5000, "not valid TOML", id="deep"),
        pytest.param(bytes(100), "not text", id="binary"),
        pytest.param("#" * 2**21, "too large", id="large"),
    ],
)
def test_mistakes_are_named(read, text, message):
    with pytest.raises(RigError, match=f"rig.toml.*{message}"):
        read(text)


@pytest.mark.parametrize("failure", [RigError("No DMD."), KeyboardInterrupt()])
def test_a_half_opened_rig_is_closed(monkeypatch, failure):
    def fail():
        raise failure

    eye = Eye(None)
    plan = rig_file.RigPlan(DevicePlan(fail, {}), DevicePlan(lambda: eye, {}), "command")
    monkeypatch.setattr(rig_file, "read_rig_file", lambda path: plan)
    with pytest.raises(type(failure)):
        open_rig("rig.toml")
    assert eye.closed


@pytest.mark.parametrize(
    ("name", "noise", "message"),
    [
        ("COM3", None, "serial:PORT"),
        ("absent.toml", None, "Cannot read the rig file absent.toml"),
        ("absent.toml", "ideal", "--noise is for a simulated rig"),
        ("serial:loop://", "lab", "--noise is for a simulated rig"),
    ],
)
def test_names_that_open_nothing(name, noise, message):
    with pytest.raises(RigError, match=message):
        open_rig(name, noise)
