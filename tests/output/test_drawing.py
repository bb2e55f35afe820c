import numpy as np
import pytest
from matplotlib.figure import Figure

from camera.output.display import NO_VALUE, for_display
from camera.output.drawing import draw_picture
from camera.output.true_colour import covers_visible, matching_functions

RAMP = np.linspace(0, 1, 48 * 64).reshape(48, 64)
NM = np.arange(400.0, 701, 10)


def drawn(image, **how):
    axes = Figure().subplots()
    draw_picture(axes, image, **how)
    axes.figure.draw_without_rendering()
    return axes


@pytest.mark.parametrize(
    ("pixel_size", "label", "metres"),
    [(13.7e-6, "200 µm", 2e-4), (1e-4, "1 mm", 1e-3), (0.3, "5 m", 5), (5e-8, "500 nm", 5e-7)],
)
def test_the_scale_bar_is_as_long_as_it_says(pixel_size, label, metres):
    axes = drawn(RAMP, pixel_size=pixel_size)
    (bar,) = axes.artists
    assert bar.txt_label.get_text() == label
    share = bar.size_bar.get_window_extent().width / axes.get_window_extent().width
    assert share * 64 * pixel_size == pytest.approx(metres)


def test_bars_are_drawn_only_of_what_is_known():
    bare = drawn(RAMP)
    assert not bare.artists and not bare.child_axes
    image = drawn(RAMP, unit="depth (m)", colours="viridis", limits=(0, 2)).images[0]
    assert image.colorbar.ax.get_ylabel() == "depth (m)"
    assert (image.get_cmap().name, image.get_clim()) == ("viridis", (0, 2))


@pytest.mark.parametrize("line", [RAMP[:1], RAMP[:, :1]])
def test_one_row_or_column_is_a_plot(line):
    axes = drawn(line, unit="volts", pixel_size=1e-3)
    assert not axes.images and axes.get_ylabel() == "volts"
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), line.ravel())


@pytest.mark.parametrize("channels", [1, 3, len(NM)])
@pytest.mark.parametrize("balance", ["none", "auto"])
def test_nan_has_a_colour_of_its_own(channels, balance):
    image = np.squeeze(np.repeat(RAMP[..., None], channels, -1))
    image[3, 4] = np.nan
    how = {"wavelengths": NM if channels > 3 else None, "white_balance": balance}
    assert np.argwhere((for_display(image, **how) == NO_VALUE).all(-1)).tolist() == [[3, 4]]
    assert (for_display(np.nan * image, **how) == NO_VALUE).all()


def test_the_fit_is_near_the_cie_table():
    table = [[0.3362, 0.038, 1.7721], [0.0049, 0.323, 0.272], [0.4334, 0.995, 0.0087]]
    table += [[1.0622, 0.631, 0.0008], [0.2835, 0.107, 0]]
    np.testing.assert_allclose(matching_functions(np.arange(450, 651, 50)), table, atol=0.02)


@pytest.mark.parametrize("nm", [NM, NM[::-1], np.r_[400:500:2, 500:701:20, 900, 1500]])
def test_a_visible_cube_is_in_true_colour(nm):
    flat = np.ones(len(nm))
    spectra = np.array([[flat, 0.18 * flat, nm > 600, nm < 480, abs(nm - 540) < 30, nm > 510]])
    white, grey, red, blue, green, yellow = for_display(spectra, wavelengths=nm)[0].astype(int)
    assert np.ptp(white) <= 1 and np.ptp(grey) <= 1
    assert grey[0] / white[0] == pytest.approx(118 / 255, abs=0.01)  # sRGB's middle grey
    assert (red.argmax(), green.argmax(), blue.argmax()) == (0, 1, 2)
    assert yellow[:2].min() > 200 and yellow[2] < 50


@pytest.mark.parametrize("nm", [None, (450, 550, 650), (400, 550, 700), NM + 50, NM[:20]])
def test_too_few_bands_stay_in_false_colour(nm):
    assert not covers_visible(nm)
