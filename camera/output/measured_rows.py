"""What `spc measure` found, as rows for a person."""

import math
from collections.abc import Iterator

import numpy as np

from camera.output.facts import Facts
from camera.output.map_display import map_title, shown_unit
from hardware.units import fitting_unit

_MOST_LISTED = 8  # pictures and channels, for each shape


def with_error(value: float, error: float) -> str:
    """As in 0.42 ± 0.02. The error has one digit, or two if the first is 1."""
    if not math.isfinite(value):
        return "no value"
    if not (math.isfinite(error) and error > 0):
        return f"{value:.4g} ± {'0' if error == 0 else 'unknown'}"
    error = max(error, 1e-7 * abs(value))  # a picture has no more digits
    last = math.floor(math.log10(error / 1.95))
    if -7 < last < 4:
        return " ± ".join(f"{round(each, -last) + 0:.{max(-last, 0)}f}" for each in (value, error))
    power = math.floor(math.log10(max(abs(value), error)))
    scaled = (f"{each / 10.0**power:.{max(power - last, 0)}f}" for each in (value, error))
    return f"({' ± '.join(scaled)})e{power}"


def named(facts: Facts, group: str) -> list[tuple[str, Facts]]:
    """The `regions`, `lines` or `edges`, each with its name in every output, such as `edge 1`."""
    return [(f"{group[:-1]} {number}", each) for number, each in enumerate(facts[group], 1)]


def planes(facts: Facts) -> Iterator[tuple[tuple[int, ...], list[float]]]:
    """The index of each picture and channel, and its place on each of the `axes`."""
    axes = [axis["values"] for axis in facts["axes"]]
    for index in np.ndindex(*map(len, axes)):
        yield index, [values[at] for values, at in zip(axes, index, strict=True)]


def chosen_planes(facts: Facts, most: int) -> list[tuple[tuple[int, ...], str]]:
    """A few of them, evenly spread, with labels such as `picture 2, 550 nm`."""
    every = list(planes(facts))
    chosen = []
    for at in np.linspace(0, len(every) - 1, min(most, len(every))).round().astype(int):
        index, places = every[at]
        words = (
            f"{place:.4g} {axis['unit']}" if axis["unit"] else f"{axis['name']} {place}"
            for axis, place in zip(facts["axes"], places, strict=True)
        )
        chosen.append((index, ", ".join(words)))
    return chosen


def in_shown_units(facts: Facts) -> Facts:
    """With a map's values and an axis of time in units for a person, such as mm and ns."""
    axes = []
    for axis in facts["axes"]:
        unit, size = shown_unit(axis["unit"], axis["values"])
        values = axis["values"] if size == 1 else [each / size for each in axis["values"]]
        axes.append(axis | {"unit": unit, "values": values})
    keys = {"regions": "mean", "lines": "value"}
    found = [np.ravel(shape[key]) for group, key in keys.items() for shape in facts[group]]
    unit, size = shown_unit(facts["unit"], np.concatenate([[], *found]))
    scaled = {
        group: [each | {k: each[k] / size for k in (key, "error")} for each in facts[group]]
        for group, key in keys.items()
    }
    return facts | scaled | {"axes": axes, "unit": unit}


def decay_text(decay: Facts) -> str:
    """Each lifetime with its error, and the shares if there are two."""
    unit, size = shown_unit("s", decay["lifetimes"])
    parts = zip(decay["lifetimes"], decay["errors"], decay["shares"], strict=True)
    return " and ".join(
        f"{with_error(lifetime / size, error / size)} {unit}"
        + f" ({share:.0%} of the light)" * (len(decay["shares"]) > 1)
        for lifetime, error, share in parts
    )


def measured_rows(facts: Facts) -> Facts:
    facts = in_shown_units(facts)
    quantity = f"{map_title(facts['map'])} in " if facts["map"] else ""
    listed = chosen_planes(facts, _MOST_LISTED)
    rows: Facts = {"Values": f"{quantity}{facts['unit']}, ± one standard error"}
    for group, describe in (("regions", _mean), ("lines", _profile), ("edges", _resolution)):
        for name, shape in named(facts, group):
            at = ",".join(f"{each:g}" for each in shape["at"])
            title = f"{name.capitalize()} ({'circle ' * (shape.get('kind') == 'circle')}{at})"
            for index, label in listed:
                for part, text in describe(shape, index).items():
                    rows[", ".join(filter(None, (title, label, part)))] = text
    if facts["edges"]:
        rows["Note"] = "The width and the MTF include the pixel's own width. Sigma is without it."
    if facts["lines"] or len(listed) < math.prod(len(axis["values"]) for axis in facts["axes"]):
        rows["More"] = None if facts.get("output") else "Write every value with -o values.csv"
    return rows


def _mean(region: Facts, index: tuple[int, ...]) -> dict[str, str]:
    parts = {"": with_error(region["mean"][index], region["error"][index])}
    if region["decays"]:
        decay = region["decays"][index[0] if index else 0]
        parts["fit"] = (
            f"{decay_text(decay)}; background {decay['background']:.2g}, "
            f"reduced chi-square {decay['reduced_chi_square']:.2g}"
        )
    return parts


def _profile(line: Facts, index: tuple[int, ...]) -> dict[str, str]:
    value, error = line["value"][index], line["error"][index]
    if np.isnan(value).all():
        return {"": "no value"}
    low, high = (
        with_error(value[at], error[at]) for at in (np.nanargmin(value), np.nanargmax(value))
    )
    return {"": f"{len(value)} samples, between {low} and {high}"}


def _resolution(edge: Facts, index: tuple[int, ...]) -> dict[str, str]:
    if not np.asarray(edge["found"])[index]:
        return {"": "no clear edge"}

    def figure(name: str, size: float = 1) -> str:
        return with_error(edge[name][index] / size, edge[f"{name}_error"][index] / size)

    width, sigma = f"{figure('width')} pixels", f"{figure('sigma')} pixels"
    frequency = f"{figure('mtf50')} cycles/pixel"
    if edge["width_m"] is not None:
        unit, size = fitting_unit(edge["width_m"][index], "m")
        per, length = fitting_unit(1000 * size, "m") if size < 1e-3 else ("m", 1.0)
        width += f", {figure('width_m', size)} {unit}"
        sigma += f", {figure('sigma_m', size)} {unit}"
        frequency += f", {figure('mtf50_per_m', 1 / length)} cycles/{per}"
    return {"10-90 %": width, "sigma": sigma, "MTF 50 %": frequency}
