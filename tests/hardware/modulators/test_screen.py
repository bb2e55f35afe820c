import os
import subprocess
import sys

import numpy as np
import pytest

import camera
from hardware import RigError, delay
from hardware.device_rig import DeviceRig
from hardware.modulators.layout import Layout
from hardware.modulators.screen import Screen
from testkit.fakes.lamp import Eye
from testkit.fakes.screen import FakeScreen

FRAMES = np.random.default_rng(0).random((3, 6, 10)) < 0.5


@pytest.fixture
def fake(monkeypatch):
    return FakeScreen(monkeypatch)


def test_pixels_are_exact_between_a_dark_start_and_end(fake):
    layout = Layout((11, 20, 601, 500), flip_y=True, rotate=90)
    screen = Screen(layout)
    for frame in FRAMES:
        screen.show(frame)
    screen.close()
    screen.close()
    first, *frames, last = fake.shown
    assert np.array_equal(frames, layout.render(FRAMES, fake.shape))
    assert not (first.any() or last.any() or fake.is_open)
    assert screen.delay is None


@pytest.mark.parametrize(("lag", "delay_ms"), [(0, 0), (0.02, 30), (0.02, None)])
def test_a_window_that_draws_only_as_its_events_are_taken_is_never_behind(
    monkeypatch, lag, delay_ms
):
    monkeypatch.setattr(delay, "LONGEST_DELAY", 0.3)
    fake = FakeScreen(monkeypatch, lag=lag)
    eye = Eye(lambda: fake.showing[:2, :2].sum())
    patterns = camera.make_patterns("hadamard", 2, count=2)
    with DeviceRig(Screen(Layout((0, 0, 2, 2)), delay_ms=delay_ms), eye) as rig:
        assert camera.acquire(rig, patterns).readings.tolist() == [4, 0, 2, 2]


def test_escape_stops_the_run(fake):
    import pygame

    screen = Screen(delay_ms=40)
    pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=pygame.K_ESCAPE))
    with pytest.raises(RigError, match="closed"):
        screen.show(FRAMES[0])
    screen.close()
    assert screen.delay == 0.04


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"display": 1}, "display is 1"),
        ({"delay_ms": float("nan")}, "delay_ms is nan"),
        ({"layout": Layout((0, 0, 5000, 8))}, "outside"),
    ],
)
def test_a_failed_open_leaves_no_window(fake, keys, words):
    with pytest.raises(RigError, match=words):
        Screen(**keys)
    assert not fake.is_open


def test_nothing_is_printed():
    environment = os.environ | {"SDL_VIDEODRIVER": "dummy"}
    environment.pop("PYGAME_HIDE_SUPPORT_PROMPT", None)
    command = [
        sys.executable,
        "-c",
        "from hardware.modulators.screen import Screen; Screen().close()",
    ]
    assert subprocess.run(command, env=environment, capture_output=True, check=True).stdout == b""


@pytest.mark.parametrize("how", ["moved", "resized", "hidden"])
def test_a_disturbed_window_stops_the_run(fake, monkeypatch, how):
    import pygame

    screen = Screen()
    screen.show(FRAMES[0])
    for harmless in (pygame.WINDOWMOVED, pygame.WINDOWRESIZED, pygame.WINDOWFOCUSLOST):
        pygame.event.post(pygame.event.Event(harmless))
    screen.show(FRAMES[1])
    if how == "hidden":
        pygame.event.post(pygame.event.Event(pygame.WINDOWHIDDEN))
    else:  # SDL's dummy driver keeps a full-screen window where it is.
        query = "get_window_position" if how == "moved" else "get_window_size"
        monkeypatch.setattr(pygame.display, query, lambda: (640, 480))
    with pytest.raises(RigError, match=how):
        screen.show(FRAMES[2])
    screen.close()
