"""A local worker: `python -m camera.jobs.worker FOLDER THREADS`.

It reads a job from each line of stdin, makes its files in FOLDER, and replies with a line on
stdout. An empty line there says that kernels are being compiled.
"""

import os
import shutil
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import TextIO

from camera.jobs.job import Job


def main(folder: Path, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears Ctrl-C, and ends its workers.
    # Private copies of the pipes, so that nothing that a library prints is taken for a reply.
    requests, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: SimpleQueue[Job] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs, folder), daemon=True).start()

    from camera.base.compiled import limit_threads, on_compile
    from camera.jobs.work import work

    limit_threads(threads)
    on_compile(lambda: print(file=replies))
    while True:
        job = jobs.get()
        print(work(job, Path(job.recording), folder).to_json(), file=replies)


def _listen(requests: TextIO, jobs: SimpleQueue[Job], folder: Path) -> None:
    """Stdin closes when the bulk run is killed, and the worker must not outlive it."""
    try:
        for line in requests:
            jobs.put(Job.from_json(line))
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            folder.parent.rmdir()  # The last worker to go succeeds.
        os._exit(0)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
