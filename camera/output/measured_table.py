"""What `spc measure` found, as one table with a row for each value."""

import csv
import io
import math
from collections.abc import Iterator
from pathlib import Path

from camera.base.files import check_output, replacing
from camera.output.facts import Facts
from camera.output.measured_rows import named, planes

_EDGE_UNITS = {
    "width": "pixels",
    "sigma": "pixels",
    "mtf50": "cycles/pixel",
    "width_m": "m",
    "sigma_m": "m",
    "mtf50_per_m": "cycles/m",
}


def write_measured(facts: Facts, path: Path) -> None:
    """A column that no row needs is left out, and a value that is not known is blank."""
    check_output(path, (".csv",))
    axes = ["_".join(filter(None, (axis["name"], axis["unit"]))) for axis in facts["axes"]]
    along = ["distance", "distance_m"] * bool(facts["lines"])
    along += ["frequency", "frequency_per_m"] * bool(facts["edges"])
    along = along if facts["pixel_size"] else along[::2]
    columns = ["name", "at", "quantity", *axes, *along, "value", "error", "unit"]
    with replacing(path) as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
        table = csv.DictWriter(text, columns, extrasaction="ignore")
        table.writeheader()
        for group, rows in (("regions", _means), ("lines", _profile), ("edges", _resolution)):
            for name, shape in named(facts, group):
                where: Facts = {"name": name, "at": " ".join(f"{each:g}" for each in shape["at"])}
                for index, places in planes(facts):
                    where |= dict(zip(axes, places, strict=True))
                    for row in rows(shape, index, facts):
                        table.writerow({key: _cell(each) for key, each in (where | row).items()})


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.7g}" if math.isfinite(value) else ""


def _means(region: Facts, index: tuple[int, ...], facts: Facts) -> Iterator[Facts]:
    value, error = region["mean"][index], region["error"][index]
    yield {"quantity": "mean", "value": value, "error": error, "unit": facts["unit"]}
    if region["decays"]:
        decay = region["decays"][index[0] if index else 0]
        parts = zip(decay["lifetimes"], decay["errors"], decay["shares"], strict=True)
        for number, (value, error, share) in enumerate(parts, 1):
            yield {"quantity": f"lifetime_{number}", "value": value, "error": error, "unit": "s"}
            yield {"quantity": f"share_{number}", "value": share}
        yield {"quantity": "background", "value": decay["background"], "unit": "detector units"}


def _profile(line: Facts, index: tuple[int, ...], facts: Facts) -> Iterator[Facts]:
    samples = zip(line["distance"], line["value"][index], line["error"][index], strict=True)
    for distance, value, error in samples:
        place = {"distance": distance, "distance_m": distance * (facts["pixel_size"] or math.nan)}
        yield place | {"quantity": "profile", "value": value, "error": error, "unit": facts["unit"]}


def _resolution(edge: Facts, index: tuple[int, ...], facts: Facts) -> Iterator[Facts]:
    for name, unit in _EDGE_UNITS.items():
        if edge[name] is not None:
            value, error = edge[name][index], edge[f"{name}_error"][index]
            yield {"quantity": name, "value": value, "error": error, "unit": unit}
    samples = zip(edge["frequency"], edge["mtf"][index], edge["mtf_error"][index], strict=True)
    for frequency, value, error in samples:
        per_metre = frequency / (facts["pixel_size"] or math.nan)
        place = {"frequency": frequency, "frequency_per_m": per_metre}
        yield place | {"quantity": "mtf", "value": value, "error": error}
