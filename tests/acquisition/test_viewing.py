"""The viewfinder, as an iterator, and its tracker in the previews of a series."""

import io
import threading
import time
from contextlib import closing

import numpy as np
import pytest
from PIL import Image

import camera
from camera.acquisition import previewing, viewing
from camera.base.quality import psnr
from hardware import Readings, RigError, SimulatedRig
from testkit.clips import Clip

SHAPE = (64, 64)


def scene(name):
    return SimulatedRig(name).scene(SHAPE)


def each(rig, repeat, size=64, **options):
    return list(camera.view(rig, size, repeat=repeat, every=True, **options))


def test_a_still_scene_keeps_getting_sharper_and_the_estimate_follows():
    views = each(SimulatedRig("camera", "lab"), 40)
    true = [psnr(view.image, scene("camera")) for view in views]
    assert true[0] + 2 < true[9] < true[39] - 1
    assert [view.index for view in views if view.is_afresh] == [0]
    assert views[-1].estimated_psnr == pytest.approx(true[-1], abs=3)


@pytest.mark.parametrize("change", ["cut", "bump", "darkness"])
def test_it_starts_afresh_after(change):
    after = np.roll(scene("camera"), 4, axis=1) if change == "bump" else scene("coffee")
    before = scene("camera") * (change != "darkness")
    views = each(Clip(np.array([before] * 12 + [after] * 4), "lab"), 16)
    assert [view.is_afresh for view in views[12:]] == [True, False, False, False]
    new = each(Clip(after[None], "lab"), 4)
    assert psnr(views[-1].image, after) > psnr(new[-1].image, after) - 0.7


def test_sharpness_rises_with_focus_and_not_with_noise():
    def sharpness(noise):
        return each(SimulatedRig("camera", noise), 10)[-1].sharpness

    figures = [sharpness(f"lab,blur={blur}") for blur in (4, 2, 1, 0.5, 0)]
    assert figures == sorted(set(figures))
    for blur in (0, 4):
        assert sharpness(f"noisy,blur={blur}") < 1.02 * sharpness(f"ideal,blur={blur}")


@pytest.mark.parametrize("kind", ["colour", "cube", "times", "field", "counter", "oblong"])
def test_each_kind_of_rig_gives_one_picture(kind):
    grey, shape = SimulatedRig("camera").scene((32, 32)), (24, 40) if kind == "oblong" else (32, 32)
    cube = grey[..., None] * np.arange(1, 6) / 5
    rig = {
        "colour": lambda: SimulatedRig("coffee", color=True),
        "cube": lambda: SimulatedRig(cube),
        "times": lambda: SimulatedRig(cube[..., :3], times="1:3ns"),
        "field": lambda: SimulatedRig(grey * np.exp(1j * np.linspace(0, 3, 32))),
        "counter": lambda: SimulatedRig(grey, "lab,dead_time=1e-12"),
        "oblong": lambda: SimulatedRig("camera"),
    }[kind]()
    truth = np.abs(rig.scene(shape))
    truth = truth.sum(axis=2) if kind in ("cube", "times") else truth
    image = each(rig, 8, shape[::-1], ratio=0.2)[-1].image
    assert image.shape == truth.shape and psnr(image, truth, truth.max()) > 23


@pytest.mark.parametrize(("size", "count"), [(1, None), (2, 1), (8, 3), (8, 64)])
def test_the_smallest_runs_make_pictures(size, count):
    assert np.isfinite(each(SimulatedRig(None, "lab"), 3, size, count=count)[-1].image).all()


def test_clipping_is_shown_and_does_not_end_it():
    class Blinded(SimulatedRig):
        def measure(self, batch):
            values = super().measure(batch).values
            return Readings(values, np.full(len(values), batch.picture in (0, 2)))

    views = each(Blinded(), 4)
    assert [view.clipping for view in views] == [1, 0, 1, 0]
    np.testing.assert_array_equal(views[2].image, views[1].image)


def test_the_rig_goes_on_without_the_caller_and_stops_when_closed(monkeypatch):
    far_ahead, taken = threading.Event(), []

    class Watched(SimulatedRig):
        def measure(self, batch):
            if batch.picture > 3 * viewing._MOST_WAITING:
                far_ahead.set()
            return super().measure(batch)

    take = viewing._Feed.take
    monkeypatch.setattr(viewing._Feed, "take", lambda feed: taken.append(take(feed)) or taken[-1])
    with closing(camera.view(Watched(None, "ideal,frame_rate=1e6"), 16)) as views:
        next(views)
        assert far_ahead.wait(60)
        assert next(views).index >= 3 * viewing._MOST_WAITING
    assert len(taken[-1]) == viewing._MOST_WAITING
    assert "viewfinder" not in [thread.name for thread in threading.enumerate()]


def test_a_window_is_used_only_from_the_caller_s_thread():
    class Windowed(SimulatedRig):
        has_window = True

        def measure(self, batch):
            assert threading.current_thread() is threading.main_thread()
            return super().measure(batch)

    assert [view.index for view in camera.view(Windowed(), 16, repeat=3)] == [0, 1, 2]


def test_the_simulator_keeps_to_its_frame_rate():
    began = time.perf_counter()
    *_, last = camera.view(SimulatedRig(None, "ideal,frame_rate=1000"), 16, count=32, repeat=3)
    assert last.index == 2 and last.measured_at - began >= 0.99 * 3 * 64 / 1000


def test_a_fault_of_the_rig_comes_after_its_pictures():
    class Failing(SimulatedRig):
        def measure(self, batch):
            if batch.picture:
                raise RigError("Unplugged.")
            return super().measure(batch)

    views = camera.view(Failing(), 16)
    assert next(views).index == 0
    with pytest.raises(RigError, match="Unplugged"):
        next(views)


@pytest.mark.parametrize("options", [{"repeat": 0}, {"every": True}, {"ratio": 2}])
def test_mistakes_are_refused_at_once(options):
    with pytest.raises(camera.CameraError):
        camera.view(SimulatedRig(), 16, **options)


def test_a_fresh_series_is_previewed_by_the_tracker():
    def likeness(look):
        image = np.asarray(Image.open(io.BytesIO(look.png)))
        return np.corrcoef(image.ravel(), scene("camera").ravel())[0, 1]

    masks = camera.make_patterns("multilevel", 64, ratio=0.05, fresh=True)
    series = camera.acquire(SimulatedRig("camera", "lab"), masks, repeats=12)
    alone = likeness(previewing.look_at(previewing.in_view(series)))
    assert likeness(previewing.last_tracked(series)) > alone
    pictures = previewing.pictures_to_track(series, 0)
    with closing(previewing.Previewer()) as previewer:
        previewer.track(pictures[:-1])
        assert likeness(previewer.track(pictures[-1:])[0]) > alone
