import os

import pytest

import camera
from camera.recording import storage
from hardware import SimulatedRig


@pytest.mark.skipif(os.name == "nt", reason="Windows does not replace an open file")
def test_a_run_that_is_replaced_in_mid_commit_is_told_so(tmp_path, monkeypatch):
    path, insert = tmp_path / "run.spc", storage._insert_chunk
    masks = camera.make_patterns("random", 8, count=10)
    loser = SimulatedRig()
    loser.batch_size = 4

    def insert_and_lose(database, table, chunk):
        insert(database, table, chunk)
        if not chunk.first_frame:  # The first goes into the draft.
            return
        monkeypatch.undo()
        camera.acquire(SimulatedRig(), masks, path, force=True, notes="winner")

    monkeypatch.setattr(storage, "_insert_chunk", insert_and_lose)
    with pytest.raises(camera.CameraError, match="another run has replaced it") as caught:
        camera.acquire(loser, masks, path, force=True)
    assert "disk" not in str(caught.value) and "--resume" not in str(caught.value)
    assert camera.load(path).notes == "winner"
