"""The `spc` command that does what a button did."""

from camera.output.facts import quoted


def command(name: str, *arguments: object, **options: object) -> str:
    """An option that is None or empty is left out, and one that is True is a flag."""
    words = ["spc", name, *(quoted(_as_file(str(each))) for each in arguments)]
    for option, value in options.items():
        flag = f"-{option}" if len(option) == 1 else f"--{option}"
        if value is True:
            words.append(flag)
        elif value:
            words += [flag, quoted(f"{value:g}" if isinstance(value, float) else str(value))]
    return " ".join(words)


def _as_file(name: str) -> str:
    return f"./{name}" if name.startswith("-") else name
