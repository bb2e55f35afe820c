"""Commands where files cannot be written, or not in full."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import camera
from camera.base.compiled import _cache_would_hang
from camera.recording import stacks

ROOT = Path(camera.__file__).parents[1]
posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX limits, signals and folders")


def run_apart(line, root=ROOT, setup="pass", **variables):
    script = f"{setup}; import sys, camera.cli; sys.exit(camera.cli.main())"
    return subprocess.run(
        [sys.executable, "-c", script, *line.split()],
        env={**os.environ, "PYTHONPATH": str(root), **variables},
        capture_output=True,
        text=True,
    )


@posix
@pytest.mark.slow
def test_commands_work_with_nowhere_to_cache(spc, tmp_path):
    spc("acquire --rig sim: --size 8 -o run.spc")
    install = tmp_path / "install"
    shutil.copytree(ROOT / "camera", install / "camera", ignore=lambda *_: ["__pycache__"])
    for package in install.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()  # Unlike permissions, this stops root too.
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], os.devnull)
    for line in ("info run.spc", "reconstruct run.spc --method tv -o run.png"):
        done = run_apart(line, f"{install}{os.pathsep}{ROOT}", **nowhere)
        assert done.returncode == 0, done.stderr
    assert "Compiling" in done.stderr and Path("run.png").exists()


@posix
@pytest.mark.parametrize("limit", [500, 20_000])
@pytest.mark.parametrize("command", ["patterns", "export"])
def test_an_hdf5_file_that_does_not_fit(spc, command, limit):
    rng = np.random.default_rng(0)
    masks = rng.integers(0, 2, (400, 32, 32))
    camera.import_readings(rng.random(400), "run.spc", masks=masks)
    spc(f"{command} run.spc -o whole.h5")  # also fills the kernels' cache
    before = sorted(os.listdir())
    setup = f"import resource as r; r.setrlimit(r.RLIMIT_FSIZE, ({limit}, {limit}))"
    done = run_apart(f"{command} run.spc -o x.h5", setup=setup)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "Cannot write x.h5 (File too large)" in done.stderr
    assert sorted(os.listdir()) == before


@posix
def test_ctrl_c_ends_an_hdf5_file(tmp_path):
    def pictures():
        signal.raise_signal(signal.SIGINT)
        yield np.zeros((4, 4))

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            stack = stacks.Stack("frames", (1, 4, 4), np.dtype("u1"), pictures())
            stacks.write_arrays(tmp_path / "x.h5", {}, stack)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert not os.listdir(tmp_path)


def test_an_unwritable_folder_is_tried_once(tmp_path, monkeypatch):
    from camera.base.files import check_writable
    from camera.recording.storage import check_can_create

    tries = []

    def refuse(path, *_, **__):
        tries.append(path)
        assert len(tries) < 10
        raise PermissionError(13, "Permission denied")

    (tmp_path / "__pycache__").mkdir()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        for check in (check_writable, lambda path: check_can_create(path, False)):
            with pytest.raises(camera.CameraError, match="Permission denied"):
                check(tmp_path / "run.spc")
        assert _cache_would_hang(tmp_path)
    assert [Path(path).suffix for path in tries] == [".probe"] * 3
