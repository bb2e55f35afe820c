import math

import pytest

from camera.sweep import Point, masks_needed, sweep_figure


def curve(family, qualities, counts=(100, 400, 1600)):
    pairs = zip(counts, qualities, strict=True)
    return [Point(family, "wavelet", n / 6400, n, 2 * n, quality, 0.1) for n, quality in pairs]


@pytest.mark.parametrize(
    ("qualities", "target", "masks", "interpolated"),
    [
        ((20, 30, 40), 25, 200, True),  # half way in dB is the geometric mean
        ((20, 30, 40), 35, 800, True),
        ((20, 30, 40), 30, 400, False),
        ((20, 30, 40), 10, 100, False),
        ((20, 30, 24), 25, 200, True),
        ((20, 30, math.inf), 35, 1600, False),
    ],
)
def test_masks_needed(qualities, target, masks, interpolated):
    (need,) = masks_needed(curve("random", qualities), target)
    assert (need.masks, need.frames, need.interpolated) == (masks, 2 * masks, interpolated)
    assert need.ratio == pytest.approx(masks / 6400)


def test_no_line_is_drawn_to_the_exact_picture_of_a_full_run():
    (need,) = masks_needed(curve("random", (20, 140), (400, 6400)), 30)
    assert (need.masks, need.interpolated) == (6400, False)


def test_fewest_masks_come_first_and_nothing_is_extrapolated():
    points = curve("random", (20, 30, 40)) + curve("multilevel", (25, 35, 45))
    points += curve("hadamard", (26, 27, 28))
    assert [need.patterns for need in masks_needed(points, 30)] == ["multilevel", "random"]
    assert [need.patterns for need in masks_needed(points, 10)][0] == "hadamard"
    assert masks_needed(points, 46) == []


def test_figure_draws_each_curve_and_the_target():
    points = curve("random", (20, 30, 40)) + curve("multilevel", (25, 35, 45))
    lines = sweep_figure(points, "", 33).axes[0].lines
    assert [list(line.get_ydata()) for line in lines] == [[20, 30, 40], [25, 35, 45], [33, 33]]
