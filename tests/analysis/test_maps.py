"""Depth, lifetime, delay and phase, against scenes whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from phasorpy.lifetime import phasor_to_apparent_lifetime
from phasorpy.phasor import phasor_from_signal

import camera
from camera.analysis.decays import Lifetimes, fit_decay
from camera.analysis.maps import LIGHT_SPEED
from camera.analysis.timing import Response
from camera.reconstructing import analysis
from testkit.time_scenes import PERIOD, STEP, counted, dyes, echoes, field_run, times, vortex

CHANNEL = LIGHT_SPEED * STEP / 2  # metres
FINE = times(4096)
PULSE = np.exp(-(((FINE - 2e-9) / 0.2e-9) ** 2)) + 0.03 * np.exp(-(((FINE - 6e-9) / 0.2e-9) ** 2))


def wrapped(*parts, pulse=PULSE):
    """A histogram of 256 channels of (share, lifetime) after a pulse with a late reflection."""
    own = sum(share * np.exp(-FINE / life) / np.exp(-FINE / life).sum() for share, life in parts)
    return np.fft.irfft(np.fft.rfft(own) * np.fft.rfft(pulse / pulse.sum())).reshape(256, -1).sum(1)


def test_depths_come_to_a_fraction_of_a_channel_over_stray_counts():
    cube, delay = echoes(32, seed=4)
    cube[:8, :8] = 0
    found = camera.reconstruct(counted(cube, stray=1), map="depth", error_map=True)
    off = np.abs(found.image - LIGHT_SPEED * delay / 2)[8:]
    assert np.mean(off < CHANNEL) > 0.9 and np.nanmedian(off) < 0.2 * CHANNEL
    assert np.isnan(found.image[:6, :6]).mean() > 0.9
    assert [each.kind for each in found.findings] == ["errors"]  # The run has no probes.
    assert 0.85 < np.mean(off < 2 * found.error_map[8:]) < 0.995


def test_a_lopsided_response_on_a_finer_grid_gives_the_zero_of_depth():
    def pulse(at):
        return np.exp(-(np.where(at < 0, at / 0.15e-9, at / 0.5e-9) ** 2))

    delay = np.where(np.arange(32) < 16, 3.03e-9, 6.51e-9) * np.ones((32, 1))
    run = counted(pulse(times() - 1e-9 - delay[..., None]), 20_000)
    found = camera.reconstruct(run, map="depth", irf=pulse(times(512) - 1e-9))
    assert np.median(np.abs(found.image - LIGHT_SPEED * delay / 2)) < 0.15 * CHANNEL


def test_a_pulse_of_both_signs_has_a_delay_and_is_not_blamed():
    delay = np.where(np.hypot(*np.indices((32, 32)) - 15) < 9, 5.1e-12, 4e-12)
    axis = np.linspace(0, 12e-12, 80)

    def pulse(at):
        return -(1 - (at / 0.4e-12) ** 2) * np.exp(-((at / 0.4e-12) ** 2) / 2)

    masks = camera.make_patterns("multilevel", 32, ratio=0.3)
    values = np.tensordot(masks.masks(0, masks.count), pulse(axis - delay[..., None]), 2)
    values += np.random.default_rng(0).normal(0, 1, values.shape)
    run = camera.Recording(masks, "signed", values, channel_times=tuple(axis))
    for irf, zero in (None, 0), (pulse(axis - 3e-12), 3e-12):
        found = camera.reconstruct(run, map="delay", irf=irf)
        assert np.median(np.abs(found.image + zero - delay)) < 0.03e-12 and found.findings == []


@pytest.mark.parametrize("background", [0, 1e-3])
def test_the_lifetime_is_phasorpys_phase_lifetime(background):
    decays = np.array([wrapped((0.4, 0.6e-9), (0.6, 3.5e-9)), wrapped((1, 7e-9))]) + background
    response = PULSE.reshape(256, -1).sum(axis=1)
    seen, own = (phasor_from_signal(x, axis=-1)[1:] for x in (decays, response))
    phasors = (seen[0] + 1j * seen[1]) / (own[0] + 1j * own[1])
    expected = phasor_to_apparent_lifetime(phasors.real, phasors.imag, 1e-6 / PERIOD)[0]
    mapper = Lifetimes(decays, times(256), Response(FINE, PULSE), PERIOD)
    np.testing.assert_allclose(1e9 * mapper(decays)[0], expected, rtol=0.01)
    np.testing.assert_allclose(mapper.phasors(decays), phasors, atol=0.01)


@pytest.mark.parametrize("has_response", [False, True])
def test_empty_first_channels_and_an_unknown_pulse_do_not_bias_it(has_response):
    decays = np.array([wrapped((1, life), pulse=PULSE * (FINE < 4e-9)) for life in (1e-9, 3e-9)])
    decays = 1e5 * (decays + 5e-4)
    decays[:, :12] = decays[:, -6:] = 0
    response = Response(FINE, PULSE * (FINE < 4e-9)) if has_response else None
    found = Lifetimes(decays, times(256), response, PERIOD)(decays)[0]
    np.testing.assert_allclose(found, [1e-9, 3e-9], rtol=0.03)


@pytest.mark.parametrize("parts", [[(1, 2e-9)], [(0.4, 0.6e-9), (0.6, 3.5e-9)]])
def test_a_decay_gets_as_many_exponentials_as_it_has(parts):
    light = 3e5 * wrapped(*parts) + 40
    counts = np.random.default_rng(0).poisson(light).astype(float)
    fit = fit_decay(counts, np.sqrt(light), times(256), Response(FINE, PULSE), PERIOD)
    shares, lifetimes = np.transpose(parts)
    assert (np.abs(fit.lifetimes - lifetimes) < 4 * np.array(fit.errors)).all()
    assert max(fit.errors / lifetimes) < 0.05 and fit.shares == pytest.approx(shares, abs=0.02)
    assert fit.background == pytest.approx(40, abs=15)


def test_a_decay_that_wraps_round_is_fitted_with_no_period_given():
    light = 3e4 * wrapped((1, 3e-9), pulse=PULSE * (FINE < 4e-9)) + 5
    counts = np.random.default_rng(1).poisson(light).astype(float)
    fit = fit_decay(counts, np.sqrt(light), times(256), None, None)
    assert abs(fit.lifetimes[0] - 3e-9) < 2.5 * fit.errors[0] < 0.6e-9


@pytest.mark.parametrize("period", [None, PERIOD])
def test_a_sharp_rise_is_not_taken_for_a_short_lifetime(period):
    since = times(32) - times(32)[4]
    light = 1e5 * np.where(since >= 0, np.exp(-since / 2e-9), 0) + 200
    counts = np.random.default_rng(0).poisson(light, (4, 32)).astype(float)
    np.testing.assert_allclose(Lifetimes(counts, times(32), None, period)(counts)[0], 2e-9, 0.04)


def test_dyes_keep_their_lifetimes_and_the_dark_has_none():
    cube, truth, response = dyes(0.3e-9, seed=5)
    made = analysis(counted(cube, stray=0.1), map="lifetime", irf=response, laser_period="12.8ns")
    assert np.isnan(made.result.image[np.isnan(truth)]).mean() > 0.85
    for lifetime in (1e-9, 2e-9, 3e-9):
        assert made.mean(truth == lifetime)[0] == pytest.approx(lifetime, rel=0.05)
        assert made.decays(truth == lifetime)[0].lifetimes == pytest.approx([lifetime], rel=0.08)


@pytest.mark.parametrize("family", ["multilevel", "random"])
def test_turning_the_readings_only_turns_the_field(family):
    field = vortex(32)
    run = field_run(field, family=family)
    found = camera.reconstruct(run)
    turned = camera.reconstruct(replace(run, readings=run.readings @ [1, 1j] * np.exp(2.2j)))
    np.testing.assert_allclose(turned.image, found.image * np.exp(2.2j), atol=2e-3)
    assert np.angle(found.image / field)[np.abs(field) > 0.2].std() < 0.1
    assert found.findings == turned.findings == []


def test_a_complex_flat_takes_out_the_beams_own_phase():
    beam, step = vortex(32, charge=0), np.where(np.arange(32) < 16, 0.0, 1.0) * np.ones((32, 1))
    run, flat = field_run(beam * np.exp(1j * step), 0.1), field_run(beam, 0.1, seed=1)
    found = camera.reconstruct(run, flat=flat, map="phase")
    assert np.nanmedian(np.abs(found.image - step)) < 0.03 and np.isfinite(found.image).mean() > 0.6


def test_a_map_that_the_recording_cannot_give_names_the_option():
    grey, timed = camera.simulate(size=16).recording, counted(echoes(16)[0])
    for run, how, cause in [
        (grey, {"map": "depth"}, "--times"),
        (timed, {"map": "phase"}, "--interference"),
        (timed, {"map": "colour"}, "Choose from"),
        (timed, {"map": "lifetime", "laser_period": 5e-9}, "span more"),
        (timed, {"map": "lifetime", "irf": np.arange(50.0)}, "column of times"),
        (timed, {"map": "depth", "flat": timed}, "Leave out --flat"),
        (timed, {"laser_period": 20e-9}, "for a --map"),
    ]:
        with pytest.raises(camera.CameraError, match=cause):
            camera.reconstruct(run, **how)
