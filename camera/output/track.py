"""An object's track through a run, as a table and as a figure."""

import csv
import io
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from camera.base.files import replacing
from camera.locating import Sighting

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_track(track: list[Sighting], path: Path) -> None:
    """A row for each picture, from 1. Where nothing was found, the place is blank."""
    with replacing(path) as file, io.TextIOWrapper(file, "ascii", newline="") as text:
        table = csv.DictWriter(text, ["picture", *(field.name for field in fields(Sighting))])
        table.writeheader()
        for picture, sighting in enumerate(track, 1):
            row = {
                name: f"{value:.6g}"
                for name, value in sighting_facts(sighting).items()
                if value is not None
            }
            table.writerow({"picture": picture, **row})


def sighting_facts(sighting: Sighting) -> dict[str, float | None]:
    sure = ("found", "match", "chance")
    return {k: v if sighting.found or k in sure else None for k, v in asdict(sighting).items()}


def track_figure(track: list[Sighting], shape: tuple[int, int]) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 5), layout="constrained")
    axes = figure.subplot_mosaic([["path", "place"], ["path", "brightness"]])
    pictures = np.arange(1, len(track) + 1)
    x, y, error, brightness = np.array(
        [[s.x, s.y, s.error, s.brightness] if s.found else [np.nan] * 4 for s in track]
    ).T
    axes["path"].plot(x, y, color="grey", linewidth=0.8, zorder=0)
    dots = axes["path"].scatter(x, y, c=pictures, s=20)
    figure.colorbar(dots, label="picture")
    axes["path"].set(xlim=(-0.5, shape[1] - 0.5), ylim=(shape[0] - 0.5, -0.5), aspect="equal")
    axes["path"].set(xlabel="x (pixels)", ylabel="y (pixels)")
    for name, values in (("x", x), ("y", y)):
        axes["place"].errorbar(pictures, values, error, fmt=".-", label=name)
    axes["place"].set(ylabel="pixels")
    axes["place"].legend()
    axes["brightness"].sharex(axes["place"])
    axes["brightness"].plot(pictures, brightness, ".-")
    axes["brightness"].set(
        xlabel="picture", ylabel="brightness", ylim=(0, 1.2 * np.nanmax([*brightness, 1e-30]))
    )
    figure.suptitle(f"Found in {np.isfinite(x).sum():,} of {len(track):,} pictures")
    return figure
