"""What the page is told of a field, and of a cube of time."""

import pytest

import camera
from camera.web import darkroom
from testkit.time_scenes import counted, echoes, field_run, vortex


def test_a_field_is_offered_only_in_formats_that_hold_it(tmp_path):
    field_run(vortex(16), 0.01).save(tmp_path / "run.spc")
    answer, _ = darkroom._look(camera.reconstruct(tmp_path / "run.spc", warn=False), None)
    assert ".mat" in answer["downloads"] and ".tif" not in answer["downloads"]
    assert not answer["has_curves"]


def test_a_pixel_is_plotted_against_time():
    answer, _ = darkroom._pixel(camera.reconstruct(counted(echoes(16)[0]), warn=False), None, 3, 3)
    assert answer["axis"] == "Time (ns)" and answer["places"][0] == pytest.approx(0.1)
