import numpy as np
from scipy.io import savemat

import camera


def test_a_cell_for_each_run_makes_a_series(tmp_path):
    runs = np.random.default_rng(0).uniform(1, 2, (3, 128))
    cells = np.empty((1, 3), object)
    for index, run in enumerate(runs):
        cells[0, index] = run[None]
    savemat(tmp_path / "a.mat", {"runs": cells})
    series = camera.import_readings(tmp_path / "a.mat", patterns="random", size=16, scheme="pairs")
    assert series.repeats == 3
    np.testing.assert_array_equal(series.readings, runs.ravel())
