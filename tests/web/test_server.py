"""The guards of `spc serve`, which runs as a process of its own and is asked over loopback."""

import json
import os

import psutil
import pytest

from camera.cli import main
from camera.web.uploads import MOST_BYTES, safe_name

PATHS = ["/", "/static/wrong/main.js", "/events", "/plane/1/0", "/x"]
POSTS = ["/do/open", "/do/take", "/do/mend", "/do/begin_upload", "/upload/1"]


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
    for path in PATHS + POSTS:
        status, text = server.request(path, "{}" if path in POSTS else None, **fault)
        assert status == 403 and server.address.query.encode()[6:] not in text
    assert server.request("/", Origin=f"http://{server.address.netloc}")[0] == 200


def test_no_name_leads_out_of_the_folder(server, folder):
    outside = folder.parent / "outside.spc"
    server.do("open", name="cube.spc")
    for name in ["../outside.spc", "..\\outside.spc", str(outside), "link.spc", "a\0.spc"]:
        for action in "open", "resume", "correct":
            assert "no recording named" in server.do(action, 400, name=name)["error"]
        assert "no recording named" in server.do("wish", 400, flat=name)["error"]
    assert "Unknown ending" in server.do("download", 400, what="picture", ending="/../a")["error"]
    assert "link.spc" not in str(server.wait()["recordings"])
    token = server.address.query[6:]
    for path in (
        "/../outside.spc",
        f"/static/{token}/..%5Croutes.py",
        f"/static/{token}/../guard.py",
    ):
        assert server.request(path)[0] == 404


def test_an_import_reads_no_file_but_its_uploads(server, folder):
    (folder.parent / "bands.txt").write_text("400\n500")
    server.upload("readings", {"y.csv": b"1,2\n3,4\n"})
    for name in "masks", "readings", "output", "path":
        assert "Unknown option" in server.do("option", 400, name=name, value="a")["error"]
    for name, value, cause in [
        ("wavelengths", str(folder.parent / "bands.txt"), "Choose a file with its button"),
        ("rows", os.listdir()[0], "Choose a file with its button"),
        ("readings_part", "a/../../../b", "not the name"),
        ("seed", "one", "not a value for --seed"),
    ]:
        server.do("option", name=name, value=value)
        assert cause in server.tried()["question"]
        server.do("option", name=name, value=None)


@pytest.mark.parametrize(
    "name",
    [
        "../../a.csv",
        "..\\..\\a.csv",
        "/tmp/a.csv",
        "C:a.csv",
        "..",
        "",
        "nul.txt",
        "a\0b",
        "cube.spc",
    ],
)
def test_an_upload_stays_inside_and_replaces_nothing(server, folder, name):
    def files():
        return {path: path.read_bytes() for path in folder.parent.rglob("*") if path.is_file()}

    before = files()
    server.upload("masks", {name: b"1"})
    server.upload("masks", {name: b"2"})
    after = files()
    new = after.keys() - before.keys()
    assert before.items() <= after.items() and sorted(after[path] for path in new) == [b"1", b"2"]
    assert {path.parent.parent for path in new} == {folder / "uploads"}
    server.do("start_over")


def test_names_suit_windows_too():
    names = [safe_name(name) for name in ("COM1.csv", "a:b?.txt", "x. ", "console.txt")]
    assert names == ["_COM1.csv", "a_b_.txt", "x", "console.txt"]


def test_an_upload_keeps_to_its_limit_and_comes_whole_or_not_at_all(server, folder):
    assert (
        "GiB" in server.do("begin_upload", 400, role="masks", files=1, size=MOST_BYTES + 1)["error"]
    )
    for sent, cause in [
        ([("a", b"12345")], b"More came"),
        ([("a", b"12"), ("x/a", b"34")], b"Two of the files"),
        ([("a", b"12")], b"{}"),
    ]:
        batch = server.do("begin_upload", role="masks", files=2, size=4)["batch"]
        assert cause in [server.send(batch, *file) for file in sent][-1][1]
        assert "did not arrive whole" in server.do("end_upload", 400, batch=batch)["error"]
        assert not (folder / "uploads" / batch).exists()
    assert server.send("..", "a", b"1")[0] in (400, 404)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('{"rig": "sim:chart"}', "unexpected keyword"),
        ('{"path": "a.spc"}', "unexpected keyword"),
        ('{"ratio": "half"}', "must be a number"),
        ('{"until": %s}' % ("9" * 400), "too large"),
        ('{"until": NaN}', "no number"),
        ("[1]", "JSON object"),
        ("[" * 9999, "JSON object"),
        (" " * 70_000, "over the limit"),
    ],
    ids=range(8),
)
def test_a_request_names_no_rig_or_path_and_a_bad_one_is_explained(server, body, cause):
    status, answer = server.request("/do/take", body)
    assert status == 400 and cause in json.loads(answer)["error"]


def test_a_bad_start_is_explained(server, tmp_path, capsys):
    for words, cause in [
        ([str(tmp_path / "none")], "no folder"),
        (["--rig", "what"], "Unknown rig"),
        (["--port", str(server.address.port)], "in use"),
    ]:
        assert main(["serve", *words]) == 1 and cause in capsys.readouterr().err
