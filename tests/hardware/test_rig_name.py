import random
from pathlib import Path

import pytest

from hardware import RigError, open_rig
from hardware.rig_name import RigName, parse_rig_name

PIECES = ["sim", "serial", ":", ":", "/", "\\", "C:", "COM3", ".toml", ".TOML", ".png", " ", "é"]


def texts():
    chance = random.Random(0)
    return ["".join(chance.choices(PIECES, k=chance.randrange(6))) for _ in range(1000)]


@pytest.mark.parametrize("kind", ["sim", "serial"])
def test_all_that_follows_a_prefix_is_the_target(kind):
    for text in texts():
        name = parse_rig_name(f"{kind}:{text}")
        assert name == RigName(kind, text)
        assert (name.is_simulated, name.is_board) == (kind == "sim", kind == "serial")
        assert not name.is_rig_file()


def test_any_other_name_is_a_whole_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for text in texts():
        if text != "sim" and not text.startswith(("sim:", "serial:")):
            assert parse_rig_name(text) == RigName("file", text)
            assert parse_rig_name(f"{text}.Toml").is_rig_file()


def test_sim_needs_no_colon():
    assert parse_rig_name("sim") == parse_rig_name("sim:")


def test_a_rig_file_with_another_suffix_must_exist(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(RigError, match="Unknown rig 'serial'"):
        open_rig(Path("serial"))
    Path("serial").touch()
    assert parse_rig_name(Path("serial")).is_rig_file()
