"""The host's own commands and driver against the AVR binary in simavr."""

from contextlib import closing
from functools import partial

import numpy as np
import pytest

from camera.cli import main
from camera.output.sketch import write_sketch
from firmware.harness import AvrHarness, build_sketch
from hardware import RigError
from hardware.board import Board
from hardware.devices import StepLost

LEVELS = np.random.default_rng(0).uniform(0.05, 0.95, 100)


def shares(readings):
    assert not readings.clipped.any()
    return pytest.approx(readings.values / 1023, abs=0.002)


@pytest.fixture
def dmd(start_harness):
    harness = start_harness()
    harness.command("load", *LEVELS)
    return harness


@pytest.fixture
def board(dmd):
    board = Board(dmd.port)
    yield board
    board.close()


@pytest.mark.slow
def test_spc_acquire_images_a_scene(start_harness, tmp_path):
    # Simple enough for few masks, and unlike its own flips. The benchmark takes a photograph.
    y, x = np.mgrid[:32, :32]
    scene = 0.1 + np.exp(-((x - 22) ** 2 + (y - 20) ** 2) / 40)
    scene[4:16, 4:12] += 0.7
    harness = start_harness()
    harness.place(scene)
    run, picture = str(tmp_path / "run.spc"), str(tmp_path / "picture.npy")
    masks = ["--size", "32", "--ratio", "0.2"]
    assert main(["acquire", "--rig", f"serial:{harness.port}", *masks, "-o", run]) == 0
    assert not harness.pixels().any()
    assert main(["reconstruct", run, "-o", picture]) == 0
    assert np.corrcoef(np.load(picture).ravel(), scene.ravel())[0, 1] > 0.99


def test_on_command(dmd, board):
    for level in LEVELS[:5]:
        dmd.command("step")
        assert shares(board.read()) == [level]


def test_lead(dmd, board):
    assert shares(board.lead(len(LEVELS), period=0.001)) == LEVELS


def test_follow(dmd, board):
    readings = board.follow(len(LEVELS), lambda: dmd.command("play", 1000), period=0.001)
    assert shares(readings) == LEVELS


def test_follow_keeps_up_wherever_the_last_sample_falls(dmd, board):
    for period_us in range(400, 580, 20):
        dmd.command("load", *LEVELS[:70])
        play = partial(dmd.command, "play", period_us)
        assert shares(board.follow(70, play, period=period_us / 1e6)) == LEVELS[:70]


@pytest.mark.parametrize("mode", ["lead", "follow"])
def test_a_missed_trigger_is_caught_and_the_batch_can_be_taken_again(dmd, board, mode):
    def take():
        if mode == "lead":
            return board.lead(len(LEVELS), period=0.001)
        return board.follow(len(LEVELS), lambda: dmd.command("play", 1000), period=0.001)

    dmd.command("miss", 40)
    with pytest.raises(StepLost):
        take()
    dmd.command("load", *LEVELS)
    assert shares(take()) == LEVELS


def test_ssd1306(start_harness):
    rng = np.random.default_rng(2)
    scene, masks = rng.random((64, 128)), rng.random((6, 64, 64)) < rng.uniform(0.1, 0.9, (6, 1, 1))
    harness = start_harness("ssd1306")
    harness.place(scene)
    board = Board(harness.port, display="ssd1306")
    readings = board.direct(np.packbits(masks.reshape(6, -1), axis=1), (64, 64), paired=True)
    assert np.array_equal(harness.pixels()[:, 32:96], ~masks[-1])
    board.close()
    assert not harness.pixels().any()
    light = 0.9 * scene[:, 32:96] / scene.sum()
    assert shares(readings) == [light[lit].sum() for mask in masks for lit in (mask, ~mask)]


def assert_each_pin_is_read(harness, channels):
    """In every mode. Each pin sees half as much light as the one before."""
    levels, gains = LEVELS[:40], 0.5 ** np.arange(channels)
    expected = np.outer(levels, gains)
    with closing(Board(harness.port, channels=channels)) as board:
        harness.command("load", *levels)
        harness.command("step")
        assert shares(board.read()) == expected[:1]

        # Dark between frames, so that a channel sampled too late would show. The shortest
        # exposure leaves the least to spare.
        shortest_us = 232 + 133 * channels
        for exposure_us in (shortest_us, 3000):
            period_us = max(exposure_us + 100, 100 + 190 * channels)
            timing = {"period": period_us / 1e6, "exposure": exposure_us / 1e6}
            harness.command("expose", exposure_us)
            harness.command("load", *levels)
            assert shares(board.lead(len(levels), **timing)) == expected
            harness.command("load", *levels)
            play = partial(harness.command, "play", period_us)
            assert shares(board.follow(len(levels), play, **timing)) == expected

        harness.command("load")
        harness.place(np.ones((32, 32)))
        masks = np.arange(1024) < np.array([[100], [700], [400]])
        readings = board.direct(np.packbits(masks, axis=1), (32, 32), paired=True)
        lit = np.array([100, 924, 700, 324, 400, 624]) / 1024
        assert shares(readings) == np.outer(0.9 * lit, gains)


def test_three_channels(start_harness):
    harness = start_harness()
    assert_each_pin_is_read(harness, 3)
    with pytest.raises(RigError, match="asks for 4 channels.*has 3.*CHANNELS"):
        Board(harness.port, channels=4)


def test_six_channels_need_only_the_sketchs_constant(built, tmp_path):
    sketch = write_sketch(tmp_path / "six")
    sketch.write_text(sketch.read_text().replace("CHANNELS = 3;", "CHANNELS = 6;"))
    (tmp_path / "build").mkdir()
    elf, _ = build_sketch(tmp_path / "build", sketch.parent)
    with AvrHarness(built.program, elf) as harness:
        assert_each_pin_is_read(harness, 6)


def test_one_clipped_pin_flags_the_reading_and_spares_the_others(start_harness):
    harness = start_harness()
    harness.command("load", 1.2)
    harness.command("step")
    with closing(Board(harness.port, channels=3)) as board:
        readings = board.read()
    assert readings.clipped.tolist() == [True]
    assert readings.values[0] / 1023 == pytest.approx([1, 0.6, 0.3], abs=0.002)
