"""Regions, lines and edges on a map, and the fit of a decay."""

import csv
import json

import numpy as np
import pytest

import camera
from camera.cli import main
from camera.measuring.measured import measured_facts
from camera.output.measured_rows import measured_rows
from testkit.time_scenes import PERIOD, counted, field_run, times


def two_dyes():
    """1 ns on the left, and 3 ns on the right."""
    lifetimes = np.where(np.indices((16, 16))[1] < 8, 1e-9, 3e-9)
    cube = np.exp(-times() / lifetimes[..., None])
    return counted(cube / cube.sum(axis=-1, keepdims=True), 1e6)


def test_a_region_of_lifetimes_gets_its_mean_and_its_fit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    two_dyes().save("run.spc")
    line = f"measure run.spc --map lifetime --laser-period {PERIOD}s -o values.csv --json"
    line += " --region 1,1,5,14 --region 0,0,16,16 --report figure.svg"
    assert main(line.split()) == 0
    facts = json.loads(capsys.readouterr().out)
    one, both = facts["regions"]
    assert facts["axes"] == [] and one["mean"] == pytest.approx(1e-9, rel=0.05)
    assert one["decays"][0]["lifetimes"] == pytest.approx([1e-9], rel=0.05)
    assert both["decays"][0]["lifetimes"] == pytest.approx([1e-9, 3e-9], rel=0.1)
    assert both["decays"][0]["shares"] == pytest.approx([0.5, 0.5], abs=0.05)
    rows = csv.DictReader((tmp_path / "values.csv").read_text().splitlines())
    assert {"lifetime_2", "share_2", "background"} <= {row["quantity"] for row in rows}
    assert "of the light" in (tmp_path / "figure.svg").read_text(encoding="utf-8")


def test_a_curve_keeps_its_times():
    measured = camera.measure(two_dyes(), region=(1, 1, 5, 14), warn=False)
    (axis,) = measured.axes
    assert (axis.name, axis.unit, axis.values) == ("time", "s", tuple(times()))
    assert "Region 1 (1,1,5,14), 0.1 ns" in measured_rows(measured_facts(measured))


def test_a_field_needs_a_map():
    with pytest.raises(camera.CameraError, match="--map amplitude or --map phase"):
        camera.measure(field_run(np.ones((16, 16)) * 1j), region=(1, 1, 5, 5))


def test_a_profile_of_phase_goes_the_short_way_round():
    run = field_run(np.exp(1j * (np.pi + 0.05 * (np.indices((16, 16))[1] - 7.5))), 0.01)
    measured = camera.measure(run, map="phase", line=(2.5, 8, 12.5, 8), warn=False)
    assert np.abs(measured.lines[0].value).min() > 2.8
