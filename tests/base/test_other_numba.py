"""Each change leaves numba working, as a new release would, but not as `jit_internals` expects."""

import os
import subprocess
import sys

import numpy as np
import pytest

from camera.base import jit
from camera.base.compiled import kernel
from camera.base.cores import child_environment

KERNELS = """
from camera.base.compiled import kernel

@kernel
def scaled(x, by):
    return x * by

@kernel
def add_to(values):
    for i in range(len(values)):
        values[i] += scaled(by=2, x=i)
"""

SCRIPT = """
import numba
from numba.core import caching, compiler, event
{change}
import numpy as np
import kernels
from camera.base import jit

values = np.ones(3)
kernels.add_to(values)
print(values.tolist(), kernels.scaled(2, 3), jit._uses_internals)
"""

CHANGES = {
    "a class has moved": """
numba.njit(lambda: 0)()  # so that numba's own modules have it
del caching.FunctionCache
""",
    "a method has gone": """
load = caching.Cache._load_overload
del caching.Cache._load_overload
caching.Cache.load_overload = lambda self, sig, target: target.refresh() or load(self, sig, target)
""",
    "a constructor takes more": """
class Other(caching.FunctionCache):
    def __init__(self, function, options): ...
caching.FunctionCache = Other
""",
    "a function takes less": """
real = compiler.compile_extra
compiler.compile_extra = lambda typing, target, func, **named: real(typing, target, func, **named)
""",
    "an event holds other data": "event.Event.data = property(lambda self: {})",
}


def run(folder, script):
    environment = child_environment() | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    environment["PYTHONPATH"] = os.pathsep.join([str(folder), environment["PYTHONPATH"]])
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert not done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("change", [None, *CHANGES])
@pytest.mark.slow
def test_kernels_run_once_and_are_cached_whatever_has_changed(tmp_path, change):
    (tmp_path / "kernels.py").write_text(KERNELS)
    printed = run(tmp_path, SCRIPT.format(change=CHANGES.get(change, "")))
    assert printed == f"[1.0, 3.0, 5.0] 6 {change is None}"
    assert list(tmp_path.glob("cache/*/kernels.add_to-*.nbc"))


def test_packed_masks_do_without_shuffles_if_numba_hides_the_processor(monkeypatch):
    from camera.patterns import shuffles

    monkeypatch.delattr("numba.core.registry.cpu_target")
    assert not shuffles.available.__wrapped__()


@kernel
def count_and_fail(calls):
    calls[0] += 1
    raise ValueError("the kernel's own")


def test_a_kernel_that_raises_is_not_run_again():
    calls = np.zeros(1)
    with pytest.raises(ValueError, match="the kernel's own"):
        count_and_fail(calls)
    assert calls[0] == 1
    assert jit._uses_internals
