"""What the side process does for the page. It keeps the latest picture, and its errors.

`picture` is the arguments of `reconstruct`, as JSON text, with the versions of their files.
"""

import json
import tempfile
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from camera.analysis import Analysis
from camera.base.rows import shown_rows
from camera.base.side_process import Message, answer_forever
from camera.errors import CameraError, Question, collecting_warnings
from camera.importing.importer import import_readings
from camera.importing.preview import first_rows
from camera.measuring import measure_shapes
from camera.measuring.measured import Measured, measured_facts
from camera.measuring.shapes import Shape, shapes_of
from camera.output.facts import Facts, estimate_text, json_value
from camera.output.layers import channel_names, layer_of
from camera.output.measured_rows import measured_rows
from camera.output.methods import rows_of, save_error_map
from camera.output.pictures import as_png, check_picture, data_address
from camera.output.plots import measured_plots, pixel_plots, write_plots
from camera.reconstructing import Result, analysis, reconstruct
from camera.recording import load
from camera.recording.summary import run_facts, run_rows

_PICTURES = (".png", ".gif", ".tif", ".npy", ".mat", ".csv")


@lru_cache(maxsize=2)  # with and without its errors
def _result(picture: str, error_map: bool = False) -> Result:
    return reconstruct(**json.loads(picture)["how"], error_map=error_map, warn=False)


@lru_cache(maxsize=1)
def _analysis(picture: str) -> Analysis:
    return analysis(**json.loads(picture)["how"])


def look(picture: str, error_map: bool, channel: int | None) -> Message:
    result = _result(picture, error_map)
    recording, layer = result.recording, layer_of(result, channel)
    assert recording
    has_channels = recording.channels > 1 and not (result.map or recording.is_complex)
    rows = {"Recording": None, "Repairs": None, "Estimated PSNR": None, "Notes": recording.notes}
    facts = {
        "pictures": len(layer.shown),
        "height": layer.shown.shape[1],
        "width": layer.shown.shape[2],
        "pixel_size": recording.pixel_size,
        "quantities": layer.quantities,
        "bar": layer.bar and asdict(layer.bar),
        "channels": channel_names(recording) if has_channels else [],
        "quality": _quality(result),
        "rows": shown_rows(rows_of(result) | rows),
        "findings": [
            {key: getattr(each, key) for key in ("kind", "message", "remedy", "is_repair")}
            for each in result.findings
        ],
        "formats": [ending for ending in _PICTURES if _can_hold(result, ending)],
    }
    return json_value(facts), [layer.shown, layer.values.astype("<f4")]


def measure(picture: str, kind: str, at: list[float], channel: int | None) -> Message:
    """A `pixel` is the picture's own, with no error. Other kinds are those of `spc measure`."""
    if kind == "pixel":
        return json_value({"plots": pixel_plots(_result(picture, False), at, channel)}), []
    measured = _measured(picture, kind, at)
    facts = measured_facts(measured)
    told = {each.message for each in measured.result.findings}
    rows = measured_rows(facts)
    answer = {
        "rows": shown_rows(rows | {"More": None}),
        "is_excerpt": "More" in rows,
        "plots": measured_plots(facts, channel),
        "warnings": [each.message for each in measured.findings if each.message not in told],
    }
    return json_value(answer), []


def mend(picture: str, remedy: list[str]) -> Message:
    """Apply the finding that has this remedy, which names the recording and the new file.

    A run is cut into pictures afresh each time, so that remedy makes no file.
    """
    result = _result(picture, False)
    assert result.recording
    source, output = Path(remedy[2]), Path(remedy[-1])
    found = [each for each in result.findings if each.remedy and each.remedy[:-1] == remedy[:-1]]
    if not found:
        raise CameraError("The recording has changed meanwhile. Look at it again.")
    mended, is_cut = found[0].apply(load(source)), remedy[1] == "reconstruct"
    if not is_cut:
        mended.save(output)
    png = as_png(result.recording, result.image, result.map, result.signal)
    before = {"picture": data_address(png), "quality": _quality(result)}
    return {"before": before, "pictures": mended.repeats if is_cut else None}, []


def save(picture: str, what: str, ending: str, error_map: bool, mark: Facts | None) -> Message:
    """The bytes of a file of the `picture`, its `report`, the `readings` or what was `measured`."""
    warnings = list[str]()
    with tempfile.TemporaryDirectory() as scratch, collecting_warnings(warnings.append):
        file = Path(scratch, f"file{ending}")
        if what == "readings":
            load(json.loads(picture)["how"]["recording"]).export(file)
        elif what == "report":
            _result(picture, error_map).plot(file)
        elif what == "picture":
            (save_error_map if error_map else Result.save)(_result(picture, error_map), file)
        elif mark and mark["kind"] == "pixel":
            write_plots(pixel_plots(_result(picture, False), mark["at"], None), file)
        elif mark:
            measured = _measured(picture, mark["kind"], mark["at"])
            (measured.save if ending == ".csv" else measured.plot)(file)
        return {"warnings": warnings}, [np.fromfile(file, np.uint8)]


def try_import(arguments: Facts, path: str | None) -> Message:
    """What the importer takes from the files, or what it asks. With a `path`, it is saved."""
    warnings = list[str]()
    facts: Facts = {"preview": first_rows(arguments["readings"]), "warnings": warnings}
    try:
        with collecting_warnings(warnings.append):
            recording = import_readings(path=path, **arguments)
    except CameraError as error:
        choices = error.choices if isinstance(error, Question) else {}
        return json_value(facts | {"question": str(error), "choices": list(choices.items())}), []
    assert recording.source
    facts |= {"read_as": recording.source.read_as, "columns": recording.source.columns}
    rows = run_rows(run_facts(recording)) | {"Recording": None}
    return json_value(facts | {"rows": shown_rows(rows)}), []


def _measured(picture: str, kind: str, at: list[float]) -> Measured:
    analysed = _analysis(picture)
    assert analysed.result.recording
    shapes: list[Shape] = shapes_of(kind, at, analysed.result.recording.patterns.shape)
    return measure_shapes(analysed, shapes)


def _quality(result: Result) -> str | None:
    figure = estimate_text(result.estimated_psnr, result.estimate_is_bound)
    return figure and f"Estimated PSNR {figure}"


def _can_hold(result: Result, ending: str) -> bool:
    assert result.recording
    file = Path(tempfile.gettempdir(), f"spc-picture{ending}")
    try:
        check_picture(result.recording, file, None, result.map, result.error_map is not None)
    except CameraError:
        return False
    return ending != ".gif" or result.recording.repeats > 1


JOBS: dict[str, Any] = {each.__name__: each for each in (look, measure, mend, save, try_import)}

if __name__ == "__main__":
    answer_forever(lambda question, arrays: JOBS[question["job"]](**question["given"]))
