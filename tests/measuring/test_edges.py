"""The edge's figures on pictures whose blur is known, first exactly and then through masks."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.special import ndtr

import camera
from camera.measuring.edges import measure_edge
from camera.measuring.field import Field
from camera.measuring.shapes import Shape
from testkit.edges import BOX, NOT_EDGES, drawn, edge_scene, not_an_edge, recorded


def of_picture(picture, pixel_size=None, noise=1e-3):
    errors = noise * np.random.default_rng(0).standard_normal((6, *picture.shape))
    field = Field(picture, errors)
    return measure_edge(field, field, Shape("edge", BOX), pixel_size)


@pytest.mark.parametrize("degrees", [0, 5, 45, 90, 117, 183, 290])
@pytest.mark.parametrize("blur", [0.7, 2])
def test_a_gaussian_edge_at_any_angle(degrees, blur):
    edge, _ = of_picture(drawn(lambda across, _: ndtr(across / blur), degrees, 0.3), 1e-5)
    spread = np.hypot(blur, 12**-0.5)
    assert edge.found and abs((edge.angle - degrees + 180) % 360 - 180) < 0.1
    assert edge.sigma == pytest.approx(blur, rel=0.01)
    assert edge.width == pytest.approx(2.563 * spread, rel=0.01)
    assert edge.mtf50 == pytest.approx(0.1874 / spread, rel=0.01)
    truth = np.exp(-2 * (np.pi * blur * edge.frequency) ** 2) * np.sinc(edge.frequency)
    assert edge.mtf == pytest.approx(truth, abs=0.01)
    assert (edge.width_m, edge.mtf50_per_m) == pytest.approx((edge.width * 1e-5, edge.mtf50 * 1e5))


def test_a_blur_that_is_not_gaussian_keeps_its_own_width_and_mtf():
    edge, _ = of_picture(drawn(lambda across, _: np.clip(0.5 + across / 5, 0, 1), 7))
    assert edge.width == pytest.approx(4, rel=0.04)
    truth = np.abs(np.sinc(5 * edge.frequency) * np.sinc(edge.frequency))
    assert edge.mtf == pytest.approx(truth, abs=0.04)


def test_a_sharp_edge_needs_a_tilt():
    tilted, _ = of_picture(drawn(lambda across, _: across > 0, 5))
    assert tilted.sigma < 0.15 and tilted.mtf50 == pytest.approx(0.6, rel=0.1)
    for offset in (0, 0.25):
        edge, finding = of_picture(drawn(lambda across, _: across > 0, 0, offset))
        assert not edge.found and "Tilt" in finding.message


def test_pixels_without_a_value_are_left_out():
    picture = drawn(lambda across, _: ndtr(across), 10)
    picture[:30] = np.nan
    assert of_picture(picture)[0].sigma == pytest.approx(1, rel=0.01)
    assert "too few" in of_picture(picture * np.nan)[1].message


@pytest.mark.parametrize("kind", NOT_EDGES)
def test_what_is_no_edge_gets_no_number(kind):
    for seed in range(4):
        edge, finding = of_picture(gaussian_filter(not_an_edge(kind, seed), 1))
        assert not edge.found and finding.kind == "no_edge"
        assert np.isnan([edge.angle, edge.width, edge.sigma, edge.mtf50, *edge.mtf]).all()


def test_each_channel_has_its_own_edge():
    planes = [drawn(lambda across, _, blur=blur: ndtr(across / blur), 10) for blur in (1, 2)]
    edge, finding = of_picture(np.stack([*planes, np.ones((64, 64))]))
    assert edge.sigma == pytest.approx([1, 2, np.nan], rel=0.01, nan_ok=True)
    assert "1 of its 3" in finding.message


@pytest.mark.parametrize("family", ["random", "multilevel"])
@pytest.mark.parametrize("blur", [1, 2])
def test_a_known_blur_through_a_quarter_of_the_masks(family, blur):
    run = recorded(edge_scene(100 + blur, "coffee"), family, f"lab,blur={blur}")
    (edge,) = camera.measure(run, edge=BOX).edges
    assert edge.sigma == pytest.approx(blur, rel=0.15)
    assert 0 < edge.sigma_error < 0.1 * blur


def test_an_edge_whose_blur_was_undone_says_so():
    run = recorded(edge_scene(1), "multilevel", "lab,blur=1.5")
    with pytest.warns(camera.CameraWarning, match="after the blur was undone"):
        (edge,) = camera.measure(run, edge=BOX, blur=1).edges
    assert edge.sigma == pytest.approx(1.25**0.5, rel=0.15)
