import os
import random
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest

import camera
from camera.base import compiled
from camera.jobs.job import Settings
from camera.jobs.ledger import LEDGER_NAME, Entry, Ledger
from camera.jobs.names import choose_stems, expand
from hardware import SimulatedRig
from testkit.processes import OWN_CONSOLE, press_ctrl_c


def listing(folder):
    return sorted(set(os.listdir(folder)) - {LEDGER_NAME})


def test_each_recording_gets_its_own_picture_and_bad_ones_stop_nothing(bulk, record):
    pictures = {"a/run.spc": "a-run.npy", "b/run.spc": "b-run.npy", "c.1.spc": "c.1.npy"}
    for seed, name in enumerate(pictures):
        record(name, seed)
    Path("cut.spc").write_bytes(Path("c.1.spc").read_bytes()[:5000])
    Path("text.spc").write_text("1, 2, 3")
    done = bulk("*.spc */run.spc absent.spc ./c.1.spc -o out --format npy --first 80", status=1)
    assert listing("out") == sorted(pictures.values())
    for name, picture in pictures.items():
        expected = camera.reconstruct(camera.load(name), first=80)
        np.testing.assert_array_equal(np.load(f"out/{picture}"), expected.image)
        assert done.files[name]["estimated_psnr"] == expected.estimated_psnr
    faults = {"cut.spc": "truncated", "text.spc": "not a recording", "absent.spc": "no file"}
    for name, cause in faults.items():
        assert cause in done.files[name]["error"] and name in done.err
    assert [done.json[key] for key in ("made", "skipped", "failed")] == [3, 0, 3]


def test_only_what_has_changed_is_made_again(bulk, record):
    for seed, name in enumerate(["extended", "replaced", "gone", "edited", "same"]):
        record(f"{name}.spc", seed)
    assert len(bulk("*.spc -o out").made) == 5
    assert bulk("*.spc -o out").json["skipped"] == 5
    record("extended.spc", count=120, resume=True)
    before = os.stat("replaced.spc")
    record("replaced.spc", 9, force=True)
    os.utime("replaced.spc", ns=(before.st_atime_ns, before.st_mtime_ns))
    Path("out/gone.png").unlink()
    shutil.copy("out/same.png", "out/edited.png")
    again = bulk("*.spc -o out", status=1)
    assert again.made == ["extended.spc", "gone.spc", "replaced.spc"]
    assert "in the way" in again.files["edited.spc"]["error"]
    assert Path("out/edited.png").read_bytes() == Path("out/same.png").read_bytes()
    assert again.files["extended.spc"]["masks"] == 120 and again.files["same.spc"]["masks"] == 100
    assert bulk("same.spc -o out --weight 0.2").made == ["same.spc"]


def test_envi_reports_and_warnings(bulk, record):
    whole = record("colour.spc", color=True)
    camera.Recording(whole.patterns, "pairs", whole.readings[:150]).save("part.spc")
    record("series.spc", repeats=2)
    line = "*.spc -o new/out/ --format hdr --report report.svg"
    done = bulk(line, status=1)
    ends = ("-report.svg", ".hdr", ".img")
    assert listing("new/out") == [stem + end for stem in ("colour", "part") for end in ends]
    bands = np.fromfile("new/out/colour.img", "<f4").reshape(3, 16, 16)
    np.testing.assert_array_equal(np.moveaxis(bands, 0, -1), camera.reconstruct(whole).image)
    assert "series.spc: An ENVI file" in done.err
    assert "75 of its 100" in done.files["part.spc"]["warnings"][0]
    assert "Warning: part.spc: " in done.err
    assert bulk("part.spc -o new/out --format hdr --report report.svg").json["skipped"] == 1
    Path("new/out/part.img").write_bytes(b"")
    assert not Ledger(Path("new/out")).is_intact(Ledger(Path("new/out")).entries["part.hdr"])


