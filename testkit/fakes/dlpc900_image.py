"""A strict decoder of DLPC900 images. It shares nothing with the driver's encoder."""

import io

import numpy as np


class Refused(Exception):
    """The controller's error code, and why."""

    def __init__(self, code, reason):
        super().__init__(reason)
        self.code = code


def require(condition, code, reason):
    if not condition:
        raise Refused(code, reason)


def number(data):
    return int.from_bytes(data, "little")


def decode_image(data, shape):
    """The rows of an image with its header, each as bytes, three to a pixel."""
    height, width = shape
    require(len(data) >= 48 and data[:4] == b"Spld", 6, "wrong signature")
    require((number(data[6:8]), number(data[4:6])) == shape, 6, "wrong dimensions")
    require(number(data[8:12]) in (len(data) - 48, len(data)), 6, "wrong byte count")
    require(data[25] <= 2, 9, "unknown compression")
    require(data[25] != 1, 9, "plain RLE is not modelled")
    if data[25] == 2:
        return decode_body(data[48:], shape)
    stride = (3 * width + 15) // 16 * 16
    require(len(data) == 48 + stride * height, 6, "wrong size for a plain image")
    return [data[start : start + 3 * width] for start in range(48, len(data), stride)]


def decode_body(body, shape):
    height, width = shape
    stream = io.BytesIO(body)

    def take(size):
        data = stream.read(size)
        require(len(data) == size, 6, "no end mark")
        return data

    def count(first):
        return first if first < 128 else first - 128 + 128 * take(1)[0]

    rows, row = [], b""
    while True:
        if first := take(1)[0]:
            times = count(first)
            row += take(3) * times
        elif (second := take(1)[0]) == 0:
            require(not row, 6, "a row ends early")
        elif second > 1:
            row += take(3 * count(second))
        elif size := 3 * count(take(1)[0]):
            require(rows, 6, "a copy in row 0")
            require(len(row) + size <= 3 * width, 6, "a run crosses a row")
            row += rows[-1][len(row) : len(row) + size]
        else:
            break
        require(len(row) <= 3 * width, 6, "a run crosses a row")
        if len(row) == 3 * width:
            rows.append(row)
            row = b""
    require(len(rows) == height and not row, 6, "wrong number of rows")
    require(stream.read() in (bytes(size) for size in range(4)), 6, "data after the end mark")
    return rows


def bit_plane(rows, plane):
    channels = {row: row[2 - plane // 8 :: 3] for row in set(rows)}
    values = np.frombuffer(b"".join(channels[row] for row in rows), np.uint8)
    return (values & 1 << plane % 8 != 0).reshape(len(rows), -1)
