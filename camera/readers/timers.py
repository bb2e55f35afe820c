"""The files of photon timers: PicoQuant's .ptu and .phu, and Becker & Hickl's .sdt.

Each gives a table with a row for each frame, and a column for each channel of time.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import permutations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from camera.errors import CameraError, warn
from camera.readers.limits import MAX_CELLS, MAX_COLUMNS, MAX_VARIABLES, check_bytes, check_count
from camera.readers.sources import import_extra
from camera.readers.tables import Table
from camera.readers.variables import Variable, Variables
from hardware.units import format_quantity

_PTU, _PHU = b"PQTTTR\0\0", b"PQHISTO\0"
_TAG = 48  # bytes
_RECORDS = 1 << 20  # that are decoded at once
_MOST_MARKERS = 1 << 24
_MARKER_INPUTS = 4
_T3_BINS = 1 << 15  # the most that a record can tell apart
_NEARLY_WHOLE = 0.95  # of a channel that lies within the period, for it to be kept
_SHORT, _LONG = 0.5, 1.5  # of the median time between markers
_END_SLACK = 0.1  # of a frame: the most by which the last record may precede the frame's end
_END_GAPS = 10  # the same, in mean gaps between records
_MOST_OUTSIDE = 0.01  # of the counts, that may lie outside the period without a warning
_STEADY_SYNC = 0.01  # the spread of a sync rate that still gives the period
_DECAY_BLOCKS = ("DECAY_BLOCK", "PAGE_BLOCK", "IMG_BLOCK")


def is_timer_file(head: bytes, suffix: str) -> bool:
    return head.startswith((_PTU, _PHU)) or (suffix in (".ptu", ".phu", ".sdt") and b"\0" in head)


@contextmanager
def open_timer_file(path: Path) -> Iterator[Variables]:
    with path.open("rb") as file:
        magic = file.read(8)
        file.seek(0)
        if magic == _PTU:
            ptu = import_extra("ptufile", "timers").PtuFile(file)
            yield _ptu_variables(_Records(ptu, file, path))
        elif magic == _PHU:
            yield _phu_variables(import_extra("ptufile", "timers").PhuFile(file), path)
        else:
            check_bytes(path, path.stat().st_size)  # The library reads all of it.
            yield _sdt_variables(import_extra("sdtfile", "timers"), file, path)


def as_one_frame(table: Table) -> Table:
    """A timer's one curve as a column beside its times, like any other file in a folder."""
    if len(table.columns[0]) > 1 or not all(re.fullmatch(r"[\d.]+ ns", n) for n in table.names):
        return table
    times = np.array([float(name.removesuffix(" ns")) for name in table.names])
    return Table([times, np.concatenate(table.columns)], ["time (ns)", "counts"])


class _Axis(NamedTuple):
    """The channels to keep, of those that a file has."""

    width: float
    period: float | None
    channels: int
    first: int = 0


def _axis(path: Path, width: float, period: float | None, bins: int) -> _Axis:
    if not 0 < width < math.inf:
        raise ValueError("no width of a channel")
    count = min(bins, math.floor(period / width + 1 - _NEARLY_WHOLE)) if period else bins
    if count < 2:
        raise CameraError(f"{path} has no two channels of time within the laser's period.")
    check_count(path, count, MAX_COLUMNS, "channels")
    return _Axis(width, period, count)


def _table(path: Path, counts: np.ndarray, axis: _Axis, outside: float, notes: list[str]) -> Table:
    """`counts` are (channels, frames), and `outside` more fell beyond those channels."""
    centres = (axis.first + np.arange(axis.channels) + 0.5) * axis.width * 1e9
    names = [f"{np.format_float_positional(t, 10, fractional=False, trim='-')} ns" for t in centres]
    kept = f"{axis.channels:,} channels of {format_quantity(axis.width, 's', 6)}"
    if axis.period:
        period = format_quantity(axis.period, "s", 6)
        notes = [*notes, f"The laser's period is {period}, and {kept} lie within it."]
    else:
        notes = [*notes, f"The file states no laser period, so all {kept} are kept."]
    if (share := outside / (outside + np.nansum(counts) or 1)) > _MOST_OUTSIDE:
        warn(
            f"{share:.1%} of the counts in {path} lie beyond the laser's period, and are left out. "
            "Check the timer's sync signal and its divider."
        )
    return Table(list(counts), names, notes)


