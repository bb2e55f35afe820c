"""The DLPC900's image format: 24 bit planes in enhanced run-length encoding.

    count, pixel          that pixel, count times
    00, count, pixels     count literal pixels, at least 2
    00 01, count          count pixels copied from the row above
    00 01 00              the end of the image

A pixel is three bytes, planes 23..16 first. As in TI's own encoder, rows have no end mark and
no run crosses a row. The work is done on cells, so it does not grow with their enlargement.
"""

import struct

import numpy as np

PLANES = 24
_UNCOMPRESSED, _ENHANCED_RLE = 0, 2


def encode_image(cells: np.ndarray, row_edges: np.ndarray, column_edges: np.ndarray) -> bytes:
    """Header and body for up to 24 frames, given as `Layout.place` returns them."""
    heights, widths = np.diff(row_edges), np.diff(column_edges)
    colours = np.zeros(cells.shape[1:], np.uint32)
    for plane, frame in enumerate(cells):
        colours |= frame.astype(np.uint32) << plane
    colours = colours[heights > 0][:, widths > 0]
    heights, widths = heights[heights > 0], widths[widths > 0]
    width, height = int(widths.sum()), int(heights.sum())

    copy_row = b"\x00\x01" + bytes([width] if width < 128 else [0x80 | width & 0x7F, width >> 7])
    parts = []
    for index, (row, repeats) in enumerate(zip(colours, heights.tolist(), strict=True)):
        unchanged = index > 0 and np.array_equal(row, colours[index - 1])
        parts += [copy_row if unchanged else _encode_row(row, widths), copy_row * (repeats - 1)]
    body, compression = b"".join(parts) + b"\x00\x01\x00", _ENHANCED_RLE

    if len(body) > 3 * width * height:  # TI's software never sends more than the plain image
        rows = _pixel_bytes(colours).repeat(widths, axis=1).repeat(heights, axis=0)
        padded = np.pad(rows.reshape(height, -1), [(0, 0), (0, -3 * width % 16)])
        body, compression = padded.tobytes(), _UNCOMPRESSED
    header = b"Spld" + struct.pack("<HHI", width, height, len(body)) + b"\xff" * 8 + bytes(4)
    return (header + bytes([1, compression, 1, 0, 0, 1])).ljust(48, b"\x00") + body


def _pixel_bytes(colours: np.ndarray) -> np.ndarray:
    return np.stack([colours >> 16, colours >> 8, colours], axis=-1).astype(np.uint8)


def _encode_row(colours: np.ndarray, widths: np.ndarray) -> bytes:
    starts = np.flatnonzero(np.concatenate([[True], colours[1:] != colours[:-1]]))
    counts = np.add.reduceat(widths, starts)

    # Neighbouring runs of one pixel join in a literal, which takes 3 bytes a pixel and not 4.
    single = np.concatenate([[False], counts == 1, [False]])
    before, here, after = single[:-2], single[1:-1], single[2:]
    opens, continues = here & ~before & after, here & before
    counts[opens] = np.flatnonzero(continues & ~after) - np.flatnonzero(opens) + 1

    # Lay every run out in its longest form, 00 count count pixel, and keep the bytes it needs.
    long = counts >= 128
    tokens = np.zeros((len(starts), 6), np.uint8)
    tokens[:, 1] = counts & 0x7F | long << 7
    tokens[:, 2] = counts >> 7
    tokens[:, 3:] = _pixel_bytes(colours[starts])
    keep = np.ones(tokens.shape, bool)
    keep[:, 0], keep[:, 1], keep[:, 2] = opens, ~continues, long
    return tokens[keep].tobytes()
