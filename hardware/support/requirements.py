"""What a driver needs before it touches a device: its library, and settings within range."""

import importlib
from types import ModuleType

from hardware.rig import RigError


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a device library, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise RigError(
            f"This device needs the {extra} extra ({error}). "
            f'Run pip install ".[{extra}]" in a clone of the project.'
        ) from error


def require_whole(name: str, value: int, least: int, most: int) -> None:
    """Refuse a setting that is not a whole number in least..most."""
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        raise RigError(f"{name} is {value!r}. Use a whole number from {least} to {most}.")
