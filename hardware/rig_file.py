"""TOML rig files: a `[detector]`, perhaps a `[modulator]`, and the `mode` that keeps them in step.

A table's `type` names a driver below, or the user's own as "package.module:Class". Its other keys
are that driver's constructor arguments, and are checked against their annotations before any
device is opened.
"""

import inspect
import math
import pkgutil
import re
import sys
import tomllib
from collections.abc import Callable, Collection
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from hardware.device_rig import DeviceRig, choose_mode
from hardware.devices import Detector, Modulator
from hardware.modulators.layout import Layout
from hardware.rig import RigError
from hardware.roles import Roles
from hardware.support.requirements import require_whole
from hardware.support.signals import termination_as_interrupt
from hardware.support.text import decode_text

# Named, not imported, so that a rig needs only its own devices' libraries.
MODULATORS = {
    "alp": "hardware.modulators.alp:Alp",
    "dlpc900": "hardware.modulators.dlpc900:Dlpc900",
    "screen": "hardware.modulators.screen:Screen",
}
DETECTORS = {
    "board": "hardware.board.driver:Board",
    "line": "hardware.detectors.line:LineDetector",
    "nidaq": "hardware.detectors.nidaq:Nidaq",
    "spectrometer": "hardware.detectors.spectrometer:Spectrometer",
    "visa": "hardware.detectors.visa:VisaDetector",
}

_LONGEST_SETTLE_US = 600_000_000
_LARGEST_FILE = 1 << 20  # bytes
_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
}
# In double quotes TOML reads the \n of "C:\new" as a line feed, and refuses "C:\Users".
_WINDOWS_PATH = re.compile(r"""^(\s*(?:port|library)\s*=\s*)"([^"\n]*\\[^"\n]*)\"""", re.MULTILINE)


@dataclass(frozen=True)
class DevicePlan:
    """A device that is described but not yet opened."""

    driver: type
    arguments: dict[str, Any]

    def open(self) -> Any:
        return self.driver(**self.arguments)


@dataclass(frozen=True)
class RigPlan:
    modulator: DevicePlan | None
    detector: DevicePlan
    mode: str
    roles: Roles = Roles()
    settle_us: int = 0


def open_rig_file(path: Path) -> DeviceRig:
    """Open the file's devices. If one of them fails, the other is closed again."""
    plan = read_rig_file(path)
    with termination_as_interrupt(), ExitStack() as opened:
        # The detector first: a wrong port is the usual mistake, and a screen would hide the error.
        detector = plan.detector.open()
        opened.callback(detector.close)
        modulator = plan.modulator.open() if plan.modulator else None
        opened.pop_all()
    return DeviceRig(modulator, detector, plan.mode, plan.roles, plan.settle_us)


def read_rig_file(path: Path) -> RigPlan:
    """Check the whole file, and touch no device."""
    table = _parse(path)
    try:
        _check_keys("the file", table, ("mode", "modulator", "detector"))
        if "detector" not in table:
            raise RigError("There is no [detector]. Add one; `spc rigs` lists examples.")
        detector = _plan("detector", table["detector"], DETECTORS, path.parent, _any_detector())
        arguments = detector.arguments
        ours = (_any_detector().keys() - _keys(detector.driver).keys()) & arguments.keys()
        settle_us = arguments.pop("settle_us") if "settle_us" in ours else 0
        roles = Roles(**{key: arguments.pop(key) for key in ours - {"settle_us"}})
        if detector.driver.__module__.startswith("hardware."):  # A user's may declare a gate.
            roles.counter()
        require_whole("settle_us", settle_us, 0, _LONGEST_SETTLE_US)
        modulator = None
        if "modulator" in table:
            modulator = _plan("modulator", table["modulator"], MODULATORS, path.parent, {})
        mode = choose_mode(
            table.get("mode"), modulator.driver if modulator else None, detector.driver
        )
    except RigError as error:
        raise RigError(f"{path}: {error}") from error
    return RigPlan(modulator, detector, mode, roles, settle_us)


def _parse(path: Path) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise RigError(
            f"Cannot read the rig file {path} ({error.strerror}). "
            "Check its name; `spc rigs` lists examples to start from."
        ) from error
    if len(data) > _LARGEST_FILE:
        raise RigError(f"{path} is over 1 MiB, too large for a rig file. Give a .toml file.")
    try:
        text = decode_text(data).replace("\u00a0", " ")  # as pasted from a web page
        return tomllib.loads(_WINDOWS_PATH.sub(_escape_path, text))
    except UnicodeError as error:
        raise RigError(f"{path} is not text, so not a rig file. Give a .toml file.") from error
    except (ValueError, RecursionError) as error:
        raise RigError(
            f"{path} is not valid TOML: {error}. Write key = value, with text in straight quotes "
            "and numbers without units."
        ) from error


def _escape_path(found: re.Match[str]) -> str:
    """Doubles the backslashes of a path, unless its writer has."""
    key, path = found.groups()
    if "\\" in path.replace("\\\\", ""):
        path = path.replace("\\", "\\\\")
    return f'{key}"{path}"'


