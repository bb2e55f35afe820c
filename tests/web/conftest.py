import numpy as np
import pytest

import camera
from hardware import SimulatedRig

MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Recordings of each kind, and two files that a request must not reach."""
    folder = tmp_path_factory.mktemp("bench") / "runs"
    folder.mkdir()
    patterns = camera.make_patterns("random", 32, ratio=0.5)
    camera.acquire(SimulatedRig(), patterns, folder.parent / "outside.spc")
    (folder / "link.spc").symlink_to(folder.parent / "outside.spc")
    (folder / "broken.spc").write_text("no recording")
    camera.acquire(SimulatedRig(), patterns, folder / "series.spc", repeats=3)
    cube = np.tri(32)[..., None] * np.linspace(0.2, 1, 5) + 0.1
    readings = camera.acquire(SimulatedRig(cube), patterns).readings
    bands = (400, 450, 500, 550, 600)
    camera.Recording(patterns, "pairs", readings, wavelengths=bands).save(folder / "cube.spc")
    camera.acquire(SimulatedRig(), patterns, folder / "<i>still.spc", notes=MARKUP)
    return folder