def test_a_finding_of_many_files_is_said_once_with_a_remedy_for_each(bulk, record):
    whole = record("good.spc")
    for name in "abcde":
        swapped = whole.readings.reshape(-1, 2)[:, ::-1].ravel()
        camera.Recording(whole.patterns, "pairs", swapped).save(f"{name}.spc")
    done = bulk("*.spc -o out/")
    assert done.err.count("do not explain") == 1 and "a.spc, b.spc, c.spc and 2 more" in done.err
    remedy = done.files["e.spc"]["findings"][0]["remedy"]
    assert remedy == ["spc", "import", "e.spc", "--swap-pairs", "-o", "e-mended.spc"]
    assert " ".join(remedy) in done.err


def test_no_other_recording_or_its_picture_is_overwritten(bulk, record):
    record("a/run.spc"), record("b/run.spc", 1), record("out/kept.png"), record("kept.spc")
    bulk("a/run.spc -o out")
    first = Path("out/run.png").read_bytes()
    done = bulk("b/run.spc kept.spc -o out", status=1)
    assert "holds a recording" in done.files["kept.spc"]["error"]
    assert camera.load("out/kept.png").complete and Path("out/run.png").read_bytes() == first
    Path("a").rename("moved")
    for _ in range(2):
        assert bulk("b/run.spc moved/run.spc -o out").json["skipped"] == 2
    assert listing("out") == ["b-run.png", "kept.png", "run.png"]


def test_files_that_it_did_not_make_are_kept(bulk, record):
    theirs = {"a.spc": "a.hdr", "b.spc": "b.img", "c.spc": "c-r.svg"}
    for name, file in theirs.items():
        record(name)
        Path(file).write_text("theirs")
    done = bulk("*.spc -o ./ --format hdr --report r.svg", status=1)
    for name, file in theirs.items():
        assert f"{file} is in the way" in done.files[name]["error"]
        assert Path(file).read_text() == "theirs"
    assert listing(".") == sorted([*theirs, *theirs.values()])


@pytest.mark.slow
def test_its_own_files_stay_its_own(bulk, record):
    record("a.spc")
    bulk("a.spc -o out/")
    Path("out", LEDGER_NAME).unlink()
    for options in ("", "--report r.svg", "--first 50", "--first 60 --report r.svg", ""):
        assert bulk(f"a.spc -o out/ {options}").made == ["a.spc"]
    Path("out/a-r.svg").unlink()
    assert bulk("a.spc -o out/").json["skipped"] == 1


def test_its_own_picture_is_kept_once_it_is_the_scene(bulk, record):
    masks = record("a.spc").patterns
    bulk("a.spc -o out/")
    scene = Path("out/a.png").read_bytes()
    camera.acquire(SimulatedRig("out/a.png"), masks, "a.spc", force=True)
    assert "holds the scene" in bulk("a.spc -o out/", status=1).err
    assert Path("out/a.png").read_bytes() == scene


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a.spc b.spc -o x.png", "--format"),
        ("*.spc -o x.JPG", "--format"),
        ("a.spc b.spc -o b.spc", "needs a folder"),
        ("a.spc -o out", "slash"),
        ("a.spc -o x.png --format npy", "for a bulk run"),
        ("a.spc -o out/ --format jpg", "png, gif, npy"),
        ("a.spc -o out/ --report plots/r.png", "no folder"),
        ("a.spc -o out/ --scheduler=", "empty"),
        ("a.spc b.spc -o out --method magic", "wavelet"),
    ],
)
def test_a_mistake_is_named_once(bulk, record, line, cause):
    record("a.spc"), record("b.spc")
    assert bulk(line, status=1).err.count(cause) == 1
    assert sorted(path.name for path in Path().rglob("*") if path.is_file()) == ["a.spc", "b.spc"]


def test_crashed_workers_cost_only_their_own_recordings(bulk, record, mishaps, monkeypatch):
    monkeypatch.syspath_prepend(mishaps.folder)
    monkeypatch.setattr("camera.jobs.local.usable_cores", lambda: 2)
    for name in ("crash1.spc", "crash2.spc", "fine.spc"):
        record(name)
    done = bulk("*.spc -o out", status=1)
    assert "crash1.spc: Its worker process crashed (status 70" in done.err
    assert done.json["failed"] == 2 and listing("out") == ["fine.png"]


