"""Look: the open recording, how it is shown, and what is measured on it."""

import base64
import json
import os
import threading
from dataclasses import asdict, dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from camera.base.arguments import checked
from camera.errors import CameraError, check_choice
from camera.output.facts import Facts
from camera.output.shell import command_line
from camera.web.commands import command
from camera.web.folder import Folder, version
from camera.web.station import Station, sentence_for
from camera.web.taking import Taking
from camera.web.wording import for_the_page
from camera.web.worker import Worker, in_background

_MARKS = ("pixel", "region", "line", "edge")
_ENDINGS = {
    "picture": (".png", ".gif", ".tif", ".npy", ".mat", ".csv"),
    "report": (".pdf",),
    "readings": (".csv",),
    "measured": (".csv", ".pdf"),
    "recording": (".spc",),
}
_serials = count(1)


@dataclass(frozen=True)
class Wishes:
    """Options of `spc reconstruct`, with recordings by their names, and the channel to show."""

    method: str = "wavelet"
    first: int | None = None
    map: str | None = None
    dark: str | None = None
    flat: str | None = None
    laser_period: str | None = None
    blur: float | None = None
    pictures: int | None = None
    independent: bool = False
    no_repairs: bool = False
    error_map: bool = False
    channel: int | None = None


@dataclass(eq=False)
class _Work:
    """Something that was asked of the worker. It is under way until it has facts or an error."""

    facts: Facts | None = None
    arrays: list[np.ndarray] = field(default_factory=list)
    error: str | None = None
    serial: int = field(default_factory=lambda: next(_serials))

    def state(self) -> Facts:
        is_working = self.facts is None and self.error is None
        return (self.facts or {}) | {
            "serial": self.serial,
            "working": is_working,
            "error": self.error,
        }


@dataclass(frozen=True)
class _Open:
    """Replaced whole at each change."""

    path: Path
    wishes: Wishes = Wishes()
    irf: Path | None = None
    mark: Facts | None = None
    before: Facts | None = None
    """The picture before it was mended."""
    job: str = ""
    """The `picture` of the worker's jobs."""
    picture: _Work = field(default_factory=_Work)
    measured: _Work | None = None
    saved: Facts | None = None
    """The `command` and the `warnings` of the latest download of this picture."""


