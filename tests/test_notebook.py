"""What a notebook calls."""

import numpy as np
import pytest
from PIL import Image

import camera
from camera import CameraError, CameraWarning
from camera.cli import main
from hardware import SimulatedRig


@pytest.fixture(scope="module")
def result():
    return camera.simulate("coffee", size=32, ratio=0.4, noise="lab", notes="<b>lamp</b>")


def test_simulate_is_the_command_and_a_path_is_its_recording(result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = "simulate coffee --size 32 --ratio 0.4 --noise lab -o a.npy --save a.spc"
    assert main(line.split()) == 0
    np.testing.assert_array_equal(np.load("a.npy"), result.image)
    np.testing.assert_array_equal(camera.reconstruct("a.spc").image, result.image)
    error = result.image - SimulatedRig("coffee").scene((32, 32))
    assert result.psnr == pytest.approx(-10 * np.log10(np.mean(error**2)))


def test_results_and_recordings_write_their_files(result, tmp_path):
    result.save(tmp_path / "a.csv")
    np.testing.assert_allclose(np.loadtxt(tmp_path / "a.csv", delimiter=","), result.image, 1e-6)
    figure = result.plot(tmp_path / "report.png")
    assert Image.open(tmp_path / "report.png").width > 500
    assert figure._repr_png_().startswith(b"\x89PNG")
    result.recording.export(tmp_path / "a.npz")
    np.testing.assert_array_equal(
        np.load(tmp_path / "a.npz")["readings"], result.recording.readings
    )
    result.recording.save(tmp_path / "run.png")
    with pytest.raises(CameraError, match="holds a recording"):
        result.save(tmp_path / "run.png")


def test_warnings_are_raised_and_shown_and_notes_stay_text(result):
    whole = result.recording
    assert "&lt;b&gt;lamp" in whole._repr_html_() and "<b>lamp" not in whole._repr_html_()
    assert "alert" not in result._repr_html_() and "data:image/png" in result._repr_html_()
    with pytest.warns(CameraWarning, match="300 of its 410 masks"):
        part = camera.reconstruct(camera.Recording(whole.patterns, "pairs", whole.readings[:600]))
    assert "300 of its 410 masks" in part._repr_html_()


def test_a_bar_is_drawn_only_on_request(result, capsys):
    camera.reconstruct(result.recording)
    assert not capsys.readouterr().err
    camera.simulate(size=16, ratio=0.5, progress=True)
    assert "Measuring [####################] 128/128" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "wanted"),
    [
        (lambda: camera.reconstruct(np.zeros(9)), "must be a recording"),
        (lambda: camera.reconstruct("none.spc"), "no file"),
        (lambda: camera.simulate(ratio="25"), "ratio must be a number"),
        (lambda: camera.simulate(sise=32), "Is it 'size'"),
        (lambda: camera.simulate(size=16, method="best"), "Choose from: wavelet"),
        (lambda: camera.simulate(noise="loud"), "noisy"),
        (lambda: camera.acquire("sim:"), "hardware.open_rig"),
        (lambda: camera.load(7), "must be a path"),
    ],
)
def test_a_wrong_argument_is_told_what_is_wanted(call, wanted):
    with pytest.raises(CameraError, match=wanted):
        call()
