"""What a file of named arrays offers, before any is loaded."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Variable(NamedTuple):
    shape: tuple[int, ...]
    load: Callable[[], Any]
    nested: bool = False
    """Whether it comes from a cell or struct array."""
    part: bool = False
    """Whether another variable includes it, so that it is taken only by name."""


Variables = dict[str, Variable]
