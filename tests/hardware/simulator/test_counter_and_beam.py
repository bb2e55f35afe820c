"""The simulator's photon counter and its uneven beam."""

import numpy as np
import pytest
from scipy.stats import ks_2samp

import camera
from hardware import Noise, RigError, SimulatedRig
from hardware.simulator.optics import detect, parse_noise
from hardware.simulator.scenes import load_scene

FRAMES = 4000


def event_by_event(photons, dead):
    """Photons arrive at random in a gate of 1, and those in a dead time are dropped."""
    random, counts = np.random.default_rng(1), []
    for arrived in random.poisson(photons, FRAMES):
        count, ready = 0, 0.0
        for time in np.sort(random.random(arrived)).tolist():
            if time >= ready:
                count, ready = count + 1, time + dead
        counts.append(count)
    return np.array(counts)


@pytest.mark.parametrize(("photons", "dead"), [(0.5, 0.3), (20, 0.02), (300, 0.0014), (200, 0.03)])
def test_the_counter_agrees_with_single_events(photons, dead):
    noise = Noise(photons=photons, dead_time=dead, frame_rate=1)
    counts = detect(
        np.ones(FRAMES), noise, earlier=np.zeros(0), first_frame=0, scene_light=1, pixels=1, seed=0
    ).values
    wanted = event_by_event(photons, dead)
    assert (counts % 1 == 0).all()
    assert counts.mean() == pytest.approx(wanted.mean(), abs=4 * wanted.std() * (2 / FRAMES) ** 0.5)
    assert counts.std() == pytest.approx(wanted.std(), rel=0.06)
    assert ks_2samp(counts, wanted).pvalue > 0.01


def test_the_truth_shows_the_beam():
    result = camera.simulate("white", size=(33, 17), ratio=1, noise="ideal,beam=0.33")
    assert result.truth[8, 16] == 1
    assert result.truth[::16, ::32] == pytest.approx(0.33)
    assert result.image == pytest.approx(result.truth, abs=0.01)


def test_unused_settings_stay_out_so_that_old_runs_resume():
    settings = SimulatedRig(noise="lab").settings()
    assert not {"beam", "dead_time", "counter"} & {*settings, *settings["optics"]}


def test_the_drawn_scenes():
    assert (load_scene("white") == 1).all() and not load_scene("black").any()
    assert load_scene("wedge")[16::32, 64] == pytest.approx(np.arange(9, 1, -1) / 10, abs=0.002)


@pytest.mark.parametrize(
    ("noise", "message"),
    [
        ("lab,beam=2", "up to 1"),
        ("lab,beam=0", "above 0"),
        ("ideal,dead_time=22ns", "Give photons"),
        ("lab,dead_time=22", "longer than a frame"),
        ("lab,dead_time=22nm", "unknown unit"),
        ("lab,dead_time=22ns,reference", "raw counts"),
    ],
)
def test_mistakes(noise, message):
    with pytest.raises(RigError, match=message):
        parse_noise(noise)
