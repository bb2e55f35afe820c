import os
import subprocess
import sys
from importlib import import_module

import pytest

from camera.base.cores import child_environment, usable_cores
from camera.cli import LARGEST_KERNEL

KERNELS = """
import numpy as np
from camera.base.compiled import kernel

@kernel
def ramp(count, step):
    values = np.empty(count)
    for i in range(count):
        values[i] = i * step
    return values

@kernel
def last(count):
    return ramp(step=0.5, count=count)[-1]

@kernel
def other(x):
    return x + 1

def rehearse():
    last(3)
"""


@pytest.mark.skipif(usable_cores() < 2, reason="One core compiles everything itself.")
def test_a_second_process_compiles_ahead_and_loading_needs_no_compiler(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    script = """
import sys
import kernels
from camera.base import ahead, compiled
assert "numba" not in sys.modules
compiles = []
compiled.on_compile(lambda: compiles.append("first"))
ahead.plan("kernels.last")
assert kernels.other(1) == 2
compiled.on_compile(lambda: compiles.append("second"))
assert kernels.last(8) == 3.5
print(compiles, "numba.np.linalg" in sys.modules)
"""
    environment = child_environment() | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    environment["PYTHONPATH"] = os.pathsep.join([str(tmp_path), environment["PYTHONPATH"]])
    for expected in ("['first'] True", "[] False"):
        run = subprocess.run(
            [sys.executable, "-c", script], env=environment, capture_output=True, text=True
        )
        assert run.stdout.strip() == expected, run.stderr


def test_the_rehearsal_calls_the_kernel_as_a_reconstruction_does(monkeypatch, tmp_path):
    from numba import typeof

    from camera.cli import main

    home, _, name = LARGEST_KERNEL.rpartition(".")
    module, calls = import_module(home), set()
    real = getattr(module, name)

    def spy(*arguments):
        calls.add(tuple(map(typeof, arguments)))
        return real(*arguments)

    monkeypatch.setattr(module, name, spy)
    module.rehearse()
    rehearsed = calls.copy()
    calls.clear()
    assert main(["simulate", "--size", "32", "-o", str(tmp_path / "a.npy")]) == 0
    assert calls and calls == rehearsed
