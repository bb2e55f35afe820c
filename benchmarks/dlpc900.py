"""Time to encode 24 random frames for a DLP6500, beside their upload at one report a ms."""

import math
import timeit
from functools import partial

import numpy as np

from benchmarks.common import hardware_line, report
from hardware.modulators.dlpc900_rle import PLANES, encode_image
from hardware.modulators.layout import Layout


def encode(frames: np.ndarray) -> bytes:
    return encode_image(*Layout().place(frames, (1080, 1920)))


def upload_ms(size: int) -> int:
    """A full message is 8 reports of 64 bytes, and carries 504 bytes of the image."""
    return math.ceil((size + 8 * math.ceil(size / 504)) / 64)


def main() -> None:
    print(hardware_line())
    for side in (32, 64, 256, 1024):
        frames = np.random.default_rng(0).random((PLANES, side, side)) < 0.5
        encoding = 1000 * np.median(timeit.repeat(partial(encode, frames), number=1, repeat=5))
        upload = upload_ms(len(encode(frames)))
        report(f"{side}x{side}: encoding", encoding, "ms", digits=1)
        report(f"{side}x{side}: upload, calculated", upload, "ms", digits=0)
        report(f"{side}x{side}: upload / encoding", upload / encoding, at_least=1, digits=0)


if __name__ == "__main__":
    main()
