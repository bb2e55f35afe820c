"""A real scheduler and real workers, each a process of its own on loopback."""

import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest

import camera
from camera.jobs import cluster

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """A scheduler that cannot import this package, and the workers that a test adds."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.without_package = folder / "without"
        self.without_package.mkdir()
        (self.without_package / "camera.py").write_text("raise ImportError('not installed')")

    def __enter__(self):
        contact = self.folder / "scheduler.json"
        options = ["--port", "0", "--scheduler-file", contact]
        self.scheduler = self.start("scheduler", options, self.without_package)
        for _ in range(1200):
            if contact.exists() and contact.read_text().rstrip().endswith("}"):
                self.address = json.loads(contact.read_text())["address"]
                return self
            time.sleep(0.05)
        self.scheduler.kill()
        raise AssertionError("The scheduler did not start.")

    def __exit__(self, *_):
        self.end(self.processes)

    def start(self, role, options, first_on_path):
        home = self.folder / f"{role}{len(self.processes)}"
        home.mkdir()
        search_path = os.pathsep.join(map(str, [first_on_path, Path(camera.__file__).parents[1]]))
        settings = {
            "PYTHONPATH": search_path,
            "TMPDIR": str(home),
            "OPENBLAS_NUM_THREADS": "1",  # as Dask's nanny would set it
        }
        command = [sys.executable, "-m", "dask", role, *options, *LOOPBACK]
        self.processes.append(subprocess.Popen(command, cwd=home, env=os.environ | settings))
        return self.processes[-1]

    @contextmanager
    def workers(self, count, first_on_path):
        options = [self.address, "--nthreads", "1", "--no-nanny"]
        started = [self.start("worker", options, first_on_path) for _ in range(count)]
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=60)
            try:
                yield {process.pid: process for process in started}
            finally:
                self.end(started)
                assert any(not client.nthreads() or time.sleep(0.05) for _ in range(600))

    def end(self, processes):
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running


def pictures(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.npy")}


@pytest.mark.slow
def test_a_cluster_makes_the_same_pictures_even_if_a_worker_is_killed(bulk, record, dask, mishaps):
    record("colour.spc", color=True), record("series.spc", repeats=2), record("stall.spc", 1)
    record("large.spc", 2, size=128, count=4096), record("x.spc", 3), record("y.spc", 4)
    Path("bad.spc").write_text("not a recording")
    line = "*.spc --format npy -o"
    local = bulk(f"{line} local", status=1)
    assert len(set(pictures("local").values())) == 6
    with dask.workers(2, mishaps.folder) as workers, ThreadPoolExecutor() as helper:
        killed = helper.submit(lambda: workers[mishaps.stalled("stall.npy")].kill())
        hurt = bulk(f"{line} hurt --scheduler {dask.address}", status=1)
        killed.result()
        assert sum(worker.poll() is None for worker in workers.values()) == 1
        bulk(f"{line} calm --scheduler {dask.address}", status=1)
    assert pictures("hurt") == pictures("calm") == pictures("local")
    for name, facts in local.files.items():
        differing = {key for key in facts if facts[key] != hurt.files[name][key]}
        assert differing <= {"seconds", "output"}
    assert bulk(f"{line} hurt", status=1).json["skipped"] == 6


def test_a_worker_without_this_version_is_named(bulk, record, dask, tmp_path):
    record("a.spc")
    other = tmp_path / "other" / "single_pixel_camera-0.0.1.dist-info"
    other.mkdir(parents=True)
    (other / "METADATA").write_text("Name: single-pixel-camera\nVersion: 0.0.1\n")
    for path, cause in (
        (other.parent, "has version 0.0.1"),
        (dask.without_package, "cannot import"),
    ):
        with dask.workers(1, path):
            error = bulk(f"a.spc -o out/ --scheduler {dask.address}", status=1).json["error"]
        assert cause in error and "worker at tcp://127.0.0.1" in error
    assert not os.listdir("out")


def test_a_cluster_without_workers_is_not_waited_for(bulk, record, dask, monkeypatch):
    record("a.spc")
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.3)
    assert "no worker" in bulk(f"a.spc -o out/ --scheduler {dask.address}", status=1).err


@pytest.mark.slow
def test_a_scheduler_that_dies_ends_the_bulk(bulk, record, tmp_path, monkeypatch):
    record("a.spc")
    monkeypatch.setattr(cluster, "SCHEDULER_SECONDS", 3)
    snapshot = cluster.snapshot
    with Cluster(tmp_path) as doomed:
        doomed.start("worker", [doomed.address, "--no-nanny"], tmp_path)
        monkeypatch.setattr(cluster, "snapshot", lambda p: doomed.scheduler.kill() or snapshot(p))
        done = bulk(f"a.spc -o out/ --scheduler {doomed.address}", status=1)
    assert "stopped answering" in done.json["error"]


@pytest.mark.parametrize("listens", [False, True])
def test_an_address_without_a_scheduler_is_not_waited_for(bulk, record, monkeypatch, listens):
    record("a.spc")
    monkeypatch.setattr(cluster, "SCHEDULER_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listens:
            ours.listen()
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        error = bulk(f"a.spc -o out/ --scheduler {address}", status=1).json["error"]
    assert f"Cannot reach a Dask scheduler at {address}" in error


def test_a_missing_extra_is_named(bulk, record, monkeypatch):
    record("a.spc")
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert ".[dask]" in bulk("a.spc -o out/ --scheduler unused", status=1).json["error"]


def test_a_snapshot_leaves_out_what_a_crash_left_half_written(record):
    whole = record("a.spc")
    with closing(sqlite3.connect("a.spc", isolation_level=None)) as writer:
        writer.executescript("PRAGMA cache_size = 1; BEGIN")
        writer.execute("UPDATE chunks SET readings = zeroblob(1000000)")  # spills to the file
        for end in ("", "-journal"):
            shutil.copy(f"a.spc{end}", f"crashed.spc{end}")
    assert os.path.getsize("crashed.spc") > os.path.getsize("a.spc")
    Path("sent.spc").write_bytes(cluster.snapshot(Path("crashed.spc")))
    np.testing.assert_array_equal(camera.load("sent.spc").readings, whole.readings)
