import json
import tracemalloc
from contextlib import closing
from dataclasses import fields
from pathlib import Path

import h5py
import numpy as np
import pytest
from PIL import Image, ImageSequence
from scipy.io import loadmat

import camera
from camera.errors import CameraError, CameraWarning
from camera.output.frames import write_frames
from camera.patterns import stored_patterns
from camera.recording import Recording
from camera.recording.manifest import read_manifest
from hardware.modulators.layout import Layout
from hardware.rig_file import read_rig_file
from testkit.fakes.screen import FakeScreen


def read_frames(name, mode="1"):
    path = Path(name)
    if path.is_dir():
        pictures = [Image.open(file) for file in sorted(path.glob("frame_*"))]
        assert {picture.mode for picture in pictures} == {mode}
        return np.array(pictures)
    if path.suffix == ".tif":
        with Image.open(path) as pages:
            return np.array([np.array(page) for page in ImageSequence.Iterator(pages)])
    if path.suffix == ".mat":
        return np.moveaxis(loadmat(path)["frames"], 2, 0)
    if path.suffix == ".h5":
        with h5py.File(path) as root:
            return root["frames"][()]
    return np.load(path) if path.suffix == ".npy" else np.load(path)["frames"]


@pytest.mark.parametrize(
    "masks, placing",
    [
        ("--seed 3", "--format bmp --flip-x --rotate 90"),
        ("--patterns hadamard --order cake --scheme single", "--flip-x --rotate 90"),
    ],
)
def test_frames_measured_elsewhere_give_the_simulated_picture(spc, masks, placing):
    scene = np.array(Image.radial_gradient("L").crop((0, 40, 200, 256)).resize((16, 8)))
    Image.fromarray(scene).save("scene.png")
    masks += " --size 16x8 --ratio 0.5"
    spc(f"simulate scene.png {masks} -o direct.npy")
    spc(f"patterns {masks} {placing} --device 70x60 --region 5,7,26,50 -o frames")

    # The scene as the device sees it: mirrored, turned, 3 pixels to a cell, and centred.
    light = np.ones((60, 70))
    light[8:56, 6:30] = np.kron(np.rot90(scene[:, ::-1], -1), np.ones((3, 3))) / (9 * 255)
    np.savetxt("readings.csv", [light[frame].sum() for frame in read_frames("frames")])

    facts = spc("import readings.csv --masks frames -o run.spc --json").json
    assert facts["patterns"] != "stored" and not facts["warnings"]
    spc("reconstruct run.spc -o imported.npy")
    np.testing.assert_allclose(np.load("imported.npy"), np.load("direct.npy"), atol=1e-4)


PLACING = "--region 5,7,400,700 --flip-x --flip-y --rotate 270 --stretch 1,2"
KEYS = {"region": [5, 7, 400, 700], "flip_x": True, "flip_y": True, "rotate": 270}
KEYS |= {"stretch": [1, 2]}


@pytest.mark.parametrize(
    ("masks", "gamma"), [("random", None), ("gaussian", None), ("gaussian", 2.2)]
)
def test_written_frames_are_those_that_a_driver_shows(spc, monkeypatch, masks, gamma):
    assert set(KEYS) == {each.name for each in fields(Layout)}
    fake, keys = FakeScreen(monkeypatch, gamma), KEYS | ({"gamma": gamma} if gamma else {})
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    rig = f'[modulator]\ntype = "screen"\n{lines}[detector]\ntype = "line"\nport = "unopened"'
    Path("rig.toml").write_text(rig)
    patterns = camera.make_patterns(masks, "5x3", count=2)
    with closing(read_rig_file(Path("rig.toml")).modulator.open()) as screen:
        for mask in patterns.masks(0, 2):
            for frame in ((1 + mask) / 2, (1 - mask) / 2):
                screen.show(frame > 0 if patterns.binary else frame)

    height, width = fake.shape
    words = f"--patterns {masks} --size 5x3 --count 2 --device {width}x{height} {PLACING}"
    spc(f"patterns {words} -o f" + (f" --gamma {gamma}" if gamma else ""))
    frames = read_frames("f", "L" if gamma else "1")
    np.testing.assert_array_equal((frames / 255) ** gamma if gamma else frames, fake.shown[1:-1])
    manifest = json.loads(Path("f/spc-manifest.json").read_text())
    assert manifest["device"] == {"width": width, "height": height} | keys