def _any_detector() -> dict[str, inspect.Parameter]:
    """The keys that the rig itself sees to."""
    return _keys(Roles) | {"settle_us": _keys(DeviceRig)["settle_us"]}


def _plan(
    role: str,
    table: Any,
    drivers: dict[str, str],
    folder: Path,
    shared: dict[str, inspect.Parameter],
) -> DevicePlan:
    where = f"[{role}]"
    if not isinstance(table, dict):
        raise RigError(f"The {role} must be one table. Write {where}, and its keys below that.")
    given = dict(table)
    name = given.pop("type", None)
    if not isinstance(name, str) or not (name in drivers or ":" in name):
        problem = "has no type" if name is None else f"has the unknown type {name!r}"
        raise RigError(
            f"{where} {problem}. Choose from: {', '.join(drivers)}, or name your own driver as "
            '"package.module:Class".'
        )
    is_ours = name in drivers
    driver = pkgutil.resolve_name(drivers[name]) if is_ours else _own_driver(name, role, folder)
    keys = _keys(driver)
    placement = _keys(Layout) if is_ours and "layout" in keys else {}
    if placement:
        del keys["layout"]
    keys = keys | placement | {key: shared[key] for key in shared if key not in keys}
    if not inspect.getfullargspec(driver).varkw:
        _check_keys(where, given, ["type", *keys])
    for key, parameter in keys.items():
        if key in given:
            given[key] = _checked(f"{key} in {where}", given[key], parameter.annotation)
        elif parameter.default is parameter.empty:
            raise RigError(f"{where} needs the key {key!r}. Add it.")
    if is_ours and given.get("library") and (folder / given["library"]).exists():
        given["library"] = str(folder / given["library"])
    if placement:
        given["layout"] = Layout(**{key: given.pop(key) for key in placement if key in given})
    return DevicePlan(driver, given)


def _own_driver(name: str, role: str, folder: Path) -> type:
    """Runs the user's module, which may lie beside the rig file."""
    if (place := str(folder.resolve())) not in sys.path:
        sys.path.append(place)  # last, so that a stray file there hides no library
    try:
        driver = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise RigError(
            f"Cannot load the driver {name!r} ({error}). Put its module beside the rig file, or "
            "install it."
        ) from error
    base = Detector if role == "detector" else Modulator
    if not (isinstance(driver, type) and issubclass(driver, base)):
        raise RigError(f"{name!r} is no {role}. Make it a subclass of hardware.{base.__name__}.")
    if lacking := sorted(driver.__abstractmethods__):
        raise RigError(f"The driver {name!r} still needs these methods: {', '.join(lacking)}.")
    return driver


def _keys(driver: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    hints = {}
    with suppress(NameError):  # a user's annotation that exists only for a type checker
        hints = get_type_hints(vars(driver).get("__init__", driver))
    return {
        key: each.replace(annotation=hints.get(key, Any))
        for key, each in inspect.signature(driver).parameters.items()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    }


def _check_keys(where: str, table: dict[str, Any], choices: Collection[str]) -> None:
    for key in table:
        if key in choices:
            continue
        if key == "mode":
            raise RigError(f"The key 'mode' is under {where}. Move it above the first [table].")
        guess = "".join(f" Is it {near!r}?" for near in get_close_matches(key.lower(), choices, 1))
        raise RigError(f"Unknown key {key!r} in {where}.{guess} Choose from: {', '.join(choices)}.")


def _checked(what: str, value: Any, annotation: Any) -> Any:
    union = get_origin(annotation) in (Union, UnionType)
    kinds = [
        kind
        for kind in (get_args(annotation) if union else [annotation])
        if (get_origin(kind) or kind) not in (NoneType, Path, PathLike)
    ]
    if not (kinds and all(map(_is_known, kinds))):
        return value  # for a user's own driver to judge
    if not any(_fits(value, kind) for kind in kinds):
        raise RigError(f"{what} must be {' or '.join(map(_describe, kinds))}, not {value!r}.")
    return tuple(value) if isinstance(value, list) else value


def _is_known(kind: Any) -> bool:
    if get_origin(kind) is tuple:
        return all(_is_known(part) for part in get_args(kind) if part is not ...)
    return get_origin(kind) is Literal or kind in _KINDS


def _fits(value: Any, kind: Any) -> bool:
    parts = get_args(kind)
    if get_origin(kind) is Literal:
        return any(type(value) is type(choice) and value == choice for choice in parts)
    if get_origin(kind) is tuple and parts[-1] is ...:
        return type(value) is list and all(_fits(each, parts[0]) for each in value)
    if get_origin(kind) is tuple:
        return type(value) is list and len(value) == len(parts) and all(map(_fits, value, parts))
    if type(value) is int:
        return kind in (int, float) and abs(value) < 2**63
    return type(value) is kind and (kind is not float or math.isfinite(value))


def _describe(kind: Any) -> str:
    parts = get_args(kind)
    if get_origin(kind) is Literal:
        return f"one of {', '.join(map(repr, parts))}"
    if get_origin(kind) is tuple:
        count = "" if parts[-1] is ... else f"{len(parts)} "
        return f"{count}values in square brackets, each {_describe(parts[0])}"
    return _KINDS[kind]
