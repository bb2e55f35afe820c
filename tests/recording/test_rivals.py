import os

import pytest

import camera
from camera.acquisition import Run
from camera.recording.storage import writing
from hardware import SimulatedRig


@pytest.mark.skipif(os.name == "nt", reason="Windows does not replace an open file")
def test_a_run_that_is_replaced_in_mid_commit_is_told_so(tmp_path, monkeypatch):
    path, insert = tmp_path / "run.spc", writing._insert_chunk
    masks = camera.make_patterns("random", 8, count=10)
    loser = SimulatedRig()
    loser.batch_size = 4

    def insert_and_lose(database, table, chunk):
        insert(database, table, chunk)
        if not chunk.first_frame:  # The first goes into the draft.
            return
        monkeypatch.undo()
        camera.acquire(SimulatedRig(), masks, path, force=True, notes="winner")

    monkeypatch.setattr(writing, "_insert_chunk", insert_and_lose)
    with pytest.raises(camera.CameraError, match="Another run .* has replaced it") as caught:
        camera.acquire(loser, masks, path, force=True)
    assert "disk" not in str(caught.value) and "--resume" not in str(caught.value)
    assert camera.load(path).notes == "winner"


@pytest.mark.parametrize(
    "more",
    [{"probes": 16}, {"probes": 0}, {"notes": "mine"}, {"repeats": 2, "probes": 16}],
    ids=["probes", "readings", "notes", "series"],
)
def test_the_loser_of_two_resumed_runs_is_told_of_the_other(tmp_path, more):
    path, masks = tmp_path / "run.spc", camera.make_patterns("multilevel", 16, count=60)
    whole = camera.acquire(SimulatedRig(), masks, probes=0)
    camera.Recording(masks, "pairs", whole.readings[:20], rig=whole.rig).save(path)
    won = []

    def rival(done, total):
        camera.acquire(SimulatedRig(), path=path, resume=True, probes=16, notes="winner")
        won.append(path.read_bytes())

    with pytest.raises(camera.CameraError, match="Another run is adding"):
        camera.acquire(SimulatedRig(), path=path, resume=True, progress=rival, **more)
    assert won == [path.read_bytes()]


def test_a_loser_does_not_cut_the_plan_below_the_winner_s_readings(tmp_path):
    path, masks = tmp_path / "run.spc", camera.make_patterns("random", 16, count=60)
    camera.acquire(SimulatedRig(), masks.first(30), path)
    loser = Run(SimulatedRig(), path=path, resume=True, notes="loser")
    camera.acquire(SimulatedRig(), masks, path, resume=True)
    with pytest.raises(camera.CameraError, match="Another run is adding"):
        loser.measure(lambda *_: None)
    assert camera.load(path).measured == 60