@pytest.mark.parametrize("name", ["f", "f.tif", "f.npy", "f.mat"])
@pytest.mark.parametrize("device", ["", "--device 9x40"])
def test_stretched_frames_import_again(spc, name, device):
    scene = np.random.default_rng(0).random((4, 8))
    words = "--patterns hadamard --size 8x4 --ratio 1 --rotate 90 --stretch 1,2"
    spc(f"patterns {words} {device} -o {name}")
    light = np.kron(np.rot90(scene, -1), np.ones((2, 1))) / 2
    if device:  # twice as large, and centred
        light = np.pad(np.kron(light, np.ones((2, 2))) / 4, ((4, 4), (0, 1)), constant_values=1)
    np.savetxt("readings.csv", (read_frames(name) * light).sum(axis=(1, 2)))
    spc(f"import readings.csv --masks {name} -o run.spc")
    np.testing.assert_allclose(camera.reconstruct("run.spc", "linear").image, scene, atol=1e-5)


@pytest.mark.parametrize("name", ["f", "f.npy", "f.npz", "f.mat", "f.h5", "f.tif"])
def test_every_format_holds_the_frames(spc, name):
    facts = spc(f"patterns --size 5x3 --count 7 --seed 2 -o {name} --json").json
    patterns = camera.make_patterns(size="5x3", count=7, seed=2)
    frames, masks = read_frames(name), patterns.masks(0, 7)
    assert len(frames) == facts["frames"] == 14
    np.testing.assert_array_equal(frames[0::2], masks > 0)
    np.testing.assert_array_equal(frames[1::2], masks < 0)
    restored, scheme = read_manifest(name)
    assert (restored.describe(), scheme) == (patterns.describe(), "pairs")


@pytest.mark.parametrize("masks", ["fourier --ratio 1", "gaussian --count 30"])
@pytest.mark.parametrize("output", ["f", "f.tif", "f --format bmp --gamma 2", "f.tif --gamma 2"])
def test_grey_pictures_measured_elsewhere_import_as_simulated(spc, masks, output):
    scene = np.random.default_rng(0).random((5, 6))
    np.save("scene.npy", scene)
    masks = f"--patterns {masks} --size 6x5"
    spc(f"acquire --rig sim:scene.npy {masks} -o direct.spc")
    assert not spc(f"patterns {masks} --device 96x80 -o {output} --json").json["warnings"]
    name, is_8_bit = output.split()[0], "gamma" in output
    frames = read_frames(name, "L" if is_8_bit else "1")
    light = (frames / 255) ** 2 if is_8_bit else frames
    np.savetxt("readings.csv", (light * np.kron(scene, np.ones((16, 16)))).sum(axis=(1, 2)) / 256)
    spc(f"import readings.csv --masks {name} -o run.spc")
    run, direct = camera.load("run.spc"), camera.load("direct.spc")
    assert (run.patterns.describe(), run.scheme) == (direct.patterns.describe(), direct.scheme)
    np.testing.assert_allclose(run.readings, direct.readings, atol=scene.sum() / 256)


def test_grey_pictures_warn_of_few_dots_and_are_never_clipped(spc):
    (warning,) = spc("patterns --patterns fourier --size 4 --device 16 -o f --json").json[
        "warnings"
    ]
    assert "only 4x4" in warning
    masks = np.array([0.5, 1.5]).repeat(4).reshape(2, 2, 2)
    Recording(stored_patterns(masks), "pairs", np.ones(4)).save("run.spc")
    assert "from -1 to 1" in spc("patterns run.spc --gamma 1 -o g", status=1).err
    assert not Path("g").exists()


def test_a_recordings_own_masks(spc):
    masks = np.random.default_rng(0).uniform(-1, 1, (4, 3, 5)).astype(np.float32)
    Recording(stored_patterns(masks), "signed", np.ones(4)).save("run.spc")
    spc("patterns run.spc -o masks.npy")
    np.testing.assert_array_equal(np.load("masks.npy"), masks)
    np.testing.assert_array_equal(read_manifest("masks.npy")[0].masks(0, 4), masks)
    assert "signed" in spc("patterns run.spc -o frames", status=1).err
    assert "not both" in spc("patterns run.spc --seed 1 -o masks.npy", status=1).err


