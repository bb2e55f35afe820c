"""What every rig promises, held against the simulator and each driver in every mode that fits."""

import json
from contextlib import ExitStack, closing

import numpy as np
import pytest

from camera import CameraError, acquire, load, make_patterns
from camera.acquisition.checking import check_rig
from camera.patterns import stored_patterns
from hardware import SimulatedRig, open_rig
from hardware.board import Board
from hardware.board.link import Link
from hardware.detectors.nidaq import Nidaq
from hardware.emulator import EmulatedBench
from hardware.emulator.bench import VirtualPort
from hardware.emulator.core import find_compiler
from testkit.fakes.alp import FakeAlp
from testkit.fakes.dlpc900 import FakeDlpc900
from testkit.fakes.instrument import FakeInstrument
from testkit.fakes.meter import FakeMeter
from testkit.fakes.network import only_sockets_to
from testkit.fakes.nidaq import FakeCard, installed
from testkit.fakes.screen import FakeScreen
from testkit.fakes.spectrometer import FakeSpectrometer, plugged_in

pytestmark = pytest.mark.filterwarnings("error::camera.errors.CameraWarning")

HEIGHT, WIDTH = 6, 10  # not square, and not whole bytes
SCENE = np.random.default_rng(0).random((HEIGHT, WIDTH))
COLOR_SCENE = np.random.default_rng(1).random((HEIGHT, WIDTH, 3)) * [1, 0.7, 0.4]
WAVELENGTHS = (450.0, 532.5, 940.0)
PATTERNS = make_patterns("random", (WIDTH, HEIGHT), count=7)
LEFT, TOP, SCALE = 16, 8, 2

TRIGGERED = [f"{dmd} board {mode}" for dmd in ("dlpc900", "alp") for mode in ("lead", "follow")]
ON_COMMAND = [f"{m} {d} command" for m in ("dlpc900", "alp", "screen") for d in ("board", "line")]
ON_COMMAND += ["alp spectrometer command", "alp visa command", "alp nidaq command"]
REAL = [*TRIGGERED, *ON_COMMAND, "max7219 board direct", "ssd1306 board direct"]
REAL += ["dlpc900 nidaq follow", "alp nidaq follow"]
every_rig = pytest.mark.parametrize("lab", ["simulator", *REAL], indirect=True)
color_rigs = pytest.mark.parametrize(
    "lab", [f"{name} color" for name in ["simulator", *REAL]], indirect=True
)
real_rigs = pytest.mark.parametrize("lab", REAL, indirect=True)


class Simulation:
    tolerance = 1e-12
    wavelengths = None

    def __init__(self, scene):
        self.scene = scene

    def open(self):
        return SimulatedRig(self.scene)

    def light(self, readings):
        return readings


