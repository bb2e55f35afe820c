import numpy as np
import pytest
from PIL import Image

from camera import CameraError, acquire, load, make_patterns
from hardware import RigError, SimulatedRig
from hardware.simulator import scenes

PATTERNS = make_patterns("random", (10, 6), count=30)


def moving_block(count=4):
    """Only a small part changes, so GIF and PNG store each later picture as a patch."""
    pictures = np.tile(np.random.default_rng(0).integers(1, 200, (6, 10, 3)), (count, 1, 1, 1))
    for index, picture in enumerate(pictures):
        picture[2:4, index : index + 2] = (255, 0, 10 * index)
    return pictures.astype(np.uint8)


def save(path, pictures, **options):
    first, *rest = (Image.fromarray(p) if isinstance(p, np.ndarray) else p for p in pictures)
    first.save(path, save_all=True, append_images=rest, **options)
    return path


def played(path, color=False):
    rig = SimulatedRig(path, color=color)
    return np.stack([rig.scene(rig.default_shape, index) for index in range(rig.pictures)])


@pytest.mark.parametrize("name", ["a.gif", "a.png", "a.tif"])
def test_an_animation_plays_whole_pictures(tmp_path, name):
    path = save(tmp_path / name, moving_block())
    np.testing.assert_array_equal(played(path, color=True), moving_block() / 255)
    np.testing.assert_allclose(played(path), moving_block() @ [0.299, 0.587, 0.114] / 255)


@pytest.mark.parametrize(
    ("disposal", "last"), [(1, [0, 0, 0]), (2, [0, 1, 0]), (3, [0, 0.2, 0])], ids=str
)
def test_gif_patches_are_kept_cleared_or_undone(tmp_path, disposal, last):
    def patch(left, colour, disposal):
        """One pixel of the palette, of which entry 3 is transparent."""
        control = bytes([0x21, 0xF9, 4, disposal << 2 | 1, 0, 0, 3, 0])
        place = bytes([0x2C, left, 0, 0, 0, 1, 0, 1, 0, 0])
        return control + place + b"\2\2" + (4 | colour << 3 | 5 << 6).to_bytes(2, "little") + b"\0"

    header = b"GIF89a" + bytes([3, 0, 1, 0, 0x81, 3, 0, *[0] * 3, *[51] * 3, *[99] * 6])
    patches = patch(0, 0, 1) + patch(1, 1, 1) + patch(1, 0, disposal) + patch(2, 0, 1)
    (tmp_path / "a.gif").write_bytes(header + patches + b";")
    expected = [[0, 1, 1], [0, 0.2, 1], [0, 0, 1], last]
    np.testing.assert_allclose(played(tmp_path / "a.gif")[:, 0], expected)


def test_stand_ins_and_previews_are_not_played(tmp_path):
    pictures = moving_block()
    path = save(tmp_path / "a.png", pictures, default_image=True)
    np.testing.assert_array_equal(played(path, color=True), pictures[1:] / 255)
    assert SimulatedRig(save(tmp_path / "a.jpg", pictures, format="MPO")).pictures == 1
    tifffile = pytest.importorskip("tifffile")
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for picture in pictures:
            file.write(picture)
            file.write(picture[::2, ::2], subfiletype=1)
    np.testing.assert_array_equal(played(tmp_path / "a.tif", color=True), pictures / 255)


def test_a_float_stack_has_one_scale(tmp_path):
    fade = np.float32([800, 400, 0.5])[:, None, None] * np.ones((2, 2), np.float32)
    np.testing.assert_allclose(played(save(tmp_path / "a.tif", fade)), fade / 800)


def test_a_folder_plays_in_natural_order_without_strays(tmp_path):
    for level, name in enumerate(["f1.png", "F2.BMP", "f03.tif", "f10.png", "g.png"]):
        Image.new("L", (4, 4), level).save(tmp_path / name)
    for stray in (".hidden.png", "._f1.png", "notes.txt", "data.h5", "run.spc", "figure.pdf"):
        (tmp_path / stray).write_text("not a picture")
    (tmp_path / "more.png").mkdir()
    np.testing.assert_allclose(255 * played(tmp_path)[:, 0, 0], range(5))