def _cut_short(path: Path) -> CameraError:
    return CameraError(f"{path} is cut short. Close the program that writes it, and copy it again.")


class _Records:
    """A .ptu file's T3 records, read a part at a time. Times are counts of laser pulses."""

    def __init__(self, ptu: Any, file: Any, path: Path) -> None:
        self._ptu, self._file, self.path = ptu, file, path
        file.seek(ptu.record_offset - _TAG)
        if not file.read(_TAG).startswith(b"Header_End"):  # The library stops at a damaged tag.
            raise ValueError("no end of the header")
        if not ptu.is_t3:
            raise CameraError(
                f"{path} has no T3 records, which time each photon from its laser pulse. "
                "Record in T3 mode."
            )
        self.count, self.period = int(ptu.number_records), float(ptu.global_resolution)
        if ptu.record_offset + 4 * self.count > path.stat().st_size:
            raise _cut_short(path)
        if not 0 < self.period < math.inf:
            raise ValueError("no period")
        self.axis = _axis(path, ptu.tcspc_resolution, self.period, _T3_BINS)

    def __iter__(self) -> Iterator[np.ndarray]:
        """The library counts time from the start of each part, so parts overlap by a record."""
        last = None
        for start in range(0, self.count, _RECORDS):
            overlap = last is not None
            self._file.seek(self._ptu.record_offset + 4 * (start - overlap))
            raw = np.fromfile(self._file, "<u4", min(_RECORDS, self.count - start) + overlap)
            part = self._ptu.decode_records(raw)
            if overlap:
                part["time"] += last - part["time"][0]
            last = part["time"][-1]
            yield part[overlap:]


class _Frames(NamedTuple):
    starts: np.ndarray
    lengths: np.ndarray
    """From each start to the marker that ends its frame. The last may have none."""
    how: str


def _ptu_variables(records: _Records) -> Variables:
    """One for each detector that counted, and each way to cut at the markers."""
    detectors: set[int] = set()
    marked, markers, end = [], 0, 0
    for part in records:
        detectors.update(np.flatnonzero(np.bincount(part["channel"][part["channel"] >= 0])))
        marked.append(part[(part["channel"] < 0) & (part["marker"] > 0)])
        markers, end = markers + len(marked[-1]), max(end, int(part["time"].max()))
        check_count(records.path, markers, _MOST_MARKERS, "markers")
    if not detectors:
        raise CameraError(f"{records.path} holds no photons. Check the detector and the sync.")
    cuts = _cuts(np.concatenate(marked), end)
    variables: Variables = {}
    for detector in sorted(detectors):
        for cut, frames in cuts.items():
            name = f"detector{detector + 1}"
            if len(cuts) > 1:
                name = f"{name}/{cut}" if len(detectors) > 1 else cut
            load = partial(_histograms, records, detector, frames, end)
            variables[name] = Variable((len(frames.starts), records.axis.channels), load)
    return variables