class Lab:
    """Fake devices around the scene, and the rig file that describes them."""

    def __init__(self, name, scene, folder, monkeypatch, stack):
        self.scene, self.wavelengths = scene, WAVELENGTHS if scene.ndim == 3 else None
        modulator, detector, self.mode = name.split()
        self.fake, self.bench, self.frame = None, None, np.zeros(SCENE.shape, bool)
        self.period_us = 1500 if self.wavelengths else 1000
        self.tables = {"detector": {"type": detector}}
        if self.wavelengths:
            self.tables["detector"] |= {"channels": 3, "wavelengths": self.wavelengths}
        if self.mode != "direct":
            self._add_modulator(modulator, folder, monkeypatch)
        if detector == "board":
            self._add_board(modulator if self.mode == "direct" else None, monkeypatch)
        elif detector == "nidaq":
            self._add_card(stack, monkeypatch)
        elif detector == "visa":
            self._add_instrument(stack)
        elif detector == "spectrometer":
            self._add_spectrometer(stack)
        else:
            meter = stack.enter_context(closing(FakeMeter(lambda: np.tensordot(self.frame, scene))))
            self.tables["detector"] |= {"port": meter.port, "reset_ms": 0}
        has_adc = self.bench or detector == "spectrometer"
        self.tolerance = 1e-3 if has_adc else 1e-9 if detector == "nidaq" else 1e-12
        lines = [f'mode = "{self.mode}"']
        for title, table in self.tables.items():
            lines += [f"[{title}]", *(f"{key} = {json.dumps(table[key])}" for key in table)]
        self.path = folder / "rig.toml"
        self.path.write_text("\n".join(lines))

    def open(self):
        return open_rig(self.path)

    def light(self, readings):
        """The emulated ADC has 16 bits, a bias of 256, and 25 % of headroom."""
        return (readings - 256) / (65535 - 256) * 1.25 * SCENE.size if self.bench else readings

    def is_stopped_and_dark(self):
        if self.fake is None:
            return not self.bench.display.pixels().any()
        running = getattr(self.fake, "running", False)
        return not (running or self.fake.is_open or self.fake.showing.any())

    def _add_modulator(self, kind, folder, monkeypatch):
        table = {"type": kind, "region": [LEFT, TOP, SCALE * WIDTH, SCALE * HEIGHT]}
        if kind == "alp":
            self.fake = FakeAlp(folder)
            table["library"] = self.fake.library
        elif kind == "dlpc900":
            self.fake = FakeDlpc900(monkeypatch)
        else:
            self.fake = FakeScreen(monkeypatch)
            table["delay_ms"] = 0
        if self.mode != "command":
            table |= {"exposure_us": self.period_us - 100, "dark_us": 100}
        self.tables["modulator"] = table
        self.fake.on_frame = self._look

    def _look(self):
        self.frame = self.fake.showing[TOP::SCALE, LEFT::SCALE][:HEIGHT, :WIDTH]

    def _add_board(self, display, monkeypatch):
        if not find_compiler():
            pytest.skip("the emulated bench needs a C compiler")
        bench = self.bench = EmulatedBench(self.scene, SCENE.shape, display=display)
        monkeypatch.setattr(
            Board, "_connect", lambda _, port, baud: Link(VirtualPort(bench), port, bench.clock)
        )
        self.tables["detector"] |= {"port": "emulated", "average_us": 300}
        if self.fake:
            bench.source = lambda: self.frame
        if self.mode in ("lead", "follow"):
            bench.on_pulse, self.fake.on_trigger_out = self.fake.trigger_in, bench.trigger
        if self.mode == "follow":
            self.fake.autoplay = False
            self._tick()

    def _add_card(self, stack, monkeypatch):
        """The card has no clock, so it learns of all the frames at once, as the DMD starts."""
        card = FakeCard(lambda: self.scene[self.frame].sum(axis=0) / 10)
        stack.enter_context(installed(card))
        self.light = lambda readings: 10 * readings
        self.tables["detector"].pop("channels", None)
        inputs = "Dev1/ai0:2" if self.wavelengths else "Dev1/ai0"
        self.tables["detector"] |= {"input": inputs, "trigger": "Dev1/ai7"}
        lights, period, follow = [], self.period_us / 1e6, Nidaq.follow
        self.fake.on_trigger_out = lambda: lights.append(card.light())

        def played(start):
            lights.clear()
            start()
            card.play(lights[:], period, period - 100e-6)

        monkeypatch.setattr(
            Nidaq, "follow", lambda it, n, start, **t: follow(it, n, lambda: played(start), **t)
        )

    def _add_instrument(self, stack):
        meter = FakeInstrument(lambda: self.scene[self.frame].sum(axis=0))
        stack.enter_context(closing(meter))
        stack.enter_context(only_sockets_to(meter.address))
        self.tables["detector"] |= {"resource": meter.resource, "library": "@py"}

    def _add_spectrometer(self, stack):
        """The scene lights one pixel for each of its channels, from 500 nm up."""

        def light():
            bands = np.atleast_1d(self.scene[self.frame].sum(axis=0))
            return np.pad(1500 * bands, (400, 1648 - len(bands)))

        stack.enter_context(plugged_in(FakeSpectrometer(light)))
        self.wavelengths = self.wavelengths and (500.0, 500.25, 500.5)
        span = [499.9, 500.6 if self.wavelengths else 500.1]
        self.tables["detector"] = {"type": "spectrometer", "range_nm": span}
        self.light = lambda readings: readings / 1500

    def _tick(self):
        self.bench.after(self.period_us / 1e6, self._tick)
        self.fake.step()


@pytest.fixture
def lab(request, tmp_path, monkeypatch):
    with ExitStack() as stack:
        name = request.param.removesuffix(" color")
        scene = SCENE if name == request.param else COLOR_SCENE
        real = name != "simulator"
        yield Lab(name, scene, tmp_path, monkeypatch, stack) if real else Simulation(scene)


