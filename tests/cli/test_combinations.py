"""Features used together, and the ordinary mistakes with them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.fft import dctn

import camera
from camera.output.report import report_figure
from hardware import SimulatedRig


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--size 8 --method l1 --weight 1", "takes no weight"),
        ("--size 8 --method l1 --basis nothing", "Unknown basis"),
        ("--size 300 --method omp", "65,536 pixels"),
    ],
)
def test_simulate_refuses_a_method_before_it_records(spc, options, cause):
    assert cause in spc(f"simulate {options} --save run.spc", status=1).err
    assert not list(Path().iterdir())


def test_notes_need_a_recording(spc):
    assert "--save" in spc("simulate --size 8 --notes lost", status=1).err


def test_a_recording_is_not_named_like_a_table(spc):
    assert "spc export" in spc("acquire --rig sim: --size 8 -o run.csv", status=1).err
    assert not Path("run.csv").exists()


def test_sweep_says_that_it_uses_one_picture(spc):
    first, second = (Image.linear_gradient("L").rotate(turn) for turn in (0, 90))
    first.save("clip.gif", save_all=True, append_images=[second])
    assert "only the first" in spc("sweep clip.gif --size 8 --ratios 0.5 --patterns random").err


def test_a_batch_balances_colour_and_leaves_grey(spc):
    spc("acquire --rig sim: --size 8 -o grey.spc")
    spc("acquire --rig sim: --size 8 --color -o colour.spc")
    spc("reconstruct grey.spc colour.spc --white-balance 1,1,0.1 -o out/")
    assert Image.open("out/grey.png").mode == "L"
    assert np.asarray(Image.open("out/colour.png"))[..., 2].max() < 40


@pytest.mark.parametrize(
    "options", ["--method l1 --basis nothing", "--white-balance auto --format npy"]
)
def test_a_fault_of_all_recordings_ends_a_bulk(spc, options):
    spc("acquire --rig sim: --size 8 --color -o run.spc")
    facts = spc(f"reconstruct run.spc -o out/ --json {options}", status=1).json
    assert facts.keys() == {"error", "warnings"}


def test_exact_readings_are_not_blamed_on_noise(spc):
    facts = spc("acquire --rig sim:coffee --size 12x9 --until 90 -o run.spc --json").json
    assert [sentence[:24] for sentence in facts["warnings"]] == ["All the masks give about"]


@pytest.mark.parametrize("options", ["", "--color", "--scheme single"])
def test_the_estimate_of_a_noisy_scan_is_its_noise(spc, options):
    line = f"simulate coffee --size 48 --patterns raster --noise lab -o scan.npy --json {options}"
    estimate = spc(line).json["estimated_psnr"]
    truth = SimulatedRig("coffee", color="color" in options).scene((48, 48))
    error = (np.load("scan.npy") - truth).std()
    assert estimate == pytest.approx(-20 * np.log10(error), abs=1.5)


def test_stray_light_does_not_raise_the_estimate_of_a_scan():
    patterns = camera.make_patterns("raster", 32)
    scan = camera.acquire(SimulatedRig("coffee", "lab"), patterns, scheme="single")
    dim, bright = (
        camera.reconstruct(replace(scan, rig={}, readings=scan.readings + stray)).estimated_psnr
        for stray in (0, 500)
    )
    assert bright == pytest.approx(dim, abs=0.5)


def test_a_sparse_decoder_leaves_a_cube_sparse(spc):
    grey = SimulatedRig("coffee").scene((32, 32))
    np.save("cube.npy", grey[..., None] * np.linspace(0.2, 1, 5))
    spc("simulate cube.npy --method omp --basis dct --sparsity 40 -o out.npy")
    coefficients = dctn(np.load("out.npy")[..., -1], norm="ortho")
    assert np.sum(np.abs(coefficients) > 1e-3) <= 41  # and the mean


def test_the_short_last_picture_of_a_series_is_named():
    whole = camera.acquire(SimulatedRig("coffee"), camera.make_patterns("random", 16), repeats=3)
    frames = 2 * (64 + 20)
    cut = replace(whole, readings=whole.readings[:frames], clipped=whole.clipped[:frames])

    figure = report_figure(cut, camera.reconstruct(cut))
    assert "Picture 2 of 3, from only 20 masks" in [axes.get_title() for axes in figure.axes]
    result = camera.reconstruct(cut, first=40)
    assert len(result.image) == 1
    assert "Picture 2 is left out: it has only 20 masks." in result.warnings
