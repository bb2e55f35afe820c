"""Small scenes that ship with the package. README.md gives their credits."""

from pathlib import Path

NAMES = ("camera", "chelsea", "coffee", "chart", "sparse", "wedge")
BLANKS = ("white", "black")  # for a flat field and a dark frame


def path(name: str) -> Path:
    """The PNG file of the sample with this name."""
    if name not in NAMES + BLANKS:
        raise ValueError(f"Unknown sample {name!r}. Choose from: {', '.join(NAMES + BLANKS)}.")
    return Path(__file__).with_name(f"{name}.png")
