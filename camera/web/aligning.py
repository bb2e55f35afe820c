"""Align: the viewfinder, the meter, the test card and the check."""

import time
from collections.abc import Callable, Generator
from contextlib import closing

import numpy as np

from camera.acquisition.checking import check_rig
from camera.acquisition.checking.summary import check_rows
from camera.acquisition.choosing import choose_shape
from camera.acquisition.meter import Signal, meter
from camera.acquisition.viewing import view
from camera.base.arguments import checked
from camera.base.rows import shown_rows
from camera.output.facts import Facts
from camera.output.pictures import data_address, quick_png
from camera.web.station import Station, Task
from camera.web.taking import Taking
from hardware import Rig
from hardware.modulators.card import make_card
from hardware.rigs import connection_of

_DEMO_SIZE = "64"  # At its scene's own size, a simulator makes only a picture or two a second.


class Aligning:
    """It uses the size and the colour that are set for the next run."""

    def __init__(self, station: Station, taking: Taking) -> None:
        self._station, self._taking = station, taking
        self._latest: Task | None = None
        self._latest_size: str | None = None
        self._check: tuple[Task, tuple[object, ...]] | None = None
        """With the circumstances that its verdict holds for."""

    @checked
    def view(self) -> None:
        size, balance = self._view_size, "none" if self._station.is_simulated else "auto"

        def facts_from(rig: Rig) -> Generator[Facts, None, None]:
            with closing(view(rig, size)) as views:
                for each in views:
                    picture = data_address(quick_png(each.image, balance))
                    facts = {"picture": picture, "sharpness": each.sharpness, "rate": each.rate}
                    yield _signal_facts(Signal(each.signal, each.clipping)) | facts

        self._show("view", facts_from)

    @checked
    def meter(self, card: bool = False) -> None:
        size = self._taking.form.size

        def facts_from(rig: Rig) -> Generator[Facts, None, None]:
            shape = choose_shape(rig, size)
            frame = make_card(shape) if card else np.ones(shape, bool)
            picture = data_address(quick_png(frame)) if card else None
            for signal in meter(rig, frame):
                yield _signal_facts(signal) | {"picture": picture}

        self._show("card" if card else "meter", facts_from)

    @checked
    def check(self) -> None:
        size = self._taking.form.size

        def work(task: Task) -> None:
            with self._station.open() as rig:
                shape = choose_shape(rig, size)
                check = check_rig(rig, shape)
            for sentence in check.problems.values():
                task.warn(sentence)
            verdict = "Not ready" if check.problems else "Ready"
            task.facts = {
                "verdict": f"{verdict}, as of {time.strftime('%H:%M')}",
                "is_ready": not check.problems,
                "rows": shown_rows(check_rows(check, rig, shape) | {"Verdict": None}),
            }

        if self._station.begin(task := Task("check", work)):
            self._latest, self._latest_size = task, size
            self._check = task, self._circumstances()

    @checked
    def leave(self) -> None:
        """Let go of the rig, unless a check or a run has it."""
        self._station.stop(only_endless=True)
        self._latest = None

    def refresh(self) -> None:
        if (check := self._check) and check[1] != self._circumstances():
            self._check = None

    def state(self) -> Facts:
        task, check = self._latest, self._check
        size, color = self._taking.form.size, self._taking.form.color
        command = self._station.command
        return {
            "live": task.state()
            if task and task.is_endless and task is self._station.task
            else None,
            "error": task.error if task and size == self._latest_size else None,
            "check": check[0].state() if check and check[0].facts and check[1][0] == size else None,
            "commands": {
                "view": command("view", size=self._view_size, color=color),
                "meter": command("check", size=size, meter=True),
                "card": command("check", size=size, card=True),
                "check": command("check", size=size),
            },
        }

    def _show(self, kind: str, facts_from: Callable[[Rig], Generator[Facts, None, None]]) -> None:
        color = kind == "view" and self._taking.form.color

        def work(task: Task) -> None:
            with self._station.open(color=color) as rig, closing(facts_from(rig)) as stream:
                for number, facts in enumerate(stream):
                    task.facts = facts | {"number": number}
                    if task.must_stop or not self._station.is_watched:
                        return

        self._station.begin(task := Task(kind, work, is_endless=True))
        self._latest, self._latest_size = task, self._taking.form.size

    @property
    def _view_size(self) -> str | None:
        return self._taking.form.size or (_DEMO_SIZE if self._station.is_simulated else None)

    def _circumstances(self) -> tuple[object, ...]:
        return self._taking.form.size, connection_of(self._station.rig), self._station.failures


def _signal_facts(signal: Signal) -> Facts:
    return signal._asdict() | {"text": signal.level_text}