def assert_right(lab, recording):
    frames = (1 + PATTERNS.masks(0, PATTERNS.count).astype(float)) / 2
    if recording.scheme == "pairs":
        frames = np.stack([frames, 1 - frames], axis=1)
    truth = np.tensordot(frames.reshape(-1, HEIGHT, WIDTH), lab.scene, 2)
    truth = np.concatenate([truth] * recording.repeats)
    np.testing.assert_allclose(lab.light(recording.readings), truth, rtol=0, atol=lab.tolerance)
    assert not recording.clipped.any()


@every_rig
def test_each_frame_gets_its_own_reading(lab):
    with lab.open() as rig:
        for scheme in ("pairs", "single"):
            assert_right(lab, acquire(rig, PATTERNS, scheme=scheme))
        assert rig.retakes == 0
    rig.close()  # twice is safe


@every_rig
def test_a_series_shows_the_same_masks_again(lab):
    with lab.open() as rig:
        recording = acquire(rig, PATTERNS, repeats=3)
        assert "channels" not in json.dumps(rig.settings())  # or older recordings would not resume
    assert len(recording.pictures()) == 3
    assert_right(lab, recording)


@color_rigs
@pytest.mark.slow
def test_each_channel_keeps_its_place_through_a_series_and_the_check(lab, tmp_path):
    path = tmp_path / "run.spc"
    with lab.open() as rig:
        acquire(rig, PATTERNS, path)
        acquire(rig, path=path, resume=True, repeats=2)
        check = check_rig(rig, SCENE.shape, seconds=0)
        assert rig.retakes == 0
    recording = load(path)
    assert (recording.channels, recording.repeats) == (3, 2)
    assert recording.wavelengths == lab.wavelengths
    assert_right(lab, recording)
    assert check.problems == {}
    full = lab.light(np.array([each.full for each in check.by_channel]))
    np.testing.assert_allclose(full, COLOR_SCENE.sum(axis=(0, 1)), atol=lab.tolerance)


@every_rig
def test_a_run_resumes_on_a_rig_that_is_opened_again(lab, tmp_path):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    path = tmp_path / "run.spc"
    with pytest.raises(KeyboardInterrupt), lab.open() as rig:
        rig.batch_size = 2
        acquire(rig, PATTERNS, path, progress=interrupt)
    assert load(path).measured == 2
    with lab.open() as rig:
        acquire(rig, path=path, resume=True)
    assert_right(lab, load(path))


@every_rig
@pytest.mark.slow
def test_the_check_finds_no_fault(lab):
    with lab.open() as rig:
        check = check_rig(rig, SCENE.shape, seconds=0)
    assert check.problems == {}
    levels = lab.light(np.array([check.dark, check.full]))
    np.testing.assert_allclose(levels, [0, SCENE.sum()], atol=lab.tolerance)


@real_rigs
def test_an_interruption_within_a_batch_leaves_it_stopped_and_dark(lab, monkeypatch):
    def interrupt(*_):
        if not lab.is_stopped_and_dark() and (lab.fake is None or lab.frame.any()):
            monkeypatch.setattr(owner, method, original)
            raise KeyboardInterrupt
        return original(*_)

    with pytest.raises(KeyboardInterrupt), lab.open() as rig:
        if not rig.shows_grey:
            with pytest.raises(CameraError, match="grey"):
                acquire(rig, stored_patterns(SCENE[np.newaxis]))
        owner, method = (VirtualPort, "read") if lab.bench else (type(rig._detector), "read")
        if (owner, lab.mode) == (Nidaq, "follow"):
            owner, method = Nidaq, "_cut"
        original = getattr(owner, method)
        monkeypatch.setattr(owner, method, interrupt)
        acquire(rig, PATTERNS)
    assert lab.is_stopped_and_dark()


@pytest.mark.parametrize("lab", TRIGGERED, indirect=True)
@pytest.mark.parametrize("edges", [[], [0, 5e-4]], ids=["lost", "extra"])
def test_a_wrong_trigger_has_the_frames_shown_again(lab, edges):
    plans = iter([[0], [0], edges])

    def trigger_out():
        for delay in next(plans, [0]):
            lab.bench.after(delay, lab.bench.trigger)

    with lab.open() as rig:
        lab.fake.on_trigger_out = trigger_out
        rig._modulator.capacity = 5  # so that a pair is split between two sequences
        assert_right(lab, acquire(rig, PATTERNS))
    assert rig.retakes == 1
