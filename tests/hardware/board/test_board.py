"""The board's driver, against the real firmware core on the emulated bench."""

from contextlib import suppress
from functools import partial

import numpy as np
import pytest

from hardware import Noise, RigError
from hardware.devices import StepLost
from hardware.emulator import EmulatedBench, EmulatedDmd, Faults
from hardware.emulator.core import find_compiler
from hardware.emulator.faults import KINDS, Damage
from testkit.faulty_runs import faulty_run

pytestmark = pytest.mark.skipif(not find_compiler(), reason="needs a C compiler")

FRAMES = np.random.default_rng(0).random((40, 8, 8)) < 0.5


def codes(frames, scene):
    """What docs/emulator.md says that the ADC gives."""
    return 256 + (frames * scene).sum((1, 2)) / (1.25 * scene.size) * (65535 - 256)


def packed(frames):
    return np.packbits(frames.reshape(len(frames), -1), axis=1)


class Scripted(Faults):
    """`pulses` and `chunks` say what befalls the nth pulse, and the nth lot of bytes."""

    def __init__(self, pulses=(), chunks=()):
        super().__init__()
        self.pulses, self.chunks = dict(pulses), dict(chunks)
        self.pulse = self.chunk = -1

    def on_pulse(self):
        self.pulse += 1
        return self.pulses.get(self.pulse, [0.0])

    def on_bytes(self, data):
        self.chunk += 1
        return self.chunks.get(self.chunk, Damage)(data)


def triggered(mode, **settings):
    bench = EmulatedBench("camera", (8, 8))
    dmd, board = EmulatedDmd(bench, exposure_us=1000, dark_us=300), bench.board(**settings)
    dmd.load(FRAMES, triggered=mode == "lead")

    def play():
        timing = {"period": dmd.period, "exposure": dmd.exposure}
        dmd.stop()
        if mode == "follow":
            return board.follow(len(FRAMES), dmd.start, **timing).values
        dmd.start()
        return board.lead(len(FRAMES), **timing).values

    return bench, play, pytest.approx(codes(FRAMES, bench.scene), abs=0.5)


@pytest.mark.parametrize("display", ["max7219", "ssd1306"])
@pytest.mark.parametrize("shape", [(32, 32), (64, 64), (32, 128), (13, 21), (3, 5), (1, 1)])
def test_direct_reads_each_mask_and_its_complement(display, shape):
    bench = EmulatedBench(np.random.default_rng(1).random(shape), shape, display=display)
    masks = np.random.default_rng(2).random((6, *shape)) < 0.5
    board = bench.board()
    readings = board.direct(packed(masks), shape, paired=True)
    assert readings.values[::2] == pytest.approx(codes(masks, bench.scene), abs=0.5)
    assert readings.values[1::2] == pytest.approx(codes(~masks, bench.scene), abs=0.5)
    assert not readings.clipped.any()
    assert bench.overflows == 0
    board.close()
    assert not bench.display.pixels().any()


@pytest.mark.parametrize("mode", ["lead", "follow"])
def test_triggered_readings_fall_within_the_exposure(mode):
    _, play, expected = triggered(mode)
    assert play() == expected


@pytest.mark.parametrize(
    "mode, pulses",
    [
        ("follow", {0: []}),
        ("follow", {39: []}),
        ("follow", {39: [0.0, 0.002]}),
        ("follow", {5: [0.0, 0.0011], 20: []}),  # The count is right.
        ("lead", {10: []}),  # Even pulses go to the DMD, and odd ones come back.
        ("lead", {11: []}),
        ("lead", {11: [0.0, 0.0002]}),
        ("lead", {9: [0.0, 0.0016], 10: []}),  # A spurious edge answers a lost pulse.
        ("lead", {78: [0.00042]}),  # A spurious pulse replaces a lost one, during the averaging.
    ],
)
def test_a_trigger_fault_is_caught_and_the_batch_can_be_taken_again(mode, pulses):
    bench, play, expected = triggered(mode)
    bench.faults = Scripted(pulses=pulses)
    with pytest.raises(StepLost):
        play()
    bench.faults = Faults()
    assert play() == expected


def test_no_sample_is_taken_after_an_answer_has_held_the_board_up():
    for microseconds in range(12_000, 24_000, 100):
        bench, play, expected = triggered("lead")
        queries = 4 * bytes.fromhex("7E 01 01 00 00 00 C8 B9 FE 43 7E")
        bench.after(microseconds / 1e6, partial(bench.send, queries))
        with suppress(StepLost):
            assert play() == expected


def test_without_verify_a_lost_pulse_goes_unnoticed():
    bench, play, expected = triggered("lead", verify=False)
    bench.faults = Scripted(pulses={10: []})
    assert play() != expected


@pytest.mark.parametrize(
    "mishap",
    [
        lambda data: Damage(b""),
        lambda data: Damage(data + b"\x7e" + data),
        lambda data: Damage(data, delay=2.5),
        lambda data: Damage(data, accident="reset"),
    ],
    ids=["lost", "repeated", "late", "reset"],
)
def test_direct_rides_out_a_mishap_at_any_point(mishap):
    for chunk in range(24):
        faults = Scripted(chunks={chunk: mishap})
        bench = EmulatedBench(FRAMES[9] / 2, (8, 8), faults=faults)
        readings = bench.board(average_us=0).direct(packed(FRAMES[:8]), (8, 8), paired=False)
        assert readings.values == pytest.approx(codes(FRAMES[:8], bench.scene), abs=0.5)
        assert faults.chunk >= chunk


def test_seeded_faults_never_change_a_reading(tmp_path):
    outcomes = [faulty_run(seed, tmp_path) for seed in range(32)]
    assert [outcome.wrong for outcome in outcomes] == [0] * 32
    assert {kind for outcome in outcomes for kind in outcome.injected} == set(KINDS)
    assert any(outcome.errors for outcome in outcomes)


def test_a_missing_trigger_wire_is_named():
    board = EmulatedBench().board()
    with pytest.raises(StepLost, match="saw 0 of 5 triggers"):
        board.follow(5, lambda: None, period=0.001)
    with pytest.raises(StepLost, match="verify = false"):
        board.lead(5, period=0.001)


def test_unplugging_is_an_error_and_closing_still_works():
    bench = EmulatedBench()
    board = bench.board()
    bench.unplug()
    with pytest.raises(RigError, match="USB cable"):
        board.read()
    board.close()
    board.close()


def test_too_much_light_is_flagged():
    bench = EmulatedBench(np.ones((8, 8)), (8, 8), noise=Noise(full_scale=0.5))
    readings = bench.board().direct(packed(np.ones((1, 8, 8), bool)), (8, 8), paired=True)
    assert readings.clipped.tolist() == [True, False]


def test_what_cannot_work_is_refused_with_a_remedy():
    bench = EmulatedBench()
    with pytest.raises(RigError, match="settle_us must be"):
        bench.board(settle_us=-1)
    with pytest.raises(RigError, match="--size 32x32 or less"):
        bench.board().direct(np.zeros((1, 512), np.uint8), (64, 64), paired=True)
    with pytest.raises(RigError, match="Lengthen exposure_us"):
        bench.board(average_us=2000).lead(1, period=0.001)
    with pytest.raises(RigError, match="use the lead mode"):
        bench.board().follow(1, lambda: None, period=0.0002)
