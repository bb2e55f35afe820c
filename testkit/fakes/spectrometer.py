"""USB2000+ spectrometers behind a fake back end of pyusb, for the real seabreeze to drive."""

import errno
import struct
from array import array
from collections import deque
from contextlib import contextmanager
from types import SimpleNamespace
from unittest import mock

import numpy as np
import usb.backend.libusb1
from seabreeze.pyseabreeze import protocol
from usb.core import USBError, USBTimeoutError

from .network import only_sockets_to

DARK = 1000  # counts
WAVELENGTHS = 400 + 0.25 * np.arange(2048)


class FakeSpectrometer:
    """`light()` gives each pixel's counts in 100 ms. No time passes.

    A request gets the spectrum that was exposed `lag` requests before. `fault()` may make its
    transfer "late", "short" or "overflow". Pixels count c for the light c / (1 - `bend` · c).
    """

    def __init__(self, light, lag=1, fault=lambda: None, bend=0.0, saturation=65535):
        self.light, self.lag, self.fault, self.bend = light, lag, fault, bend
        self.saturation, self.integration_us = saturation, 6000
        self.resets = self.opened = 0
        self.is_busy = False
        self.replies = {0x81: deque(), 0x82: deque()}
        self._exposed = deque()
        self.slots = {0: "FAKE1", 1: "400", 2: "0.25", 6: "1", 7: f"{-bend:g}", 14: "1"}

    def reset(self):
        self.resets, self.integration_us = self.resets + 1, 6000
        for queue in (*self.replies.values(), self._exposed):
            queue.clear()

    def command(self, data):
        code, say = data[0], self.replies[0x81].append
        if code == 0x02:
            (self.integration_us,) = struct.unpack("<I", data[1:])
        elif code == 0x05 and data[1] == 17:
            say(data + struct.pack("<4xH9x", self.saturation))
        elif code == 0x05:
            say(data + self.slots.get(data[1], "0").encode().ljust(15, b"\0"))
        elif code == 0xFE:
            say(bytes(14) + b"\x80\0")
        elif code == 0x6B:
            say(data[1:] + bytes(2))
        elif code == 0x09:
            while len(self._exposed) <= self.lag:
                self._exposed.append(self._expose())
            self.replies[0x82].append(self._exposed.popleft())
        else:
            assert code == 0x01, f"unknown command {data!r}"

    def transfer(self, endpoint):
        fault = self.fault() if endpoint == 0x82 else None
        if fault == "late" or not self.replies[endpoint]:
            raise USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)
        if fault == "overflow":
            raise USBError("Overflow", errno=errno.EOVERFLOW)
        data = self.replies[endpoint].popleft()
        if fault == "short":
            self.replies[endpoint].appendleft(data[512:])
            return data[:512]
        return data

    def _expose(self):
        light = np.broadcast_to(self.light(), 2048) * (self.integration_us / 100_000)
        light[:21] = 0  # covered
        counts = (DARK + light / (1 + self.bend * light)) * (self.saturation / 65535)
        return np.rint(counts).clip(0, self.saturation).astype("<u2").tobytes() + b"\x69"


class _Descriptor(SimpleNamespace):
    def __getattr__(self, name):
        return 0


class _Backend(usb.backend.IBackend):
    def __init__(self, devices):
        self._devices = devices

    def enumerate_devices(self):
        return self._devices

    def get_device_descriptor(self, device):
        place = {"bus": 1, "port_numbers": (self._devices.index(device) + 1,)}
        return _Descriptor(idVendor=0x2457, idProduct=0x101E, bNumConfigurations=1, **place)

    def get_configuration_descriptor(self, device, configuration):
        return _Descriptor(bNumInterfaces=1, bConfigurationValue=1)

    def get_interface_descriptor(self, device, interface, alternative, configuration):
        if alternative:
            raise IndexError
        return _Descriptor(bNumEndpoints=3)

    def get_endpoint_descriptor(self, device, index, *_):
        address = (0x01, 0x81, 0x82)[index]
        return _Descriptor(bEndpointAddress=address, bmAttributes=2, wMaxPacketSize=512)

    def open_device(self, device):
        device.opened += 1
        return device

    def set_configuration(self, device, value):
        if device.is_busy:
            raise USBError("Resource busy", errno=errno.EBUSY)

    def get_configuration(self, device):
        return 1

    def close_device(self, *_):
        pass

    claim_interface = release_interface = close_device

    def reset_device(self, device):
        device.reset()

    def bulk_write(self, device, endpoint, interface, data, timeout):
        device.command(data.tobytes())
        return len(data)

    def bulk_read(self, device, endpoint, interface, buffer, timeout):
        data = device.transfer(endpoint)
        buffer[: len(data)] = array("B", data)
        return len(data)


@contextmanager
def plugged_in(*devices):
    """These are the only USB devices, and there are no sockets."""
    with (
        mock.patch.object(usb.backend.libusb1, "get_backend", lambda: _Backend(devices)),
        mock.patch.object(protocol, "time", SimpleNamespace(sleep=lambda seconds: None)),
        only_sockets_to(),
    ):
        yield
