"""A screen: the real pygame under SDL's dummy driver, with its pixels read back at each flip."""

import time

import numpy as np

from .display import FakeDisplay


class FakeScreen(FakeDisplay):
    """With a `gamma` it takes grey pixels too, and `showing` is then their light, from 0 to 1.

    As on macOS, a flip shows only once the window's events have been taken, `lag` seconds or more
    after it.
    """

    def __init__(self, monkeypatch, gamma=None, lag=0.0):
        monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
        monkeypatch.setenv("PYGAME_HIDE_SUPPORT_PROMPT", "1")
        import pygame

        self._display = pygame.display
        pygame.display.init()
        super().__init__(pygame.display.get_desktop_sizes()[0][::-1])
        pygame.display.quit()
        real_flip, real_get, flips = pygame.display.flip, pygame.event.get, []

        def flip():
            real_flip()
            colours = pygame.surfarray.array2d(pygame.display.get_surface()).T & 0xFFFFFF
            flips.append((time.perf_counter() + lag, colours))

        def get_events():
            while flips and flips[0][0] <= time.perf_counter():
                draw(flips.pop(0)[1])
            return real_get()

        def draw(colours):
            if gamma:
                levels = colours.astype(np.uint8)
                assert np.array_equal(colours, levels * np.int32(0x010101)), "coloured pixels"
                self._light(lambda: ((np.arange(256) / 255) ** gamma)[levels])
                return
            white = colours == 0xFFFFFF
            assert white.shape == self.shape
            assert np.count_nonzero(colours) == np.count_nonzero(white), "grey or coloured pixels"
            self._light_pixels(white)

        monkeypatch.setattr(pygame.display, "flip", flip)
        monkeypatch.setattr(pygame.event, "get", get_events)

    @property
    def is_open(self):
        return self._display.get_init()
