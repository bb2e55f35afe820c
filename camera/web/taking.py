"""Take: the settings for a new run, the run in progress, and how the last one ended."""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from camera.acquisition import Run
from camera.acquisition.choosing import choose_patterns
from camera.acquisition.stopping import check_can_stop
from camera.acquisition.watching import Watcher
from camera.base.arguments import checked
from camera.errors import CameraError
from camera.output.facts import Facts
from camera.output.pictures import data_address
from camera.patterns import Patterns
from camera.recording import Recording, load
from camera.recording.model import check_target, parse_quantities
from camera.web.folder import Folder, Version, version
from camera.web.station import Station, Task, sentence_for
from hardware import Rig

# A simulator is slowed down, or there would be nothing to watch.
_DEMO_SECONDS = 24.0  # for a mask for every pixel
_DEMO_BATCHES = 200
_MOST_PICTURES = 1_000_000


class _Stopped(Exception):
    pass


@dataclass(frozen=True)
class Form:
    """Options of `spc acquire`."""

    size: str | None = None
    patterns: str = "multilevel"
    ratio: float | None = None
    until: float | None = None
    repeat: int | None = None
    fresh_masks: bool = False
    color: bool = False
    pairs: bool = True
    pixel_size: str | None = None
    notes: str = ""

    def masks(self, rig: Rig | None) -> Patterns:
        given: dict[str, Any] = {"name": self.patterns, "size": self.size, "ratio": self.ratio}
        fresh = self.options()["fresh_masks"] or None
        return choose_patterns(rig, None, self.until is not None, **given, fresh=fresh)

    def options(self) -> Facts:
        options = asdict(self) | {"fresh_masks": self.fresh_masks and (self.repeat or 1) > 1}
        return options | {"pairs": None, "scheme": None if self.pairs else "single"}

    def check(self) -> None:
        if self.ratio is not None and not 0 < self.ratio <= 1:
            raise CameraError(
                f"“Masks, % of pixels” must be above 0 and at most 100, not {100 * self.ratio:g}."
            )
        masks = self.masks(None)
        parse_quantities(pixel_size=self.pixel_size)
        if self.repeat is not None and not 1 <= self.repeat <= _MOST_PICTURES:
            raise CameraError(f"A series has from 1 to {_MOST_PICTURES:,} pictures.")
        if self.until is not None:
            check_target(self.until)
            check_can_stop(masks, self.repeat or 1)


@dataclass
class _Begun:
    """A run whose rig has opened."""

    task: Task
    watcher: Watcher
    was_stopped: bool = False
    left: Version | None = None
    """What its file was like when it ended."""


