"""Run jobs in worker processes on this computer.

A worker is a new interpreter on every system, and holds one job at a time. So a crash costs only
that job, where it would break the whole of a `ProcessPoolExecutor`.
"""

import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue

from camera.base.cores import child_environment, usable_cores
from camera.base.patience import patiently
from camera.jobs.job import Finished, Job, Reply


def run_locally(
    jobs: Sequence[Job], compiling: Callable[[], None]
) -> Generator[Finished, None, None]:
    """Yield each job as it finishes. Closing the generator ends the workers at once."""
    cores = usable_cores()
    count = min(cores, len(jobs))
    waiting = deque(jobs)
    lines: SimpleQueue[tuple[_Worker, bytes]] = SimpleQueue()
    workers: list[_Worker] = []
    announced = False
    with tempfile.TemporaryDirectory(prefix="spc-", ignore_cleanup_errors=True) as scratch:
        try:
            while waiting or workers:
                while waiting and len(workers) < count:
                    workers.append(_Worker(scratch, cores // count, lines))
                    workers[-1].give(waiting.popleft())
                try:
                    worker, line = lines.get(timeout=0.2)  # Windows hears no Ctrl-C in a wait.
                except Empty:
                    continue
                if worker not in workers:
                    continue
                if line.isspace():
                    if not announced:
                        compiling()
                    announced = True
                    continue
                alive = line.endswith(b"\n")
                finished = worker.collect(line) if alive else worker.crashed()
                if alive and waiting:
                    worker.give(waiting.popleft())
                else:
                    worker.end()
                    workers.remove(worker)
                yield finished
        finally:
            for worker in workers:
                worker.end()


class _Worker:
    """Puts each line that its process writes in `lines`, and b"" when the process has gone."""

    def __init__(self, scratch: str, threads: int, lines: "SimpleQueue[tuple[_Worker, bytes]]"):
        self._folder = Path(tempfile.mkdtemp(dir=scratch))
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "camera.jobs.worker", str(self._folder), str(threads)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            # BLAS rounds differently on several threads, and a picture must not depend on that.
            env=child_environment(),
        )
        threading.Thread(target=self._listen, args=(lines,), daemon=True).start()

    def give(self, job: Job) -> None:
        assert self._process.stdin
        self._job = job
        with suppress(OSError):  # The listener reports a dead process.
            self._process.stdin.write(f"{job.to_json()}\n".encode())
            self._process.stdin.flush()

    def collect(self, line: bytes) -> Finished:
        files = {}
        for path in list(self._folder.iterdir()):
            files[path.name] = patiently(path.read_bytes)
            patiently(path.unlink)
        return self._job, Reply.from_json(line), files

    def crashed(self) -> Finished:
        status = self._process.wait()
        self._log.seek(0)
        last_words = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
        cause = f"signal {-status}" if status < 0 else ": ".join([f"status {status}", *last_words])
        error = (
            f"Its worker process crashed ({cause}), perhaps for lack of memory. "
            "Run the bulk run again, or reconstruct this recording alone."
        )
        return self._job, Reply(error=error), {}

    def end(self) -> None:
        assert self._process.stdin
        self._process.kill()
        self._process.wait()
        self._log.close()
        with suppress(OSError):
            self._process.stdin.close()

    def _listen(self, lines: "SimpleQueue[tuple[_Worker, bytes]]") -> None:
        assert self._process.stdout
        with self._process.stdout as replies:
            for line in replies:
                lines.put((self, line))
        lines.put((self, b""))
