"""An NI card behind a stub of NI's C library, compiled here, for the real nidaqmx to load."""

import ctypes
import functools
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from nidaqmx import _lib
from nidaqmx.constants import TerminalConfiguration

from .network import only_sockets_to

_FOLDER = tempfile.TemporaryDirectory()
_Start = ctypes.CFUNCTYPE(None)
_Read = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.c_long, ctypes.c_int, ctypes.c_void_p)


@functools.cache
def compiled_stub():
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("the stub DAQmx library needs Linux and a C compiler")
    source, output = Path(__file__).with_name("nidaq_stub.c"), Path(_FOLDER.name, "libnidaqmx.so")
    subprocess.run(["cc", "-shared", "-fPIC", "-O1", source, "-o", output], check=True)
    return ctypes.CDLL(str(output))


class FakeCard:
    """Samples `light()`, in volts or in pulses a sample, until `play` gives it a DMD's frames.

    No time passes. The light comes through an amplifier with a lag of `lag` seconds.
    `fault()` may give a read an error code. The last input is the trigger, if there is one.
    A card that `is_simultaneous`, as a USB-6366 is, has only differential inputs.
    """

    def __init__(self, light, fault=lambda: 0, lag=0.0, is_simultaneous=False):
        self.light, self.fault, self.lag = light, fault, lag
        self._stub = compiled_stub()
        ctypes.c_int.in_dll(self._stub, "stub_wirings").value = 4 if is_simultaneous else 7
        self._hooks = _Start(self._start), _Read(self._read)
        self._start()

    def __getattr__(self, name):
        """The stub's own `rate` and `volts`, and its counts of `tasks` and of those `running`."""
        return ctypes.c_double.in_dll(self._stub, f"stub_{name}").value

    @property
    def last_wiring(self):
        return TerminalConfiguration(ctypes.c_int.in_dll(self._stub, "stub_last_wiring").value).name

    def play(self, lights, period, exposure, *, wait=0.0031, pulses=None):
        """Frames from `wait` after the last sample. `pulses` are (time, length) from the first."""
        self._origin = self._taken / self.rate + wait
        self._frames = np.reshape(lights, (len(lights), -1)), period, exposure
        if pulses is None:
            pulses = np.column_stack([period * np.arange(len(lights)), [exposure] * len(lights)])
        pulses = np.reshape(pulses, (-1, 2))
        self._edges = np.sort(pulses[:, 0]), np.sort(pulses.sum(axis=1))

    def _start(self):
        self._frames, self._taken, self._total = None, 0, 2**32 - 1000.0

    def _traces(self, first, count):
        steady = np.tile(np.atleast_1d(self.light()), (count, 1)).astype(float)
        if self._frames is None:
            return steady, np.zeros(count)
        times = (first + np.arange(count)) / self.rate - self._origin
        lights, period, exposure = self._frames
        frame, phase = np.divmod(times, period)
        is_lit = (frame >= 0) & (frame < len(lights)) & (phase < exposure)
        risen = is_lit * (-np.expm1(-phase / self.lag) if self.lag else 1)
        light = lights[frame.astype(int).clip(0, len(lights) - 1)] * risen[:, None]
        begun, ended = (np.searchsorted(edges, times, "right") for edges in self._edges)
        return light, 3.3 * (begun > ended)

    def _read(self, inputs, first, count, address):
        """`inputs` is 0 for the counter."""
        light, trigger = self._traces(first, count)
        self._taken = first + count
        if inputs:
            volts = np.vstack([light.T.clip(-self.volts, self.volts), trigger])
            data = np.ascontiguousarray(volts[-1:] if self.counters else volts[:inputs])
        else:
            totals = self._total + np.cumsum(light[:, 0])
            self._total, data = totals[-1], totals.astype(np.uint64).astype(np.uint32)
        ctypes.memmove(address, data.ctypes.data, data.nbytes)
        return self.fault()


@contextmanager
def installed(card):
    """nidaqmx finds the stub as NI's driver, with this card in it. There are no sockets."""
    card._stub.stub_hook(*card._hooks)
    with mock.patch.object(_lib, "find_library", lambda name: card._stub._name), only_sockets_to():
        _lib.lib_importer.__init__()
        try:
            yield card
        finally:
            _lib.lib_importer.__init__()
