import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import camera
from camera.cli import console
from camera.errors import CameraWarning
from hardware.rig import RigError


def modules_loaded_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "camera", *arguments]
    home = Path(camera.__file__).parents[1]  # This copy, whose kernels are compiled already.
    log = subprocess.run(command, cwd=home, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


def test_help_loads_nothing_heavy():
    loaded = modules_loaded_by("--help")
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "matplotlib"}


def test_reconstruct_loads_no_plotting_or_file_readers(spc, tmp_path):
    spc("simulate --size 16 --save a.spc")
    loaded = modules_loaded_by("reconstruct", tmp_path / "a.spc", "-o", tmp_path / "a.npy")
    assert "numpy" in loaded
    assert not loaded & {"matplotlib", "scipy.io", "scipy.linalg", "rich.progress"}


def test_info_loads_neither_numba_nor_the_simulator(spc, tmp_path):
    spc("simulate --size 16 --save a.spc")
    loaded = modules_loaded_by("info", tmp_path / "a.spc")
    assert "camera.patterns.transform" in loaded
    assert not loaded & {"numba", "hardware.simulator.rig", "PIL"}


def test_help_and_version(spc):
    assert "reconstruct" in spc("").out
    assert "--pixel-order" in spc("import --help").out
    assert spc("--version").out.startswith("spc 0.")


@pytest.mark.parametrize("line", ["simulate --count few", "simulate --sise 3", "info", "paint"])
def test_usage_errors_are_json_too(spc, line):
    facts = spc(f"{line} --json", status=2).json
    assert "--help" in facts["error"]
    assert facts["warnings"] == []


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (RigError("No \x1b[2Jlight."), r"No \x1b[2Jlight."),
        (MemoryError(), "memory"),
        (PermissionError(13, "Permission denied", "a.spc"), "a.spc: Permission denied"),
    ],
)
def test_accidents_get_one_line(capsys, error, cause):
    def fail():
        raise error

    assert console.run(fail, as_json=False) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


def test_a_bug_is_not_hidden():
    with pytest.raises(ZeroDivisionError):
        console.run(lambda: 1 / 0, as_json=False)


def test_only_the_projects_warnings_are_collected(capsys):
    of_a_rig = type("SomeRigWarning", (UserWarning,), {"__module__": "hardware.rig"})

    def command():
        for text, category in ("A.", CameraWarning), ("B.", of_a_rig), ("C.", UserWarning):
            warnings.warn(text, category, stacklevel=1)
        console.warn("A.")
        console.finish({"values": np.array([np.nan, np.inf, 1])}, {}, as_json=True)

    with pytest.warns(UserWarning, match="C."):
        console.run(command, as_json=True)
    out, err = capsys.readouterr()
    assert json.loads(out) == {"values": [None, None, 1], "warnings": ["A.", "B."]}
    assert err == "Warning: A.\nWarning: B.\n"


def test_a_terminal_gets_progress_on_stderr(spc, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    done = spc("acquire --rig sim: --size 8 -o a.spc --json")
    assert done.json["masks"] == 16
    assert "16/16" in done.err
    assert "remaining" in done.err
