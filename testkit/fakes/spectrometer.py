"""Ocean spectrometers behind a fake back end of pyusb, for the real seabreeze to drive."""

import errno
import struct
from array import array
from collections import defaultdict, deque
from contextlib import contextmanager
from types import SimpleNamespace
from unittest import mock

import numpy as np
import usb.backend.libusb1
from seabreeze.pyseabreeze import protocol
from usb.core import USBError, USBTimeoutError

from .network import only_sockets_to
from .ocean_models import MODELS

DARK = 1000  # counts
WAVELENGTHS = 400 + 0.25 * np.arange(2048)

_PACKET = 512  # bytes. Only spectra are longer.
_ENDPOINTS = 0x01, 0x02, 0x81, 0x82, 0x86, 0x87
_HEADER = struct.Struct("<4H2I7xB16sI")  # of a message in the Ocean Binary Protocol
_ACK, _WANTS_ACK, _NACK = 2, 4, 8


class FakeSpectrometer:
    """`light()` gives each pixel's counts in 100 ms. No time passes.

    A request gets the spectrum that was exposed `lag` requests before. `fault()` may make its
    transfer "late", "short" or "overflow". Pixels count c for the light c / (1 - `bend` · c).
    With `bend` None, no nonlinearity is stored. Opening it raises `refusal`, if that is set.
    """

    def __init__(
        self, light, lag=1, fault=lambda: None, bend=0.0, saturation=None, model="USB2000PLUS"
    ):
        self.light, self.lag, self.fault, self.bend = light, lag, fault, bend or 0.0
        self.name, self.model = model, MODELS[model]
        self.saturation, self.integration_us = saturation or self.model.top, 6000
        self.resets = self.opened = 0
        self.is_busy, self.refusal = False, None
        self.replies = defaultdict(deque)  # by endpoint
        self._exposed = deque()
        self._response = [] if bend is None else [1, -bend]

    def idle(self, exposures):
        """Time passes with no request. A QE Pro keeps every spectrum, and sends the oldest."""
        if self.name == "QEPRO":
            self._exposed.extend(self._expose() for _ in range(exposures))

    def reset(self):
        """Of the USB port. The newer models' processors go on, with whatever they had to send."""
        self.resets += 1
        if self.model.protocol == "OOI":
            self.integration_us = 6000
            self.replies.clear()
            self._exposed.clear()

    def command(self, data):
        if self.model.protocol == "OOI":
            self._byte_command(data)
        else:
            self._message(data)

    def transfer(self, endpoint, size):
        replies = self.replies[endpoint]
        fault = self.fault() if replies and len(replies[0]) > _PACKET else None
        if fault == "late" or not replies:
            raise USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)
        if fault == "overflow":
            raise USBError("Overflow", errno=errno.EOVERFLOW)
        data, size = replies.popleft(), min(size, _PACKET) if fault == "short" else size
        if data[size:]:
            replies.appendleft(data[size:])
        return data[:size]

    def _byte_command(self, data):
        code, say = data[0], self.replies[0x87 if self.model.packing == "banks" else 0x81].append
        if code == 0x02:
            self.integration_us = int.from_bytes(data[1:], "little") * self.model.tick_us
        elif code == 0x05 and data[1] == 17:
            say(data + struct.pack("<4xH9x", self.saturation))
        elif code == 0x05:
            slots = {0: "FAKE1", 1: 400, 2: 0.25, 14: 1 if self._response else ""}
            slots |= dict(enumerate(self._response, 6))
            say(data + str(slots.get(data[1], 0)).encode().ljust(15, b"\0"))
        elif code == 0xFE:
            say(bytes(14) + b"\x80\0")
        elif code == 0x6B:
            say(data[1:] + struct.pack("<H", 0x3000 * (self.name == "FLAMES")))
        elif code == 0x09:
            spectrum, first = self._spectrum(), 2048 * (self.model.packing == "split")
            if first:
                self.replies[0x86].append(spectrum[:first])
            self.replies[0x82].append(spectrum[first:])
        else:
            assert code == 0x01, f"unknown command {data!r}"

    def _message(self, data):
        start, _, flags, _, kind, regarding, length, given, _ = _HEADER.unpack_from(data)
        answer = self._answer(kind, int.from_bytes(given[:length], "little"))
        if answer == b"" and not flags & _WANTS_ACK:
            return
        flags, error = (_NACK, 12) if answer is None else (_ACK if flags & _WANTS_ACK else 0, 0)
        short, long = (b"", answer) if len(answer or b"") > 16 else (answer or b"", b"")
        version = 0x2000 if self.model.protocol == "OBP2" else 0x1100
        fields = start, version, flags | 1, error, kind, regarding, len(short), short
        reply = _HEADER.pack(*fields, len(long) + 20) + long + bytes(16) + b"\xc5\xc4\xc3\xc2"
        self.replies[0x82 if self.name == "VENTANA" else 0x81].append(reply)

    def _answer(self, kind, number):
        """The data of the reply, or None to refuse."""

        def floats(*values):
            return np.array(values, "<f4").tobytes()

        if kind in (0x110010, 0xC01):
            self.integration_us = number * self.model.tick_us
            return b""
        if kind in (0x100928, 0x101000, 0x101100, 0x1C00):
            return self._spectrum()
        if kind == 0x100830 and self.name == "QEPRO":
            while len(self._exposed) > self.lag:  # What is still being exposed stays.
                self._exposed.popleft()
            return b""
        answers = {0x100: b"FAKE1", 0x101: b"\5", 0x180100: b"\2", 0x1100: floats(1, 400, 0.25)}
        answers[0x180101] = floats((400, 0.25)[number])
        if self._response:
            answers |= {0x181100: b"\2", 0x181101: floats(self._response[number])}
            answers[0x1200] = floats(1, *self._response)
        return answers.get(kind)

    def _spectrum(self):
        while len(self._exposed) <= self.lag:
            self._exposed.append(self._expose())
        return self._exposed.popleft()

    def _expose(self):
        model = self.model
        light = np.broadcast_to(self.light(), model.pixels) * (self.integration_us / 100_000)
        light[: model.optical.start] = light[model.optical.stop :] = 0
        counts = (DARK + light / (1 + self.bend * light)) * (self.saturation / model.top)
        return model.pack(np.rint(counts).clip(0, self.saturation))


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
        kind = {"idVendor": device.model.vendor, "idProduct": device.model.product}
        return _Descriptor(bNumConfigurations=1, **kind, **place)

    def get_configuration_descriptor(self, device, configuration):
        return _Descriptor(bNumInterfaces=1, bConfigurationValue=1)

    def get_interface_descriptor(self, device, interface, alternative, configuration):
        if alternative:
            raise IndexError
        return _Descriptor(bNumEndpoints=len(_ENDPOINTS))

    def get_endpoint_descriptor(self, device, index, *_):
        address = _ENDPOINTS[index]
        return _Descriptor(bEndpointAddress=address, bmAttributes=2, wMaxPacketSize=_PACKET)

    def open_device(self, device):
        if device.refusal:
            raise device.refusal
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
        data = device.transfer(endpoint, len(buffer))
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
