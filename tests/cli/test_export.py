import csv
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import loadmat

import camera
from camera.patterns import stored_patterns
from camera.recording import Recording

NOTES = '=1+1;=2+2,"@µ"\r\n-3\t+4'
SUFFIXES = ["npz", "mat", "h5", "csv"]


def read_export(path):
    """With each format's own library."""
    if path.endswith("npz"):
        return dict(np.load(path))
    if path.endswith("mat"):
        return loadmat(path, squeeze_me=True)
    if path.endswith("h5"):
        with h5py.File(path) as root:
            return {k: v.asstr()[()] if k == "description" else v[()] for k, v in root.items()}
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(np.genfromtxt(path, delimiter=",", names=True)) == len(rows)
    names = ("readings", "measurements", "clipped")
    columns = {name: [float(row[name]) for row in rows if row[name]] for name in names}
    return columns | {"description": rows[0]["description"].removeprefix("#")}


def save(patterns, scheme, frames):
    readings = np.random.default_rng(0).normal(50, 1, frames)
    readings[4], readings[9] = np.nan, 1e4
    return Recording(patterns, scheme, readings, readings > 100, notes=NOTES).save("run.spc")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_unfinished_run_is_exported_raw(spc, suffix):
    run = save(camera.make_patterns(size="16x12", count=60, seed=5), "pairs", 101)
    spc(f"export run.spc -o out.{suffix}")
    found = read_export(f"out.{suffix}")
    np.testing.assert_array_equal(found["readings"], run.readings)
    differences = run.readings[:100:2] - run.readings[1::2]
    np.testing.assert_array_equal(found["measurements"], differences)
    assert np.flatnonzero(found["clipped"]).tolist() == [9]
    description = json.loads(str(found["description"]))
    assert (description["notes"], description["patterns"]["seed"]) == (NOTES, 5)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_export_imports_again(spc, suffix):
    run = save(camera.make_patterns("hadamard", "16x12", count=60, order="cake"), "pairs", 120)
    spc(f"export run.spc -o out.{suffix}")
    readings = "out.csv --column readings" if suffix == "csv" else f"out.{suffix}:readings"
    spc(f"import {readings} --masks out.{suffix} -o again.spc")
    again = camera.load("again.spc")
    np.testing.assert_array_equal(again.readings, run.readings)
    assert (again.patterns.describe(), again.scheme) == (run.patterns.describe(), "pairs")
    spc(f"import out.{suffix} -o whole.spc")
    whole = camera.load("whole.spc")
    np.testing.assert_array_equal(whole.readings, run.readings)
    assert (np.flatnonzero(whole.clipped).tolist(), whole.notes) == ([9], NOTES)


@pytest.mark.parametrize("suffix", SUFFIXES[:3])
@pytest.mark.parametrize("grey", [False, True])
def test_stored_masks_go_along(spc, suffix, grey):
    masks = np.random.default_rng(1).uniform(-1, 1, (11, 3, 5)).astype(np.float32)
    masks = masks if grey else np.sign(masks)
    run = save(stored_patterns(masks), "single", 11)
    spc(f"export run.spc -o out.{suffix}")
    found = read_export(f"out.{suffix}")
    expected = np.moveaxis(masks, 0, 2) if suffix == "mat" else masks
    np.testing.assert_array_equal(found["masks"], expected)
    np.testing.assert_array_equal(found["measurements"], run.readings)
    spc(f"import out.{suffix}:readings --masks out.{suffix}:masks -o again.spc")
    again = camera.load("again.spc")
    assert (again.patterns.fingerprint(), again.scheme) == (run.patterns.fingerprint(), "single")
    assert "cannot hold" in spc("export run.spc -o out.csv").err


