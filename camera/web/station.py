"""Does one thing at a time with the rig, whether or not a page is open.

The work is done in the main thread, which a screen's window needs and which Ctrl-C reaches. The
server's threads only ask for work and read `state`. The rig is closed between tasks, so that
commands in a terminal can use it.
"""

import threading
import time
import traceback
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from camera.acquisition import Run
from camera.acquisition.checking import check_rig
from camera.acquisition.checking.summary import check_rows
from camera.acquisition.choosing import choose_patterns, choose_shape, open_rig_for
from camera.acquisition.meter import meter
from camera.acquisition.watching import Watcher
from camera.base.arguments import checked
from camera.base.rows import shown_rows
from camera.errors import CameraError, collecting_warnings, explain
from camera.output.facts import Facts
from camera.output.pictures import data_address, grey_png
from camera.recording import Recording, load
from camera.web.commands import command
from camera.web.folder import Folder
from hardware import Rig
from hardware.modulators.card import make_card
from hardware.rig_name import parse_rig_name

_UNWATCHED_SECONDS = 5.0  # after which the meter lets go of the rig
# A simulator is slowed down, or there would be nothing to watch.
_DEMO_NOISE = "lab"
_DEMO_SECONDS = 24.0  # for a mask for every pixel
_DEMO_BATCHES = 200


class _Stopped(Exception):
    pass


@dataclass
class _Task:
    kind: str
    command: str
    work: Callable[["_Task"], None]
    path: Path | None = None
    facts: Facts = field(default_factory=dict)
    """Replaced whole, and never changed, because other threads read it."""
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    watcher: Watcher | None = None
    must_stop: bool = False

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def state(self) -> Facts:
        state = self.facts | {"command": self.command, "warnings": self.warnings[:]}
        state |= {"error": self.error, "name": self.path and self.path.name}
        state |= {"can_resume": bool(self.path and self.path.exists())}
        if watcher := self.watcher:
            done, planned, look = watcher.run.done, watcher.run.plan.planned, watcher.look
            state |= {"done": done, "planned": planned, "picture": look and zlib.crc32(look.png)}
            state |= {"progress": watcher.progress(), "quality": watcher.quality()}
            state |= {"signal": watcher.signal()}
        return state


class Station:
    def __init__(self, rig: str, folder: Folder) -> None:
        self.rig, self._folder = rig, folder
        self._noise = _DEMO_NOISE if parse_rig_name(rig).is_simulated else None
        self._changed = threading.Condition()
        self._latest: dict[str, _Task] = {}  # of each kind
        self._waiting: _Task | None = None
        self._active: _Task | None = None
        self._last_seen = time.monotonic()

    @checked
    def meter(self, size: str | None = None, card: bool = False) -> None:
        def work(task: _Task) -> None:
            with self._open() as rig:
                shape = choose_shape(rig, size)
                frame = make_card(shape) if card else np.ones(shape, bool)
                drawn = data_address(grey_png(frame)) if card else None
                for number, signal in enumerate(meter(rig, frame)):
                    facts = {"number": number, "text": signal.level_text, "card": drawn}
                    task.facts = signal._asdict() | facts
                    if task.must_stop or time.monotonic() > self._last_seen + _UNWATCHED_SECONDS:
                        return

        flag = {"card" if card else "meter": True}
        self._begin(_Task("meter", self._check_command(size, **flag), work))

    @checked
    def check(self, size: str | None = None) -> None:
        def work(task: _Task) -> None:
            with self._open() as rig:
                shape = choose_shape(rig, size)
                check = check_rig(rig, shape)
            task.warnings += check.problems.values()
            task.facts = {"rows": shown_rows(check_rows(check, rig, shape))}

        self._begin(_Task("check", self._check_command(size), work))

    @checked
    def take(
        self,
        size: str | None = None,
        patterns: str = "random",
        ratio: float | None = None,
        until: float | None = None,
        notes: str = "",
    ) -> None:
        path = self._folder.new_path()

        def start(rig: Rig) -> Run:
            given: dict[str, Any] = {"name": patterns, "size": size, "ratio": ratio}
            masks = choose_patterns(rig, None, until is not None, **given)
            return Run(rig, masks, path, until=until, notes=notes)

        options = {"size": size, "patterns": patterns, "ratio": ratio, "until": until}
        line = command("acquire", rig=self.rig, noise=self._noise, **options, notes=notes, o=path)
        self._begin(_Task("take", line, lambda task: self._run(task, start, None), path))

    @checked
    def resume(self, name: str) -> None:
        path = self._folder.find(name)

        def work(task: _Task) -> None:
            self._run(task, lambda rig: Run(rig, None, path, resume=True), load(path))

        self._begin(
            _Task("take", command("acquire", rig=self.rig, resume=True, o=path), work, path)
        )

    @checked
    def stop(self) -> None:
        """A run stops once the batch in hand is stored."""
        with self._changed:
            for task in filter(None, (self._active, self._waiting)):
                task.must_stop = True

    def state(self) -> Facts:
        self._last_seen = time.monotonic()
        with self._changed:
            task, latest = self._waiting or self._active, dict(self._latest)
        states = {kind: each.state() for kind, each in latest.items()}
        return states | {"busy": task and task.kind, "stopping": bool(task and task.must_stop)}

    @property
    def being_written(self) -> Path | None:
        task = self._waiting or self._active
        return task.path if task else None

    @property
    def picture(self) -> bytes | None:
        """Of the latest run, as a PNG."""
        task = self._latest.get("take")
        return task.watcher.look.png if task and task.watcher and task.watcher.look else None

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
                task.error = explain(error)
                if task.error is None:
                    traceback.print_exc()
                    task.error = f"{type(error).__name__}: {error}. The terminal has the details."
            with self._changed:
                self._active = None

    def _begin(self, task: _Task) -> None:
        """Only the meter gives way."""
        with self._changed:
            before = self._waiting or self._active
            if before and before.kind != "meter":
                raise CameraError("The rig is busy. Stop it, or wait until it has finished.")
            if self._active:
                self._active.must_stop = True
            self._waiting = self._latest[task.kind] = task
            self._last_seen = time.monotonic()
            self._changed.notify()

    def _open(self, earlier: Recording | None = None) -> Rig:
        return open_rig_for(self.rig, earlier, None if earlier else self._noise)

    def _check_command(self, size: str | None, **flags: bool) -> str:
        return command("check", rig=self.rig, noise=self._noise, size=size, **flags)

    def _run(self, task: _Task, start: Callable[[Rig], Run], earlier: Recording | None) -> None:
        # The final picture waits until the rig is dark.
        with ExitStack() as afterwards, self._open(earlier) as rig, suppress(_Stopped):
            run = start(rig)
            task.watcher = afterwards.enter_context(Watcher(run, task.warn))
            pause = 0.0
            if parse_rig_name(self.rig).is_simulated:
                rig.batch_size = max(1, run.plan.patterns.pixels // _DEMO_BATCHES)
                pause = _DEMO_SECONDS / _DEMO_BATCHES

            def between_batches(done: int, planned: int) -> None:
                time.sleep(pause)
                if task.must_stop and done < planned:
                    raise _Stopped

            run.measure(between_batches)
