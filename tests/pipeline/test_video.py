"""Series with fresh masks, and runs that are cut into pictures afterwards."""

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.ndimage import shift

import camera
from camera import CameraError, make_patterns
from camera.acquisition.previewing import in_view
from camera.base.quality import psnr
from camera.patterns import restore_patterns
from hardware import SimulatedRig
from testkit.clips import Clip
from testkit.targets import targets


def pan(name="coffee", pictures=8, step=0.3, color=False):
    scene = SimulatedRig(name, color=color).scene((48, 48))
    moves = [(0, step * at, 0)[: scene.ndim] for at in range(pictures)]
    return np.array([shift(scene, move, order=1, mode="nearest") for move in moves])


def filmed(clip, family="multilevel", noise="ideal", **more):
    patterns = make_patterns(family, 48, ratio=0.1, fresh=True)
    return camera.acquire(Clip(clip, noise), patterns, **{"repeats": len(clip)} | more)


def both(run):
    return [camera.reconstruct(run, independent=apart).image for apart in (False, True)]


@pytest.mark.parametrize("family", ["random", "multilevel"])
def test_each_picture_is_read_through_its_own_masks(family):
    clip = pan(pictures=3)
    masks = []
    for scene, picture in zip(clip, filmed(clip, family).pictures(), strict=True):
        masks.append(restore_patterns(picture.patterns.describe()).masks(0, 230))
        differences = picture.readings[::2] - picture.readings[1::2]
        np.testing.assert_allclose(differences, np.tensordot(masks[-1], scene), atol=1e-6)
    assert (masks[1] != masks[0]).any() and (masks[2] != masks[1]).any()


def test_it_resumes_and_extends_to_the_same_readings(tmp_path):
    def interrupt(done, total):
        if done > 230:
            raise KeyboardInterrupt

    clip, path = pan(pictures=5), tmp_path / "run.spc"
    with pytest.raises(KeyboardInterrupt):
        filmed(clip, noise="lab", path=path, repeats=3, progress=interrupt)
    camera.acquire(Clip(clip, "lab"), None, path, resume=True, repeats=5)
    run = camera.load(path)
    np.testing.assert_array_equal(run.readings, filmed(clip, noise="lab").readings)
    latest = camera.reconstruct(in_view(run)).image
    np.testing.assert_array_equal(latest, camera.reconstruct(run, independent=True).image[4])


@pytest.mark.parametrize("color", [False, True])
def test_together_beats_picture_by_picture(color):
    clip = pan(color=color)
    run = filmed(clip, noise="lab")
    together, apart = (psnr(image, clip) for image in both(run))
    assert together > apart + 2
    assert camera.reconstruct(run).estimated_psnr == pytest.approx(together, abs=2)


def test_a_cut_does_not_smear_and_a_window_leaves_no_seam():
    clip = np.concatenate([pan(pictures=30, step=0.2), pan("camera", 4)])
    together, apart = (np.array([*map(psnr, image, clip)]) for image in both(filmed(clip)))
    assert (together > apart + 1).all()
    # Every fifth picture has the same fraction of a pixel, and so the same sharpness.
    assert np.abs(together[7:28] - together[2:23]).max() < 1.5


def test_a_moving_scene_is_named_and_cutting_mends_it():
    clip = pan(pictures=5, step=2)
    rig = Clip(clip, "lab,dwell=576")
    run = camera.acquire(rig, make_patterns("random", 48, ratio=1))
    still, cut = camera.reconstruct(run), camera.reconstruct(run, pictures=6)
    assert "--pictures" in " ".join(still.warnings) and "--pictures" not in " ".join(cut.warnings)
    truth = np.array([rig.scene_during((48, 48), at, 384) for at in range(6)])
    assert psnr(cut.image, truth) > psnr(np.broadcast_to(still.image, truth.shape), truth) + 2


@pytest.mark.parametrize("noise", ["lab,drift=0.1,drift_time=0.1", "noisy"])
def test_a_still_scene_is_not_said_to_move(noise):
    for scene in [pan(pictures=1)[0], *list(targets(48).values())[:3]]:
        run = camera.acquire(SimulatedRig(scene, noise), make_patterns("random", 48, ratio=0.4))
        assert "--pictures" not in " ".join(camera.reconstruct(run).warnings)


def test_what_cannot_be_fresh_or_cut_is_refused():
    with pytest.raises(CameraError, match="cannot be fresh"):
        make_patterns("hadamard", fresh=True)
    for family, cause in ("hadamard", "Only masks like noise"), ("random", "from 1 to 7"):
        with pytest.raises(CameraError, match=cause):
            camera.reconstruct(
                camera.acquire(SimulatedRig(), make_patterns(family, 16)), pictures=9
            )


def test_other_readers_play_the_gif_and_take_the_stack_as_imagejs(tmp_path):
    result = camera.reconstruct(filmed(pan(pictures=3, step=3, color=True)), "linear")
    for name in "a.gif", "a.png", "a.ij.tif":
        result.save(tmp_path / name)
    with Image.open(tmp_path / "a.gif") as gif, Image.open(tmp_path / "a.png") as png:
        assert gif.n_frames == 3
        gif.seek(2), png.seek(2)
        assert np.abs(np.asarray(gif.convert("RGB"), float) - np.asarray(png)).mean() < 5
    with tifffile.TiffFile(tmp_path / "a.ij.tif") as stack:
        assert stack.is_imagej and stack.series[0].axes == "TCYX"
        np.testing.assert_array_equal(np.moveaxis(stack.asarray(), 1, -1), result.image)
