"""Any projector or DMD that the computer sees as a screen, through pygame-ce."""

import io
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

import numpy as np

from hardware.devices import Modulator
from hardware.modulators.grey import Dither, check_gamma, eight_bit
from hardware.modulators.layout import Layout
from hardware.rig import RigError
from hardware.support.requirements import import_extra, require_whole

_SDL_HINTS = {
    "SDL_VIDEO_MINIMIZE_ON_FOCUS_LOSS": "0",  # the user goes on working on the other screen
    "SDL_WINDOWS_DPI_AWARENESS": "permonitorv2",  # real pixels, whatever the desktop's scaling
    "SDL_NO_SIGNAL_HANDLERS": "1",
}
_LONGEST_DELAY_MS = 10_000
_EVENT_SECONDS = 0.002  # between looks at the window's events
_GREYS = [(level, level, level) for level in range(256)]


class Screen(Modulator):
    """A full-screen window on screen number `display`, from 0; by default the last one.

    `delay_ms` is the time from sending a frame until its light is steady. None: measure it.
    Grey frames are dithered, unless `gamma` says that the light is (level / 255) ** gamma.
    """

    shows_grey = True
    needs_repeats = True  # The window must go on taking its events.

    def __init__(
        self,
        layout: Layout | None = None,
        display: int | None = None,
        delay_ms: float | None = None,
        gamma: float | None = None,
    ) -> None:
        check_gamma(gamma)
        if delay_ms is not None and not 0 <= delay_ms <= _LONGEST_DELAY_MS:
            raise RigError(
                f"delay_ms is {delay_ms!r}. Use 0 to {_LONGEST_DELAY_MS}, "
                "or leave it out to have it measured."
            )
        self.delay = None if delay_ms is None else delay_ms / 1000
        self._layout, self._dither, self._gamma = layout or Layout(), Dither(), gamma
        for name, value in _SDL_HINTS.items():
            os.environ.setdefault(name, value)
        with redirect_stdout(io.StringIO()):  # pygame greets on stdout
            self._pygame = import_extra("pygame", "screen")
        self._window: Any = None
        self._position: tuple[int, int] | None = None
        try:
            with self._reporting():
                self._open(display)
        except BaseException:
            self.close()
            self._pygame.display.quit()
            raise

    def settings(self) -> dict[str, Any]:
        # Neither the screen's number nor its delay: they may change on replugging.
        own = {"type": "screen", "pixels": list(self._shape[::-1])} | self._layout.settings()
        return own | ({"gamma": self._gamma} if self._gamma else {})

    def show(self, frame: np.ndarray) -> None:
        pygame = self._pygame
        if self._gamma:
            pixels = self._layout.render(eight_bit(frame, self._gamma), self._shape)
        else:
            pixels = self._dither.render(self._layout, frame, self._shape) * np.uint8(255)
        with self._reporting():
            picture = pygame.image.frombuffer(pixels.tobytes(), self._shape[::-1], "P")
            picture.set_palette(_GREYS)
            self._window.blit(picture, (0, 0))
            pygame.display.flip()
            self._check_window()

    def keep_showing(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        with self._reporting():
            self._check_window()
            while (left := end - time.perf_counter()) > 0:
                time.sleep(min(left, _EVENT_SECONDS))
                self._check_window()

    def close(self) -> None:
        if self._window is None:
            return
        with suppress(self._pygame.error):  # a screen that has gone shows nothing
            self._darken()
        self._window = None
        self._pygame.display.quit()

    def _open(self, display: int | None) -> None:
        pygame = self._pygame
        pygame.display.init()
        driver = pygame.display.get_driver()
        if driver in ("dummy", "offscreen") and os.environ.get("SDL_VIDEODRIVER") != driver:
            raise RigError("There is no desktop to show frames on. Run this on the rig's desktop.")
        sizes = pygame.display.get_desktop_sizes()
        display = len(sizes) - 1 if display is None else display
        require_whole("display", display, 0, len(sizes) - 1)
        size = sizes[display]
        self._shape = (size[1], size[0])
        self._layout.area(self._shape)
        try:  # pygame offers vsync only with SCALED, which at the desktop's size scales nothing
            flags = pygame.FULLSCREEN | pygame.SCALED
            with warnings.catch_warnings(action="ignore"):  # of a slow renderer, which will do
                self._window = pygame.display.set_mode(size, flags, display=display, vsync=1)
        except pygame.error:
            self._window = pygame.display.set_mode(size, pygame.FULLSCREEN, display=display)
        if pygame.display.get_window_size() != size:
            raise RigError(
                f"The window does not fill screen {display}, so frames would be rescaled. "
                "Set that screen to its native resolution, or choose another display."
            )
        pygame.display.set_caption("Single-pixel camera")
        pygame.mouse.set_visible(False)
        self._darken()

    def _darken(self) -> None:
        self._window.fill((0, 0, 0))
        self._pygame.display.flip()
        self._pygame.event.get()  # so that it is drawn

    def _check_window(self) -> None:
        """Take the window's events. Without that macOS draws nothing, and others call it hung.

        A desktop may report a move or a resizing that changed nothing, so only a new place counts.
        """
        pygame = self._pygame
        for event in pygame.event.get():
            escape = event.type == pygame.KEYDOWN and event.key == pygame.K_ESCAPE
            if escape or event.type in (pygame.QUIT, pygame.WINDOWMINIMIZED):
                raise RigError(
                    "The window with the frames was closed or minimised. Leave it up during a run."
                )
            if event.type == pygame.WINDOWHIDDEN:
                raise _disturbed("hidden")
        if pygame.display.get_window_size() != self._shape[::-1]:
            raise _disturbed("resized")
        # Its place is that of the first frame, since it may still be on its way there as it opens.
        position = pygame.display.get_window_position()
        if self._position not in (None, position):
            raise _disturbed("moved")
        self._position = position

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except self._pygame.error as error:
            raise RigError(
                f"The screen failed ({error}). Check that it is connected and extends the desktop."
            ) from error


def _disturbed(how: str) -> RigError:
    return RigError(
        f"The window with the frames was {how}, so they no longer fall where they did. "
        "Leave it and the screens' settings alone during a run."
    )
