"""Version 4 of the format, and the way to it from each older one."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import hadamard

from camera import acquire, import_readings, load, make_patterns
from camera.recording import storage
from hardware import SimulatedRig

DATA = Path(__file__).with_name("data")


def stated(path, query):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchone()[0]


def test_version_4_files_still_load():
    """Six listed rows of Sylvester's matrix, on a ramp. Never write the file again."""
    run, masks = load(DATA / "version4.spc"), hadamard(64)[[0, 9, 63, 4, 32, 17]]
    np.testing.assert_array_equal(run.patterns.masks(0, 6).reshape(6, 64), masks)
    np.testing.assert_array_equal(run.readings[::2], (masks > 0) @ np.arange(64) / 64)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_writing_to_an_older_file_brings_it_up_to_date(tmp_path, version):
    path = Path(shutil.copy(DATA / f"version{version}.spc", tmp_path))
    before = load(path)
    with closing(storage.Writer(path)) as writer:
        writer.replace([])
    assert stated(path, "PRAGMA user_version") == 4
    after = load(path)
    np.testing.assert_array_equal(after.readings, before.readings)
    for name in "rig", "times", "target", "wavelengths", "repeats":
        assert getattr(after, name) == getattr(before, name)


def test_a_version_3_run_extends(tmp_path):
    path = shutil.copy(DATA / "version3.spc", tmp_path)
    before, scene = load(path), np.arange(96).reshape(8, 12) / 128
    more = make_patterns("multilevel", (12, 8), count=60, seed=before.patterns.describe()["seed"])
    acquire(SimulatedRig(scene), more, path, resume=True)
    lit = more.masks(0, 60) > 0
    np.testing.assert_allclose(load(path).readings[::2], (lit * scene).sum(axis=(1, 2)))


def test_an_optional_fact_goes_into_files_exports_and_imports(tmp_path, monkeypatch):
    monkeypatch.setattr("camera.recording.model.FACTS", ("target",))
    run = load(DATA / "version4.spc")
    assert stated(run.save(tmp_path / "a.spc").path, "SELECT facts FROM recording") == "{}"
    run = replace(run, target=30).save(tmp_path / "b.spc")
    assert stated(run.path, "SELECT facts FROM recording") == '{"target": 30}'
    run.export(tmp_path / "b.npz")
    assert import_readings(tmp_path / "b.npz", invert=True).target == 30
