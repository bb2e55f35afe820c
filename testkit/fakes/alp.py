"""A Vialux DMD: a stub C library, compiled here, for the real ALP4lib to load."""

import ctypes
import functools
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from .display import FakeDmd


@functools.cache
def compiled_stub():
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("the stub ALP library needs Linux and a C compiler")
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(__file__).with_name("alp_stub.c"), Path(folder, "stub.so")
        subprocess.run(["cc", "-shared", "-fPIC", "-O1", source, "-o", output], check=True)
        return output.read_bytes()


def stub_variable(name):
    def variable(self):
        return ctypes.c_long.in_dll(self._stub, f"stub_{name}")

    return property(
        lambda self: variable(self).value,
        lambda self, value: setattr(variable(self), "value", value),
    )


class FakeAlp(FakeDmd):
    """Open it with `Alp(library=fake.library)`. Set `error` to make every call return that code."""

    is_open = stub_variable("open")
    running = stub_variable("running")
    error = stub_variable("error")
    exposure_us = stub_variable("lit_us")
    period_us = stub_variable("picture_us")
    _width, _height = stub_variable("width"), stub_variable("height")

    def __init__(self, folder, shape=(768, 1024)):
        self.library = tempfile.mkdtemp(dir=folder)  # a copy of its own has state of its own
        path = Path(self.library, "libalp43.so")
        path.write_bytes(compiled_stub())
        self._stub = ctypes.CDLL(str(path))
        super().__init__(shape)
        self._height, self._width = shape
        self._callback = ctypes.CFUNCTYPE(None, ctypes.c_int)(self._started)
        address = ctypes.cast(self._callback, ctypes.c_void_p).value
        ctypes.c_void_p.in_dll(self._stub, "stub_on_start").value = address

    def _advance(self, by_trigger):
        mirrors = np.empty(self.shape, bool)
        if not self._stub.stub_advance(by_trigger, mirrors.ctypes.data_as(ctypes.c_void_p)):
            return False
        self._light_pixels(mirrors)
        self._pulse()
        return True
