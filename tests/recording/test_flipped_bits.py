"""Single flipped bits in the bytes by which SQLite finds its rows."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import camera
from hardware import SimulatedRig

DATA = Path(__file__).with_name("data")
PAGE = 4096


@pytest.fixture(params=["version1", "version2", "version3", "version4", "series"])
def original(request, tmp_path):
    if request.param != "series":
        return DATA / f"{request.param}.spc"
    rig, masks = SimulatedRig("chart", "lab"), camera.make_patterns("multilevel", 16, count=64)
    rig.batch_size = 8  # The chunks fill two pages, under a third.
    return camera.acquire(rig, masks, tmp_path / "series.spc", repeats=3, probes=16).path


def rows(recording):
    probes = [(each.first_frame, each.readings.tobytes()) for each in recording.probes]
    return recording.readings.tobytes(), recording.clipped.tobytes(), probes


def check_flips(original, places, path):
    """Each bit of each of those bytes must be harmless, or have the file refused."""
    whole, good, refused = original.read_bytes(), rows(camera.load(original)), 0
    for at in places:
        for bit in range(8):
            path.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << bit]) + whole[at + 1 :])
            try:
                assert rows(camera.load(path)) == good, f"byte {at}, bit {bit}"
            except camera.CameraError:
                refused += 1
    assert refused > len(places)


def test_no_row_is_lost_unnoticed(original, tmp_path):
    whole = original.read_bytes()
    with closing(sqlite3.connect(original)) as database:
        names = [name for (name,) in database.execute("SELECT name FROM sqlite_master")]
    row_counts = range(PAGE + 4, len(whole), PAGE)
    root_pages = [whole.index(f"CREATE TABLE {name}".encode()) - 1 for name in names]
    headers = [page + at for page in range(0, len(whole), PAGE) for at in range(24)]
    others = np.random.default_rng(0).choice(headers, 12).tolist()
    check_flips(original, [*row_counts, *root_pages, *others], tmp_path / "run.spc")


@pytest.mark.slow
def test_every_bit_of_every_page_s_header(original, tmp_path):
    pages = range(PAGE, original.stat().st_size, PAGE)
    places = [*range(120), *(page + at for page in pages for at in range(48))]
    check_flips(original, places, tmp_path / "run.spc")
