"""Gives a wrong argument of a public function a `CameraError` that says what is wanted."""

import inspect
from collections.abc import Callable
from difflib import get_close_matches
from functools import wraps
from numbers import Real
from os import PathLike
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin

from camera.errors import CameraError

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")

_WANTED = {
    "int": "a whole number",
    "float": "a number",
    "bool": "True or False",
    "str": "text",
    "PathLike": "a path",
    "tuple": "a tuple",
    "Callable": "a function",
    "ndarray": "an array",
    "Recording": "a recording, as from camera.load",
    "Patterns": "patterns, as from camera.make_patterns",
    "Rig": "a rig, as from hardware.open_rig",
    "SimulatedRig": "a hardware.SimulatedRig",
    "Noise": "a hardware.Noise",
}


class ArgumentError(CameraError, TypeError):
    """A TypeError too, which is what Python itself would raise."""


def checked(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """Checks arguments against their annotations, but lets pass whatever would serve as well."""
    signature = inspect.signature(function)

    @wraps(function)
    def call(*given: _Arguments.args, **named: _Arguments.kwargs) -> _Returned:
        try:
            arguments = signature.bind(*given, **named).arguments
        except TypeError as error:
            near = [m for n in named for m in get_close_matches(n, signature.parameters, 1)]
            guess = "".join(f" Is it {name!r}?" for name in near if name not in named)
            raise ArgumentError(
                f"{function.__name__}: {error}.{guess} It takes: {', '.join(signature.parameters)}."
            ) from None
        for name, value in arguments.items():
            _check(f"{function.__name__}'s {name}", value, signature.parameters[name].annotation)
        return function(*given, **named)

    return call


def _check(what: str, value: Any, annotation: Any) -> None:
    options = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else [annotation]
    kinds = [get_origin(each) or each for each in options]
    known = [kind for kind in kinds if kind is not NoneType]
    if not all(getattr(kind, "__name__", "") in _WANTED for kind in known):
        return
    if not any(_serves(value, kind) for kind in kinds):
        wanted = [
            _WANTED[kind.__name__] for kind in known if not (kind is str and PathLike in known)
        ]
        shown = repr(value) if isinstance(value, str | Real | None) else type(value).__name__
        raise ArgumentError(f"{what} must be {', or '.join(wanted)}, not {shown[:60]}.")


def _serves(value: Any, kind: type) -> bool:
    if kind in (int, float):
        is_number = isinstance(value, Real) or getattr(value, "shape", None) == ()
        return is_number and (kind is float or value % 1 == 0)
    if kind is bool:
        return value is None or isinstance(value, Real) or getattr(value, "shape", None) == ()
    if kind.__name__ in ("tuple", "ndarray"):
        return hasattr(value, "__len__") and not isinstance(value, str)
    return hasattr(value, "measure") if kind.__name__ == "Rig" else isinstance(value, kind)
