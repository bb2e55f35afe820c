import numpy as np
import pytest
from scipy.io import savemat
from scipy.signal import butter, lfilter

from camera import CameraError, import_readings
from camera.errors import CameraWarning
from camera.importing.trace import cut_trace
from testkit.traces import frame_levels, is_cut_rightly, make_trace

LEVELS = frame_levels("random", "pairs", 16, 0)
RUN = {"trace": True, "patterns": "random", "scheme": "pairs", "size": 16}


def check(recording, levels=LEVELS):
    assert np.std(recording.readings - levels) < 0.1 * np.std(levels)


@pytest.mark.parametrize("by", ["trigger", "hint", "time alone"])
@pytest.mark.parametrize("seed", range(10, 22))
def test_seeded_traces(seed, by):
    assert is_cut_rightly(seed, by)


@pytest.mark.parametrize("blank", [0, 0.3])
@pytest.mark.parametrize("offset", [0, 5])
def test_an_inverting_detector(blank, offset):
    light, _ = make_trace(LEVELS, 23.4, blank=blank)
    check(import_readings(offset - light, **RUN), -LEVELS)


def test_start_and_period_are_reported():
    light, pulses = make_trace(LEVELS, 17.37, blank=0.3, drift=0.01)
    light[3000:3003] = np.nan
    cut = import_readings(light, period=16, **RUN).rig["trace"]
    assert cut["start"] == pytest.approx(pulses.argmax() + 1, abs=2)
    assert cut["period"] == pytest.approx(17.37, abs=0.01)


def test_a_start_finds_dark_first_frames():
    levels = np.r_[np.zeros(30), LEVELS[30:]]
    light, pulses = make_trace(levels, 12.5, blank=0.3)
    check(import_readings(light, start=pulses.argmax() + 3, **RUN), levels)


def test_active_low_and_toggling_triggers():
    light, pulses = make_trace(LEVELS, 20.7)
    toggle = np.cumsum(np.diff(pulses, prepend=0) > 0) % 2
    for trigger in (5 - pulses, toggle):
        check(import_readings(np.c_[trigger, light], trigger=1, **RUN))


@pytest.mark.filterwarnings("ignore:.*mask")
def test_a_lost_pulse_is_located():
    light, pulses = make_trace(LEVELS, 20)
    pulses[pulses.argmax() + 1995 :][:15] = 0
    with pytest.warns(CameraWarning, match="after frame 100"):
        import_readings(np.c_[light, pulses], **RUN)


@pytest.mark.parametrize(
    ("light", "how", "cause"),
    [
        (np.random.default_rng(0).normal(size=9000), {"period": 10}, "No regular frames"),
        (np.ones(9000), {"column": 1}, "No regular frames"),
        (np.ones(9000), {"period": 0.001}, "in samples"),
        (np.random.default_rng(0).normal(size=(900, 3)), {}, "--column"),
    ],
)
def test_mistakes_are_named(light, how, cause):
    with pytest.raises(CameraError, match=cause):
        import_readings(light, **RUN, **how)


@pytest.mark.parametrize("blank", [0, 0.3])
@pytest.mark.parametrize("cycle", [7.3, 93, 410])
def test_hum_is_taken_out(cycle, blank):
    light, pulses = make_trace(LEVELS, 20.3, blank=blank)
    phase = 2 * np.pi * np.arange(len(light)) / cycle
    hum = 2 * LEVELS.std() * (np.sin(phase) + 0.3 * np.cos(3 * phase))
    cut = cut_trace(light + hum, expected=[len(LEVELS)])
    check(cut)
    assert np.std(cut.samples - light) < 0.03 * hum.std()
    assert np.abs(cut.edges - np.flatnonzero(np.diff(pulses) > 0) - 1).max() <= 3
    assert "Hum" in cut.notes[1]


@pytest.mark.parametrize("blank", [0, 0.3])
def test_ac_coupling_is_undone(blank):
    light, _ = make_trace(LEVELS, 20.3, blank=blank)
    cut = cut_trace(lfilter(*butter(1, 0.002, "high"), light - 0.1), expected=[len(LEVELS)])
    check(cut)
    assert "AC coupling" in cut.notes[1]


@pytest.mark.parametrize("blank", [0, 0.5])
def test_the_lights_own_rhythms_are_no_hum(blank):
    light, _ = make_trace(frame_levels("hadamard", "pairs", 16, 0), 20.3, blank=blank)
    np.testing.assert_array_equal(cut_trace(light - light.mean()).samples, light - light.mean())


def wheel_trace(seed):
    """A projector's light: sectors of any brightness, and frames of whole turns or not."""
    random = np.random.default_rng(seed)
    turn = random.uniform(15, 90)
    period = turn * random.choice([2, 3, 4, 6, 4.37])
    levels = LEVELS[2:202] if seed % 2 else 1 + 0.05 * random.normal(size=200)
    time = np.arange(8 * int(210 * period)) / 8  # finer than the samples
    frames = time / period - 5
    light = np.pad(levels, 5)[(time / period).astype(int)]
    sectors = random.permutation([0.6, 1.3, 1, 0.2, 0.8][: random.integers(2, 6)])
    light = light * sectors[(time / turn % 1 * len(sectors)).astype(int)]
    pulses = (frames % 1 < 0.3) & (frames >= 0) & (frames < 200)
    light = light.reshape(-1, 8).mean(axis=1)
    return (
        light + random.normal(0, 0.05 * levels.std(), len(light)),
        pulses[::8] * 1.0,
        period,
        levels,
    )


@pytest.mark.parametrize("by", ["trigger", "hint", "time alone"])
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_a_colour_wheels_pulses_are_not_the_frames(seed, by):
    light, pulses, period, levels = wheel_trace(seed)
    hints = {"trigger": {"pulses": pulses}, "hint": {"period": 1.05 * period}}.get(by, {})
    cut = cut_trace(light, expected=[200], **hints)
    assert len(cut.readings) == 200
    assert np.corrcoef(cut.readings, levels)[0, 1] > 0.995


@pytest.mark.filterwarnings("ignore:.*kept as missing")
@pytest.mark.parametrize("over", ["∞", "Infinity", "9.9E+37"])
@pytest.mark.parametrize("named", [{}, {"column": "A", "trigger": "B"}])
def test_a_trigger_that_is_over_the_scopes_range(tmp_path, over, named):
    light, pulses = make_trace(LEVELS, 12)
    rows = (
        f"{k},{a:f},{over if b > pulses.mean() else 0.01}\n"
        for k, (a, b) in enumerate(zip(light, pulses, strict=True))
    )
    (tmp_path / "a.csv").write_text("Time,A,B\n(ms),(V),(V)\n\n" + "".join(rows), "utf-8")
    run = import_readings(tmp_path / "a.csv", **RUN, **named)
    check(run)
    assert "by the trigger" in " ".join(run.source.read_as)


@pytest.mark.parametrize(("part", "named"), [(":A", {}), ("", {"column": "A"}), ("", {})])
def test_a_trigger_in_a_variable_of_its_own(tmp_path, part, named):
    light, pulses = make_trace(LEVELS, 12)
    savemat(tmp_path / "a.mat", {"A": light[:, None], "B": pulses[:, None], "Tinterval": 1e-5})
    check(import_readings(f"{tmp_path / 'a.mat'}{part}", trigger="B", **RUN, **named))