@pytest.mark.parametrize("separator", ",;\t")
def test_notes_start_no_cell(spc, separator):
    save(camera.make_patterns(size=8), "single", 16)
    spc("export run.spc -o out.csv")
    with open("out.csv", newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert cells and not any(cell.startswith(tuple("=+-@")) for cell in cells)


def test_a_recording_is_never_replaced(spc):
    save(camera.make_patterns(size=8), "single", 16).save("other.npz")
    before = Path("other.npz").read_bytes()
    assert "holds a recording" in spc("export run.spc -o other.npz", status=1).err
    assert "holds a recording" in spc("patterns run.spc -o other.npz", status=1).err
    assert Path("other.npz").read_bytes() == before


def save_spectra():
    """A series cut short in its third picture, with a dead channel."""
    readings = np.random.default_rng(0).normal(50, 1, (51, 4))
    readings[:, 2] = np.nan
    more = {"repeats": 3, "wavelengths": (450, 532.1, 600, 700), "clipped": np.arange(51) == 9}
    patterns = camera.make_patterns(size=8, count=10)
    return Recording(patterns, "pairs", readings, **more).save("run.spc")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_channels_and_repeats_are_exported(spc, suffix):
    run = save_spectra()
    spc(f"export run.spc -o out.{suffix}")
    if suffix == "csv":
        with open("out.csv", newline="") as file:
            rows = list(csv.DictReader(file))
        found = {"description": rows[0]["description"][1:]}
        for name in ("readings", "measurements"):
            filled = [row for row in rows if row[f"{name}_1"]]
            found[name] = [[float(row[f"{name}_{n}"]) for n in "1234"] for row in filled]
    else:
        found = read_export(f"out.{suffix}")
        np.testing.assert_array_equal(found["wavelengths"], run.wavelengths)
    np.testing.assert_array_equal(found["readings"], run.readings)
    np.testing.assert_array_equal(found["measurements"], run.readings[:50:2] - run.readings[1::2])
    description = json.loads(str(found["description"]))
    assert (description["repeats"], description["wavelengths"]) == (3, [450, 532.1, 600, 700])


@pytest.mark.parametrize("suffix", SUFFIXES[:3])
def test_channels_and_repeats_import_again(spc, suffix):
    run = save_spectra()
    spc(f"export run.spc -o out.{suffix}")
    spc(f"import out.{suffix} -o again.spc")
    again = camera.load("again.spc")
    np.testing.assert_array_equal(again.readings, run.readings)
    np.testing.assert_array_equal(again.clipped, run.clipped)
    assert (again.repeats, again.wavelengths) == (3, run.wavelengths)


def test_a_series_gives_the_frames_of_one_picture(spc):
    run = save_spectra()
    assert "3 times" in " ".join(spc("patterns run.spc -o frames.npy").err.split())
    np.testing.assert_array_equal(np.load("frames.npy")[::2], run.patterns.masks(0, 10) > 0)


def test_the_files_that_were_imported_are_not_replaced(spc):
    np.savetxt("log.csv", np.random.default_rng(0).random(12))
    np.save("phi.npy", np.random.default_rng(1).integers(0, 2, (12, 4, 4)))
    before = [Path(name).read_bytes() for name in ("log.csv", "phi.npy")]
    spc("import log.csv --masks phi.npy -o log.spc")
    assert "imported from log.csv" in spc("export log.spc -o log.csv", status=1).err
    assert "imported from phi.npy" in spc("patterns log.spc -o phi.npy", status=1).err
    assert [Path(name).read_bytes() for name in ("log.csv", "phi.npy")] == before

    spc("export log.spc -o own.npz")
    spc("import own.npz --notes newer -o again.spc")
    assert "imported from own.npz" in spc("export again.spc -o own.npz", status=1).err
    assert "newer" not in str(np.load("own.npz")["description"])


def test_a_recording_lends_its_masks(spc):
    spc("acquire --rig sim: --size 8 --seed 5 --scheme single -o run.spc")
    np.savetxt("log.csv", values := np.random.default_rng(0).random(16))
    spc("import log.csv --masks run.spc -o lent.spc")
    lent, lender = camera.load("lent.spc"), camera.load("run.spc")
    assert lent.scheme == "single" and np.array_equal(lent.readings, values)
    assert np.array_equal(lent.patterns.masks(0, 16), lender.patterns.masks(0, 16))
    assert "is a folder" in spc("import . --masks run.spc -o no.spc", status=1).err
