import json
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import camera
from camera.cli import main
from hardware import SimulatedRig

# Loaded by each Python that has its folder on the path. It strikes as a picture is being written.
MISHAPS = """
import os, sys, time

def strike(event, arguments):
    name = os.path.basename(str(arguments[1])) if event == "os.rename" else ""
    if name.startswith("crash"):
        os._exit(70)
    marker = os.path.join(os.path.dirname(__file__), name)
    if name.startswith("stall") and not os.path.exists(marker):
        with open(marker, "w") as file:
            file.write(str(os.getpid()))
        time.sleep(120)

sys.addaudithook(strike)
"""


@pytest.fixture(scope="module")
def mishaps(tmp_path_factory):
    """With `folder` on its path, a worker dies on crash*.spc, and hangs once on stall*.spc."""
    folder = tmp_path_factory.mktemp("mishaps")
    (folder / "sitecustomize.py").write_text(MISHAPS)

    def stalled(picture):
        """Wait until a worker hangs on this picture, and give its process id."""
        marker, deadline = folder / picture, time.monotonic() + 100
        while not (marker.exists() and marker.read_text()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return int(marker.read_text())

    return SimpleNamespace(folder=folder, stalled=stalled)


@pytest.fixture
def record(tmp_path, monkeypatch):
    """Make a small recording in the empty folder that the test runs in."""
    monkeypatch.chdir(tmp_path)

    def make(name, seed=0, count=100, size=16, color=False, **more):
        Path(name).parent.mkdir(exist_ok=True)
        masks = camera.make_patterns("random", (size, size), count=count, seed=seed)
        with SimulatedRig(None, noise="lab", seed=seed, color=color) as rig:
            return camera.acquire(rig, masks, name, **more)

    return make


@pytest.fixture
def bulk(record, capsys):
    """Run `spc reconstruct --json`, and check its exit status."""

    def run(line, status=0):
        actual = main(["reconstruct", *line.split(), "--json"])
        out, err = capsys.readouterr()
        assert actual == status, err
        facts = json.loads(out)
        files = {Path(file["recording"]).as_posix(): file for file in facts.get("files", [])}
        made = [name for name, file in files.items() if file["status"] == "made"]
        return SimpleNamespace(json=facts, err=err, files=files, made=made)

    return run