class Taking:
    def __init__(self, station: Station, folder: Folder) -> None:
        self._station, self._folder = station, folder
        self.form = Form()
        self._mistake: str | None = None
        self._asked: Task | None = None
        self._begun: _Begun | None = None
        self._next_run = folder.next_run()

    def settings(self, **values: Any) -> None:
        """They are kept even if they are wrong, as the user may be halfway through them."""
        form, mistake = checked(Form)(**asdict(self.form) | values), None
        try:
            form.check()
        except CameraError as error:
            mistake = sentence_for(error)
        self.form, self._mistake, self._asked = form, mistake, None

    def take(self, **values: Any) -> None:
        self.settings(**values)
        if self._mistake:
            raise CameraError(self._mistake)
        form, path = self.form, self._folder.next_run()

        def start(rig: Rig) -> Run:
            options = {
                key: form.options()[key] for key in ("scheme", "until", "pixel_size", "notes")
            }
            return Run(rig, form.masks(rig), path, repeats=form.repeat, **options)

        self._begin(Task("take", lambda task: self._run(task, start, None, form.color), path=path))

    @checked
    def resume(self, name: str) -> None:
        """Finish a run, or take more of a finished one."""
        path = self._folder.find(name)
        if path == self._station.being_written:
            return
        if not (sequel := self.sequel(path)):
            raise CameraError("This rig can add nothing to that recording. Start a new one.")
        more = sequel["options"]

        def work(task: Task) -> None:
            earlier = load(path)

            def start(rig: Rig) -> Run:
                masks = choose_patterns(rig, earlier, count=more.get("count"))
                repeats, until = more.get("repeat"), more.get("until")
                return Run(rig, masks, path, repeats=repeats, until=until, resume=True)

            self._run(task, start, earlier, False)

        self._begin(Task("take", work, path=path))

    def sequel(self, path: Path) -> Facts | None:
        """How this rig could go on with a recording."""
        facts = self._folder.describe(path)
        if not facts.get("sequel") or facts["is_simulated"] != self._station.is_simulated:
            return None
        (label, options), begun = facts["sequel"], self._begun
        target = begun.watcher.run.target if begun and begun.task.path == path else None
        if "count" in options and target and not target.is_reached:
            options = options | {"until": target.decibels}
        return {"label": label, "options": options, "command": self._resuming(path, options)}

    def refresh(self) -> None:
        """A run whose file has since been changed from outside is no longer the page's to tell."""
        self._next_run, begun = self._folder.next_run(), self._begun
        if begun and begun.task.path and begun.left not in (None, version(begun.task.path)):
            self._begun = self._begun if self._station.task else None

    def state(self) -> Facts:
        asked, begun = self._asked, self._begun
        output = self._folder.next_run() if self._next_run.exists() else self._next_run
        command = self._station.command("acquire", **self.form.options(), o=output)
        error, run = asked and asked.error, begun and self._run_state(begun)
        if error and asked and begun and run and asked.path == begun.task.path:
            error, run["error"] = None, error  # It was Resume that failed, and not Start.
        refusal = self._mistake or error
        return {
            "form": asdict(self.form),
            "refusal": refusal,
            "command": None if refusal else command,
            "run": run,
        }

    def _run_state(self, begun: _Begun) -> Facts:
        task, watcher = begun.task, begun.watcher
        assert task.path
        is_running, look = task is self._station.task, watcher.look
        stage, ending = self._stage(begun, is_running)
        return task.state() | {
            "name": task.path.name,
            "stage": stage,
            "ending": ending,
            "done": watcher.run.done,
            "planned": watcher.run.plan.planned,
            "picture": look and data_address(look.png),
            "quality": watcher.quality(),
            "progress": ", ".join(filter(None, (watcher.progress(), watcher.signal()))),
            "is_saved": task.path.exists(),
            "sequel": None if is_running else self.sequel(task.path),
            "if_cut_off": self._resuming(task.path, {}),
        }

    @staticmethod
    def _stage(begun: _Begun, is_running: bool) -> tuple[str, str | None]:
        task, run = begun.task, begun.watcher.run
        if is_running:
            return "stopping" if task.must_stop else "running", None
        kept = "The readings so far are saved."
        if task.error:
            return "cut off", kept
        if begun.was_stopped:
            return "stopped", f"You stopped it. {kept}"
        if run.target is None:
            return "finished", "All its masks were taken."
        if run.target.is_reached:
            return "finished", f"The target of {run.target.decibels:g} dB was reached."
        return "finished", f"The target of {run.target.decibels:g} dB was not reached."

    def _resuming(self, path: Path, options: Facts) -> str:
        return self._station.command("acquire", resume=True, **options, o=path)

    def _begin(self, task: Task) -> None:
        if self._station.begin(task):
            self._asked = task

    def _run(
        self, task: Task, start: Callable[[Rig], Run], earlier: Recording | None, color: bool
    ) -> None:
        # The final picture waits until the rig is dark.
        with ExitStack() as afterwards, self._station.open(earlier, color) as rig:
            run = start(rig)
            begun, before = _Begun(task, Watcher(run, task.warn)), self._begun

            if before and earlier and before.task.path == task.path:
                begun.watcher.look = before.watcher.look

            def end() -> None:
                begun.left = version(Path(task.path or ""))
                if not begun.left:  # A refusal leaves the run before it to be resumed.
                    self._begun, self._asked = before, task

            afterwards.callback(end)
            afterwards.enter_context(begun.watcher)
            self._begun, self._asked = begun, None
            pause = 0.0
            if self._station.is_simulated:
                rig.batch_size = max(1, run.plan.patterns.pixels // _DEMO_BATCHES)
                pause = _DEMO_SECONDS / _DEMO_BATCHES / run.plan.repeats

            def between_batches(done: int, planned: int) -> None:
                time.sleep(pause)
                if task.must_stop and done < planned:
                    begun.was_stopped = True
                    raise _Stopped

            with suppress(_Stopped):
                run.measure(between_batches)
