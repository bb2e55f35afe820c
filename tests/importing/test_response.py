import numpy as np
import pytest

from camera import CameraError, Recording, make_patterns
from camera.errors import CameraWarning
from camera.importing.response import read_response

NS = np.round(0.1 + 0.2 * np.arange(12), 1)
COUNTS = np.array([0, 0, 3, 40, 900, 350, 60, 9, 2, 0, 1, 0])
ROW = ",".join(map(str, COUNTS))
HEADINGS = ",".join(f"{t} ns" for t in NS)


def columns(header, times, line="{},{}"):
    return "\n".join([header, *map(line.format, times, COUNTS)]).lstrip() + "\n"


@pytest.mark.parametrize(
    ("text", "frames"),
    [
        (columns("Time (ns),Counts", NS), 1),
        (columns("t_ps,counts/s", NS * 1000), 1),
        (columns("", NS * 1e-9), 1),
        (columns("", NS, "{} ns,{}"), 1),
        (f"{HEADINGS}\n{ROW}\n", 1),
        (f"{HEADINGS}\n{ROW}\n".replace(",", " "), 1),
        (f"frame,{HEADINGS}\n0,{ROW}\n", 1),
        (f"frame,{HEADINGS}\n0,{ROW}\n1,{ROW}\n2,{ROW}\n", 3),
    ],
)
def test_a_decay_with_its_times(tmp_path, text, frames):
    (tmp_path / "irf.csv").write_text(text)
    times, counts = read_response(tmp_path / "irf.csv")
    assert times * 1e9 == pytest.approx(NS)
    assert np.array_equal(counts, frames * COUNTS)


def test_a_guessed_unit_is_said(tmp_path):
    (tmp_path / "irf.csv").write_text(columns("", NS))
    with pytest.warns(CameraWarning, match="taken as ns"):
        assert read_response(tmp_path / "irf.csv")[0] * 1e9 == pytest.approx(NS)


@pytest.mark.parametrize("array", [COUNTS, np.column_stack([np.arange(12), COUNTS])])
def test_counts_alone(array):
    times, counts = read_response(array)
    assert times is None
    assert np.array_equal(counts, COUNTS)


def test_a_recording_is_summed(tmp_path):
    masks = make_patterns("hadamard", size=8, count=4)
    run = Recording(masks, "single", np.tile(COUNTS, (4, 1)), channel_times=NS * 1e-9)
    times, counts = read_response(run.save(tmp_path / "irf.spc").path)
    assert np.array_equal(times, NS * 1e-9)
    assert np.array_equal(counts, 4 * COUNTS)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.zeros(12), "no pulse"),
        (np.column_stack([NS[::-1], COUNTS]), "must rise"),
        (np.column_stack([NS * 1e4, COUNTS]), "no unit"),
        (np.tile(COUNTS, (5, 1)), "no times head them"),
        (COUNTS * 1j, "complex"),
    ],
)
def test_refusals(array, message):
    with pytest.raises(CameraError, match=message):
        read_response(array)
