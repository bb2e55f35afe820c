"""Watches a run from another thread, and never makes it wait."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from camera.acquisition.meter import Signal
from camera.acquisition.previewing import (
    Look,
    Previewer,
    in_view,
    last_tracked,
    look_at,
    masks_in_view,
    pictures_to_track,
)
from camera.acquisition.run import Run
from camera.base.progress import time_left
from camera.output.facts import estimate_text

_LEAST_REST_SECONDS = 0.5
_REST_PER_WORK = 3  # so the pictures take at most a quarter of a core


class Watcher:
    """Use it in a `with` block around the run. A block that ends well gets the final picture.

    `show` gets each new look. `warn` is told of the first failure, which never ends the run.
    """

    def __init__(
        self, run: Run, warn: Callable[[str], None], show: Callable[[Look], None] | None = None
    ) -> None:
        self.run, self._warn, self._show = run, warn, show
        self._began = time.monotonic(), run.done
        self._previewer: Previewer | None = None
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._keep_looking, name="preview", daemon=True)
        self._has_warned = False
        self.look: Look | None = None
        self.is_final = False
        """Whether the final picture has been shown."""

    def __enter__(self) -> "Watcher":
        with self.forgiving():
            self._thread.start()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._ending.set()
        if self._previewer:
            self._previewer.kill()
        if self._thread.is_alive():
            self._thread.join()
        if failure is None and self.run.done:
            with self.forgiving():
                self._look_last()

    def progress(self) -> str:
        plan, done = self.run.plan, self.run.done
        count, bound = plan.patterns.count, "at most " * bool(self.run.target)
        before = max(0, done - 1) // count
        if done == plan.planned:
            bound = ""
        text = f"{done - before * count:,} of {bound}{count:,} masks"
        if plan.repeats > 1:
            text = f"Picture {before + 1:,} of {plan.repeats:,}, {text}"
        began, done_then = self._began
        if done_then < done < plan.planned and not self._ending.is_set():
            left = time_left(time.monotonic() - began, done - done_then, plan.planned - done)
            text += f", {bound}{left} remaining"
        return text

    def quality(self) -> str:
        look, target = self.look, self.run.target
        estimate = look.estimated_psnr if look else target.estimate if target else None
        figure = estimate_text(estimate, bool(look and look.estimate_is_bound))
        text = f"Estimated PSNR {figure}" if figure else "No estimate yet"
        return f"{text} (target {target.decibels:g})" if target else text

    def signal(self) -> str | None:
        if not (latest := self.run.latest):
            return None
        signal = Signal.of(latest.readings, latest.clipped)
        clipped = f", {signal.clipped:.1%} clipped" if signal.clipped else ""
        return f"signal {signal.level_text}{clipped}"

    @contextmanager
    def forgiving(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.fail(error)

    def fail(self, error: Exception) -> None:
        if not self._has_warned:
            self._has_warned = True
            cause = (str(error) or type(error).__name__).rstrip(".")
            self._warn(f"The preview failed, which does not affect the recording: {cause}.")

    def _keep_looking(self) -> None:
        try:
            with closing(Previewer()) as self._previewer:
                self._look_with(self._previewer)
        except Exception as error:
            if not self._ending.is_set():
                self.fail(error)

    def _look_with(self, previewer: Previewer) -> None:
        seen, tracked, rest, work_before = None, 0, 0.0, 0.0
        while not self._ending.wait(rest):
            rest = _LEAST_REST_SECONDS
            masks = masks_in_view(self.run.done, self.run.plan.patterns.count)
            if not masks or masks == seen:
                continue
            seen, started = masks, time.thread_time()
            so_far = self.run.so_far()
            if pictures := pictures_to_track(so_far, tracked):
                tracked = so_far.measured // so_far.patterns.count
                look, work = previewer.track(pictures)
            elif tracked:  # The last look took in a picture that ended while it began.
                continue
            else:
                look, work = previewer.look_at(in_view(so_far))
            if look:
                with self.forgiving():  # The next look may fare better.
                    self._take(look)
            work += time.thread_time() - started
            # The lesser of two, since a look that imports or compiles is no guide to the next.
            rest, work_before = max(rest, _REST_PER_WORK * min(work, work_before)), work

    def _look_last(self) -> None:
        """In this process and at its priority, now that the rig is done."""
        so_far = self.run.so_far()
        look = last_tracked(so_far) or look_at(in_view(so_far))
        if look is None:
            raise RuntimeError("the readings make no picture")
        self._take(look)
        self.is_final = True

    def _take(self, look: Look) -> None:
        self.look = look
        if self._show:
            self._show(look)
