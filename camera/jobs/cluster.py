"""Run jobs on a Dask cluster that shares no disk with this computer."""

import logging
import tempfile
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from camera.errors import CameraError
from camera.jobs.job import Finished, Job, Reply
from camera.recording import load

SCHEDULER_SECONDS = 10.0  # to connect, and for each later answer
WORKER_SECONDS = 20.0  # without any worker

_POLL_SECONDS = 0.25


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[Finished, None, None]:
    """Yield each job as it finishes. Dask gives a lost worker's jobs to another.

    One job for each of the cluster's threads, and one to spare, is in flight at a time.
    """
    task = _task(version("single-pixel-camera"))
    waiting = deque(jobs)
    flying: dict[Future[Any], tuple[Job, Any]] = {}
    with _connected(address) as client:
        while waiting or flying:
            threads = _wait_for_threads(client, address)
            while waiting and len(flying) <= threads:
                job = waiting.popleft()
                try:
                    recording = snapshot(Path(job.recording))
                except CameraError as error:
                    yield job, Reply(error=str(error)), {}
                    continue
                with _asking(address):
                    future = client.submit(task, job.to_json(), recording, pure=False)
                # A result can be lost with its worker even as it is fetched, so wait elsewhere.
                flying[_in_background(future.result)] = job, future
            for answer in wait(flying, _POLL_SECONDS, FIRST_COMPLETED).done:
                if answer.exception():
                    _wait_for_threads(client, address)  # Blame no recording for a lost cluster.
                job, future = flying.pop(answer)
                future.release()
                yield job, *_read_answer(answer)


def snapshot(path: Path) -> bytes:
    """The recording as one whole file, even if it is being written or has a journal."""
    with tempfile.TemporaryDirectory(prefix="spc-") as scratch:
        copy = Path(scratch, "run.spc")
        load(path).save(copy)
        return copy.read_bytes()


def _task(ours: str) -> Callable[[str, bytes], Any]:
    """A nested function travels as code, so it can run where this package is missing.

    The scheduler therefore needs only Dask. The function must use no name from this module.
    """

    def spc_reconstruct(job: str, recording: bytes) -> Any:
        import json
        from importlib.metadata import version

        from distributed import get_worker

        try:
            theirs = version("single-pixel-camera")
            if theirs == ours:
                from camera.jobs.work import work_on_bytes
        except ImportError as error:
            fault = f"cannot import single-pixel-camera ({error})"
        else:
            if theirs == ours:
                return work_on_bytes(job, recording)
            fault = f"has version {theirs} of single-pixel-camera"
        message = (
            f"The Dask worker at {get_worker().address} {fault}. "
            f"Install version {ours} for every worker, and restart them."
        )
        return json.dumps({"error": message, "ends_all": True}), {}

    return spc_reconstruct


def _in_background(call: Callable[[], Any]) -> Future[Any]:
    """Unlike an executor's thread, this one lets the program end if the call never returns."""
    answer: Future[Any] = Future()

    def run() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:  # A cancelled task's error need not be an Exception.
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return answer


def _read_answer(answer: Future[Any]) -> tuple[Reply, dict[str, bytes]]:
    from distributed import KilledWorker

    error = answer.exception()
    if error is None:
        text, files = answer.result()
        return Reply.from_json(text), files
    if isinstance(error, KilledWorker):
        cause = "Each worker that tried it crashed, perhaps for lack of memory"
    else:
        cause = f"The cluster failed with {type(error).__name__}: {error}"
    return Reply(error=f"{cause}. See the workers' logs."), {}


def _wait_for_threads(client: Any, address: str) -> int:
    """The number of jobs that the cluster can run at once, when it has any worker."""
    deadline = time.monotonic() + WORKER_SECONDS
    while True:
        with _asking(address):
            threads = client.sync(client.scheduler.ncores, callback_timeout=SCHEDULER_SECONDS)
        if threads:
            return sum(threads.values())
        if time.monotonic() > deadline:
            raise CameraError(
                f"The cluster at {address} has had no worker for {WORKER_SECONDS:g} s. "
                f"Start one with: dask worker {address}"
            )
        time.sleep(_POLL_SECONDS)


@contextmanager
def _asking(address: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Dask's errors for a lost connection have no common class.
        raise CameraError(
            f"The Dask scheduler at {address} has stopped answering. "
            "Run the bulk run again when it is back; finished pictures are kept."
        ) from error


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError as error:
        raise CameraError(
            '--scheduler needs the dask extra. Run pip install ".[dask]" in a clone of the project.'
        ) from error
    with _quiet():
        # Dask's own limit does not cover a server that accepts the call and then says nothing.
        connecting = _in_background(
            partial(Client, address, timeout=SCHEDULER_SECONDS, set_as_default=False)
        )
        try:
            client = connecting.result(SCHEDULER_SECONDS)
        except Exception as error:
            reason = "no answer" if isinstance(error, OSError) else error
            raise CameraError(
                f"Cannot reach a Dask scheduler at {address} ({reason}). "
                "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
            ) from error
        try:
            yield client
        finally:
            with suppress(Exception):
                client.close(timeout=2)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each fault that is explained here in a sentence."""
    logger = logging.getLogger("distributed")
    loggers = [logger, logger.getChild("client")]
    levels = [each.level for each in loggers]
    with warnings.catch_warnings():
        # Scattered bytes would be lost with their worker, but a task's own are sent again.
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            for each in loggers:
                each.setLevel(logging.CRITICAL + 1)
            yield
        finally:
            for each, level in zip(loggers, levels, strict=True):
                each.setLevel(level)
