"""Animations. Pillow's PNG writer merges equal pictures, and a series must keep every one."""

import struct
import zlib
from collections.abc import Sequence
from itertools import count
from typing import BinaryIO

import numpy as np

_PICTURES_PER_SECOND = 10


def write_animation(file: BinaryIO, pictures: Sequence[np.ndarray], comment: str = "") -> None:
    """Write uint8 pictures of (height, width) or (height, width, 3), to play in a loop."""

    def chunk(kind: bytes, data: bytes) -> None:
        body = kind + data
        file.write(struct.pack(">I", len(data)) + body + struct.pack(">I", zlib.crc32(body)))

    height, width = pictures[0].shape[:2]
    colour_type = 2 if pictures[0].ndim == 3 else 0
    file.write(b"\x89PNG\r\n\x1a\n")
    chunk(b"IHDR", struct.pack(">2I5B", width, height, 8, colour_type, 0, 0, 0))
    if comment:
        chunk(b"tEXt", b"Description\0" + comment.encode("ascii"))
    chunk(b"acTL", struct.pack(">2I", len(pictures), 0))
    # Each picture covers the whole of the last: no offset, disposal or blending.
    control = struct.pack(">4I2H2B", width, height, 0, 0, 1, _PICTURES_PER_SECOND, 0, 0)
    numbers = (struct.pack(">I", number) for number in count())
    for index, picture in enumerate(pictures):
        # PNG's filter 2 stores a row as its difference from the one above, modulo 256.
        rows = np.diff(picture.reshape(height, -1), axis=0, prepend=np.uint8(0))
        data = zlib.compress(np.insert(rows, 0, 2, axis=1).tobytes())
        chunk(b"fcTL", next(numbers) + control)
        if index:
            chunk(b"fdAT", next(numbers) + data)
        else:
            chunk(b"IDAT", data)
    chunk(b"IEND", b"")


def write_gif(file: BinaryIO, pictures: Sequence[np.ndarray], comment: str = "") -> None:
    """The same pictures for slides and the web. Equal ones become one that lasts longer."""
    from PIL import Image

    images = [Image.fromarray(picture) for picture in pictures]
    if pictures[0].ndim == 3:  # One palette for all, or the colours would flicker.
        sample = np.concatenate(pictures[:: -(-len(pictures) // 16)])
        palette = Image.fromarray(sample).quantize(256)
        images = [image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images]
    duration = 1000 // _PICTURES_PER_SECOND
    images[0].save(
        file,
        "GIF",
        save_all=True,
        append_images=images[1:],
        duration=duration,
        loop=0,
        comment=comment,
    )
