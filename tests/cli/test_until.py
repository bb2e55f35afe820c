"""`spc acquire --until`, `--repeat` and `--color`, and extending a run."""

from pathlib import Path

import numpy as np
import pytest

import camera
from camera.acquisition.stopping import Target
from hardware import SimulatedRig
from testkit.shell import pasted

ACQUIRE = "acquire --rig sim: -o run.spc --json"


@pytest.fixture
def shown(monkeypatch):
    """The number of each mask that a simulated rig is asked for."""
    numbers, measure = [], SimulatedRig.measure

    def counting(rig, batch):
        if batch.patterns.name != "bernoulli":  # the probes
            numbers.extend(range(batch.shown, batch.shown + batch.count))
        return measure(rig, batch)

    monkeypatch.setattr(SimulatedRig, "measure", counting)
    monkeypatch.setattr("camera.acquisition.session._look_for_change", lambda *_: None)
    return numbers


def stop_at_a_look(spc, monkeypatch, line, masks):
    """Press Ctrl-C at the first look from so many masks on, and give the advice."""
    judge = Target.judge

    def stopping(target, recording):
        if recording.measured >= masks:
            raise KeyboardInterrupt
        return judge(target, recording)

    with monkeypatch.context() as patch:
        patch.setattr(Target, "judge", stopping)
        return pasted(spc(line, status=130).err.split("Finish with: spc ")[1])


@pytest.mark.parametrize("target", ["12", "12dB", "12 dB", "12db", "12.0DB"])
def test_spellings(spc, target):
    out = spc("acquire --rig sim: --size 16 -o run.spc --until", target).out
    assert "12 dB, reached" in out and "Estimated PSNR" in out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--until good", "not a target"),
        ("--until nan", "not a target"),
        ("--until 0", "such as 30"),
        ("--until 30 --repeat 2", "Leave out --until"),
        ("--until 30 --patterns raster", "Leave out --until"),
        ("--repeat 0", "1 picture or more"),
    ],
)
def test_refusals_leave_no_file(spc, options, cause):
    assert cause in spc(f"{ACQUIRE} --size 16 {options}", status=1).err
    assert not Path("run.spc").exists()


@pytest.mark.parametrize("family", ["random", "multilevel"])
def test_each_extension_measures_only_what_is_new(spc, shown, family):
    short = spc(f"{ACQUIRE} --size 32 --patterns {family} --until 28dB --ratio 0.1").json
    assert (short["target"], short["reached"], short["masks"]) == (28, False, 102)
    assert short["estimated_psnr"] < 28 and "higher --ratio" in short["warnings"][0]
    counts = [short["masks"]]
    for target in (28, 35):
        facts = spc(f"{ACQUIRE} --resume --until {target}dB").json
        assert facts["reached"] and facts["complete"] and not facts["warnings"]
        assert target <= facts["estimated_psnr"] < target + 3
        counts.append(facts["masks"])
    assert counts[0] < counts[1] < counts[2] < 900

    before = Path("run.spc").read_bytes()
    assert spc(f"{ACQUIRE} --resume --until 30").json["reached"]
    assert Path("run.spc").read_bytes() == before

    assert spc(f"{ACQUIRE} --resume --count 900").json["reached"] is None
    assert spc(f"{ACQUIRE} --resume --ratio 1").json["masks"] == 1024
    assert shown == list(range(1024))
    whole = camera.acquire(SimulatedRig(), camera.make_patterns(family, 32, ratio=1))
    np.testing.assert_allclose(camera.load("run.spc").readings, whole.readings)


@pytest.mark.parametrize("ceiling", ["", "--count 150"])
def test_the_advice_keeps_the_target_and_the_ceiling(spc, monkeypatch, ceiling):
    options = f"--size 32 --until 24 {ceiling}"
    advice = stop_at_a_look(spc, monkeypatch, f"{ACQUIRE} {options}", 90)
    resumed = spc("", *advice, "--json").json
    straight = spc(f"acquire --rig sim: -o straight.spc --json {options}").json
    assert (resumed["target"], resumed["masks"]) == (24, straight["masks"])


def test_the_advice_keeps_an_extension_that_had_not_begun(spc, monkeypatch):
    spc(f"{ACQUIRE} --size 32 --count 100")
    advice = stop_at_a_look(spc, monkeypatch, f"{ACQUIRE} --resume --until 50 --count 120", 0)
    assert camera.load("run.spc").complete
    assert spc("", *advice, "--json").json["masks"] == 120


def test_noise_is_blamed_only_when_masks_cannot_help(spc):
    line = f"{ACQUIRE} --size 32 --noise noisy --force"
    facts = spc(f"{line} --until 60").json
    assert (facts["reached"], facts["masks"]) == (False, 1024)
    (warning,) = facts["warnings"]
    assert "Noise puts 60 dB out of reach" in warning
    within_reach = facts["estimated_psnr"] - 1
    (warning,) = spc(f"{line} --until {within_reach:.1f} --ratio 0.1").json["warnings"]
    assert "higher --ratio" in warning


def test_a_colour_series_resumes_and_extends_as_it_began(spc, shown):
    spc(f"{ACQUIRE} --size 8 --color --repeat 2 --noise lab")
    assert spc(f"{ACQUIRE} --resume").json["complete"]
    spc(f"{ACQUIRE} --resume --repeat 3")
    assert camera.load("run.spc").readings.shape == (3 * 32, 3)
    assert shown == list(range(3 * 16))
    for options, cause in [("--repeat 2", "cannot be cut"), ("--until 30", "Leave out --until")]:
        assert cause in spc(f"{ACQUIRE} --resume {options}", status=1).err
    spc(f"{ACQUIRE} --size 8 --force")
    assert "color" in spc(f"{ACQUIRE} --resume --color", status=1).err


def test_a_target_met_in_the_middle_of_a_pair_finishes_the_pair(spc):
    whole = camera.acquire(SimulatedRig(), camera.make_patterns(size=16, ratio=1))
    camera.Recording(whole.patterns, "pairs", whole.readings[:201], rig=whole.rig).save("run.spc")
    assert spc(f"{ACQUIRE} --resume --until 10").json["reached"]
    np.testing.assert_array_equal(camera.load("run.spc").readings, whole.readings[:202])


def test_single_frames_do_not_reach_a_target_that_their_noise_forbids(spc):
    line = f"{ACQUIRE} --size 32 --noise lab --scheme single --force"
    assert spc(f"{line} --until 20").json["warnings"] == []
    assert not spc(f"{line} --until 45").json["reached"]
