"""What keeps test targets from taking many times as long as photographs."""

import numpy as np

import camera
from camera.base.quality import psnr
from camera.patterns import StoredPatterns
from camera.reconstruction.priors import mixtures
from hardware import SimulatedRig
from testkit.targets import targets


def test_a_large_target_goes_on_from_the_quick_pass_and_loses_little(monkeypatch):
    scene = targets(128)["letters"]
    run = camera.acquire(SimulatedRig(scene, "lab"), camera.make_patterns("multilevel", 128))
    afresh = camera.reconstruct(run)
    monkeypatch.setattr(mixtures, "_LARGE", scene.size)
    gone_on = camera.reconstruct(run)
    assert gone_on.steps < afresh.steps / 2
    assert psnr(gone_on.image, scene) > psnr(afresh.image, scene) - 1


def test_held_out_rows_under_stored_masks_are_no_spikes():
    masks = StoredPatterns(
        (128, 128), np.random.default_rng(0).integers(0, 256, (2048, 2048), "u1")
    )
    for name in ("letters", "cut-out"):
        scene = targets(128)[name]
        run = camera.Recording(masks, "single", (masks.forward(scene) + scene.sum()) / 2)
        assert camera.reconstruct(run).repairs == []
