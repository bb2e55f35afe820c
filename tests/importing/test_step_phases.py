"""Fourier steps of any phases, against frames that are built here by the formula."""

from itertools import permutations

import numpy as np
import pytest

from camera import CameraError, CameraWarning, import_readings, load, make_patterns
from camera.recording import Recording

SCENE = np.random.default_rng(0).random((6, 8))
OURS = make_patterns("fourier", (8, 6), ratio=1).frequencies
HALF_PLANE = np.array([(v, u) for u in range(5) for v in range(-3, 3)])  # with some conjugates
GRID = np.argwhere(np.ones((6, 8))) - (3, 4)
NAMED = {"patterns": "fourier", "size": (8, 6)}
LISTED = NAMED | {"frequencies": HALF_PLANE}
PHASES = [
    (0, 180, 270, 90),
    (360, -90, -180, 90),
    (-120, 0, 120),
    (45, 135, 225, 315),
    (0, 90, 180),
    (10, 80, 200, 250),
    (0, 90, 180, 360),
    (0, 72, 144, 216, 288),
    tuple(range(0, 360, 45)),
]


def read(frequencies, phases):
    """(frequencies, phases), on an offset."""
    y, x = np.indices(SCENE.shape)
    angles = np.array([2 * np.pi * (v * y / 6 + u * x / 8) for v, u in frequencies])
    frames = (1 + np.cos(angles[:, None] + np.radians(phases)[:, None, None])) / 2
    return np.tensordot(frames, SCENE) + 3


def check(run):
    """The readings are those of the recording's own masks."""
    expected = (run.patterns.forward(SCENE) + SCENE.sum()) / 2 + 3
    np.testing.assert_allclose(run.readings, np.tile(expected, run.repeats))


@pytest.mark.parametrize("phases", PHASES)
def test_tables_lists_grids_and_series(phases):
    ours, grid = read(OURS, phases), read(GRID, phases).reshape(6, 8, -1)
    for readings, how in [
        (ours, NAMED),
        (ours[:9].ravel(), NAMED),
        (ours[:9].ravel(), NAMED | {"count": 9 * len(phases)}),
        (np.tile(ours[:9].ravel(), 2), NAMED | {"repeats": 2}),
        (read(HALF_PLANE, phases), LISTED),
        (grid, {"patterns": "fourier"}),
    ]:
        run = import_readings(readings, step_phases=phases, **how)
        assert run.patterns.steps == min(len(phases), 4) and run.complete
        check(run)


@pytest.mark.parametrize("phases", PHASES)
def test_a_recording_that_was_imported_with_the_wrong_steps(phases):
    wrong = import_readings(read(OURS[:7], phases).ravel(), **NAMED)
    check(import_readings(wrong, step_phases=",".join(map(str, phases))))


@pytest.mark.parametrize("others", list(permutations([90, 180, 270])))
def test_a_recording_whose_conjugates_were_averaged_in_the_wrong_order(tmp_path, others):
    phases = (0, *others)
    import_readings(read(HALF_PLANE, phases), tmp_path / "a.spc", **LISTED)
    load(tmp_path / "a.spc").export(tmp_path / "a.npz")
    for name in "a.spc", "a.npz":
        check(import_readings(tmp_path / name, step_phases=phases))


def test_conjugates_that_cancelled_ask_for_the_original():
    phases = (90, 180, 270, 0)
    with pytest.warns(CameraWarning, match="4 of 26 frequencies.*original file"):
        run = import_readings(
            import_readings(read(HALF_PLANE, phases), **LISTED), step_phases=phases
        )
    assert np.isnan(run.readings).sum() == 16
    grid = import_readings(read(GRID, phases).reshape(6, 8, 4), patterns="fourier")
    with pytest.raises(CameraError, match="original file"):
        import_readings(grid, step_phases=phases)


def test_reversing_negates_the_phases():
    readings = read(HALF_PLANE, (-45, -135, -225, -315))
    check(import_readings(readings, step_phases="45,135,225,315", reverse_phase=True, **LISTED))
    check(import_readings(read(HALF_PLANE, (0, -120, -240)), reverse_phase=True, **LISTED))


def test_a_bad_reading_moves_with_its_step_or_spoils_what_is_made_from_it():
    readings = np.where(np.arange(12) == 5, np.nan, np.arange(12.0))
    run = Recording(
        make_patterns("fourier", 8, count=12, steps=4), "single", readings, readings == 9
    )
    moved = import_readings(run, step_phases="0,180,270,90")
    np.testing.assert_array_equal(moved.readings, [0, 3, 1, 2, 4, 7, np.nan, 6, 8, 11, 9, 10])
    assert np.flatnonzero(moved.clipped).tolist() == [10]
    mixed = import_readings(run, step_phases="45,135,225,315")
    assert np.flatnonzero(np.isnan(mixed.readings)).tolist() == [4, 5, 6, 7]
    assert np.flatnonzero(mixed.clipped).tolist() == [8, 9, 10, 11]


def test_an_offset_in_phase_keeps_the_noise_white():
    noise = np.random.default_rng(1).normal(size=(2000, 4))
    run = import_readings(noise, patterns="fourier", size=64, step_phases=(45, 135, 225, 315))
    np.testing.assert_allclose(np.cov(run.readings.reshape(-1, 4).T), np.eye(4), atol=0.1)


@pytest.mark.parametrize("phases", [(0, 90, 180, 270), (45, 135, 225, 315)])
def test_a_list_is_divided_by_its_reference_before_anything_is_averaged(phases):
    readings = read(HALF_PLANE, phases).ravel()
    lamp = np.random.default_rng(2).uniform(0.7, 1.3, len(readings))
    table = np.column_stack([readings * lamp / np.median(lamp), lamp])
    check(import_readings(table, reference=2, step_phases=phases, **LISTED))
    with pytest.raises(CameraError, match="no column for the lamp"):
        import_readings(read(GRID, phases).reshape(6, 8, 4), patterns="fourier", reference=2)


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"step_phases": "0,90"}, "do not determine"),
        ({"step_phases": "0,180,360,540"}, "do not determine"),
        ({"step_phases": "0,1.57,3.14,4.71"}, "in degrees"),
        ({"step_phases": "0,pi"}, "as in 0,180,270,90"),
        ({"step_phases": [0, 90, np.nan]}, "as in 0,180,270,90"),
        ({"step_phases": 90}, "as in 0,180,270,90"),
        ({"step_phases": "0,120,240", "steps": 4}, "Leave out --steps"),
        ({"step_phases": "0,120,240"}, "4 steps a row"),
        ({"step_phases": "0,120,240", "patterns": "hadamard"}, "for --patterns fourier"),
        ({"steps": 5}, "give their --step-phases"),
    ],
)
def test_refusals(how, message):
    with pytest.raises(CameraError, match=message):
        import_readings(read(OURS, (0, 90, 180, 270)), **NAMED | how)
