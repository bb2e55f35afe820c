"""A photon counter's dead time and the pixel size, from where they are stated to the picture."""

import json
from dataclasses import replace

import numpy as np
import pytest

import camera
from camera.cli import main
from camera.errors import CameraError
from camera.measurements.dead_time import without_dead_time
from hardware import Detector, Modulator, Readings, RigError, SimulatedRig, open_rig
from hardware.rig_file import read_rig_file

COUNTER = "ideal,photons=2000,frame_rate=1000,dead_time=1ns"
TIMES = {"dead_time": "1ns", "gate": "1ms"}
SHOWN = {"patterns": "hadamard", "size": 16, "scheme": "pairs"}


def counted(photons):
    return photons / (1 + photons * 1e-6)


@pytest.fixture(scope="module")
def photons():
    patterns = camera.make_patterns("hadamard", 16, ratio=1)
    return 6000 * camera.acquire(SimulatedRig(), patterns, probes=0).readings


def facts(run):
    return run.pixel_size, run.dead_time, run.gate


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"repairs": False},
        {"scheme": "single"},
        {"patterns": "multilevel"},
        {"patterns": "fourier"},
        {"color": True},
        {"repeats": 2},
    ],
    ids=str,
)
def test_every_kind_of_recording_is_corrected_once(how):
    result = camera.simulate("camera", size=32, ratio=0.5, noise=COUNTER, **how)
    assert result.image.mean() == pytest.approx(result.truth.mean(), rel=0.005)
    assert result.image.std() == pytest.approx(result.truth.std(), rel=0.05)
    assert [each.kind for each in result.findings] == ["dead_time"]
    assert len(result.repairs) == 1
    assert facts(result.recording) == (None, 1e-9, 1e-3)
    assert (result.recording.readings % 1 == 0).all()


def test_channels_and_probes_are_corrected_each_by_itself():
    rig = SimulatedRig(noise=COUNTER, color=True)
    run = camera.acquire(rig, camera.make_patterns("multilevel", 16), probes=8)
    corrected = without_dead_time(without_dead_time(run))
    assert counted(corrected.readings) == pytest.approx(run.readings)
    assert counted(corrected.probes[0].readings) == pytest.approx(run.probes[0].readings)


def test_a_remedy_acts_on_the_raw_counts(photons):
    run = camera.import_readings(counted(photons), **SHOWN, **TIMES)
    swapped = camera.import_readings(run, swap_pairs=True)
    assert "--swap-pairs" in camera.reconstruct(swapped).findings[0].remedy
    mended = camera.import_readings(swapped, swap_pairs=True)
    assert facts(mended) == facts(run)
    assert np.array_equal(mended.readings, counted(photons))


def test_a_reference_divides_photons_and_not_counts(photons):
    lamp = np.random.default_rng(0).uniform(0.7, 1.3, len(photons))
    table = np.column_stack([counted(photons * lamp), lamp])
    run = camera.import_readings(table, column=1, reference=2, **SHOWN, **TIMES)
    assert without_dead_time(run).readings == pytest.approx(photons * np.median(lamp), abs=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gate": "0.1ms"}, "Reading 1 is .* stays below 100,000"),
        ({"gate": None}, "Give --gate"),
        ({"dead_time": 22}, "shorter than the gate"),
        ({"dead_time": "22"}, "no unit"),
        ({"pixel_size": "-1um"}, "above 0"),
        ({"invert": True}, "Counts rise"),
        ({"scheme": "signed", "size": 32}, "Differences cannot"),
    ],
)
def test_import_refuses(photons, change, message):
    with pytest.raises(CameraError, match=message):
        camera.import_readings(counted(photons), **SHOWN | TIMES | change)


def test_only_raw_counts_are_taken_but_an_overflow_may_be_left_out(photons):
    with pytest.raises(CameraError, match="negative"):
        camera.import_readings(counted(photons) - 100, **SHOWN, **TIMES)
    counts = counted(photons)
    counts[100] = 2**24
    run = camera.import_readings(counts, full_scale=2**24, **SHOWN, **TIMES)
    assert np.isfinite(camera.reconstruct(run).image).all()
    with pytest.raises(CameraError, match="Reading 101"):
        camera.reconstruct(replace(run, clipped=np.zeros(0, bool)))


@pytest.mark.parametrize("suffix", [".npz", ".csv"])
def test_the_facts_survive_extension_export_and_import(suffix, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    acquire = "acquire --rig sim:wedge -o a.spc"
    assert main(f"{acquire} --size 16 --noise {COUNTER}".split()) == 0
    assert main(f"{acquire} --resume --pixel-size 13,7um".split()) == 0
    assert main(f"{acquire} --resume --ratio 0.5".split()) == 0
    assert main(f"{acquire} --resume --pixel-size 1mm".split()) == 1
    assert main(f"export a.spc -o a{suffix}".split()) == 0
    assert main(f"import a{suffix} --dead-time 2ns -o b.spc".split()) == 0
    assert facts(camera.load("a.spc")) == (13.7e-6, 1e-9, 1e-3)
    assert "2 ns" in capsys.readouterr().out
    assert main(["info", "b.spc", "--json"]) == 0
    told = json.loads(capsys.readouterr().out)
    assert (told["pixel_size"], told["dead_time"], told["gate"]) == (13.7e-6, 2e-9, 1e-3)


class Shutter(Modulator):
    def show(self, frame):
        pass

    def settings(self):
        return {}

    def close(self):
        pass


class Steady(Detector):
    gate = "open"  # of its own, and no time

    def read(self):
        return Readings(np.array([5000.0]), np.array([False]))

    def settings(self):
        return {}

    def close(self):
        pass


class Declared(Steady):
    dead_time, gate = 22e-9, 1e-3


def record(folder, detector, keys):
    path = folder / "rig.toml"
    path.write_text(
        f'[modulator]\ntype = "{__name__}:Shutter"\n'
        f'[detector]\ntype = "{__name__}:{detector}"\n{keys}'
    )
    with open_rig(path) as rig:
        return camera.acquire(rig, camera.make_patterns(size=4, count=2), pixel_size=1e-3)


@pytest.mark.parametrize(
    ("detector", "keys", "times"),
    [
        ("Steady", "", (None, None)),
        ("Steady", 'dead_time = "22ns"\ngate = 0.001', (22e-9, 1e-3)),
        ("Declared", "", (22e-9, 1e-3)),
        ("Declared", 'dead_time = "30 ns"', (30e-9, 1e-3)),
    ],
)
def test_a_rig_states_its_counter(tmp_path, detector, keys, times):
    assert facts(record(tmp_path, detector, keys)) == (1e-3, *times)


def test_a_run_stops_at_a_count_that_cannot_be(tmp_path):
    with pytest.raises(RigError, match="5,000 counts"):
        record(tmp_path, "Declared", 'dead_time = "22us"')


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('dead_time = "22ns"', "Add it"),
        ('dead_time = 22\ngate = "1ms"', "shorter than gate"),
        ('gate = "1 furlong"', "unknown unit"),
        ('dead_time = "22ns"\ngate = "1ms"\ninvert = true', "raw counts"),
    ],
)
def test_a_rig_file_is_checked_before_any_device_is_opened(tmp_path, keys, message):
    (path := tmp_path / "rig.toml").write_text(f'[detector]\ntype = "board"\nport = "none"\n{keys}')
    with pytest.raises(RigError, match=message):
        read_rig_file(path)
