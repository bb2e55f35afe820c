"""What seabreeze 2.11 does not know of Ocean's models: their pixels, and the replies they keep."""

from contextlib import suppress
from typing import Any

import numpy as np

from hardware.support.requirements import import_extra

# From the data sheet. seabreeze passes on their padding, with no covered pixel to mark its start.
_OPTICAL_PIXELS = dict.fromkeys(["USB4000", "HR4000"], range(21, 3669))
_CLEAR_BUFFER = 0x00100830  # a message of the Ocean Binary Protocol
_QUIET_MS = 50
_LONGEST_REPLY = 1 << 15  # bytes, in whole USB packets
_MOST_OLD_REPLIES = 100


def covered_pixels(device: Any) -> list[int]:
    """Those that give the dark level. For three models, seabreeze wraps them in a tuple."""
    return list(np.ravel(device.f.spectrometer.get_electric_dark_pixel_indices()))


def optical_pixels(device: Any, count: int) -> np.ndarray:
    """Those of the `count` that see light: if not listed, the longest run that is not covered."""
    if device.model in _OPTICAL_PIXELS:
        return np.array(_OPTICAL_PIXELS[device.model])
    pixels = np.setdiff1d(np.arange(count), covered_pixels(device))
    return max(np.split(pixels, np.flatnonzero(np.diff(pixels) > 1) + 1), key=len)


def extend_protocol(device: Any) -> None:
    """Make an unopened device drop old replies as it opens, and let `clear_buffer` work.

    The newer models send everything on one endpoint, and seabreeze takes whatever is there for
    the answer to its last request.
    """
    library = import_extra("seabreeze.pyseabreeze.protocol", "spectrometer")
    plain = device._transport._protocol_cls
    if not issubclass(plain, library.OBPProtocol):
        return

    class Protocol(plain):  # type: ignore[valid-type, misc]
        msgs = plain.msgs | {_CLEAR_BUFFER: bytes}  # It carries no data.

        def __init__(self, transport: Any) -> None:
            super().__init__(transport)
            with suppress(OSError):  # the timeout, once nothing is left
                for _ in range(_MOST_OLD_REPLIES):
                    transport.read(_LONGEST_REPLY, _QUIET_MS)

    device._transport._protocol_cls = Protocol


def clear_buffer(device: Any) -> None:
    """A QE Pro stores every spectrum that it exposes, and sends the oldest."""
    if device.model == "QEPRO":
        device.f.spectrometer.protocol.send(_CLEAR_BUFFER)
