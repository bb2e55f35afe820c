import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.special import ndtr

import camera
from camera.output.measured_rows import with_error
from hardware import SimulatedRig

Y, X = np.indices((24, 32))
SCENE = 0.2 + 0.6 * ndtr((X - 16 + 0.2 * (Y - 12)) / 1.2)
ALL = "--circle 26,12,3 --region 1,2,6,8 --line 2,12,29,12 --edge 8,4,16,16"


def record(scene, path, repeats=1, family="multilevel", **facts):
    patterns = camera.make_patterns(family, "32x24", ratio=0.5)
    run = camera.acquire(SimulatedRig(scene, "lab"), patterns, repeats=repeats)
    return replace(run, **facts).save(path)


def table(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_grey_still(spc):
    record(SCENE, "run.spc", pixel_size=2e-5)
    facts = spc(f"measure run.spc {ALL} -o values.csv --report figure.png --json").json
    assert [each["mean"] for each in facts["regions"]] == pytest.approx([0.2, 0.8], abs=0.01)
    assert all(0 < each["error"] < 0.01 for each in facts["regions"])
    (line,), (edge,) = facts["lines"], facts["edges"]
    assert line["value"] == pytest.approx(SCENE[12, 2:30], abs=0.05)
    assert line["distance_m"][-1] == pytest.approx(27 * 2e-5)
    assert edge["found"] is True and edge["width_m"] == pytest.approx(2.563 * 1.2 * 2e-5, rel=0.1)
    assert facts["findings"] == facts["axes"] == [] and facts["width"] == 32
    rows = table("values.csv")
    assert float(rows[0]["error"]) == pytest.approx(facts["regions"][0]["error"], rel=1e-5)
    assert sum(row["quantity"] == "profile" for row in rows) == 28
    assert Path("figure.png").stat().st_size
    printed = spc(f"measure run.spc {ALL}").out
    assert with_error(facts["regions"][0]["mean"], facts["regions"][0]["error"]) in printed
    assert "µm" in printed and "cycles/mm" in printed and "pixel's own width" in printed


@pytest.mark.parametrize("repeats", [1, 2])
def test_a_cube_gives_spectra(spc, repeats):
    spectrum = np.array([1, 0.5, 0.8, 0.4])
    record(SCENE[..., None] * spectrum, "run.spc", repeats, wavelengths=(500, 550, 600, 650))
    facts = spc(f"measure run.spc {ALL} -o values.csv --report figure.pdf --json").json
    wanted = np.squeeze([0.8 * spectrum] * repeats)
    assert np.array(facts["regions"][1]["mean"]) == pytest.approx(wanted, abs=0.01)
    assert np.shape(facts["lines"][0]["error"]) == (*wanted.shape, 28)
    assert np.shape(facts["edges"][0]["sigma"]) == wanted.shape
    assert facts["axes"][-1] == {"name": "wavelength", "unit": "nm", "values": [500, 550, 600, 650]}
    assert [row["wavelength_nm"] for row in table("values.csv")[:2]] == ["500", "550"]


def test_channels_of_time_give_a_decay(spc):
    record(SCENE[..., None] * [1, 0.5], "run.spc", channel_times=(1e-9, 2e-9))
    spc("measure run.spc --region 24,4,6,16 -o a.csv")
    assert [float(row["time_s"]) for row in table("a.csv")] == [1e-9, 2e-9]


def test_a_run_cut_into_a_series_gives_a_curve(spc):
    record(SCENE, "run.spc", family="random")
    printed = spc("measure run.spc --region 24,4,6,16 --pictures 2 -o a.csv --report a.svg").out
    assert "picture 2" in printed
    assert [row["picture"] for row in table("a.csv")] == ["1", "2"]
    assert [float(row["value"]) for row in table("a.csv")] == pytest.approx([0.8, 0.8], abs=0.03)


def test_a_flat_gives_a_transmittance_under_any_method(spc):
    beam = 1 - 0.5 * Y / 24
    record(SCENE * beam, "run.spc"), record(beam, "flat.spc")
    for method in ("tv", "linear"):
        facts = spc(f"measure run.spc --flat flat.spc {ALL} --method {method} --json").json
        assert [each["mean"] for each in facts["regions"]] == pytest.approx([0.2, 0.8], abs=0.02)


def test_a_box_without_an_edge_gets_no_number(spc):
    record(SCENE, "run.spc")
    facts = spc("measure run.spc --edge 0,0,8,20 -o a.csv --report a.png --json").json
    assert facts["edges"][0]["found"] is False and facts["edges"][0]["width"] is None
    assert facts["findings"][0]["kind"] == "no_edge" and facts["warnings"]
    assert {row["value"] for row in table("a.csv")} == {""}


def test_wrong_masks_put_the_errors_in_doubt(spc):
    run = record(SCENE, "run.spc", family="random")
    replace(run, readings=np.roll(run.readings, 2), path=None).save("shifted.spc")
    assert "errors may be too small" in spc("measure shifted.spc --region 1,1,4,4").err


@pytest.mark.parametrize(
    "words, said",
    [
        ("", "Say what to measure"),
        ("--region 1,2,3", "X,Y,W,H"),
        ("--region 1,2,3,4 --region 1,2,x,4", "X,Y,W,H"),
        ("--region 1,2,nan,4", "X,Y,W,H"),
        ("--region 1,2,-3,4", "above zero"),
        ("--region 1.5,2,3,4", "whole numbers"),
        ("--region 30,2,3,4", "outside"),
        ("--region -1,2,3,4", "outside"),
        ("--circle 5,22,3", "outside"),
        ("--circle 5,5,-1", "above zero"),
        ("--circle 5.5,5.5,0.2", "no pixel"),
        ("--line 0,0,0,24", "outside"),
        ("--line 3,3,3,3", "no length"),
        ("--edge 3,3,4,4", "too small"),
        ("--region 1,1,2,2 -o a.txt", ".csv"),
        ("--region 1,1,2,2 --psf run.png --report run.png", "also an input"),
    ],
)
def test_mistakes_are_refused_before_the_work(spc, monkeypatch, words, said):
    record(SCENE, "run.spc")
    monkeypatch.setattr("camera.measuring.analysis", None)
    assert said in spc(f"measure run.spc {words}", status=1).err


def test_sources_are_never_replaced(spc):
    np.savetxt("white.csv", record(np.ones((24, 32)), "white.spc", family="random").readings)
    spc("import white.csv --patterns random --size 32x24 --ratio 0.5 -o flat.spc")
    Image.fromarray(np.pad(np.uint8([[255]]), 2)).save("psf.png")
    record(SCENE, "run.spc")
    before = [Path(name).read_bytes() for name in ("white.csv", "psf.png")]
    spc("measure run.spc --flat flat.spc --region 1,1,4,4 -o white.csv", status=1)
    measured = camera.measure("run.spc", flat="flat.spc", psf="psf.png", region=(1, 1, 4, 4))
    for write, name in ((measured.save, "white.csv"), (measured.plot, "psf.png")):
        with pytest.raises(camera.CameraError):
            write(name)
    assert before == [Path(name).read_bytes() for name in ("white.csv", "psf.png")]


def test_python_takes_one_shape_or_a_list(spc):
    run = record(SCENE, "run.spc")
    one = camera.measure(run, region=(1, 2, 6, 8))
    several = camera.measure(run, region=[(1, 2, 6, 8), (0, 0, 32, 24)])
    assert isinstance(one.regions[0].mean, float) and one.regions[0] == several.regions[0]
    assert "±" in one._repr_html_() and isinstance(one.result, camera.Result)
    for wrong in ("1,2,3,4", 5, [(1, 2, 3, 4), (1, 2)], {"x": 1}):
        with pytest.raises(camera.CameraError, match="X,Y,W,H"):
            camera.measure(run, region=wrong)


@pytest.mark.parametrize(
    "value, error, text",
    [
        (0.4234, 0.021, "0.42 ± 0.02"),
        (0.4234, 0.0141, "0.423 ± 0.014"),
        (-0.001, 0.03, "0.00 ± 0.03"),
        (12345, 310, "12300 ± 300"),
        (4.234e-9, 2e-11, "(4.23 ± 0.02)e-9"),
        (0, 0, "0 ± 0"),
        (np.nan, np.nan, "no value"),
    ],
)
def test_a_value_has_as_many_digits_as_its_error(value, error, text):
    assert with_error(value, error) == text
