"""Vialux DMDs, through ALP4lib and Vialux's own library."""

import importlib
import io
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

import numpy as np

from hardware.devices import SequenceModulator
from hardware.modulators.grey import Dither
from hardware.modulators.layout import Layout
from hardware.rig import RigError
from hardware.support.requirements import import_extra, require_whole

_VERSIONS = ("4.1", "4.2", "4.3", "4.4", "5.0", "5.1")
# By DMD width: the unused bytes before and after a bit-packed row. The library reads through a
# bare pointer, so any other DMD gets a byte for each mirror, where there is nothing to guess.
_ROW_PADDING = {1024: (0, 0), 1400: (1, 0), 1920: (0, 16)}
_LONGEST_US = 10_000_000
_HOLD_US = 1000  # a frame shown until further notice repeats at this interval
_MOST_FRAMES = 4096
_FRAMES_PER_PUT = 16  # bounds the memory that full-size frames take


class Alp(SequenceModulator):
    """Each frame of a sequence is lit for `exposure_us`, and `dark_us` of darkness follows.

    `version` is that of Vialux's library, and `library` its folder if not the usual one.
    """

    delay = 2 * _HOLD_US / 1e6
    shows_grey = True

    def __init__(
        self,
        layout: Layout | None = None,
        exposure_us: int = 2000,
        dark_us: int = 300,
        version: str = "4.3",
        library: str | None = None,
    ) -> None:
        require_whole("exposure_us", exposure_us, 1, _LONGEST_US)
        require_whole("dark_us", dark_us, 0, _LONGEST_US - exposure_us)
        if version not in _VERSIONS:
            raise RigError(f"version is {version!r}. Use one of {', '.join(map(repr, _VERSIONS))}.")
        self._layout, self._dither = layout or Layout(), Dither()
        self._exposure_us, self._dark_us = exposure_us, dark_us
        self.exposure, self.period = exposure_us / 1e6, (exposure_us + dark_us) / 1e6
        self._api = import_extra("ALP4", "alp")
        self._sequence: Any = None
        self._loaded = self._failed = self._closed = False
        try:
            with redirect_stdout(io.StringIO()):
                folder = str(Path(library).expanduser()) if library else _installed_folder(version)
                self._dmd = self._api.ALP4(version, folder)
        except (OSError, ValueError) as error:
            raise RigError(
                f"Vialux's ALP-{version} library cannot be loaded ({error}). "
                "Install it, and set version, and library to its folder."
            ) from error
        try:
            self._prepare()
        except BaseException:
            with suppress(RigError):  # the first failure is the one to report
                self.close()
            raise

    def settings(self) -> dict[str, Any]:
        timing = {"exposure_us": self._exposure_us, "dark_us": self._dark_us}
        return {"type": "alp", "pixels": list(self._shape[::-1])} | timing | self._layout.settings()

    def show(self, frame: np.ndarray) -> None:
        with self._reporting("show a frame"):
            self._hold(frame, self._layout)

    def load(self, frames: np.ndarray, *, triggered: bool) -> None:
        if not 1 <= len(frames) <= self.capacity:
            raise RigError(f"The ALP holds 1 to {self.capacity} frames, not {len(frames)}.")
        api = self._api
        with self._reporting("load its frames"):
            self._store(frames, self._layout)
            # A trigger within the picture time is ignored, so there it is left at its shortest.
            picture_us = None if triggered else self._exposure_us + self._dark_us
            self._dmd.SetTiming(self._sequence, self._exposure_us, picture_us)
            self._dmd.ProjControl(api.ALP_PROJ_MODE, api.ALP_SLAVE if triggered else api.ALP_MASTER)
        self._loaded = True

    def start(self) -> None:
        if not self._loaded:
            raise RigError("The ALP has no sequence. Load one before starting.")
        with self._reporting("start"):
            self._dmd.Halt()  # a start would otherwise queue behind an unfinished sequence
            self._dmd.Run(self._sequence, loop=False)

    def stop(self) -> None:
        with self._reporting("stop"):
            self._dmd.Halt()

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        already_failed = self._failed
        try:
            with self._reporting("go dark"):
                try:
                    self._darken()
                finally:
                    self._dmd.Free()
        except RigError:
            if not already_failed:  # else it would hide the error that led here
                raise

    def _prepare(self) -> None:
        api, dmd = self._api, self._dmd
        self._shape = (1, 1)
        with self._reporting("open", "Check its power and cable, and close other ALP programs."):
            with redirect_stdout(io.StringIO()):
                dmd.Initialize()
            self._shape = (dmd.nSizeY, dmd.nSizeX)
            self.capacity = min(dmd.DevInquire(api.ALP_AVAIL_MEMORY), _MOST_FRAMES)
            dmd.DevControl(api.ALP_TRIGGER_EDGE, api.ALP_EDGE_RISING)
            dmd.DevControl(api.ALP_SYNCH_POLARITY, api.ALP_LEVEL_HIGH)
            self._darken()
            self._store(np.zeros((1, 1, 1), bool), self._layout)
            exposure_us = dmd.SeqInquire(api.ALP_MIN_ILLUMINATE_TIME, self._sequence)
            dark_us = dmd.SeqInquire(api.ALP_MIN_PICTURE_TIME, self._sequence) - exposure_us
        require_whole("exposure_us", self._exposure_us, exposure_us, _LONGEST_US)
        require_whole("dark_us", self._dark_us, dark_us, _LONGEST_US - self._exposure_us)

    @contextmanager
    def _reporting(
        self, action: str, remedy: str = "Check its cable, and switch it off and on."
    ) -> Iterator[None]:
        try:
            yield
        except (self._api.ALPError, KeyError) as error:  # KeyError: a code unknown to ALP4lib
            self._failed = True
            cause = f"Error {error}." if isinstance(error, KeyError) else error
            raise RigError(f"The ALP failed to {action}: {cause} {remedy}") from error

    def _darken(self) -> None:
        """Stop on a black frame, since halting alone leaves a held frame on the mirrors."""
        self._hold(np.zeros((1, 1), bool), Layout())
        time.sleep(self.delay)
        self._dmd.Halt()

    def _hold(self, frame: np.ndarray, layout: Layout) -> None:
        api, dmd = self._api, self._dmd
        self._store(frame[np.newaxis], layout)
        dmd.SeqControl(api.ALP_BIN_MODE, api.ALP_BIN_UNINTERRUPTED, self._sequence)
        dmd.SetTiming(self._sequence, pictureTime=_HOLD_US)
        dmd.ProjControl(api.ALP_PROJ_MODE, api.ALP_MASTER)
        dmd.Run(self._sequence, loop=True)

    def _store(self, frames: np.ndarray, layout: Layout) -> None:
        """Halt, and replace the stored sequence."""
        api, dmd = self._api, self._dmd
        self._loaded = False
        dmd.Halt()
        if self._sequence is not None:
            sequence, self._sequence = self._sequence, None
            with redirect_stdout(io.StringIO()) as printed:  # ALP4lib prints this one failure
                dmd.FreeSeq(sequence)
            if printed.getvalue():
                cause = " ".join(printed.getvalue().split())
                raise RigError(f"The ALP failed: {cause} Switch it off and on.")
        self._sequence = dmd.SeqAlloc(nbImg=len(frames), bitDepth=1)
        padding = _ROW_PADDING.get(self._shape[1])
        if padding:
            dmd.SeqControl(api.ALP_DATA_FORMAT, api.ALP_DATA_BINARY_TOPDOWN, self._sequence)
        for first in range(0, len(frames), _FRAMES_PER_PUT):
            part = frames[first : first + _FRAMES_PER_PUT]
            cells, row_edges, column_edges = self._dither.place(layout, part, self._shape)
            rows = cells.repeat(np.diff(column_edges), axis=2)
            if padding:
                rows = np.pad(np.packbits(rows, axis=2), [(0, 0), (0, 0), padding])
            else:
                rows = rows * np.uint8(255)  # the top bit counts
            data = np.ascontiguousarray(rows.repeat(np.diff(row_edges), axis=1))
            dmd.SeqPut(data, self._sequence, PicOffset=first, PicLoad=len(part))


def _installed_folder(version: str) -> str | None:
    """The library's folder on Windows. None leaves the search to ALP4lib.

    Vialux's installers have used two names for it, and ALP4lib tries only one.
    """
    try:
        registry = importlib.import_module("winreg")
        with registry.OpenKey(
            registry.HKEY_LOCAL_MACHINE, rf"SOFTWARE\ViALUX\ALP-{version}"
        ) as key:
            root = registry.QueryValueEx(key, "Path")[0]
    except (ImportError, OSError):
        return None
    folders = (Path(root, f"ALP-{version} {name}") for name in ("high-speed API", "API"))
    return next((str(folder) for folder in folders if folder.is_dir()), None)
