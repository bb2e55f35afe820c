import numpy as np
import pytest

from camera.patterns import FAMILIES
from camera.pipeline import METHODS


@pytest.mark.parametrize(
    ("command", "names"),
    [(command, FAMILIES) for command in ("simulate", "acquire", "patterns", "sweep")]
    + [(command, METHODS) for command in ("simulate", "reconstruct", "sweep")],
)
def test_help_lists_the_librarys_names(spc, command, names):
    assert f": {', '.join(names)}." in " ".join(spc(f"{command} --help").out.split())


@pytest.mark.parametrize("method", ["wavelet", "nonlocal", "tv"])
def test_non_negativity_can_be_decided(spc, method):
    scene = "sparse --size 32 --noise noisy --save run.spc --force"
    for command in (f"simulate {scene}", "reconstruct run.spc"):
        spc(f"{command} --method {method} --non-negative -o kept.npy")
        spc(f"{command} --method {method} --allow-negative -o free.npy")
        assert np.load("free.npy").min() < 0 <= np.load("kept.npy").min()


def test_help_cuts_no_summary_short(spc):
    assert "..." not in spc("--help").out.partition("Commands:")[2]
