"""Import: the files and the options so far, and what the importer makes of them."""

import os
import re
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from camera.base.arguments import checked
from camera.errors import CameraError, check_choice
from camera.output.facts import Facts
from camera.readers.sources import split_source
from camera.web.commands import command
from camera.web.folder import Folder
from camera.web.looking import Looking
from camera.web.station import sentence_for
from camera.web.worker import Worker, in_background

ROLES = ("readings", "masks", "wavelengths", "times", "frequencies", "rows")
"""The options that can be files. Those come only as uploads, never as paths."""
# By an option of its first answer. The rest are about columns.
_QUESTIONS = {
    "patterns": "Which masks were shown? Choose their files, or a family.",
    "size": "What size is the picture?",
    "scheme": "How were the masks shown?",
    "repeat": "Why are there more readings than masks?",
    "source": "Which is it?",
}
_PART = "_part"  # after a role: the NAME of FILE:NAME


@dataclass(frozen=True)
class Field:
    """An option of `spc import`."""

    name: str
    """With underscores, and no dashes in front."""
    help: str
    parse: Callable[[str], Any] | None
    """From what is typed to an argument of `import_readings`. None for a flag."""


@dataclass(frozen=True, eq=False)
class _Draft:
    files: dict[str, Path] = field(default_factory=dict)
    options: dict[str, str | bool] = field(default_factory=dict)
    """As typed."""
    outcome: Facts = field(default_factory=dict)
    """Empty until the worker has answered."""
    serial: int = 0


class Importing:
    def __init__(
        self, fields: list[Field], folder: Folder, worker: Worker, looking: Looking
    ) -> None:
        self._folder, self._worker, self._looking = folder, worker, looking
        parts = [
            Field(
                role + _PART, f"The variable or sheet with the {role}, if there are several.", str
            )
            for role in ROLES[:2]
        ]
        self.fields = {each.name: each for each in (*parts, *fields) if each.name not in ROLES[:2]}
        self._lock = threading.RLock()
        self._draft = _Draft()

    def use_file(self, role: str, path: Path | None) -> None:
        """New readings start afresh, but for the masks. New masks replace a family."""
        with self._lock:
            files, options = dict(self._draft.files), dict(self._draft.options)
            if role == "readings" and role in files:
                files = {key: files[key] for key in files.keys() & {"masks"}}
                options = {key: options[key] for key in options.keys() & {f"masks{_PART}"}}
            for name in (role, role + _PART, *("patterns", "order") * (role == "masks")):
                options.pop(name, None)
            files.pop(role, None)
            self._try(files | ({role: path} if path else {}), options)

    @checked
    def forget_file(self, role: str) -> None:
        check_choice("kind of file", role, ROLES)
        self.use_file(role, None)

    @checked
    def correct(self, name: str) -> None:
        """Take a recording as the readings."""
        self._try({"readings": self._folder.find(name)}, {})

    @checked
    def start_over(self) -> None:
        self._try({}, {})

    @checked
    def option(self, name: str, value: str | bool | None) -> None:
        check_choice("option", name, self.fields)
        with self._lock:
            options = {key: each for key, each in self._draft.options.items() if key != name}
            self._try(self._draft.files, options | ({name: value} if value else {}))

    @checked
    def answer(self, serial: int, choice: int) -> None:
        with self._lock:
            draft = self._draft
            choices = draft.outcome.get("choices", ()) if serial == draft.serial else ()
            if not 0 <= choice < len(choices):
                raise CameraError("That question has been answered already.")
            given = {name: str(value) for name, value in choices[choice][1].items()}
            source = given.pop("source", "")
            for role, path in draft.files.items():
                if source.startswith(f"{path}:"):
                    given[role + _PART] = source.removeprefix(f"{path}:")
            self._try(draft.files, draft.options | given)

    @checked
    def finish_import(self) -> None:
        draft = self._draft
        if "read_as" not in draft.outcome:
            raise CameraError("The import is not ready. Answer its question first.")
        path = self._output(draft)
        facts = self._worker.ask("try_import", arguments=self._arguments(draft), path=str(path))[0]
        if "question" in facts:
            raise CameraError(facts["question"])
        self._folder.refresh(may_read=False)
        self._looking.open(path.name)

    def state(self) -> Facts:
        draft = self._draft
        outcome, line = draft.outcome, None
        if "read_as" in outcome:
            arguments = self._arguments(draft)
            arguments["repeat"] = arguments.pop("repeats", None)
            line = command("import", arguments.pop("readings"), **arguments, o=self._output(draft))
        choices = outcome.get("choices", ())
        asked = next(iter(choices[0][1])) if choices else None
        return outcome | {
            "title": asked and _QUESTIONS.get(asked, "What do the columns hold?"),
            "serial": draft.serial,
            "files": {role: path.name for role, path in draft.files.items()},
            "options": draft.options,
            "working": "readings" in draft.files and not outcome,
            "choices": [label for label, _ in choices],
            "command": line,
        }

    def _try(self, files: dict[str, Path], options: dict[str, str | bool]) -> None:
        with self._lock:
            draft = self._draft = _Draft(files, options, serial=self._draft.serial + 1)

        def is_wanted() -> bool:
            return self._draft is draft

        def work() -> None:
            try:
                given = {"arguments": self._arguments(draft), "path": None}
                outcome = self._worker.ask("try_import", is_wanted, **given)[0]
            except Exception as error:
                outcome = {"question": sentence_for(error)}
            outcome["question"] = _by_names(outcome.get("question", ""), files)
            outcome["warnings"] = [_by_names(each, files) for each in outcome.get("warnings", ())]
            with self._lock:
                if is_wanted():
                    self._draft = replace(draft, outcome=outcome)

        if "readings" in files:
            in_background(work)

    def _arguments(self, draft: _Draft) -> Facts:
        arguments: Facts = {role: str(path) for role, path in draft.files.items()}
        for name, typed in draft.options.items():
            role, text = name.removesuffix(_PART), str(typed)
            if role != name:
                if re.search(r"\.\.|\\", text):
                    raise CameraError(f"{text!r} is not the name of a variable or a sheet.")
                arguments |= {role: f"{arguments[role]}:{text}"} if role in arguments else {}
                continue
            if role in ROLES and (
                re.search(r"[/\\]", text) or os.path.lexists(split_source(text)[0])
            ):
                raise CameraError(f"--{name} takes numbers here. Choose a file with its button.")
            parse = self.fields[name].parse
            try:
                arguments["repeats" if name == "repeat" else name] = parse(text) if parse else True
            except ValueError:
                option = name.replace("_", "-")
                raise CameraError(f"{text[:40]!r} is not a value for --{option}.") from None
        return arguments

    def _output(self, draft: _Draft) -> Path:
        return self._folder.free_path(draft.files["readings"].stem)


def _by_names(sentence: str, files: dict[str, Path]) -> str:
    """The user knows the files by their names, and the page has a field for the NAME of each."""
    for role, path in files.items():
        named = re.escape(str(path)) + r":([\w-]+)"
        sentence = re.sub(named, rf"--{role}-part \1", sentence).replace(str(path), path.name)
    return sentence
