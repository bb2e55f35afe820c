import json

import numpy as np
import pytest
from PIL import Image

from hardware import RigError
from hardware.modulators.layout import Layout


@pytest.mark.parametrize("rotate", [0, 90, 180, 270])
@pytest.mark.parametrize("flip_x", [False, True])
@pytest.mark.parametrize("flip_y", [False, True])
def test_render_agrees_with_pillow(rotate, flip_x, flip_y):
    frames = np.random.default_rng(0).random((2, 3, 5)) < 0.5
    rendered = Layout((7, 2, 26, 19), flip_x, flip_y, rotate).render(frames, (30, 40))
    for frame, pixels in zip(frames, rendered, strict=True):
        picture = Image.fromarray(frame)
        if flip_x:
            picture = picture.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
        if flip_y:
            picture = picture.transpose(Image.Transpose.FLIP_TOP_BOTTOM)
        size, corner = ((9, 15), (15, 4)) if rotate % 180 else ((25, 15), (7, 4))
        picture = picture.rotate(-rotate, expand=True).resize(size, Image.Resampling.NEAREST)
        device = Image.new("1", (40, 30))
        device.paste(picture, corner)
        assert np.array_equal(pixels, np.asarray(device))


def test_a_frame_of_the_devices_size_is_unchanged_and_keeps_its_type():
    frame = np.arange(12, dtype=np.uint8).reshape(3, 4)
    pixels = Layout().render(frame, (3, 4))
    assert pixels.dtype == np.uint8 and np.array_equal(pixels, frame)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rotate": 45}, "rotate is 45"),
        ({"flip_x": "false"}, "true or false"),
        ({"region": (0, 0, 8)}, "four whole numbers"),
        ({"region": (-1, 0, 8, 8)}, "four whole numbers"),
        ({"region": (0, 0, 8.5, 8)}, "four whole numbers"),
        ({"region": (1, 0, 8, 4)}, "outside the device's 8x4"),
        ({"stretch": (1, 0)}, "two whole numbers"),
        ({"stretch": (1, 2)}, "need 8x8 pixels"),
        ({"rotate": 90}, "need 4x8 pixels"),
    ],
)
def test_what_does_not_fit_is_refused(keys, words):
    with pytest.raises(RigError, match=words):
        Layout(**keys).render(np.ones((4, 8), bool), (4, 8))


def test_settings_are_the_same_after_json():
    settings = Layout(region=[1, 2, 3, 4], rotate=90).settings()
    assert json.loads(json.dumps(settings)) == settings


def test_diamond_mirrors_get_twice_the_rows_along_the_devices_own_axes():
    frame = np.random.default_rng(0).random((6, 8)) < 0.5
    layout = Layout(rotate=90, stretch=(1, 2))
    expected = np.zeros((1140, 912), bool)
    expected[2:1138, 243:669] = np.kron(np.rot90(frame, -1), np.ones((142, 71)))
    assert np.array_equal(layout.render(frame, expected.shape), expected)
    assert layout.settings()["stretch"] == [1, 2] and "stretch" not in Layout().settings()
