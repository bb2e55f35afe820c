"""`--live` and `--preview`: watches a run from other threads, and never makes it wait."""

import io
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image

from camera.acquisition import Run
from camera.acquisition.previewing import (
    Look,
    Previewer,
    in_view,
    look_at,
    masks_in_view,
    signal_level,
)
from camera.base.files import replacing
from camera.cli import console
from camera.cli.characters import Canvas, as_characters
from camera.cli.terminal import Terminal
from camera.output.facts import estimate_text

_LEAST_REST_SECONDS = 0.5
_REST_PER_WORK = 3  # so the pictures take at most a quarter of a core


@lru_cache(
    maxsize=1
)  # The terminal asks several times a second, and the rig needs the interpreter.
def _drawn(png: bytes, canvas: Canvas) -> list[str]:
    return as_characters(np.asarray(Image.open(io.BytesIO(png))), canvas)


class LiveView:
    """Use it in a `with` block around the run. A block that ends well gets the final picture."""

    def __init__(self, run: Run, draws: bool, file: Path | None) -> None:
        self._run, self._draws, self._file = run, draws, file
        self._began = time.monotonic(), run.done
        self._terminal: Terminal | None = None
        self._previewer: Previewer | None = None
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._keep_looking, name="preview", daemon=True)
        self._stack = ExitStack()
        self._has_warned = False
        self.look: Look | None = None
        self.is_written = False
        """Whether the file holds the final picture."""

    def __enter__(self) -> "LiveView":
        with self._forgiving():
            if self._draws:
                self._terminal = Terminal(self._content)
                self._stack.enter_context(console.diverted(self._terminal.say))
        with self._forgiving():
            self._thread.start()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        is_finished = False
        try:
            self._ending.set()
            if self._previewer:
                self._previewer.kill()
            if self._thread.is_alive():
                self._thread.join()
            if failure is None:
                with self._forgiving():
                    self._look_last()
                is_finished = True
        finally:
            with self._stack:
                if self._terminal:
                    self._terminal.close(is_finished)
        if self._terminal and self._terminal.error:
            self._warn(self._terminal.error)

    def _keep_looking(self) -> None:
        try:
            with closing(Previewer()) as self._previewer:
                self._look_with(self._previewer)
        except Exception as error:
            if not self._ending.is_set():
                self._warn(error)

    def _look_with(self, previewer: Previewer) -> None:
        seen, rest, work_before = None, 0.0, 0.0
        while not self._ending.wait(rest):
            rest = _LEAST_REST_SECONDS
            masks = masks_in_view(self._run.done, self._run.plan.patterns.count)
            if not masks or masks == seen:
                continue
            seen, started = masks, time.thread_time()
            look, work = previewer.look_at(in_view(self._run.so_far()))
            if look:
                with self._forgiving():  # A viewer may hold the file for a moment: go on trying.
                    self._show(look)
            work += time.thread_time() - started
            # The lesser of two, since a look that imports or compiles is no guide to the next.
            rest, work_before = max(rest, _REST_PER_WORK * min(work, work_before)), work

    def _look_last(self) -> None:
        """In this process and at its priority, now that the rig is done."""
        look = look_at(in_view(self._run.so_far()))
        if look is None:
            raise RuntimeError("the readings make no picture")
        self._show(look)
        self.is_written = self._file is not None

    def _show(self, look: Look) -> None:
        self.look = look
        if self._file:
            with replacing(self._file) as file:
                file.write(look.png)

    def _content(self, canvas: Canvas) -> tuple[list[str], list[str]]:
        look = self.look
        return _drawn(look.png, canvas) if look else [], [self._progress(), self._quality(look)]

    def _progress(self) -> str:
        plan, done = self._run.plan, self._run.done
        count, bound = plan.patterns.count, "at most " * bool(self._run.target)
        before = max(0, done - 1) // count
        if done == plan.planned:
            bound = ""
        text = f"{done - before * count:,} of {bound}{count:,} masks"
        if plan.repeats > 1:
            text = f"Picture {before + 1:,} of {plan.repeats:,}, {text}"
        began, done_then = self._began
        if done_then < done < plan.planned:
            left = (time.monotonic() - began) * (plan.planned - done) / (done - done_then)
            text += f", {bound}{timedelta(seconds=round(left))} remaining"
        return text

    def _quality(self, look: Look | None) -> str:
        target = self._run.target
        estimate = look.estimated_psnr if look else target.estimate if target else None
        figure = estimate_text(estimate, bool(look and look.estimate_is_bound))
        text = f"Estimated PSNR {figure}" if figure else "No estimate yet"
        if target:
            text += f" (target {target.decibels:g})"
        if latest := self._run.latest:
            level, clipped = signal_level(latest.readings, latest.clipped)
            text += f", signal {level:,.0f}" if abs(level) >= 1000 else f", signal {level:.4g}"
            text += f", {clipped:.1%} clipped" if clipped else ""
        return text

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._warn(error)

    def _warn(self, error: Exception) -> None:
        if not self._has_warned:
            self._has_warned = True
            cause = (str(error) or type(error).__name__).rstrip(".")
            console.warn(f"The preview failed, which does not affect the recording: {cause}.")
