"""How the library tells its user of a mistake or a doubt."""

import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_is_silenced = ContextVar("is_silenced", default=False)


class CameraError(ValueError):
    """Bad input. The message names the cause and the remedy, and is fit to show as it is."""


class Question(CameraError):
    """An import that needs to be told something. `choices` gives each likely answer's options.

    The option `source` stands for the file in question, with the name of a part of it.
    """

    def __init__(
        self, message: str, choices: Mapping[str, Mapping[str, Any]] | None = None
    ) -> None:
        super().__init__(message)
        self.choices = choices or {}


class CameraWarning(UserWarning):
    """The work goes on, but the user should know this. The message is fit to show as it is."""


def warn(sentence: str) -> None:
    if not _is_silenced.get():
        warnings.warn(sentence, CameraWarning, stacklevel=3)


@contextmanager
def silenced() -> Iterator[None]:
    """`warn` says nothing, in this thread only. `warnings.catch_warnings` would affect them all."""
    token = _is_silenced.set(True)
    try:
        yield
    finally:
        _is_silenced.reset(token)


def check_choice(what: str, name: str, choices: Collection[str]) -> None:
    """Refuse a name that is not among the choices, and list them."""
    if name not in choices:
        raise CameraError(f"Unknown {what} {name!r}. Choose from: {', '.join(choices)}.")


@contextmanager
def collecting_warnings(tell: Callable[[str], None]) -> Iterator[None]:
    """Warnings of a class that this project defines are for the user; others go on as usual."""
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
            if category.__module__.partition(".")[0] in ("camera", "hardware"):
                tell(str(message))
            else:
                show_other(message, category, *where, **more)

        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield


def explain(error: BaseException) -> str | None:
    """What to tell the user of a mistake or an accident. None for a bug."""
    from hardware.rig import RigError

    if isinstance(error, CameraError | RigError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Choose a smaller size or fewer masks."
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror or error}. Check the path, its permissions and the disk."
    return None
