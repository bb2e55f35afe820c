"""The figures of maps, fields and cubes of time."""

from dataclasses import replace

import numpy as np
import pytest

import camera
from testkit.time_scenes import counted, dyes, echoes, field_run, vortex


def texts(figure):
    every = [each for axes in figure.axes for each in (axes, *axes.child_axes)]
    return {text for a in every for text in (a.get_title(), a.get_xlabel(), a.get_ylabel())}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("lifetime", {"Phase lifetime", "ns", "Phasors"}),
        ("delay", {"Delay", "ns"}),
        (None, {"Picture, total over time"}),
    ],
)
def test_a_figure_of_times_has_units_and_histograms(name, expected):
    result = camera.reconstruct(counted(dyes(0.3e-9)[0][::4, ::4], 1e5), map=name, warn=False)
    assert expected | {"time (ns)"} <= texts(result.plot())


def test_a_map_has_its_errors_and_is_drawn_even_if_it_is_empty(tmp_path):
    result = camera.reconstruct(counted(echoes(16)[0]), map="depth", error_map=True, warn=False)
    assert {"Depth", "m", "Standard error"} <= texts(result.plot())
    nothing = np.full_like(result.image, np.nan)
    empty = replace(result, image=nothing, error_map=nothing)
    empty.plot(tmp_path / "report.png")
    empty.save(tmp_path / "map.png")
    assert "no pixel" in empty._repr_html_()


@pytest.mark.parametrize("name", [None, "amplitude", "phase"])
def test_a_field_shows_both_its_parts(name):
    result = camera.reconstruct(field_run(vortex(16), 0.01), map=name, warn=False)
    assert {"Amplitude", "Phase", "rad"} <= texts(result.plot())


def test_a_comparison_scores_the_whole_field_or_says_that_it_does_not(tmp_path):
    run, how = field_run(vortex(32), 0.01), {"methods": ["wavelet"], "counts": [256]}
    np.save(tmp_path / "turned.npy", 1j * vortex(32))
    turned = camera.compare(run, tmp_path / "turned.npy", **how)
    mirrored = camera.compare(run, vortex(32).conj(), **how)
    assert turned.points[0].psnr > 30 > mirrored.points[0].psnr + 15
    turned.plot(tmp_path / "figure.png")
    real = camera.compare(run, np.abs(vortex(32)), **how)
    assert real.points[0].psnr > 30 and "amplitude" in " ".join(real.notes)


@pytest.mark.parametrize("name", [None, "phase", "lifetime"])
@pytest.mark.slow
def test_a_series_is_saved_drawn_and_measured(name, tmp_path):
    run = counted(dyes()[0][::4, ::4], 1e5) if name == "lifetime" else field_run(vortex(16), 0.01)
    readings = np.concatenate([run.readings] * 2)
    facts = {"channel_times": run.channel_times, "is_complex": run.is_complex}
    run = camera.Recording(run.patterns, run.scheme, readings, repeats=2, **facts)
    result = camera.reconstruct(run, map=name, warn=False)
    for file in ("a.png", "a.gif", "a.mat"):
        result.save(tmp_path / file)
    assert texts(result.plot())
    if name:
        measured = camera.measure(run, map=name, region=(3, 3, 3, 3), warn=False)
        assert measured.regions[0].mean.shape == (2,)
        assert measured.plot() and "picture 2" in measured._repr_html_()
