"""Gives a public function plain numbers, and a wrong argument an error that says what is wanted."""

import inspect
from collections.abc import Callable, Sequence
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
    """Checks arguments against their annotations, but lets pass whatever would serve as well.

    The function gets Python's own numbers, and an int wherever it wants a whole number.
    """
    signature = inspect.signature(function)

    @wraps(function)
    def call(*given: _Arguments.args, **named: _Arguments.kwargs) -> _Returned:
        try:
            bound = signature.bind(*given, **named)
        except TypeError as error:
            near = [m for n in named for m in get_close_matches(n, signature.parameters, 1)]
            guess = "".join(f" Is it {name!r}?" for name in near if name not in named)
            raise ArgumentError(
                f"{function.__name__}: {error}.{guess} It takes: {', '.join(signature.parameters)}."
            ) from None
        for name, value in bound.arguments.items():
            what, annotation = (
                f"{function.__name__}'s {name}",
                signature.parameters[name].annotation,
            )
            bound.arguments[name] = plain(what, value, annotation)
            _check(what, bound.arguments[name], annotation)
        return function(*bound.args, **bound.kwargs)

    return call


def plain(what: str, value: Any, *annotations: Any) -> Any:
    """The value with its numbers as the annotations want them. Anything else is left as it is."""
    options = [option for annotation in annotations for option in _options(annotation)]
    if getattr(value, "shape", None) == () and {int, float, bool} & {*options}:
        value = value.item()
    if isinstance(value, Real):
        try:
            number = float(value)
        except OverflowError:
            raise CameraError(f"{what} is too large: it has over 300 digits.") from None
        if int in options and number.is_integer() and not isinstance(value, int):
            return int(number)
        return value
    items = [i for each in options if get_origin(each) in (tuple, Sequence) for i in get_args(each)]
    if items and hasattr(value, "tolist"):
        value = value.tolist()
    if items and type(value) in (list, tuple):
        return type(value)(plain(what, item, *items) for item in value)
    return value


def _options(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


def _check(what: str, value: Any, annotation: Any) -> None:
    kinds = [get_origin(each) or each for each in _options(annotation)]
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
    if kind is float:
        return isinstance(value, Real)
    if kind is bool:
        return value is None or isinstance(value, Real)
    if kind.__name__ in ("tuple", "ndarray"):
        is_array = hasattr(value, "__len__") or hasattr(value, "__array_interface__")
        return is_array and not isinstance(value, str)
    return hasattr(value, "measure") if kind.__name__ == "Rig" else isinstance(value, kind)
