"""The fake's decoder against other people's encoders, then our encoder against that decoder."""

import hashlib
import json

import numpy as np
import pytest

from hardware.modulators.dlpc900_rle import encode_image
from hardware.modulators.layout import Layout
from testkit.fakes.dlpc900_image import Refused, bit_plane, decode_body, decode_image

SHAPE = (1080, 1920)
FORMULAS = {
    "left_half": lambda x, y, k: x < 960,
    "plane_order_24": lambda x, y, k: x // 80 == k,
    "count_boundary_and_literals": lambda x, y, k: (
        x < 127,
        (x >= 127) & (x < 255),
        (y == 1) & (x >= 300) & (x < 441) & (x % 2 == 0),
    )[k],
    "walsh_4x4_blocks": lambda x, y, k: np.bitwise_count((x // 480 + y // 270 * 4) & k) % 2 == 0,
}


@pytest.fixture
def vectors(shared):
    return json.loads((shared / "dlpc900-vectors.json").read_text())["images"]


def vector_bytes(vector):
    data = b"".join(bytes.fromhex(text) * times for text, times in vector["chunks"])
    assert hashlib.sha256(data).hexdigest() == vector["sha256"]
    return data


def test_the_decoder_accepts_three_other_encoders(vectors):
    assert {image["name"] for image in vectors} == set(FORMULAS)
    y, x = (axis.astype(np.int16) for axis in np.ogrid[:1080, :1920])
    for image in vectors:
        rows = decode_image(vector_bytes(image["ti"]), SHAPE)
        assert decode_image(vector_bytes(image["pycrafter"]), SHAPE) == rows
        assert decode_body(vector_bytes(image["mcsim_body"]), SHAPE) == rows
        for k in range(24):
            expected = k < image["planes"] and FORMULAS[image["name"]](x, y, k)
            assert (bit_plane(rows, k) == expected).all()


def test_the_encoder_gives_the_bytes_of_tis_for_stripes(vectors):
    (image,) = (image for image in vectors if image["name"] == "plane_order_24")
    cells = np.eye(24, dtype=bool)[:, np.newaxis]
    assert encode_image(cells, np.array([0, 1080]), np.arange(25) * 80) == vector_bytes(image["ti"])


def test_any_frames_survive_encoding():
    random, compressions = np.random.default_rng(1), set()
    for _ in range(300):
        height, width = random.integers(1, 5), random.choice([1, 2, 7, 127, 128, 129, 300])
        frames = random.random((random.integers(1, 25), height, width)) < random.choice([0.02, 0.5])
        scale, margin = random.choice([1, 1, 2, 3]), random.choice([0, 1, 2, 256])
        shape = (height * scale + margin % 3, width * scale + margin)
        data = encode_image(*Layout().place(frames, shape))
        compressions.add(data[25])
        rows = decode_image(data, shape)
        decoded = [bit_plane(rows, plane) for plane in range(len(frames))]
        assert np.array_equal(decoded, Layout().render(frames, shape))
    assert compressions == {0, 2}


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("05000001 03000001 000100", "crosses a row"),
        ("04000001 000105 000100", "crosses a row"),
        ("000104 000104 000100", "copy in row 0"),
        ("04000001 000104", "no end mark"),
        ("04000001 000100", "number of rows"),
        ("03000001 0000", "ends early"),
        ("04000001 000104 000100 07", "after the end mark"),
    ],
)
def test_the_decoder_refuses_a_bad_body(body, reason):
    with pytest.raises(Refused, match=reason):
        decode_body(bytes.fromhex(body), (2, 4))
