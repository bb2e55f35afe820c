import hashlib
import json
import os
import shutil
import sqlite3
import struct
import subprocess
import sys
import tempfile
import zlib
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from camera import CameraError, Recording, load, make_patterns
from camera.patterns import stored_patterns

DATA = Path(__file__).with_name("data")


@pytest.fixture
def recording():
    readings = np.random.default_rng(0).normal(size=2000)
    readings[7] = np.nan
    return Recording(
        make_patterns("random", "96x64", count=1200, seed=3),
        "pairs",
        readings,
        clipped=readings > 2,
        rig={"kind": "test", "gain": [1, 2.5]},
        notes="5 µW'); DROP TABLE chunks; --\nsecond line",
        times=((0, 10.0, 11.0), (500, 20.0, 20.5)),
    )


@pytest.fixture
def path(recording, tmp_path):
    return recording.save(tmp_path / "run.spc").path


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def assert_same(a, b):
    np.testing.assert_array_equal(a.readings, b.readings)
    np.testing.assert_array_equal(a.clipped, b.clipped)
    assert a.patterns.describe() == b.patterns.describe()
    for name in ("scheme", "rig", "notes", "times", "created"):
        assert getattr(a, name) == getattr(b, name)


LONGEST = 120 if os.name == "nt" else 240  # Windows allows a whole path 260 characters.


@pytest.mark.parametrize("name", ["run.spc", "a b#c%20&=é光.spc", "x" * LONGEST + ".spc"])
def test_round_trip_in_one_file(recording, tmp_path, name):
    recording.save(tmp_path / name)
    loaded = load(tmp_path / name)
    assert_same(loaded, recording)
    assert (loaded.measured, loaded.complete, loaded.seconds) == (1000, False, 1.5)
    assert os.listdir(tmp_path) == [name]


@pytest.mark.parametrize("frames", [0, 1, 150_000])
def test_untimed_readings_of_any_length(tmp_path, frames):
    recording = Recording(make_patterns("random", 512, ratio=1), "signed", np.arange(frames))
    assert_same(load(recording.save(tmp_path / "run.spc").path), recording)
    assert recording.seconds is None


@pytest.mark.parametrize("binary", [True, False])
def test_stored_masks(tmp_path, monkeypatch, binary):
    monkeypatch.setattr("camera.recording.storage.writing._MASK_BLOCK_BYTES", 20)
    masks = np.random.default_rng(0).normal(size=(9, 5, 7)).astype(np.float32)
    masks = np.sign(masks) if binary else masks
    path = Recording(stored_patterns(masks), "signed", np.ones(9)).save(tmp_path / "a.spc").path
    np.testing.assert_array_equal(load(path).patterns.masks(0, 9), masks)
    sql(path, "DELETE FROM masks WHERE first_mask > 0")
    with pytest.raises(CameraError, match="stated size"):
        load(path)
    sql(path, "UPDATE masks SET data = zeroblob(length(data))")
    with pytest.raises(CameraError, match="checksum"):
        load(path)


def test_the_documented_format_reads_without_the_package(recording, path):
    assert sql(path, "PRAGMA application_id") == [(0x53504352,)]
    assert sql(path, "PRAGMA user_version") == [(4,)]
    values = []
    for frames, text, clipped, crc in sql(
        path, "SELECT frames, hex(readings), clipped, crc32 FROM chunks ORDER BY first_frame"
    ):
        assert zlib.crc32(bytes.fromhex(text) + clipped) == crc
        values += struct.unpack(f"<{frames}d", bytes.fromhex(text))
    np.testing.assert_array_equal(values, recording.readings)
    [(patterns, channels)] = sql(path, "SELECT patterns, channels FROM recording")
    assert (json.loads(patterns)["width"], channels) == (96, 1)


def test_version_1_files_still_load():
    """The file is an ideal run, as pairs, of the ramp below. Never write it again."""
    before = hashlib.sha256((DATA / "version1.spc").read_bytes()).digest()
    recording = load(DATA / "version1.spc")
    scene = np.arange(96).reshape(8, 12) / 128
    lit = recording.patterns.masks(0, 40) > 0
    np.testing.assert_array_equal(recording.readings[0::2], (lit * scene).sum(axis=(1, 2)))
    np.testing.assert_array_equal(recording.readings[1::2], (~lit * scene).sum(axis=(1, 2)))
    assert (recording.complete, recording.notes, len(recording.times)) == (True, "ramp", 3)
    assert hashlib.sha256((DATA / "version1.spc").read_bytes()).digest() == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scheme": "triples"}, "Choose from"),
        ({"readings": np.zeros(2401)}, "only 2,400 frames"),
        ({"readings": np.zeros((1000, 2, 2))}, "one real number"),
        ({"readings": np.zeros((2000, 2), complex)}, "one real number"),
        ({"clipped": np.zeros(3, bool)}, "clipped flags"),
    ],
)
def test_inconsistent_recordings_are_refused(recording, change, message):
    with pytest.raises(CameraError, match=message):
        replace(recording, **change)


def test_only_force_overwrites(recording, path):
    other = replace(recording, notes="other")
    with pytest.raises(CameraError, match="--force"):
        other.save(path)
    assert load(path).notes == recording.notes
    other.save(path, force=True)
    assert load(path).notes == "other"
    with pytest.raises(CameraError, match="not a file"):
        other.save(path.parent, force=True)
    with pytest.raises(CameraError, match="no folder"):
        other.save(path.parent / "missing" / "run.spc")


