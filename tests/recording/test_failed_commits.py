"""Each write, flush and deletion of a commit fails in turn, under the real SQLite."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs LD_PRELOAD")

SETUP = """
import ctypes, errno, itertools, shutil, sys
import numpy as np
import camera, camera.base.patience
from camera.recording import storage

shim, original = ctypes.CDLL(None), sys.argv[1]
before = camera.load(original)
chunk = storage.Chunk(len(before.readings), np.arange(4.0), np.zeros(4, bool), 1.0, 2.0)

def fail(**settings):
    for name, value in {"calls": 0, **settings}.items():
        ctypes.c_int.in_dll(shim, name).value = value

def writer():
    shutil.copy(original, "run.spc")
    return storage.Writer(camera.load("run.spc").path)
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    import camera

    folder = tmp_path_factory.mktemp("commits")
    shim, source = folder / "shim.so", Path(__file__).with_name("failing_calls.c")
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", shim, source, "-ldl"], check=True)
    camera.Recording(camera.make_patterns("random", 8), "pairs", [1, 2]).save(folder / "old.spc")

    def run(script):
        command = [sys.executable, "-c", SETUP + script, "old.spc"]
        environment = os.environ | {"LD_PRELOAD": str(shim)}
        return subprocess.check_output(command, cwd=folder, env=environment, text=True)

    return run


def test_a_commit_that_fails_at_any_step_is_stored_once(run):
    tried = run("""
for takes_effect, failures in (0, 1), (1, 1), (0, 3):
    for first in itertools.count():
        adding = writer()
        fail(first=first, failures=failures, takes_effect=takes_effect, error_number=errno.EIO)
        adding.append(chunk)
        calls = ctypes.c_int.in_dll(shim, "calls").value
        fail(failures=0)
        adding.append(chunk._replace(first_frame=6))
        adding.close()
        assert camera.load("run.spc").readings.tolist() == [1, 2, 0, 1, 2, 3, 0, 1, 2, 3]
        if calls <= first:
            break
    print(first)
""")
    assert [int(steps) > 8 for steps in tried.split()] == [True] * 3


def test_only_a_full_disk_is_called_full(run):
    full, quota, broken = run("""
camera.base.patience.SECONDS = 0.05
for number in errno.ENOSPC, errno.EDQUOT, errno.EIO:
    adding = writer()
    fail(first=0, failures=10**6, error_number=number)
    try:
        adding.append(chunk)
    except camera.CameraError as error:
        fail(failures=0)
        print(error)
    assert camera.load("run.spc").readings.tolist() == [1, 2]
""").splitlines()
    assert "disk is full" in full and "quota" in quota
    assert "Input/output error" in broken and "full" not in broken