class Looking:
    def __init__(self, station: Station, taking: Taking, folder: Folder, worker: Worker) -> None:
        self._station, self._taking, self._folder, self._worker = station, taking, folder, worker
        self._lock = threading.RLock()
        self._open: _Open | None = None

    @checked
    def open(self, name: str, if_none: bool = False) -> None:
        """`if_none` is for a page that may not have heard yet of a recording that is open."""
        path = self._folder.find(name)
        with self._lock:
            if not (if_none and self._open):
                self._show(_Open(path))

    def wish(self, **values: Any) -> None:
        with self._lock:
            now = self._now()
            wishes = checked(Wishes)(**asdict(now.wishes) | values)
            for name in filter(None, (wishes.dark, wishes.flat)):
                self._folder.find(name)
            keeps_mark = wishes.map or not self._is_complex(now) or not _has_errors(now.mark)
            self._show(replace(now, wishes=wishes, mark=now.mark if keeps_mark else None))

    def use_response(self, file: Path | None) -> None:
        with self._lock:
            self._show(replace(self._now(), irf=file))

    @checked
    def forget_response(self) -> None:
        self.use_response(None)

    @checked
    def mark(self, kind: str | None = None, at: tuple[float, ...] = ()) -> None:
        """Measure a pixel, a box, a line or an edge; or with no `kind`, nothing."""
        with self._lock:
            now, mark = self._now(), None
            if kind is not None:
                check_choice("mark", kind, _MARKS)
                if len(at) != (2 if kind == "pixel" else 4) or not all(map(_is_place, at)):
                    raise CameraError(
                        "Give X,Y for a pixel, X,Y,W,H for a box, or X,Y,X,Y for a line."
                    )
                if kind == "pixel" and any(each % 1 for each in at):
                    raise CameraError("Give a pixel's X,Y as whole numbers.")
                mark = {"kind": kind, "at": list(at)}
            if _has_errors(mark) and self._is_complex(now) and not now.wishes.map:
                now = replace(now, wishes=replace(now.wishes, map="amplitude"))
            self._show(replace(now, mark=mark))

    @checked
    def mend(self, serial: int, finding: int) -> None:
        """The browser only points at one of the findings of the picture with this `serial`."""
        now = self._now()
        findings = self._findings(now) if serial == now.picture.serial else []
        if not (0 <= finding < len(findings) and findings[finding]["remedy"]):
            raise CameraError("That finding has no remedy, or the picture has changed meanwhile.")
        remedy, kind = findings[finding]["remedy"], findings[finding]["kind"]
        answer = self._worker.ask("mend", picture=now.job, remedy=remedy)[0]
        mended = replace(now, before=answer["before"] | {"name": now.path.name})
        if answer["pictures"]:
            mended = replace(mended, wishes=replace(now.wishes, pictures=answer["pictures"]))
        elif kind in ("dark", "flat"):
            name: dict[str, Any] = {kind: Path(remedy[-1]).name}
            mended = replace(mended, wishes=replace(now.wishes, **name))
        else:
            mended = replace(mended, path=Path(remedy[-1]), wishes=replace(now.wishes, first=None))
        self._folder.refresh(may_read=False)
        with self._lock:
            if self._open and self._open.path == now.path:
                self._show(mended)

    @checked
    def forget_before(self) -> None:
        with self._lock:
            self._open = replace(self._now(), before=None)

    @checked
    def download(self, what: str, ending: str) -> Facts:
        """Of the picture as it is now, whatever is asked for while the file is being made."""
        check_choice("download", what, _ENDINGS)
        check_choice("ending", ending, _ENDINGS[what])
        now = self._now()
        self._check_at_rest(now)
        if what == "measured" and not (now.mark and (_has_errors(now.mark) or ending == ".csv")):
            raise CameraError("Mark something on the picture first.")
        name = _file_name(now, what) + ending
        if what == "recording":
            facts, data = Facts(), now.path.read_bytes()
        else:
            given: Facts = {"what": what, "ending": ending, "mark": now.mark, "picture": now.job}
            facts, (array,) = self._worker.ask("save", error_map=now.wishes.error_map, **given)
            data, facts["command"] = array.tobytes(), self._saving(now, what, name)
        with self._lock:
            if self._open and self._open.picture is now.picture and facts.get("command"):
                self._open = replace(self._open, saved=facts)
        return facts | {"name": name, "data": base64.b64encode(data).decode()}

    def plane(self, serial: int, picture: int) -> bytes | None:
        """One picture's values as float32, and then its colours as bytes."""
        now = self._open
        if not (now and now.picture.serial == serial and now.picture.arrays):
            return None
        shown, values = now.picture.arrays
        return (
            values[picture].tobytes() + shown[picture].tobytes() if picture < len(shown) else None
        )

    def refresh(self) -> None:
        """Follow the files: they may be replaced, deleted or added to."""
        with self._lock:
            if (now := self._open) and not version(now.path):
                self._open = None
            elif now and self._job(now) != now.job:
                self._show(replace(now, before=None))

    def state(self) -> Facts | None:
        if not (now := self._open):
            return None
        is_written = now.path == self._station.being_written
        facts = {} if is_written else self._folder.describe(now.path)
        maps = ["amplitude", "phase"] if facts.get("is_complex") else []
        maps += ["depth", "lifetime", "delay"] if facts.get("time_range") else []
        is_made, findings = now.picture.facts is not None, self._findings(now)
        sequel = None if is_written else self._taking.sequel(now.path)
        needs_mending = any(
            each["remedy"] and not each["is_repair"] and each["about"] == now.path.name
            for each in findings
        )
        if needs_mending and sequel and sequel["label"] != "Resume":
            sequel = None  # Sound readings after faulty ones would leave no remedy that fits both.
        return {
            "name": now.path.name,
            "recording": {key: facts.get(key) for key in ("size", "masks", "can_be_cut")},
            "maps": maps,
            "wishes": asdict(now.wishes),
            "irf": now.irf and now.irf.name,
            "picture": now.picture.state() | {"findings": findings},
            "mark": now.mark,
            "measured": now.measured and now.measured.state(),
            "before": now.before,
            "saved": now.saved,
            "sequel": sequel,
            "command": self._saving(now, "picture", f"{_file_name(now)}.png") if is_made else None,
            "measuring": self._saving(now, "measured", None) if is_made and now.mark else None,
        }

    def _now(self) -> _Open:
        if self._open is None:
            raise CameraError("No recording is open. Choose one first.")
        return self._open

    def _show(self, wanted: _Open) -> None:
        """Start whatever work it needs that the one before has not done."""
        with self._lock:
            was, job = self._open, self._job(wanted)
            is_new = not was or (was.job, was.wishes) != (job, wanted.wishes) or was.picture.error
            picture = _Work() if is_new or was is None else was.picture
            measured = _Work() if wanted.mark else None
            now = self._open = replace(
                wanted, job=job, picture=picture, measured=measured, saved=None
            )

        def work() -> None:
            shown = {"picture": job, "channel": now.wishes.channel}
            if is_new:
                self._do(now, picture, "look", error_map=now.wishes.error_map, **shown)
            if measured and now.mark:
                self._do(now, measured, "measure", **now.mark, **shown)

        in_background(work)

    def _do(self, now: _Open, work: _Work, job: str, **given: Any) -> None:
        def is_wanted() -> bool:
            return bool((latest := self._open) and work in (latest.picture, latest.measured))

        try:
            self._check_at_rest(now)
            facts, work.arrays = self._worker.ask(job, is_wanted, **given)
            work.facts = facts | {"warnings": list(map(for_the_page, facts.get("warnings", ())))}
        except Exception as error:
            work.error = sentence_for(error).replace(f"{self._folder.path}{os.sep}", "")

    def _check_at_rest(self, now: _Open) -> None:
        """A reader would hold up the writer of a run in progress."""
        if self._station.being_written in self._files(now).values():
            raise CameraError("This run is still being taken. Watch it under Take, or stop it.")

    def _files(self, now: _Open) -> dict[str, Path]:
        names = {"dark": now.wishes.dark, "flat": now.wishes.flat}
        files = {role: self._folder.path / name for role, name in names.items() if name}
        return (
            files
            | {"recording": now.path}
            | ({"irf": now.irf} if now.irf and now.wishes.map else {})
        )

    def _options(self, now: _Open) -> Facts:
        """Those that `spc reconstruct` and `spc measure` share."""
        options = asdict(now.wishes) | {role: str(path) for role, path in self._files(now).items()}
        del options["error_map"], options["channel"]
        return options | ({} if now.wishes.map else {"laser_period": None})

    def _job(self, now: _Open) -> str:
        how = self._options(now)
        how["repairs"] = not how.pop("no_repairs")
        written = self._station.being_written
        versions = [
            None if path == written else version(path) for path in self._files(now).values()
        ]
        return json.dumps({"how": how, "versions": versions})

    def _findings(self, now: _Open) -> list[Facts]:
        """With remedies whose outputs are still free, and the recording that each is `about`."""
        findings = []
        for each in (now.picture.facts or {}).get("findings", ()):
            remedy = each["remedy"]
            if remedy and remedy[1] == "import":
                remedy = [
                    *remedy[:-1],
                    str(self._folder.free_path(f"{Path(remedy[2]).stem}-mended")),
                ]
            about = self._files(now).get(each["kind"], now.path).name
            told = {"message": for_the_page(each["message"]), "remedy": remedy, "about": about}
            findings.append(each | told | {"command": remedy and command_line(remedy)})
        return findings

    def _saving(self, now: _Open, what: str, name: str | None) -> str | None:
        """The command that writes the file of this name."""
        options = self._options(now)
        path = options.pop("recording")
        if what == "readings":
            return command("export", path, o=name)
        if what == "measured":
            if not (now.mark and _has_errors(now.mark)):
                return None
            options[now.mark["kind"]] = ",".join(f"{each:g}" for each in now.mark["at"])
            is_figure = bool(name and name.endswith(".pdf"))
            return command("measure", path, **options, **{"report" if is_figure else "o": name})
        plain = replace(now, wishes=replace(now.wishes, error_map=False))
        outputs = {"o": f"{_file_name(plain)}.png"}
        if now.wishes.error_map:
            outputs["error_map"] = f"{_file_name(now)}.png"
        role = "report" if what == "report" else "error_map" if now.wishes.error_map else "o"
        return command("reconstruct", path, **options, **outputs | {role: str(name)})

    def _is_complex(self, now: _Open) -> bool:
        return bool(self._folder.describe(now.path).get("is_complex"))


def _has_errors(mark: Facts | None) -> bool:
    return bool(mark and mark["kind"] != "pixel")


def _is_place(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e9


def _file_name(now: _Open, what: str = "picture") -> str:
    """Without its ending. Pictures that differ get names that differ."""
    if what in ("recording", "readings"):
        return now.path.stem + "-readings" * (what == "readings")
    wishes = now.wishes
    parts = [now.path.stem, wishes.method, wishes.map]
    for name in ("first", "pictures", "blur"):
        parts += [f"{name}{getattr(wishes, name)}"] if getattr(wishes, name) else []
    parts += [
        name for name in ("dark", "flat", "independent", "no_repairs") if getattr(wishes, name)
    ]
    if what == "measured" and now.mark:
        parts += [now.mark["kind"], *(f"{each:g}" for each in now.mark["at"])]
    else:
        parts += ["report"] if what == "report" else ["error"] * wishes.error_map
    return "-".join(filter(None, parts))
