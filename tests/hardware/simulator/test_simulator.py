import numpy as np
import pytest
from scipy import signal, stats

from camera import acquire, make_patterns
from hardware import Noise, RigError, SimulatedRig, open_rig
from hardware.simulator.optics import detect


def read(light, **noise):
    return detect(
        np.asarray(light, float),
        Noise(**noise),
        earlier=np.zeros(0),
        first_frame=0,
        scene_light=60.0,
        pixels=100,
        seed=0,
    )


@pytest.mark.parametrize("mean", [0.3, 5, 49, 51, 4000])
def test_shot_noise_is_poisson(mean):
    counts = 2 * read(np.full(100_000, mean / 2), photons=2).values
    levels = np.arange(counts.max() + 1)
    seen = np.cumsum(np.bincount(counts.astype(int))) / len(counts)
    assert np.abs(seen - stats.poisson.cdf(levels, mean)).max() < 0.006


def test_read_noise_is_in_photoelectrons():
    values = read(np.zeros(50_000), photons=10, read_noise=5).values
    assert values.std() == pytest.approx(0.5, rel=0.02)


def test_ambient_light_and_leakage_add_offsets():
    np.testing.assert_allclose(read([0, 10], ambient=0.02, leakage=0.1).values, [8, 18])


def test_the_lamp_fades_with_its_time_constant():
    values = read(np.ones(1000), drift=0.1, drift_time=2, frame_rate=10).values
    np.testing.assert_allclose(values[[0, 20, -1]], [1, 0.9 + 0.1 / np.e, 0.9])


def test_flicker_is_one_line_in_the_spectrum():
    values = read(np.ones(1000), flicker=0.05, flicker_frequency=120, frame_rate=1000).values
    expected = 0.05 * (np.arange(501) == 120)
    np.testing.assert_allclose(np.abs(np.fft.rfft(values - 1)) / 500, expected, atol=1e-12)


def test_settling_is_a_first_order_filter():
    light, left = np.append(0, np.random.default_rng(0).random(300)), np.exp(-0.5)
    expected = signal.lfilter([1 - left], [1, -left], light)
    np.testing.assert_allclose(read(light, settling_time=2e-4).values, expected, atol=1e-8)


def test_the_adc_rounds_and_flags_clipping():
    readings = read([-5, 12, 26, 500], full_scale=0.7, adc_bits=3)
    np.testing.assert_allclose(readings.values, [0, 10, 30, 70])
    assert readings.clipped.tolist() == [True, False, False, True]


@pytest.mark.parametrize("size", [32, 1024])
@pytest.mark.parametrize(("noise", "low", "high"), [("lab", 0.01, 0.015), ("noisy", 0.05, 0.08)])
def test_presets_behave_alike_at_any_size(size, noise, low, high):
    patterns, grey = make_patterns("random", size, count=8 * size), np.full((size, size), 0.5)
    readings = acquire(SimulatedRig(grey, noise), patterns).readings
    measurements, truth = readings[::2] - readings[1::2], patterns.forward(grey)
    assert low < np.std(measurements - truth) / size < high
    assert measurements @ truth / (truth @ truth) == pytest.approx(1, abs=0.015)
    assert not acquire(SimulatedRig(2 * grey, noise), patterns).clipped.any()


@pytest.mark.parametrize("scheme", ["pairs", "single"])
@pytest.mark.parametrize("noise", ["noisy", Noise(photons=0.01, settling_time=3e-4), "ideal"])
def test_readings_depend_on_neither_batch_size_nor_run_length(scheme, noise):
    patterns, rig = make_patterns("random", 80, count=5000), SimulatedRig(noise=noise)
    whole = acquire(rig, patterns, scheme=scheme).readings
    for rig.batch_size, count in [(333, 5000), (1, 70)]:
        part = acquire(rig, patterns.first(count), scheme=scheme).readings
        np.testing.assert_array_equal(part, whole[: len(part)])


def test_the_seed_changes_the_noise():
    patterns = make_patterns("random", 16)
    a, b = (acquire(open_rig("sim:", "lab", seed), patterns).readings for seed in (0, 1))
    assert np.mean(a != b) > 0.9


def test_settings_tell_rigs_apart():
    assert open_rig("sim:").settings() == SimulatedRig("camera", Noise()).settings()
    assert SimulatedRig(noise=Noise(ambient=1)).settings()["noise"] == "custom"
    wide, tall = (SimulatedRig(np.ones(shape)).settings() for shape in [(2, 3), (3, 2)])
    assert wide != tall


def test_callers_cannot_alter_the_scene():
    given = np.ones((4, 4))
    rig = SimulatedRig(given)
    given[:] = rig.scene((4, 4))[:] = 0
    assert rig.scene((4, 4)).sum() == 16


@pytest.mark.parametrize(
    "settings",
    [
        {"photons": 0},
        {"ambient": -1},
        {"flicker": float("nan")},
        {"leakage": "1%"},
        {"drift": 2},
        {"frame_rate": None},
        {"read_noise": 3},
        {"adc_bits": 12},
        {"adc_bits": 2.5, "full_scale": 1},
        {"settling_time": 20},
    ],
)
def test_impossible_noise_is_refused_by_name(settings):
    with pytest.raises(RigError, match=f"(?i){next(iter(settings))}"):
        Noise(**settings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["usb:0"], "sim:IMAGE"),
        (["sim:", "loud"], "ideal, lab, noisy"),
        (["sim:", None, -1], "seed"),
    ],
)
def test_bad_rigs_are_refused(arguments, message):
    with pytest.raises(RigError, match=message):
        open_rig(*arguments)
