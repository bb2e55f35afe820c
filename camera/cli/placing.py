"""A command's options for placing frames, made from the keys that the drivers take."""

import inspect
import re
from collections.abc import Callable
from dataclasses import fields
from typing import Annotated, Any

from typer import Option

from camera.errors import CameraError
from hardware.modulators.placing import Placing

_KEYS = {key.name: key for key in fields(Placing)}


def with_placing_options(run: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer an option for each key, in place of the function's `**placing`."""
    signature = inspect.signature(run)
    *parameters, _ = signature.parameters.values()
    for name, key in _KEYS.items():
        flag = f"--{name.replace('_', '-')}"
        option = Option(flag, metavar=key.metadata["form"], help=key.metadata["meaning"])
        kind, default = (key.type, key.default) if key.type in (bool, int) else (str | None, None)
        parameters.append(
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=default,
                annotation=Annotated[kind, option],
            )
        )
    vars(run)["__signature__"] = signature.replace(parameters=parameters)
    return run


def parse_placing(options: dict[str, Any]) -> dict[str, Any]:
    """The arguments of a `Layout`, which checks their values."""
    return {
        name: _numbers(name, value) if isinstance(value, str) else value
        for name, value in options.items()
        if value is not None
    }


def _numbers(name: str, text: str) -> tuple[int, ...]:
    form = _KEYS[name].metadata["form"]
    numbers = r"[\s,x]+".join(["([0-9]{1,9})"] * len(form.split(",")))
    if not (match := re.fullmatch(rf"[\s\[(]*{numbers}[\s\])]*", text)):
        raise CameraError(f"{text!r} is not a {name}. Give whole numbers, as --{name} {form}.")
    return tuple(map(int, match.groups()))