@pytest.mark.parametrize("ending", ["ctrl-c", "kill"])
def test_a_stopped_bulk_run_leaves_only_finished_work(bulk, record, mishaps, ending):
    record("a.spc"), record(f"stall-{ending}.spc")
    Path("scratch").mkdir()
    one_worker = "import camera.jobs.local as local; local.usable_cores = lambda: 1"
    hearing = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    script = f"{one_worker}; {hearing}; import sys, camera.cli; sys.exit(camera.cli.main())"
    search_path = os.pathsep.join(map(str, [mishaps.folder, Path(camera.__file__).parents[1]]))
    process = subprocess.Popen(
        [sys.executable, "-c", script, "reconstruct", "*.spc", "-o", "out"],
        env={**os.environ, "PYTHONPATH": search_path, "TMPDIR": os.path.abspath("scratch")},
        stderr=subprocess.PIPE,
        text=True,
        **OWN_CONSOLE,
    )
    try:
        worker = psutil.Process(mishaps.stalled(f"stall-{ending}.png"))
        wait_until(Path("out", LEDGER_NAME).exists)
        if ending == "ctrl-c":
            press_ctrl_c(process)
            assert process.wait(20) == 130
        process.kill()
        assert "Traceback" not in process.communicate()[1]
    finally:
        process.kill()
    wait_until(lambda: has_ended(worker))
    assert listing("out") == ["a.png"] and not listing("scratch")
    assert bulk("a.spc -o out").json["skipped"] == 1


def wait_until(condition):
    assert any(condition() or threading.Event().wait(0.02) for _ in range(1000))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_damaged_ledger_never_raises(tmp_path):
    ledger = Ledger(tmp_path)
    ledger.add("a.png", Entry("../a.spc", "00", {}, {"a.png": "11"}, {"masks": 3}, []))
    assert Ledger(tmp_path).entries == ledger.entries
    whole = (tmp_path / LEDGER_NAME).read_bytes()
    wrecks = [b"", b"[]", b"[" * 10**5, b'{"a.png": 1}', whole.replace(b'"../a.spc"', b"7")]
    for wreck in [*wrecks, whole[:-9], b"\xff" + whole]:
        (tmp_path / LEDGER_NAME).write_bytes(wreck)
        assert Ledger(tmp_path).entries == {}
    rng = random.Random(0)
    for _ in range(300):
        changed = bytearray(whole)
        changed[rng.randrange(len(whole))] = rng.randrange(256)
        (tmp_path / LEDGER_NAME).write_bytes(changed)
        ledger = Ledger(tmp_path)
        assert choose_stems({"b.spc": "22"}, Settings({}), ledger) == {"b.spc": "b"}
        assert not any(map(ledger.is_intact, ledger.entries.values()))


def test_no_two_files_share_a_name_even_where_case_is_ignored(tmp_path):
    rng, settings = random.Random(0), Settings({}, report="r.png")
    stems = ["run", "Run", "run-r", "a-run", "a-run-2", "a-run-r"]
    paths = [f"{folder}{stem}.spc" for folder in ("", "a/", "A/", "b/a/") for stem in stems]
    for _ in range(100):
        chosen = choose_stems(dict.fromkeys(rng.sample(paths, 12), ""), settings, Ledger(tmp_path))
        assert len({name.lower() for s in chosen.values() for name in settings.names(s)}) == 24


def test_a_name_that_exists_is_not_a_wildcard(tmp_path):
    for name in ("a1.spc", "a[1].spc"):
        (tmp_path / name).touch()
    assert expand([tmp_path / "a[1].spc"]) == [tmp_path / "a[1].spc"]


def test_a_worker_with_one_core_starts_no_threads(monkeypatch):
    monkeypatch.setattr(compiled, "_threads", compiled._threads)  # to be put back afterwards
    compiled.limit_threads(1)
    tasks = [lambda: threading.Event().wait(0.01) or threading.get_ident()] * 4
    assert set(compiled.in_parallel(tasks)) == {threading.get_ident()}
