"""The methods by which a `Result` saves itself, or shows itself in Jupyter."""

import html
import io
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from camera.base.arguments import checked
from camera.base.rows import html_table
from camera.errors import CameraError
from camera.output.facts import Facts, result_facts
from camera.output.pictures import as_png, data_address, write_result
from camera.output.provenance import result_provenance
from camera.output.summaries import result_rows
from camera.recording import Recording
from camera.recording.sources import protect_sources
from camera.recording.summary import run_facts, run_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from camera.pipeline.outcome import Reconstruction


@checked
def save(result: "Reconstruction", path: str | PathLike[str], white_balance: str | None) -> None:
    recording = _recording_of(result)
    protect(result, Path(path))
    origin = result_provenance(recording, result)
    write_result(recording, result.image, path, white_balance, origin, result.map, result.signal)


@checked
def save_error_map(result: "Reconstruction", path: str | PathLike[str]) -> None:
    """In any format that the picture can have."""
    recording = _recording_of(result)
    if result.error_map is None:
        raise CameraError("This result has no error map. Ask reconstruct for one, with error_map.")
    protect(result, Path(path))
    origin = replace(result_provenance(recording, result), holds="standard error")
    write_result(recording, result.error_map, path, "none", origin, result.map)


@checked
def plot(
    result: "Reconstruction", path: str | PathLike[str] | None, white_balance: str | None
) -> "Figure":
    from camera.output.map_report import map_figure
    from camera.output.report import report_figure, save_figure

    recording = _recording_of(result)
    if result.map or recording.is_complex:
        figure = map_figure(recording, result)
    else:
        figure = report_figure(recording, result, result.truth, white_balance)
    if path is not None:
        protect(result, Path(path))
        save_figure(figure, Path(path), result_provenance(recording, result))

    def draw() -> bytes:
        figure.savefig(png := io.BytesIO(), format="png")
        return png.getvalue()

    # Jupyter draws figures by itself only once pyplot has been used.
    vars(figure)["_repr_png_"] = draw
    return figure


def protect(result: "Reconstruction", *outputs: Path | None) -> None:
    """Refuse outputs that would replace anything that the result was made from."""
    for source in (_recording_of(result), *result._sources):
        path = source if isinstance(source, Path) else source.path
        for output in filter(None, outputs):
            if path and output.exists() and path.exists() and output.samefile(path):
                raise CameraError(f"{output} is also an input. Choose another name for the output.")
        if isinstance(source, Recording):
            protect_sources(source, *outputs)


def rows_of(result: "Reconstruction") -> Facts:
    """What `spc reconstruct` prints."""
    facts = run_facts(_recording_of(result), result.count) | result_facts(result)
    return run_rows(facts) | result_rows(facts | {"psnr": result.psnr})


def result_html(result: "Reconstruction") -> str:
    picture = data_address(as_png(_recording_of(result), result.image, result.map, result.signal))
    alerts = "".join(
        '<p role="alert" style="background:#fff3cd;color:#4d3800;padding:.6em 1em;'
        f'border-left:4px solid #c77700"><b>Warning:</b> {html.escape(sentence)}</p>'
        for sentence in result.warnings
    )
    return (
        f'<div class="tex2jax_ignore mathjax_ignore">{alerts}'
        '<div style="display:flex;flex-wrap:wrap;gap:1em;align-items:flex-start">'
        f'<img src="{picture}" alt="The picture" style="width:320px;image-rendering:pixelated">'
        f"{html_table(rows_of(result))}</div></div>"
    )


def _recording_of(result: "Reconstruction") -> Recording:
    if result.recording is None:
        raise CameraError("This result has no recording. Make it with camera.reconstruct.")
    return result.recording