def test_pictures_of_other_sizes_are_each_fitted_to_the_first(tmp_path):
    wide = np.random.default_rng(0).integers(0, 256, (4, 8), np.uint8)
    path = save(tmp_path / "a.tif", [wide[:, :4], wide, np.full((9, 9), 51, np.uint8)])
    expected = np.stack([wide[:, :4], wide[:, 2:6], np.full((4, 4), 51)]) / 255
    np.testing.assert_allclose(played(path), expected)


def test_picture_i_sees_the_scenes_picture_i_in_a_loop(tmp_path):
    rig = SimulatedRig(save(tmp_path / "a.png", moving_block(3)), color=True)
    frames = np.unpackbits(PATTERNS.packed(0, 30), axis=1, count=60)
    expected = frames @ (moving_block(3)[[0, 1, 2, 0, 1]].reshape(5, 60, 3) / 255)
    readings = acquire(rig, PATTERNS, scheme="single", repeats=5).readings
    np.testing.assert_allclose(readings.reshape(5, 30, 3), expected)


def test_a_still_scene_repeats_with_fresh_noise():
    rig = SimulatedRig("camera", "noisy")
    first, second = acquire(rig, PATTERNS, repeats=2).pictures()
    np.testing.assert_array_equal(first.readings, acquire(rig, PATTERNS).readings)
    assert np.mean(first.readings != second.readings) > 0.9
    np.testing.assert_allclose(first.readings, second.readings, atol=4)


@pytest.mark.parametrize("stop", [7, 30, 44])
def test_a_resumed_series_equals_an_unbroken_one(tmp_path, stop):
    def interrupt(done, total):
        if done >= stop:
            raise KeyboardInterrupt

    scene, path = save(tmp_path / "a.gif", moving_block(2)), tmp_path / "run.spc"
    whole, broken, resumed = (SimulatedRig(scene, "noisy", 3, color=True) for _ in range(3))
    broken.batch_size = 7
    with pytest.raises(KeyboardInterrupt):
        acquire(broken, PATTERNS, path, repeats=3, progress=interrupt)
    assert load(path).measured == stop
    acquire(resumed, path=path, resume=True)
    np.testing.assert_array_equal(load(path).readings, acquire(whole, PATTERNS, repeats=3).readings)


def test_a_change_in_the_last_picture_stops_a_resume(tmp_path):
    pictures, path = moving_block(), tmp_path / "run.spc"
    acquire(SimulatedRig(save(tmp_path / "a.png", pictures)), PATTERNS, path)
    pictures[-1, 0, 0] += 1
    with pytest.raises(CameraError, match="scene is not the same"):
        acquire(SimulatedRig(save(tmp_path / "a.png", pictures)), path=path, resume=True)


def test_empty_folders_and_long_series_are_refused_before_decoding(tmp_path, monkeypatch):
    with pytest.raises(RigError, match="holds no pictures"):
        SimulatedRig(tmp_path)
    path = save(tmp_path / "a.gif", moving_block())
    monkeypatch.setattr(scenes, "pages", lambda path: pytest.fail("decoded"))
    monkeypatch.setattr(scenes, "MAX_VALUES", 4 * 60)
    with pytest.raises(RigError, match="fewer or smaller"):
        SimulatedRig(path, color=True)
    monkeypatch.setattr(scenes, "MAX_PICTURES", 3)
    with pytest.raises(RigError, match="has 4 pictures"):
        SimulatedRig(tmp_path)


@pytest.mark.parametrize("name", ["a.gif", "a.png", "a.tif", "a.npy"])
def test_damaged_scenes_play_or_are_explained(tmp_path, monkeypatch, name):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10_000)
    path, random, refused = tmp_path / name, np.random.default_rng(0), 0
    np.save(path, moving_block()[0]) if name == "a.npy" else save(path, moving_block())
    whole = path.read_bytes()
    for trial in range(120):
        data = bytearray(whole[: random.integers(1, len(whole))] if trial % 2 else whole)
        data[random.integers(len(data))] = random.integers(256)
        path.write_bytes(data)
        try:
            assert np.isfinite(played(path)).all()
        except RigError:
            refused += 1
    assert refused > 30
