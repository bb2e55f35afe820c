"""Hands the page's heavy work to a side process, where it cannot hold up a run."""

import threading
from collections.abc import Callable
from typing import Any

from camera.base.side_process import Message, SideProcess
from camera.errors import CameraError

_PATIENCE_SECONDS = 2.0  # with a job that is no longer wanted; a new process takes about this


class Worker:
    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._process: SideProcess | None = None
        self._is_wanted: Callable[[], bool] = lambda: True

    def ask(self, job: str, is_wanted: Callable[[], bool] = lambda: True, **given: Any) -> Message:
        """Do one of `jobs.JOBS`, in its turn. Only a job that is no longer wanted is cut short."""
        while not self._turn.acquire(timeout=_PATIENCE_SECONDS):
            if not self._is_wanted():
                self.kill()
        try:
            if not is_wanted():
                raise CameraError("Something else was asked for meanwhile.")
            self._is_wanted = is_wanted
            if self._process and self._process.has_ended:
                self._close()
            self._process = self._process or SideProcess("camera.web.jobs")
            return self._process.ask({"job": job, "given": given})
        except ChildProcessError:
            self._close()
            raise CameraError("The work was ended, perhaps for want of memory.") from None
        finally:
            self._is_wanted = lambda: True
            self._turn.release()

    def kill(self) -> None:
        if process := self._process:
            process.kill()

    def _close(self) -> None:
        if self._process:
            self._process.close()
        self._process = None


def in_background(work: Callable[[], None]) -> None:
    threading.Thread(target=work, daemon=True).start()
