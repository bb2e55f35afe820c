"""A screen: the real pygame under SDL's dummy driver, with its pixels read back at each flip."""

import numpy as np

from .display import FakeDisplay


class FakeScreen(FakeDisplay):
    """With a `gamma` it takes grey pixels too, and `showing` is then their light, from 0 to 1."""

    def __init__(self, monkeypatch, gamma=None):
        monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
        monkeypatch.setenv("PYGAME_HIDE_SUPPORT_PROMPT", "1")
        import pygame

        self._display = pygame.display
        pygame.display.init()
        super().__init__(pygame.display.get_desktop_sizes()[0][::-1])
        pygame.display.quit()
        real_flip = pygame.display.flip

        def flip():
            real_flip()
            surface = pygame.display.get_surface()
            colours = pygame.surfarray.array2d(surface).T & 0xFFFFFF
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

    @property
    def is_open(self):
        return self._display.get_init()
