"""The `spc` command that does what a button does."""

import os

from camera.diagnosis.finding import option_words
from camera.output.shell import command_line


def command(name: str, *arguments: object, **options: object) -> str:
    """An option that is None, False or empty is left out, and one that is True is a flag."""
    given = {
        option: f"{value:.12g}" if isinstance(value, float) else value
        for option, value in options.items()
        if value is not None and value is not False and value != ""
    }
    output = ["-o", _as_file(given.pop("o"))] if "o" in given else []
    return command_line(["spc", name, *map(_as_file, arguments), *option_words(given), *output])


def _as_file(name: object) -> str:
    return os.path.join(".", str(name)) if str(name).startswith("-") else str(name)
