import numpy as np
import pytest

from camera import Recording, make_patterns
from camera.recording.axis import channel_axis
from camera.recording.summary import run_facts, run_rows

MASKS = make_patterns("hadamard", size=8, count=4)


@pytest.mark.parametrize(
    ("stated", "label", "row"),
    [
        ({"wavelengths": (700, 550, 400)}, "Wavelength (nm)", "3, from 400 to 700 nm"),
        ({"channel_times": (1e-10, 2e-9, 4e-9)}, "Time (ns)", "3, from 0.1 to 4 ns"),
        ({"channel_times": (-5e-12, 0, 1e-13)}, "Time (ps)", "3, from -5 to 0.1 ps"),
    ],
)
def test_an_axis_is_shown_in_a_fitting_unit(stated, label, row):
    recording = Recording(MASKS, "signed", np.ones((4, 3)), **stated)
    axis = channel_axis(recording)
    assert axis.label == label
    assert axis.shown * axis.scale == pytest.approx(*stated.values(), abs=0)
    assert run_rows(run_facts(recording))["Channels"] == row


def test_a_field_has_no_axis():
    recording = Recording(MASKS, "signed", np.full(4, 1 + 2j))
    assert channel_axis(recording) is None
    assert "imaginary" in run_rows(run_facts(recording))["Channels"]