def test_saves_on_a_drive_without_hard_links(recording, tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    assert_same(load(recording.save(tmp_path / "run.spc").path), recording)


def test_truncated_files(path):
    whole = path.read_bytes()
    for size in (16, 99, 100, 4096, 5000, len(whole) - 4096, len(whole) - 1):
        path.write_bytes(whole[:size])
        with pytest.raises(CameraError, match="is truncated"):
            load(path)


def test_foreign_files(tmp_path):
    (tmp_path / "a").write_bytes(b"")
    (tmp_path / "b").write_text("1.0,2.0\n" * 200)
    sql(tmp_path / "c", "CREATE TABLE recording (x)")
    for name, message in zip(
        "abcd", ["is empty", "not a recording", "not a recording", "no file"], strict=True
    ):
        with pytest.raises(CameraError, match=message):
            load(tmp_path / name)
    assert sorted(os.listdir(tmp_path)) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 5", "version 5, newer"),
        ("UPDATE recording SET channels = 3", "checksum"),
        ("UPDATE recording SET channels = 0", "0 channels"),
        ("UPDATE recording SET repeats = 0", "1 picture or more"),
        ("UPDATE recording SET patterns = json_set(patterns, '$.seed', 4)", "fingerprint"),
        ("UPDATE recording SET patterns = json_set(patterns, '$.width', 99999999)", "limit"),
        ("UPDATE recording SET patterns = json_set(patterns, '$.name', 'new')", "newer version"),
        ("UPDATE recording SET patterns = '{}'", "masks is not valid"),
        ("UPDATE recording SET facts = '[]'", "facts is not valid"),
        ("UPDATE recording SET facts = json_set(facts, '$.new', 1)", "'new', which is unknown"),
        ("UPDATE recording SET rig = '['", "rig is not valid"),
        ("UPDATE recording SET scheme = 'single'", "only 1,200 frames"),
        ("DELETE FROM recording", "run is not valid"),
        ("DELETE FROM chunks WHERE first_frame = 0", "break off at frame 0"),
        ("UPDATE chunks SET frames = 1e15", "checksum"),
        ("UPDATE chunks SET readings = zeroblob(8 * frames)", "checksum"),
        ("DROP TABLE masks", "table is missing"),
    ],
)
def test_altered_files(path, statement, message):
    sql(path, statement)
    for *row, _ in sql(path, "SELECT * FROM recording"):  # as a writer with a fault would
        sql(path, f"UPDATE recording SET crc32 = {zlib.crc32(chr(0).join(map(str, row)).encode())}")
    with pytest.raises(CameraError, match=message):
        load(path)


def test_a_flipped_byte_never_gives_wrong_readings(recording, path):
    whole, refused = path.read_bytes(), 0
    generator = np.random.default_rng(0)
    for at in generator.choice(np.flatnonzero(np.frombuffer(whole, np.uint8)), 400):
        path.write_bytes(whole[:at] + bytes([generator.integers(256)]) + whole[at + 1 :])
        try:
            readings = load(path).readings
        except CameraError:
            refused += 1
        else:
            np.testing.assert_array_equal(readings, recording.readings[: len(readings)])
    assert refused > 300


def die_in_a_commit(path):
    """Leave the file half rewritten, with the journal that undoes it."""
    script = """
import os, sqlite3, sys
database = sqlite3.connect(sys.argv[1])
database.execute("PRAGMA cache_size = 1")
database.execute("UPDATE chunks SET readings = zeroblob(200000)")
os._exit(0)
"""
    before = path.read_bytes()
    subprocess.run([sys.executable, "-c", script, path], check=True)
    assert Path(f"{path}-journal").exists()
    assert path.read_bytes() != before


def test_a_half_done_commit_is_undone(recording, path):
    die_in_a_commit(path)
    assert_same(load(path), recording)
    assert os.listdir(path.parent) == [path.name]


def test_a_stale_journal_does_not_spoil_a_new_file(recording, path):
    die_in_a_commit(path)
    path.unlink()
    other = replace(recording, readings=-recording.readings)
    assert_same(load(other.save(path).path), other)


@contextmanager
def read_only_copy(source):
    with tempfile.TemporaryDirectory() as name:
        folder = shutil.copytree(source, Path(name), dirs_exist_ok=True)
        for file in folder.iterdir():
            file.chmod(0o444)
        folder.chmod(0o555)
        user = os.geteuid()
        os.seteuid(user or 65534)  # permissions do not bind root
        try:
            yield folder
        finally:
            os.seteuid(user)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
@pytest.mark.parametrize("crashed", [False, True])
def test_a_read_only_folder(recording, path, crashed):
    if crashed:
        die_in_a_commit(path)
    with read_only_copy(path.parent) as folder:
        assert_same(load(folder / path.name), recording)
        with pytest.raises(CameraError, match="Cannot write"):
            recording.save(folder / "new.spc")


def test_a_flipped_bit_never_changes_the_notes_the_rig_or_the_times(tmp_path):
    whole, path = (DATA / "version3.spc").read_bytes(), tmp_path / "run.spc"
    good, generator = load(DATA / "version3.spc"), np.random.default_rng(0)
    for at in generator.choice(np.flatnonzero(np.frombuffer(whole, np.uint8)), 600):
        flipped = whole[at] ^ 1 << int(generator.integers(8))
        path.write_bytes(whole[:at] + bytes([flipped]) + whole[at + 1 :])
        try:
            found = load(path)
        except CameraError:
            continue
        assert (found.notes, found.rig, found.target) == (good.notes, good.rig, good.target)
        assert found.times == good.times[: len(found.times)]
