"""What `measure` gives, and its ways to save and show itself."""

from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from camera.base.arguments import checked
from camera.base.rows import html_table
from camera.diagnosis.finding import Finding
from camera.measuring.edges import Edge
from camera.measuring.field import Axis
from camera.measuring.lines import Line
from camera.output.facts import Facts, result_facts
from camera.output.measured_rows import measured_rows
from camera.output.measured_table import write_measured
from camera.output.methods import protect
from camera.output.provenance import result_provenance
from camera.reconstructing import Result
from camera.recording.summary import run_facts

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class FittedDecay:
    """One exponential, or two if they fit clearly better, over a steady background."""

    lifetimes: list[float]
    """In seconds, rising."""
    errors: list[float]
    """One standard error for each."""
    shares: list[float]
    """Of the light, in each."""
    background: float
    """In each channel of a pixel."""
    reduced_chi_square: float
    times: np.ndarray = field(repr=False)
    """Of the channels, in seconds."""
    curve: np.ndarray = field(repr=False)
    """The region's mean in each channel."""
    fitted: np.ndarray = field(repr=False)
    """NaN in the empty channels, which are left out."""


@dataclass(frozen=True)
class Region:
    """The mean of a box or a circle, free of the prior's shrinkage."""

    kind: str
    """`region` or `circle`."""
    at: tuple[float, ...]
    mean: Any
    """A number for a grey still, or else an array of ([pictures,] [channels])."""
    error: Any
    """One standard error."""
    decays: list[FittedDecay] = field(default_factory=list)
    """With a map of lifetimes, one for each picture."""


@dataclass(frozen=True)
class Measured:
    """Numbers with their errors, in the order in which they were asked for."""

    regions: list[Region]
    """The boxes, and then the circles."""
    lines: list[Line]
    edges: list[Edge]
    axes: list[Axis]
    """What the figures of a series or a cube vary along: each has a `name`, `unit` and `values`."""
    findings: list[Finding]
    """The reconstruction's, and any doubts about these numbers."""
    result: Result = field(repr=False)
    """The picture that was measured."""

    @checked
    def save(self, path: str | PathLike[str]) -> None:
        """Write a .csv with a row for each value."""
        protect(self.result, Path(path))
        write_measured(measured_facts(self), Path(path))

    @checked
    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """The picture with its marks, and the plots. Also saved as .png, .pdf or .svg if asked."""
        from camera.output.measured_figure import measured_figure
        from camera.output.report import save_figure

        figure = measured_figure(measured_facts(self), self.result)
        if path is not None:
            protect(self.result, Path(path))
            assert self.result.recording
            save_figure(figure, Path(path), result_provenance(self.result.recording, self.result))
        return figure

    def _repr_html_(self) -> str:
        doubts = " ".join(each.message for each in self.findings if not each.is_repair)
        return html_table(measured_rows(measured_facts(self)) | {"Warning": doubts})


def measured_facts(measured: Measured) -> Facts:
    """As `--json` prints them. The table and the figure are made from these too."""
    result = measured.result
    assert result.recording
    facts = run_facts(result.recording, result.count)
    facts |= result_facts(replace(result, findings=measured.findings))
    lists = ("axes", "regions", "lines", "edges")
    return facts | {name: [asdict(each) for each in getattr(measured, name)] for name in lists}
