"""The board's defaults on displays that scan, before amplifiers with limits."""

from dataclasses import replace

import numpy as np
import pytest

from hardware import RigError
from hardware.emulator import PARTS, EmulatedBench, EmulatedDmd, Parts
from hardware.emulator.core import find_compiler

pytestmark = pytest.mark.skipif(not find_compiler(), reason="needs a C compiler")

SHAPE = (32, 32)
MASKS = np.packbits(np.random.default_rng(0).random((8, 1024)) < 0.5, axis=1)
LIT = np.ones((8, 8), bool)
QUIET = replace(PARTS["guide"], sample_noise=0)


def read(parts, display="max7219", wiring_fitted=0, **keys):
    bench = EmulatedBench("camera", SHAPE, display=display, parts=parts, wiring=wiring_fitted)
    return bench.board(**keys).direct(MASKS, SHAPE, paired=True).values


def error(parts, display, **keys):
    """The rms error of a reading, as a share of its level."""
    steady = read(replace(parts, scan_rate=0, time_constant=0), display)
    readings = read(parts, display, **keys)
    return np.std(readings / readings.mean() - steady / steady.mean())


@pytest.mark.parametrize("rate", [0.85, 1.15])
@pytest.mark.parametrize("display", ["max7219", "ssd1306"])
def test_the_defaults_see_a_scanning_display_as_steady(display, rate):
    assert error(replace(QUIET, scan_rate=rate), display) < 5e-4


def test_too_few_scans_or_short_unfiltered_pulses_do_not_pass_for_steady():
    assert error(QUIET, "ssd1306", average_us=15_000) > 5e-3
    assert error(replace(PARTS["unfiltered"], sample_noise=0), "max7219", brightness=64) > 5e-3


def test_a_wheel_needs_whole_turns_and_the_times_can_change_between_readings():
    bench = EmulatedBench(np.full((8, 8), 0.5), (8, 8), parts=Parts(wheel_hertz=120))
    dmd, board = EmulatedDmd(bench), bench.board()
    dmd.show(LIT)

    def spread():
        readings = [board.read().values[0] for _ in range(8)]
        return np.std(readings) / np.mean(readings)

    assert board.steady_times(direct=False) == (1000, 20_000)
    uneven = spread()
    board.average_us = 25_000
    assert board.steady_times(direct=True) == (5000, 25_000)
    assert spread() < uneven / 3
    board.settle_us = -1
    with pytest.raises(RigError, match="settle_us must be"):
        board.read()


def test_a_slow_amplifier_rises_from_the_frames_start_to_its_ceiling():
    parts = Parts(time_constant=0.02, dark=0, ceiling=0.7)
    bench = EmulatedBench(np.ones((8, 8)), (8, 8), parts=parts)
    dmd, board = EmulatedDmd(bench, exposure_us=30_000), bench.board(settle_us=20_000, average_us=0)
    dmd.load(LIT[np.newaxis], triggered=False)
    (rising,) = board.follow(1, dmd.start, period=dmd.period).values / 65535
    assert rising == pytest.approx(0.8 * (1 - 1 / np.e), abs=0.005)
    dmd.show(LIT)
    board.settle_us = 200_000
    readings = board.read()
    assert readings.values / 65535 == pytest.approx([0.7], abs=1e-4)
    assert not readings.clipped.any()


@pytest.mark.parametrize("dark, clipped", [(0.001, False), (-0.1, True)])
def test_only_a_reading_that_sits_at_zero_is_clipped(dark, clipped):
    parts = Parts(dark=dark, sample_noise=0.001)  # takes a sixth of the samples to 0, or all
    assert EmulatedBench(parts=parts).board().read().clipped.tolist() == [clipped]


@pytest.mark.parametrize("wiring", [6, 8, 29])
def test_turned_modules_need_their_wiring(wiring):
    assert np.array_equal(read(None, wiring_fitted=wiring, wiring=wiring), read(None))
    assert not np.array_equal(read(None, wiring_fitted=wiring), read(None))


def test_a_module_that_shuts_down_is_woken_for_the_next_mask():
    bench = EmulatedBench()
    board = bench.board()
    before = board.direct(MASKS[:1], SHAPE, paired=True).values
    bench.display.transfer(False, b"\x0c\x00\x0b\x00\x09\xff\x0f\x01" * 4)
    assert np.array_equal(board.direct(MASKS[:1], SHAPE, paired=True).values, before)


def test_lead_waits_for_a_dmd_that_is_slow_to_start():
    bench = EmulatedBench("camera", (8, 8))
    dmd, board = EmulatedDmd(bench), bench.board()
    dmd.load(np.array([LIT] * 3), triggered=True)
    for _ in range(2):  # The second time, no CONFIGURE comes first.
        bench.after(0.008, dmd.start)
        assert len(board.lead(3, period=dmd.period).values) == 3


def test_the_brighter_default_is_a_setting_of_the_led_matrix_alone():
    """Recordings that began at 64 can be resumed wherever the light is still the same."""
    matrix, oled = (EmulatedBench(display=name).board() for name in ("max7219", "ssd1306"))
    assert matrix.settings(direct=True)["brightness"] == 255
    assert matrix.settings()["brightness"] == oled.settings(direct=True)["brightness"] == 64
