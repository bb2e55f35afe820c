"""Every fault, on every kind of recording."""

from dataclasses import replace

import numpy as np
import pytest

import camera
from camera.base.quality import psnr
from camera.cli import main
from testkit.kinds import (
    CELLS,
    FAULTS,
    KINDS,
    MOST_LOSS,
    clean,
    lost,
    shifted_start,
    spikes,
    swapped_pairs,
)


@pytest.mark.parametrize(
    ("name", "scheme", "fault"),
    [
        pytest.param(
            *cell, marks=[pytest.mark.slow] * (KINDS[cell[0]].channels > 2 and cell[1] == "single")
        )
        for cell in CELLS
    ],
)
def test_a_fault_is_mended_or_its_remedy_restores_the_picture(name, scheme, fault, tmp_path):
    run, truth, good = clean(name, scheme)
    assert good.findings == []
    path = tmp_path / "my run.spc"
    replace(run, readings=fault(run.readings)).save(path)
    result = camera.reconstruct(path, **KINDS[name].how)
    named = [each for each in result.findings if each.remedy]
    if named:
        (finding,) = named
        assert finding.kind in FAULTS[fault]
        assert result.estimate_is_bound or finding.kind == "fading"
        assert finding.remedy[:3] == ["spc", "import", str(path)]
        assert main(finding.remedy[1:]) == 0
        result = camera.reconstruct(finding.remedy[-1], **KINDS[name].how)
        assert not any(each.remedy for each in result.findings)
    assert psnr(result.image, truth) > psnr(good.image, truth) - MOST_LOSS


@pytest.mark.parametrize("name", ["series", "video", "colour video"])
@pytest.mark.parametrize("fault", [swapped_pairs, shifted_start, lost])
def test_one_picture_at_fault_is_named_and_mended_alone(name, fault):
    run, truth, good = clean(name, "pairs")
    pictures = np.split(run.readings, run.repeats)
    pictures[1] = fault(pictures[1])
    spoiled = replace(run, readings=np.concatenate(pictures))
    finding = camera.reconstruct(spoiled).findings[0]
    assert (finding.kind, finding.picture, finding.channel) == (*FAULTS[fault], 1, None)
    assert "picture 2" in finding.message and "RUN.spc" in finding.remedy
    assert (
        psnr(camera.reconstruct(finding.apply(spoiled)).image, truth)
        > psnr(good.image, truth) - MOST_LOSS
    )


@pytest.mark.parametrize("name", ["colour", "cube", "colour video"])
@pytest.mark.parametrize("fault", [swapped_pairs, shifted_start])
@pytest.mark.parametrize("channel", [0, 2])
@pytest.mark.slow
def test_one_channel_at_fault_is_named_and_mended_alone(name, fault, channel):
    run, truth, good = clean(name, "pairs")
    spoiled = replace(run, readings=run.readings.copy())
    spoiled.readings[:, channel] = fault(run.readings[:, channel])
    finding = camera.reconstruct(spoiled).findings[0]
    assert (finding.kind, finding.picture, finding.channel) == (*FAULTS[fault], None, channel)
    assert (
        psnr(camera.reconstruct(finding.apply(spoiled)).image, truth)
        > psnr(good.image, truth) - MOST_LOSS
    )


def test_a_shift_is_traced_to_the_first_picture_though_a_coarse_mask_is_as_bright_as_all_on():
    run = clean("video", "pairs", "letters", "multilevel")[0]
    finding = camera.reconstruct(replace(run, readings=shifted_start(run.readings))).findings[0]
    assert finding.remedy[3:-2] == ["--shift", "-2"]


@pytest.mark.slow
def test_a_spike_that_outshines_the_all_on_frame_is_no_shift():
    run = clean("series of cubes", "single", "letters", "multilevel")[0]
    findings = camera.reconstruct(replace(run, readings=spikes(run.readings))).findings
    assert findings and not any(each.remedy for each in findings)
