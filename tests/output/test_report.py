import numpy as np
import pytest

import camera
from camera.output.report import report_figure
from camera.recording import Recording
from hardware import SimulatedRig


@pytest.fixture(scope="module")
def run():
    with SimulatedRig() as rig:
        recording = camera.acquire(rig, camera.make_patterns(size="32x24"))
        return recording, camera.reconstruct(recording), rig.scene((24, 32))


def panels(figure):
    return {axes.get_title().split()[0]: axes for axes in figure.axes if axes.get_title()}


def test_a_simulation_shows_truth_and_error(run):
    recording, result, truth = run
    shown = panels(report_figure(recording, result, truth))
    for title, image in (
        ("Picture", result.image),
        ("Truth", truth),
        ("Error", result.image - truth),
    ):
        np.testing.assert_array_equal(shown[title].images[0].get_array(), image)
    np.testing.assert_array_equal(shown["Readings"].lines[1].get_ydata(), recording.readings[1::2])
    assert [line.get_label() for line in shown["Convergence"].lines] == list(result.history)


def test_the_all_on_frame_does_not_flatten_the_readings(run):
    axes = panels(report_figure(*run))["Readings"]
    low, high = axes.get_ylim()
    readings = run[0].readings
    assert readings[1] < low < readings[2:].min() < readings[2:].max() < high < readings[0]
    assert axes.lines[2].get_xdata().tolist() == [0, 1]


def test_a_direct_method_without_truth(run):
    recording = run[0]
    figure = report_figure(recording, camera.reconstruct(recording, "linear", first=50))
    assert set(panels(figure)) == {"Picture", "Readings", "Convergence"}
    assert "not used" in panels(figure)["Readings"].get_legend_handles_labels()[1]


def test_the_suffix_picks_the_format(run, tmp_path):
    run[1].plot(tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def measured(scene, repeats=1, **more):
    """A signed recording of (pictures, 12, 16, channels), and its linear result."""
    patterns = camera.make_patterns(size="16x12", count=150)
    readings = np.concatenate([np.tensordot(patterns.masks(0, 150), part, 2) for part in scene])
    recording = Recording(patterns, "signed", readings, repeats=repeats, **more)
    return recording, camera.reconstruct(recording, "linear", first=100)


def test_colour_is_shown_on_the_scale_of_its_truth():
    truth = np.random.default_rng(0).random((12, 16, 3)) * [1, 0.5, 0.2]
    recording, result = measured([truth], rig={"kind": "sim"})
    shown = panels(report_figure(recording, result, truth))
    for title, image in (("Truth", truth), ("Picture", result.image)):
        assert np.abs(shown[title].images[0].get_array() / 255 - image.clip(0, 1)).max() < 0.03
    error = np.linalg.norm(result.image - truth, axis=2) / np.sqrt(3)
    np.testing.assert_allclose(shown["Error"].images[0].get_array(), error)
    assert "Spectra" not in shown


def test_a_cube_shows_the_spectra_of_its_marked_pixels():
    cube = np.random.default_rng(0).random((12, 16, 5))
    recording, result = measured([cube], wavelengths=(900, 800, 700, 600, 500))
    shown = panels(report_figure(recording, result))
    assert len(shown["Spectra"].lines) == 4
    for mark, line in zip(shown["Picture"].lines, shown["Spectra"].lines, strict=True):
        column, row = mark.get_xydata()[0].astype(int)
        assert line.get_xdata().tolist() == [500, 600, 700, 800, 900]
        np.testing.assert_array_equal(line.get_ydata(), result.image[row, column, ::-1])


@pytest.mark.parametrize("channels", [(), (2,)])
def test_an_unfinished_series_shows_its_course(channels, tmp_path):
    truth = np.random.default_rng(0).random((3, 12, 16, *channels))
    recording, result = measured(truth, repeats=5)
    shown = panels(report_figure(recording, result, truth))
    assert shown["Picture"].get_title().startswith("Picture 3 of 5")
    assert {"1", "2", "3"} <= set(shown)
    errors = ((result.image - truth) ** 2).reshape(3, -1).mean(axis=1)
    np.testing.assert_allclose(shown["Series"].lines[0].get_ydata(), -10 * np.log10(errors))
    assert len(shown["Readings"].patches) == 3  # each picture's unused masks
    result.plot(tmp_path / "a.svg")
