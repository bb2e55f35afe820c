"""What every fake modulator lets a test see and do."""

import numpy as np


class FakeDisplay:
    """`showing` is the bool frame now lit, at full size. It starts all bright.

    There is no clock: a frame stays until another replaces it, even after a stop or a close.
    """

    def __init__(self, shape):
        self.shape = shape
        self.history = []  # a function for each frame shown, since full frames are large
        self.on_frame = lambda: None

    @property
    def showing(self):
        return self.history[-1]() if self.history else np.ones(self.shape, bool)

    @property
    def shown(self):
        """Every frame since `history` was last cleared."""
        return [draw() for draw in self.history]

    def _light(self, draw):
        self.history.append(draw)
        self.on_frame()

    def _light_pixels(self, pixels):
        packed = np.packbits(pixels, axis=1)
        self._light(lambda: np.unpackbits(packed, axis=1, count=self.shape[1]).view(bool))


class FakeDmd(FakeDisplay):
    """Adds the trigger lines. Subclasses give `running` and `_advance(by_trigger)`.

    `on_trigger_out()` is called as each frame starts, once `showing` is that frame.
    A free-running sequence plays to its end within the start command, unless `autoplay` is False:
    then each `step()` plays one frame. A held frame appears once.
    """

    def __init__(self, shape):
        super().__init__(shape)
        self.autoplay = True
        self.pulses_out = 0
        self.on_trigger_out = lambda: None

    def trigger_in(self):
        """A pulse on the trigger input. Returns whether a frame was waiting for it."""
        return self._advance(by_trigger=True)

    def step(self):
        """Let one period pass. Returns whether a free-running frame started."""
        return self._advance(by_trigger=False)

    def _pulse(self):
        self.pulses_out += 1
        self.on_trigger_out()

    def _started(self, endless):
        if endless:
            self.step()
        while not endless and self.autoplay and self.step():
            pass
