"""Every Ocean spectrometer that seabreeze drives over USB, and how each sends its pixels."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Model:
    product: int
    pixels: int
    """That it sends, padding and all."""
    optical: range
    """The pixels that see light, with the few half-covered ones that some have at each end."""
    protocol: str = "OOI"
    """The old single-byte commands, or version 1 or 2 of the Ocean Binary Protocol: OBP, OBP2."""
    top: int = 65535
    tick_us: int = 1
    """The unit of its integration time."""
    flipped: int = 0
    """The bits of a pixel that it sends inverted."""
    packing: str = ""
    """Banks of 64 low and 64 high bytes; split over two endpoints; no sync byte; or 32-bit."""

    @property
    def vendor(self):
        return 0x0999 if self.protocol == "OBP2" else 0x2457

    def pack(self, counts):
        words = (counts.astype(int) ^ self.flipped).astype(
            "<u4" if self.packing == "32-bit" else "<u2"
        )
        if self.packing == "banks":
            words = words.view(np.uint8).reshape(-1, 64, 2).swapaxes(1, 2)
        has_metadata = self.protocol == "OBP2" or self.packing == "32-bit"
        has_sync = self.protocol == "OOI" and self.packing != "no sync"
        return bytes(32 * has_metadata) + words.tobytes() + b"\x69" * has_sync


_OLDEST = {"top": 4095, "tick_us": 1000, "packing": "banks"}
MODELS = {
    "USB2000PLUS": Model(0x101E, 2048, range(21, 2048)),
    "FLAMES": Model(0x101E, 2048, range(21, 2048)),  # Only its firmware's version differs.
    "USB2000": Model(0x1002, 2048, range(24, 2048), **_OLDEST),
    "HR2000": Model(0x100A, 2048, range(24, 2048), **_OLDEST),
    "USB650": Model(0x1014, 2048, range(2048), **_OLDEST),
    "ADC1000-USB": Model(0x1004, 2048, range(24, 2048), tick_us=1000, packing="banks"),
    "HR2000PLUS": Model(0x1016, 2048, range(24, 2048), top=16383, flipped=0x2000),
    "HR4000": Model(0x1012, 3840, range(21, 3669), top=16383, flipped=0x2000, packing="split"),
    "USB4000": Model(0x1022, 3840, range(21, 3669), packing="split"),
    "QE65000": Model(0x1018, 1280, range(4, 1040), tick_us=1000, flipped=0x8000),
    "NIRQUEST512": Model(0x1026, 512, range(512), tick_us=1000, flipped=0x8000),
    "NIRQUEST256": Model(0x1028, 256, range(256), tick_us=1000, flipped=0x8000),
    "MAYA2000": Model(0x102C, 2304, range(8, 2072)),
    "MAYA2000PRO": Model(0x102A, 2304, range(4, 2064), top=64000),
    "MAYALSL": Model(0x1046, 2304, range(4, 2064), top=64000),
    "APEX": Model(0x1044, 2304, range(4, 2064), top=64000),
    "TORUS": Model(0x1040, 2048, range(2048)),
    "JAZ": Model(0x2000, 2048, range(24, 2048), packing="no sync"),
    "STS": Model(0x4000, 1024, range(1024), "OBP", top=16383),
    "SPARK": Model(0x4200, 1024, range(1024), "OBP", top=16383),
    "VENTANA": Model(0x5000, 1024, range(1024), "OBP"),
    "HDX": Model(0x2003, 2068, range(2068), "OBP"),
    "QEPRO": Model(0x4004, 1044, range(4, 1040), "OBP", top=2**18 - 1, packing="32-bit"),
    "ST": Model(0x1000, 1516, range(1503), "OBP2", top=16383, tick_us=10),
    "SR2": Model(0x1001, 2110, range(24, 2110), "OBP2"),
    "SR4": Model(0x1002, 3648, range(3648), "OBP2"),
    "SR6": Model(0x1005, 2048, range(2048), "OBP2"),
    "HR2": Model(0x1003, 2110, range(2110), "OBP2"),
    "HR4": Model(0x1004, 3648, range(3648), "OBP2"),
    "HR6": Model(0x1006, 2048, range(2048), "OBP2"),
}