def _cuts(markers: np.ndarray, end: int) -> dict[str, _Frames]:
    """From each marker to the next on its input, or to the next on an input that alternates."""
    inputs = {
        number + 1: np.sort(markers["time"][markers["marker"] >> number & 1 > 0]).astype(np.int64)
        for number in range(_MARKER_INPUTS)
    }
    inputs = {number: times for number, times in inputs.items() if len(times) > 1}
    cuts = {
        f"marker{number}": _Frames(times, np.diff(times), f"Each marker {number} begins a frame")
        for number, times in inputs.items()
    }
    for opens, closes in permutations(inputs, 2):
        starts = inputs[opens]
        stops = inputs[closes][inputs[closes] > starts[0]]
        alternate = len(stops) == len(starts) and (stops[:-1] <= starts[1:]).all()
        if alternate and (stops > starts).all():
            how = f"Each frame runs from a marker {opens} to a marker {closes}"
            cuts[f"marker{opens}-{closes}"] = _Frames(starts, stops - starts, how)
    whole = "No marker repeats, so the whole file is one frame"
    return cuts or {"": _Frames(np.zeros(1, np.int64), np.array([end + 1]), whole)}


def _histograms(records: _Records, detector: int, frames: _Frames, end: int) -> Table:
    """Every frame counts for as long as the shortest, so that a late marker adds no light."""
    path, axis, starts = records.path, records.axis, frames.starts
    usual = np.median(frames.lengths)
    is_short = frames.lengths < _SHORT * usual
    gate = int(frames.lengths[~is_short].min())
    _warn_of_markers(path, is_short, frames.lengths > _LONG * usual)
    seconds = format_quantity(gate * records.period, "s", 6)
    notes = [f"{frames.how}. Detector {detector + 1} counts for {seconds} in each."]
    if len(frames.lengths) < len(starts):
        slack = min(_END_SLACK * gate, _END_GAPS * end / records.count)
        if end + slack < starts[-1] + gate:
            starts = starts[:-1]
            notes.append("No whole frame follows the last marker, so it only ends one.")
    check_count(path, len(starts) * axis.channels, MAX_CELLS, "cells")
    counts = np.zeros((axis.channels, len(starts)))
    early = outside = 0
    for part in records:
        photons = part[part["channel"] == detector]
        times, channel = photons["time"].astype(np.int64), photons["dtime"].astype(np.int64)
        frame = np.searchsorted(starts, times, side="right") - 1
        in_frame = (frame >= 0) & (times - starts[frame] < gate)
        kept = in_frame & (channel < axis.channels)
        np.add.at(counts.reshape(-1), channel[kept] * len(starts) + frame[kept], 1.0)
        early, outside = early + int((frame < 0).sum()), outside + int((in_frame & ~kept).sum())
    counts[:, np.flatnonzero(is_short)] = np.nan
    if early:
        notes.append(f"The {early:,} photons before the first marker are left out.")
    return _table(path, counts, axis, outside, notes)


def _warn_of_markers(path: Path, is_short: np.ndarray, is_long: np.ndarray) -> None:
    if is_short.any():
        warn(
            f"Frames in {path} that last under half the usual time are missing readings: "
            f"{is_short.sum():,}, first frame {is_short.argmax() + 1:,}. If a marker came twice "
            "there, give --drop-at."
        )
    if is_long.any():
        warn(
            f"Frames in {path} that last far longer than usual are cut to the usual time: "
            f"{is_long.sum():,}, first frame {is_long.argmax() + 1:,}. If that is a lost marker "
            "and no pause, give --insert-at."
        )


def _phu_variables(phu: Any, path: Path) -> Variables:
    tags, curves = phu.tags, phu.number_histograms
    bins, offsets = tags["HistResDscr_HistogramBins"], tags["HistResDscr_DataOffset"]
    if max(at + 4 * count for at, count in zip(offsets, bins, strict=True)) > path.stat().st_size:
        raise _cut_short(path)
    # The library's `histogram_resolutions` are the hardware's, before any binning.
    widths = tags.get("HistResDscr_MDescResolution") or [phu.tcspc_resolution] * curves
    rates = tags.get("HistResDscr_SyncRate") or [0] * curves

    def axis_of(chosen: range) -> _Axis:
        _check_alike(path, {(bins[k], widths[k]) for k in chosen})
        rate = float(np.median([rates[k] for k in chosen]))
        return _axis(path, widths[chosen[0]], 1 / rate if rate > 0 else None, bins[chosen[0]])

    def load(chosen: range) -> Table:
        axis, outside = axis_of(chosen), 0
        check_count(path, len(chosen) * axis.channels, MAX_CELLS, "cells")
        counts = np.empty((axis.channels, len(chosen)))
        for frame, number in enumerate(chosen):
            (curve,) = phu.histograms(number)
            counts[:, frame] = curve[: axis.channels]
            outside += int(curve[axis.channels :].sum())
        return _table(path, counts, axis, outside, ["Each curve is one frame."])

    variables = {"curves": Variable((curves, bins[0]), partial(load, range(curves)))}
    for k in range(min(curves, MAX_VARIABLES)):
        variables[f"curve{k + 1}"] = Variable(
            (1, bins[k]), partial(load, range(k, k + 1)), part=True
        )
    return variables