@pytest.mark.parametrize(
    "words, cause",
    [
        ("--size 1024 -o f", "limit of 262,144"),
        ("--size 512 --device 4096x2160 -o f", "limit is 64 GiB"),
        ("--device 1920x1080 -o f.mat", "limit is 2 GiB"),
        ("--device 99999x99999 -o f", "over the limit"),
        ("--device 32 -o f", "do not fit"),
        ("--region 0,0,64,64 -o f", "--device"),
        ("--device 99 --region 1,2,3 -o f", "not a region"),
        ("--stretch 2 -o f", "ACROSS,DOWN"),
        ("--stretch 0,1 -o f", "from 1"),
        ("--size 4 --stretch 2000,2000 -o f", "over the limit"),
        ("--device 100x100 --stretch 1,2 -o f", "need 64x128"),
        ("--scheme signed -o f", "1-bit"),
        ("--gamma 2.2 -o f.npy", "is an array"),
        ("--gamma 0 -o f", "gamma is 0"),
        ("--gamma nan -o f", "gamma is nan"),
        ("--patterns fourier --gamma 1 --device 3000x3000 -o f.tif", "limit is 4 GiB"),
        ("-o f.png", "Name a folder"),
    ],
)
def test_refusals_write_nothing(spc, words, cause):
    assert cause in spc(f"patterns {words}", status=1).err
    assert not list(Path().iterdir())


def test_two_runs_are_not_mixed(spc):
    spc("patterns --size 4 -o f")
    assert "not an empty folder" in spc("patterns --size 4 --seed 1 -o f", status=1).err


def test_a_stopped_folder_is_removed(tmp_path):
    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_frames(camera.make_patterns(size=4), "pairs", tmp_path / "f", progress=stop)
    assert not list(tmp_path.iterdir())


def test_frames_are_streamed(tmp_path):
    patterns = camera.make_patterns(size=8, count=50)
    patterns.fingerprint()  # loads the kernels
    tracemalloc.start()
    write_frames(patterns, "pairs", tmp_path / "f.npy", device_shape=(500, 500))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "f.npy").stat().st_size / 5


@pytest.mark.parametrize("change", ["delete", "replace", "add"])
def test_changed_frames_are_not_trusted(spc, change):
    spc("patterns --size 4 -o f")
    if change == "delete":
        Path("f/frame_0003.png").unlink()
    else:
        name = "f/frame_0003.png" if change == "replace" else "f/frame_0008.png"
        Path(name).write_bytes(Path("f/frame_0004.png").read_bytes())
    with pytest.raises(CameraError, match="manifest"):
        read_manifest("f")
    assert read_manifest("f/spc-manifest.json")[0].count == 4


def test_a_stray_picture_and_a_damaged_manifest(spc):
    spc("patterns --size 4 -o f")
    Image.new("L", (4, 4)).save("f/result.png")
    with pytest.warns(CameraWarning, match="result.png"):
        assert read_manifest("f")[0].count == 4
    manifest = Path("f/spc-manifest.json")
    text = manifest.read_text()
    for damaged in (text.replace('"seed": 0', '"seed": 1'), text[:50], "[]", "[" * 10**5):
        manifest.write_text(damaged)
        with pytest.raises(CameraError, match="damaged"):
            read_manifest("f")


def test_ordered_masks_resume_with_the_seed_of_their_noise(spc):
    start = "acquire --rig sim: --size 8 --patterns hadamard --order cake --noise lab"
    spc(f"{start} --seed 4 -o whole.spc")
    spc(f"{start} -o other.spc")
    whole = camera.load("whole.spc")
    assert not np.array_equal(whole.readings, camera.load("other.spc").readings)
    Recording(whole.patterns, "pairs", whole.readings[:10], rig=whole.rig).save("run.spc")
    resume = "acquire --rig sim: --resume -o run.spc"
    assert "'cake'" in spc(f"{resume} --order natural", status=1).err
    assert "'hadamard'" in spc(f"{resume} --patterns raster", status=1).err
    spc(f"{resume} --seed 4")
    np.testing.assert_array_equal(camera.load("run.spc").readings, whole.readings)
    assert "hadamard in cake order" in spc("info run.spc").out


def test_a_raster_scan_explains_its_offset(spc):
    line = "simulate --patterns raster --size 16 --json"
    ideal = spc(line).json
    assert ideal["psnr"] > 100 and ideal["warnings"] == ideal["repairs"] == []
    assert "stray light" in spc(f"{line} --noise lab --scheme single").err
