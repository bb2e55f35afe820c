"""Does one task at a time with the rig, whether or not a page is open.

The work is done in the main thread, which a screen's window needs and which Ctrl-C reaches. The
server's threads only ask for work and read its facts. The rig is closed between tasks, so that
commands in a terminal can use it.
"""

import os
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

from camera.acquisition.choosing import open_rig_for
from camera.base.arguments import checked
from camera.errors import CameraError, collecting_warnings, explain
from camera.output.facts import Facts
from camera.recording import Recording
from camera.web.commands import command
from camera.web.wording import for_the_page
from hardware import Rig
from hardware.rig_name import parse_rig_name

_DEMO_NOISE = "lab"
_UNWATCHED_SECONDS = 5.0  # after which an endless task lets go of the rig


@dataclass(eq=False)
class Task:
    kind: str
    work: Callable[["Task"], None]
    is_endless: bool = False
    """Such a task gives way to any other."""
    path: Path | None = None
    """The recording that it writes."""
    facts: Facts = field(default_factory=dict)
    """Replaced whole, and never changed, because other threads read it."""
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    must_stop: bool = False

    def warn(self, sentence: str) -> None:
        if (sentence := for_the_page(sentence)) not in self.warnings:
            self.warnings.append(sentence)

    def state(self) -> Facts:
        return self.facts | {"warnings": self.warnings[:], "error": self.error}


class Station:
    def __init__(self, rig: str) -> None:
        name = parse_rig_name(rig)
        self.is_simulated = name.is_simulated
        self.label = "Simulated rig" if name.is_simulated else f"Rig: {os.path.basename(rig)}"
        if not name.is_board and os.path.exists(name.target):  # so that commands run from anywhere
            rig = "sim:" * name.is_simulated + os.path.abspath(name.target)
        self.rig = rig
        self.last_seen = time.monotonic()
        """When a page last looked."""
        self.failures = 0
        """How many tasks have ended in an error."""
        self._noise = _DEMO_NOISE if name.is_simulated else None
        self._changed = threading.Condition()
        self._waiting: Task | None = None
        self._active: Task | None = None

    @property
    def task(self) -> Task | None:
        with self._changed:
            return self._waiting or self._active

    @property
    def being_written(self) -> Path | None:
        return task.path if (task := self.task) else None

    @property
    def is_watched(self) -> bool:
        return time.monotonic() < self.last_seen + _UNWATCHED_SECONDS

    def state(self) -> Facts:
        task = self.task
        return {
            "label": self.label,
            "is_simulated": self.is_simulated,
            "busy": task and task.kind,
            "is_taken": bool(task and not task.is_endless),
            "stopping": bool(task and task.must_stop),
        }

    def begin(self, task: Task) -> bool:
        """False if a task of its kind is under way, as after a double click."""
        with self._changed:
            before = self.task
            if before and not before.is_endless:
                if before.kind == task.kind and not before.must_stop:
                    return False
                raise CameraError("The rig is busy. Stop it, or wait until it has finished.")
            if self._active:
                self._active.must_stop = True
            self._waiting, self.last_seen = task, time.monotonic()
            self._changed.notify()
            return True

    @checked
    def stop(self, only_endless: bool = False) -> None:
        """A run stops once the batch in hand is stored."""
        with self._changed:
            for task in filter(None, (self._active, self._waiting)):
                task.must_stop |= task.is_endless or not only_endless

    def open(self, earlier: Recording | None = None, color: bool = False) -> Rig:
        return open_rig_for(self.rig, earlier, None if earlier else self._noise, color=color)

    def command(self, name: str, **options: object) -> str:
        noise = None if options.get("resume") else self._noise
        return command(name, rig=self.rig, noise=noise, **options)

    def work_forever(self) -> NoReturn:
        while True:
            with self._changed:
                while not self._waiting:
                    self._changed.wait(0.5)  # On Windows, an endless wait is deaf to Ctrl-C.
                task = self._active = self._waiting
                self._waiting = None
            try:
                with collecting_warnings(task.warn):
                    task.work(task)
            except Exception as error:
                task.error = sentence_for(error)
                self.failures += 1
            with self._changed:
                self._active = None


def sentence_for(error: Exception) -> str:
    """Even of a bug, since a page that says nothing would seem to be waiting."""
    if sentence := explain(error):
        return for_the_page(sentence)
    traceback.print_exception(error)
    return f"{type(error).__name__}: {error}. The terminal has the details."
