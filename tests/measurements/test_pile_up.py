"""A photon timer's pile-up, against a counter that is followed photon by photon."""

from dataclasses import replace

import numpy as np
import pytest

import camera
from camera.errors import CameraError
from camera.measurements.dead_time import lost_shares, without_dead_time
from camera.measurements.pile_up import without_pile_up
from hardware import SimulatedRig

PERIOD, CHANNELS, PULSES = 12.5e-9, 50, 400_000
GATE, EDGES = PULSES * PERIOD, np.linspace(0, PERIOD, CHANNELS + 1)
TIMES = (EDGES[1:] + EDGES[:-1]) / 2


def arrivals():
    """A late decay of 2 ns that wraps round, with 0.7 photons a pulse, and 0.1 of stray light."""
    rng = np.random.default_rng(0)
    count = rng.poisson(0.7 * PULSES)
    delays = rng.normal(8e-9, 0.2e-9, count) + rng.exponential(2e-9, count)
    stray = rng.uniform(0, GATE, PULSES // 10)
    return np.sort(np.r_[rng.integers(PULSES, size=count) * PERIOD + delays, stray])


def histogram(times):
    return np.histogram(times % PERIOD, EDGES)[0].astype(float)


@pytest.mark.parametrize("dead_time", [0.1e-9, 3.1e-9, 12.5e-9, 22e-9, 80e-9])
def test_the_photons_come_back_in_every_channel(dead_time):
    photons, counted, ready = arrivals(), [], 0.0
    for time in photons.tolist():
        if time >= ready:
            counted.append(time)
            ready = time + dead_time
    counts, truth = histogram(np.array(counted)), histogram(photons)
    (found,) = without_pile_up(counts[None], TIMES, dead_time, GATE)
    noise = truth / np.sqrt(counts)
    assert np.abs((counts - truth) / noise).max() > 4
    assert np.abs((found - truth) / noise).max() < 4
    assert found.sum() == pytest.approx(truth.sum(), rel=0.015)


def test_a_dead_time_that_outlasts_the_decay_gives_the_correction_of_coates():
    counts = np.r_[40_000 * 0.8 ** np.arange(15), np.zeros(35)]
    coates = -PULSES * np.log(1 - counts / (PULSES - np.cumsum(counts) + counts))
    found = without_pile_up(counts[None], TIMES, PERIOD / 2, GATE)
    np.testing.assert_allclose(found[0], coates, atol=1e-6)


def test_a_missing_or_impossible_count_spoils_only_its_frame():
    counts = np.full((3, CHANNELS), 100.0)
    counts[0, 7], counts[1, 7] = np.nan, PULSES
    found = without_pile_up(counts, TIMES, 3e-9, GATE)
    assert np.isnan(found[:2]).all()
    np.testing.assert_allclose(found[2], 100 / (1 - 100 * CHANNELS * 3e-9 / GATE))


def test_a_recording_of_times_is_corrected_with_its_probes():
    patterns = camera.make_patterns("multilevel", 16, ratio=0.25)
    noise = "ideal,frame_photons=5000"
    truth = camera.acquire(SimulatedRig("dyes", noise), patterns, probes=32)
    counts = camera.acquire(SimulatedRig("dyes", f"{noise},dead_time=22ns"), patterns, probes=32)
    found = without_dead_time(counts)
    for ours, true in ((found, truth), (found.probes[0], truth.probes[0])):
        ours, true = (each.readings.sum(axis=0).reshape(8, 8).sum(axis=1) for each in (ours, true))
        np.testing.assert_allclose(ours, true, rtol=0.04)
    missed = 1 - counts.readings.sum() / truth.readings.sum()
    assert missed > 0.4
    assert lost_shares(counts)[0] == pytest.approx(missed, abs=0.01)
    with pytest.raises(CameraError, match="sum of the channels of reading 1 "):
        without_dead_time(replace(counts, readings=3 * counts.readings))