def _check_alike(path: Path, grids: set[tuple[int, float]]) -> None:
    if len(grids) > 1:
        raise CameraError(
            f"The curves in {path} have different channels of time. Save one run in a file."
        )


def _sdt_variables(library: Any, file: Any, path: Path) -> Variables:
    """One for each module, of its blocks of decays, and one for each such block."""
    sdt = library.SdtFile(file)
    modules: dict[int, list[int]] = {}
    for number, (header, data) in enumerate(zip(sdt.block_headers, sdt.data, strict=True)):
        if data.nbytes < header.block_length:  # The library reads as far as the file goes.
            raise _cut_short(path)
        if library.sdtfile.BlockType(int(header.block_type)).contents in _DECAY_BLOCKS:
            modules.setdefault(int(header.lblock_no) >> 24 & 3, []).append(number)
    if not modules:
        raise CameraError(f"{path} holds no decay curves. Save the measurement's decays.")

    def variable(blocks: list[int], part: bool) -> Variable:
        frames = sum(math.prod(sdt.data[k].shape[:-1]) for k in blocks)
        shape = frames, sdt.data[blocks[0]].shape[-1]
        return Variable(shape, partial(_decays, sdt, blocks, path), part=part)

    variables: Variables = {}
    for module, blocks in sorted(modules.items()):
        variables[f"module{module + 1}"] = variable(blocks, False)
        variables |= {f"block{k + 1}": variable([k], True) for k in blocks[:MAX_VARIABLES]}
    return variables


def _decays(sdt: Any, blocks: list[int], path: Path) -> Table:
    _check_alike(path, {(len(sdt.times[k]), float(sdt.times[k][1])) for k in blocks})
    check_count(path, sum(sdt.data[k].size for k in blocks), MAX_CELLS, "cells")
    info, bins = sdt.block_measure_info(blocks[0]), len(sdt.times[blocks[0]])
    if not info.tac_g or bins != (int(info.adc_re) or 1 << 16):
        raise ValueError("no axis of time")
    curves = np.concatenate([sdt.data[k].reshape(-1, bins) for k in blocks])
    span = float(f"{info.tac_r:.7g}") / int(info.tac_g)  # stored as a float32
    axis = _axis(path, span / bins, _sync_period(info), bins)
    # The converter's limits leave its first channels empty, so the period begins after those.
    totals = curves.sum(axis=0, dtype=np.float64)
    axis = axis._replace(first=min(int(np.argmax(totals > 0)), bins - axis.channels))
    counts = curves[:, axis.first : axis.first + axis.channels].T.astype(np.float64, order="C")
    notes = ["Each curve is one frame, block after block."]
    return _table(path, counts, axis, totals.sum() - counts.sum(), notes)


def _sync_period(info: Any) -> float | None:
    """From the rates that were measured during the run, if the file has them and they agree."""
    if "StopInfo" not in info.dtype.names:
        return None
    low, high = float(info.StopInfo["min_sync_rate"]), float(info.StopInfo["max_sync_rate"])
    return 2 / (low + high) if 0 < low <= high < low * (1 + _STEADY_SYNC) else None
