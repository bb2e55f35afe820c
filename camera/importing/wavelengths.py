"""Wavelengths, in nanometres, from headings, from a column, or as the user gives them."""

import os
import re
from collections.abc import Sequence

import numpy as np

from camera.errors import CameraError
from camera.readers.arrays import ArraySource, load_table
from camera.readers.sources import split_source
from camera.readers.text.cells import LENGTH, WAVELENGTH

_SHORTEST, _LONGEST = 150, 30_000  # nm. Numbers with no unit are wavelengths only between these.
_NUMBER = r"(\d+(?:[.,]\d+)*(?:e[-+]?\d{1,2})?)"
_WITH_UNIT = re.compile(rf"{_NUMBER}[ _]*[(\[]?({LENGTH})(?![a-z])", re.IGNORECASE)
_BARE = re.compile(rf"(?:(?:{WAVELENGTH}|[xw]|nm)[ _=:]*)?{_NUMBER}(?: \(.*\))?", re.IGNORECASE)
_UNIT = re.compile(rf"(?<![a-z]){LENGTH}(?![a-z])", re.IGNORECASE)
_OTHER_AXIS = re.compile(r"wave ?number|raman|cm\W*1|1/cm|\bev\b|hz\b|\bå\b|angstr", re.IGNORECASE)


def plausible(values: np.ndarray) -> bool:
    """Whether numbers could be the wavelengths of as many bands, in nanometres."""
    within = (values >= _SHORTEST) & (values <= _LONGEST)
    return bool(within.all()) and 2 * len(np.unique(values)) > len(values) > 0


def names_wavelengths(name: str) -> bool:
    """Whether a heading such as `Wavelength` or `nm` says that its column lists wavelengths."""
    said = re.match(rf"\W*(?:{WAVELENGTH})(?![a-z])", name, re.IGNORECASE) or _UNIT.search(name)
    return bool(said) and not re.search(r"\d", name)


def names_other_axis(name: str) -> bool:
    """Whether a heading names a spectrum's axis in a unit that is not converted."""
    return bool(_OTHER_AXIS.search(name))


def in_nanometres(values: np.ndarray, name: str) -> np.ndarray | None:
    """The numbers under or beside the heading `name`, or None if they are no wavelengths."""
    if names_other_axis(name):
        return None
    if names_wavelengths(name) and plausible(scaled := np.round(values * 1000, 9)):
        unit = _UNIT.search(name)
        if unit is None or _in_microns(unit[0]):
            return values if unit is None and plausible(values) else scaled
    return values if plausible(values) else None


def from_headings(names: Sequence[str]) -> dict[int, float]:
    """The wavelength of each column that is headed by one. The first name may give the unit."""
    stated = {i: match for i, name in enumerate(names) if (match := _WITH_UNIT.search(name))}
    bare = {i: match for i, name in enumerate(names) if (match := _BARE.fullmatch(name))}
    if len(stated) >= max(2, len(bare)):
        scales = [1000 if _in_microns(match[2]) else 1 for match in stated.values()]
        values = np.round(_numbers([match[1] for match in stated.values()], scales), 9)
        return dict(zip(stated, values.tolist(), strict=True))
    in_range = {i: match for i, match in stated.items() if plausible(_numbers([match[1]], 1))}
    bare = dict(sorted((bare | in_range).items()))  # Only the first may have the unit.
    found = in_nanometres(_numbers([match[1] for match in bare.values()], 1), names[0])
    return {} if found is None or len(bare) < 2 else dict(zip(bare, found.tolist(), strict=True))


def _in_microns(unit: str) -> bool:
    return unit[0] not in "nN"


def _numbers(texts: list[str], scales: list[int] | int) -> np.ndarray:
    """A mark is decimal, unless it groups thousands: 1,050.5, or 1,050 after 950."""
    digits = [re.sub(r"[.,](?=.*[.,])", "", text).replace(",", ".") for text in texts]
    values = np.array(digits, float) * scales
    grouped = np.array([bool(re.fullmatch(r"[1-9]\d?\.\d{3}", text)) for text in digits], bool)
    if (values >= _SHORTEST).any():
        values = np.where(grouped & (values < _SHORTEST), np.round(values * 1000), values)
    return values


def given_wavelengths(source: ArraySource) -> np.ndarray | tuple[float, float]:
    """Those in a file, an array or a list such as `450,550,650`, or the two ends in `400:700`."""
    if isinstance(source, str) and not os.path.isfile(split_source(source)[0]):
        try:
            numbers = [float(part.strip().removesuffix("nm")) for part in re.split("[:,]", source)]
        except ValueError:
            numbers = []
        if not numbers or (":" in source and len(numbers) != 2):
            raise CameraError(
                f"--wavelengths {source!r} is neither a file nor numbers. Give a file, the first "
                "and last in nm as 400:700, or all of them as 450,550,650."
            )
        values = _checked(np.array(numbers))
        return (numbers[0], numbers[1]) if ":" in source else values
    table = load_table(source, "wavelengths")
    named = [i for i, name in enumerate(table.names) if names_wavelengths(name)]
    for index in named or range(len(table.columns)):
        if (found := in_nanometres(table.columns[index], table.names[index])) is not None:
            return found
    if len(named or table.columns) > 1:
        raise CameraError("No column of --wavelengths holds wavelengths. Give one column, in nm.")
    return _checked(table.columns[named[0] if named else 0])


def _checked(values: np.ndarray) -> np.ndarray:
    if not (np.isfinite(values) & (values > 0)).all():
        raise CameraError("A wavelength is blank or not above zero. Give each in nanometres.")
    return values
