"""Runs, and what the server says of them."""

import numpy as np
import psutil
import pytest

import camera
from hardware import SimulatedRig
from testkit.page_client import serving
from testkit.processes import press_ctrl_c


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("my runs")


def taken(server, **settings):
    plain = {"size": "16", "patterns": "random", "ratio": 0.1, "until": None, "repeat": None}
    server.do("take", **plain | {"color": False} | settings)
    return server.idle()["take"]


def test_a_run_is_what_its_command_takes(server, folder, paste):
    take = taken(server, repeat=2, color=True, fresh_masks=True, notes='it\'s -a "note"')
    assert take["run"]["ending"] == "All its masks were taken."
    ours = camera.load(folder / take["run"]["name"])
    assert (ours.channels, ours.repeats, ours.notes) == (3, 2, 'it\'s -a "note"')
    server.do("settings", notes="a note")
    paste(server.wait()["take"]["command"])
    np.testing.assert_array_equal(camera.load(folder / "run-2.spc").readings, ours.readings)
    paste(server.wait()["take"]["command"])  # It has moved on to the next name.
    server.do("resume", name=take["run"]["name"])
    assert server.idle()["take"]["run"]["stage"] == "finished"
    assert camera.load(ours.path).repeats == 4


def test_a_target_is_reached_or_asks_for_more_masks(server, folder, paste):
    run = taken(server, size="32", ratio=0.03, until=18)["run"]
    assert "not reached" in run["ending"] and run["sequel"]["label"] == "Take more masks"
    assert run["warnings"][0].endswith("Take more masks.") and "reach" not in run["warnings"][0]
    while "not" in run["ending"]:
        server.do("resume", name=run["name"])
        run = server.idle()["take"]["run"]
    assert run["ending"] == "The target of 18 dB was reached." and run["done"] > 31
    paste(run["sequel"]["command"])
    assert camera.load(folder / run["name"]).measured == 2 * run["done"]
    server.wait(lambda state: state["take"]["run"] is None)  # Its words are no longer true.


def test_a_refusal_leaves_a_stopped_run_to_be_resumed(server, folder, paste):
    server.do("take", size="32", ratio=1, until=None, repeat=None)
    server.do("take")  # as in a double click
    assert "busy" in server.do("check", 400)["error"]
    server.wait(lambda state: state["take"]["run"] and state["take"]["run"]["is_saved"])
    server.do("stop")
    run, files = server.idle()["take"]["run"], sorted(folder.iterdir())
    assert (run["stage"], run["sequel"]["label"]) == ("stopped", "Resume")
    assert "not a size" in server.do("take", 400, size="big")["error"]
    take = server.idle()["take"]
    assert take["run"] == run and take["command"] is None and sorted(folder.iterdir()) == files
    paste(run["sequel"]["command"])
    assert camera.load(folder / run["name"]).complete


def test_aligning_s_commands_run(server, paste):
    server.do("settings", size="16", color=True)
    commands = server.wait()["align"]["commands"]
    assert "ready" in paste(commands["check"])
    assert "Pictures" in paste(f"{commands['view']} --repeat 2")  # or it would never end


def test_little_light_is_told_in_a_sentence(tmp_path):
    with serving(tmp_path, "--rig", "sim:black") as server:
        server.do("check")
        check = server.idle()["align"]["check"]
    assert check["verdict"].startswith("Not ready") and "see to" not in str(check)
    assert "Check that the lamp is on" in check["warnings"][0]


@pytest.mark.parametrize("ending", ["kill", "ctrl-c"])
def test_a_run_outlives_its_server(tmp_path, ending, paste):
    with serving(tmp_path) as server:
        server.do("take", size="32", patterns="random", ratio=0.2)
        run = server.wait(lambda s: s["take"]["run"] and s["take"]["run"]["done"])["take"]["run"]
        assert "still being taken" in server.looked("open", name="run-1.spc")["picture"]["error"]
        children = psutil.Process(server.process.pid).children()
        server.process.kill() if ending == "kill" else press_ctrl_c(server.process)
        assert bool(server.process.wait(30)) == (ending == "kill")
    assert 0 < camera.load(tmp_path / "run-1.spc").measured < 204
    paste(run["if_cut_off"])
    whole = camera.acquire(SimulatedRig(None, "lab"), camera.make_patterns(size=32, ratio=0.2))
    np.testing.assert_array_equal(camera.load(tmp_path / "run-1.spc").readings, whole.readings)
    for _ in range(60):  # A worker first finishes its job, which may be compiling the kernels.
        left = psutil.wait_procs(children, 1)[1]
        if not (children := [each for each in left if each.status() != psutil.STATUS_ZOMBIE]):
            break
    assert not children
