"""A file holds only masks that its description makes again."""

import numpy as np
import pytest

from camera import CameraError, Recording, import_readings, load, make_patterns
from camera.pipeline import cut_into


def run(name, repeats=1, **options):
    patterns = make_patterns(name, 16, count=100, **options)
    readings = np.random.default_rng(0).random(200 * repeats)
    return Recording(patterns, "pairs", readings, repeats=repeats)


@pytest.mark.parametrize(
    "name, fresh", [("random", False), ("random", True), ("bernoulli", False), ("gaussian", False)]
)
@pytest.mark.parametrize("write, file", [("save", "a.spc"), ("export", "a.npz")])
def test_a_cut_run_is_refused(tmp_path, name, fresh, write, file):
    cut = cut_into(run(name, fresh=fresh), 3)
    with pytest.raises(CameraError, match="original recording, and give --pictures again"):
        getattr(cut, write)(tmp_path / file)
    assert not list(tmp_path.iterdir())


def test_a_later_picture_of_a_cut_run_is_refused(tmp_path):
    with pytest.raises(CameraError, match="--pictures again"):
        cut_into(run("random"), 3).pictures()[1].save(tmp_path / "a.spc")


@pytest.mark.parametrize("name", ["random", "multilevel"])
def test_a_fresh_series_and_its_pictures_keep_their_masks(tmp_path, name):
    video = run(name, repeats=3, fresh=True)
    video.save(tmp_path / "a.spc")
    video.export(tmp_path / "a.npz")
    video.pictures()[2].save(tmp_path / "last.spc")
    for last in (
        load(tmp_path / "a.spc").pictures()[2],
        import_readings(tmp_path / "a.npz").pictures()[2],
        load(tmp_path / "last.spc"),
    ):
        assert np.array_equal(
            last.patterns.masks(0, 100), video.patterns.for_picture(2).masks(0, 100)
        )
