"""`spc serve` as a process of its own, asked over loopback."""

import base64
import http.client
import io
import json
import shlex
import signal
import time
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest

import camera
from camera.cli import main
from hardware import SimulatedRig
from testkit.processes import running


class Client:
    def __init__(self, process, address):
        self.process, self.address = process, urlsplit(address)

    def request(self, path, body=None, query=None, **headers):
        query = self.address.query if query is None else query
        with closing(http.client.HTTPConnection(self.address.netloc, timeout=120)) as connection:
            connection.request("GET" if body is None else "POST", f"{path}?{query}", body, headers)
            response = connection.getresponse()
            is_stream = path == "/events" and response.status == 200
            return response.status, response.readline() if is_stream else response.read()

    def do(self, action, status=200, **wishes):
        actual, body = self.request(f"/do/{action}", json.dumps(wishes))
        assert actual == status, body
        return json.loads(body)

    def wait(self, is_ready):
        for _ in range(2400):
            state = json.loads(self.request("/events")[1].removeprefix(b"data: "))
            if is_ready(state):
                return state
            time.sleep(0.05)
        raise AssertionError(state)

    def finished(self, kind="take"):
        return self.wait(lambda state: not state["busy"])[kind]


@contextmanager
def serving(*arguments):
    with running("serve", *arguments) as started:
        yield Client(*started)


@pytest.fixture(scope="module")
def server(folder):
    with serving(folder) as client:
        yield client


PATHS = ["/", "/page.js", "/page.css", "/events", "/picture", "/do/recordings", "/do/take", "/x"]


def test_it_listens_on_loopback_alone(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert [each.laddr.ip for each in sockets if each.status == "LISTEN"] == ["127.0.0.1"]


@pytest.mark.parametrize(
    "fault",
    [
        {"query": ""},
        {"query": "token=%C3%A9"},
        {"Origin": "http://example.org"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "example.org"},
        {"Host": "localhost.example.org", "Origin": "http://localhost.example.org"},
    ],
    ids=str,
)
def test_a_stranger_is_refused_everywhere(server, fault):
    for path in PATHS:
        status, text = server.request(path, "{}" if path.startswith("/do/") else None, **fault)
        assert status == 403 and server.address.query.encode()[6:] not in text
    assert server.request("/", Origin=f"http://{server.address.netloc}")[0] == 200


def test_no_name_leads_out_of_the_folder(server, folder):
    outside = folder.parent / "outside.spc"
    for name in ["../outside.spc", "..\\outside.spc", str(outside), "link.spc", "", "a\0.spc"]:
        for action, more in [("look", {}), ("resume", {}), ("download", {"ending": ".spc"})]:
            assert "no recording named" in server.do(action, 400, name=name, **more)["error"]
    assert (
        "Unknown download" in server.do("download", 400, name="cube.spc", ending="/../a")["error"]
    )
    assert "link.spc" not in str(server.do("recordings"))
    assert server.request("/../outside.spc")[0] == 404


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('{"rig": "sim:chart"}', "unexpected keyword"),
        ('{"path": "a.spc"}', "unexpected keyword"),
        ('{"ratio": "half"}', "must be a number"),
        ("[1]", "JSON object"),
        ("[" * 9999, "JSON object"),
        (" " * 70_000, "over the limit"),
    ],
    ids=range(6),
)
def test_a_request_names_no_rig_or_path_and_a_bad_one_is_explained(server, body, cause):
    status, answer = server.request("/do/take", body)
    assert status == 400 and cause in json.loads(answer)["error"]


def test_a_download_is_what_its_command_writes(server, monkeypatch, tmp_path):
    file = server.do("download", name="<i>still.spc", ending=".npy", method="linear", first=300)
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(file["command"])[1:]) == 0
    downloaded = np.load(io.BytesIO(base64.b64decode(file["data"])))
    np.testing.assert_allclose(downloaded, np.load(file["name"]), atol=1e-5)


def test_a_pixel_gives_its_spectrum_and_a_broken_file_its_cause(server):
    curve = server.do("pixel", name="cube.spc", x=3, y=25)
    assert curve["places"] == [400, 450, 500, 550, 600]
    np.testing.assert_allclose(curve["values"], np.linspace(0.3, 1.1, 5), atol=0.02)
    assert "no pixel" in server.do("pixel", 400, name="cube.spc", x=-1, y=0)["error"]
    assert "broken.spc" in server.do("look", 400, name="broken.spc")["error"]


def test_a_run_is_what_its_command_takes_and_a_mistake_leaves_no_file(server, folder):
    server.do("take", size="big")
    assert "not a size" in server.finished()["error"] and not list(folder.glob("run-*"))
    server.do("take", size="16", patterns="multilevel", ratio=0.1, notes='it\'s -a "note"')
    assert "busy" in server.do("check", 400)["error"]
    command = shlex.split(server.finished()["command"])
    taken = camera.load(folder / "run-1.spc")
    assert main([*command[1:], "--force"]) == 0
    again = camera.load(folder / "run-1.spc")
    np.testing.assert_array_equal(taken.readings, again.readings)
    assert taken.complete and taken.notes == again.notes == 'it\'s -a "note"'


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT], ids=["kill", "ctrl-c"])
def test_a_run_outlives_its_server(tmp_path, ending):
    with serving(tmp_path) as server:
        server.do("take", size="32", ratio=0.1)
        server.wait(lambda state: state["take"].get("done"))
        assert "still being taken" in server.do("look", 400, name="run-1.spc")["error"]
        children = psutil.Process(server.process.pid).children()
        server.process.send_signal(ending)
        assert server.process.wait(30) == (0 if ending == signal.SIGINT else -ending)
    assert 0 < camera.load(tmp_path / "run-1.spc").measured < 102
    assert main(["acquire", "--rig", "sim:", "--resume", "-o", str(tmp_path / "run-1.spc")]) == 0
    whole = camera.acquire(SimulatedRig(None, "lab"), camera.make_patterns(size=32, ratio=0.1))
    np.testing.assert_array_equal(camera.load(tmp_path / "run-1.spc").readings, whole.readings)
    left = psutil.wait_procs(children, 5)[1]
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in left)


def test_a_bad_start_is_explained(server, tmp_path, capsys):
    for words, cause in [
        ([str(tmp_path / "none")], "no folder"),
        (["--rig", "what"], "Unknown rig"),
        (["--port", str(server.address.port)], "in use"),
    ]:
        assert main(["serve", *words]) == 1 and cause in capsys.readouterr().err
