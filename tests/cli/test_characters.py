import numpy as np
import pytest
from rich.color import Color
from rich.console import Console
from rich.text import Text

from camera.cli.characters import Canvas, as_characters


def pixels_of(lines):
    """What Rich's decoder makes of the lines."""
    console, rows = Console(), []
    for text in map(Text.from_ansi, lines):
        assert set(text.plain) == {"▀"}
        styles = [text.get_style_at_offset(console, at) for at in range(len(text))]
        rows.append([style.color.get_truecolor() for style in styles])
        if styles[0].bgcolor:
            rows.append([style.bgcolor.get_truecolor() for style in styles])
    return np.array(rows)


@pytest.mark.parametrize(("canvas", "zoom"), [((9, 4), 1), ((20, 30), 2)])
def test_true_colour_is_exact_and_grows_by_whole_pixels(canvas, zoom):
    picture = np.random.default_rng(0).integers(0, 256, (7, 9, 3), np.uint8)
    drawn = pixels_of(as_characters(picture, Canvas(*canvas, "truecolor")))
    np.testing.assert_array_equal(drawn, picture.repeat(zoom, 0).repeat(zoom, 1))


def test_256_colours_are_the_nearest():
    picture = np.random.default_rng(1).integers(0, 256, (16, 16, 3), np.uint8)
    picture[:4] = picture[:4, :, :1]
    palette = np.array([Color.from_ansi(number).get_truecolor() for number in range(16, 256)])
    least = ((picture[:, :, None] - palette) ** 2).sum(axis=-1).min(axis=-1)
    drawn = pixels_of(as_characters(picture, Canvas(16, 8, "256")))
    np.testing.assert_array_equal(((picture - drawn) ** 2).sum(axis=-1), least)


def test_plain_characters_go_from_dark_to_light():
    picture = np.array([[0, 128, 255]] * 2, np.uint8)
    assert as_characters(picture, Canvas(3, 5, "plain")) == [" +@"]
    assert as_characters(picture, Canvas(3, 0, "plain")) == []


@pytest.mark.parametrize("palette", ["plain", "256", "truecolor"])
def test_any_picture_fits_in_its_own_proportions(palette):
    random = np.random.default_rng(2)
    for height, width, columns, rows in random.integers(1, [300, 300, 90, 30], (40, 4)).tolist():
        lines = as_characters(np.zeros((height, width), np.uint8), Canvas(columns, rows, palette))
        (across,) = {len(Text.from_ansi(line)) for line in lines}
        assert across <= columns and len(lines) <= rows
        assert 2 * across >= columns or 2 * len(lines) >= rows
        assert abs(2 * len(lines) * width - across * height) <= 2 * width + height
