"""No command replaces what a recording was made from."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import camera


def noise(*shape):
    return np.random.default_rng(0).random(shape)


def save_picture(path, values):
    Path(path).parent.mkdir(exist_ok=True)
    Image.fromarray((values * 255).astype(np.uint8)).save(path)


@pytest.fixture
def refused(spc):
    def files():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    def run(line, cause):
        before = files()
        assert cause in spc(line, status=1).err
        assert files() == before

    return run


def test_readings_masks_and_wavelengths(spc, refused):
    np.save("y.npy", noise(12, 3))
    np.save("nm.npy", [450.0, 550.0, 650.0])
    for name in ("phi.npy", "new.npy"):
        np.save(name, noise(12, 4, 4) > 0.5)
    spc("import y.npy --masks phi.npy --wavelengths nm.npy -o y.spc")
    spc("import y.spc --masks new.npy -o mended.spc")
    for name in ("y.npy", "phi.npy", "nm.npy", "new.npy"):
        refused(f"reconstruct mended.spc -o {name}", f"imported from {name}")
        refused(f"patterns mended.spc -o {name}", f"imported from {name}")
    refused("reconstruct y.spc -o ./ --format npy", "in the way")


def test_side_files_and_forced_imports(spc, refused):
    np.savetxt("y.img", noise(12))
    np.savetxt("y.txt", noise(12, 3))
    np.savetxt("nm.txt", [450, 550, 650])
    masks = "--patterns random --size 4 --scheme single"
    spc(f"import y.img {masks} -o a.spc")
    refused("reconstruct a.spc -o y.hdr", "imported from y.img")
    refused(f"import y.txt {masks} --wavelengths nm.txt -o nm.txt --force", "also an input")
    spc(f"import y.txt {masks} --channels all -o b.spc")
    refused("import b.spc -o y.txt --force", "imported from y.txt")


def test_an_earlier_picture_of_the_same_name_is_replaced(spc, refused):
    np.save("y.npy", noise(8, 8).astype("f4"))  # a grid, of a picture's shape and type
    Path("out").mkdir()
    spc("import y.npy --patterns hadamard --size 8 --scheme signed -o y.spc")
    for _ in range(2):
        spc("reconstruct y.spc -o out/y.npy")
    refused("reconstruct y.spc -o y.npy", "imported from y.npy")


def test_our_own_frames_and_exports_are_sources_too(spc, refused):
    np.save("y.npy", noise(24))
    spc("patterns --patterns random --size 4 --count 12 -o frames.npy")
    spc("import y.npy --masks frames.npy -o y.spc")
    refused("reconstruct y.spc -o frames.npy", "imported from frames.npy")
    spc("export y.spc -o y.npz")
    spc("import y.npz -o again.spc")
    refused("patterns again.spc -o y.npz", "imported from y.npz")
    spc("import y.npz --swap-pairs -o swapped.spc")
    refused("export swapped.spc -o y.npz", "imported from y.npz")


def test_a_folder_of_masks(spc, refused):
    np.save("y.npy", noise(24))
    spc("patterns --patterns random --size 4 --count 12 -o masks")
    spc("import y.npy --masks masks -o y.spc")
    refused("reconstruct y.spc -o masks/frame_0000.png", "pictures in masks")
    refused("reconstruct y.spc -o a.png --report masks/frame_0001.png", "pictures in masks")


@pytest.mark.parametrize("color", ["", "--color"])
def test_a_scene_under_any_name(spc, refused, color):
    save_picture("photo.png", noise(16, 16, 3))
    spc(f"acquire --rig sim:photo.png {color} -o photo.spc")
    refused("reconstruct photo.spc -o ./", "in the way")
    Path("photo.png").rename("moved.png")
    refused("reconstruct photo.spc -o moved.png", "holds the scene")
    refused("reconstruct photo.spc -o a.png --report moved.png", "holds the scene")
    for _ in range(2):
        spc("reconstruct photo.spc -o photo.png")


def test_a_scene_that_is_an_array_or_a_folder(spc, refused):
    np.save("cube.npy", noise(8, 8, 4))
    spc("acquire --rig sim:cube.npy -o cube.spc")
    refused("patterns cube.spc -o cube.npy", "holds the scene")
    for index, picture in enumerate(noise(2, 8, 8)):
        save_picture(f"film/{index}.png", picture)
    for repeats in (1, 2):
        spc(f"acquire --rig sim:film --repeat {repeats} -o film.spc --force")
        for name in ("1.png", "new.png"):
            refused(f"reconstruct film.spc -o film/{name}", "part of the scene")
    refused("sweep film --report film/1.png", "part of the scene")


def test_the_files_of_a_folder_of_spectra(spc, refused):
    Path("run").mkdir()
    for k, spectrum in enumerate(noise(12, 4)):
        np.savetxt(f"run/s{k}.csv", np.c_[[400, 500, 600, 700], spectrum], delimiter=",")
    spc("import run --patterns random --size 4 --scheme single -o y.spc")
    for name in "s3.csv", "s12.csv":
        refused(f"export y.spc -o run/{name}", "files in run")
    refused("import run --patterns random --size 4 -o run/s3.csv --force", "also an input")
    for _ in range(2):
        spc("export y.spc -o run/all.csv")
        spc("reconstruct y.spc -o run/picture.png")


@pytest.mark.parametrize("suffix", ["mat", "npz", "csv"])
def test_an_export_that_was_imported(spc, refused, suffix):
    spc("simulate --size 8 --save a.spc")
    spc(f"export a.spc -o run.{suffix}")
    spc(f"import run.{suffix} -o b.spc")
    refused(f"export b.spc -o run.{suffix}", f"imported from run.{suffix}")
    Path("out").mkdir()
    for _ in range(2):
        spc(f"export b.spc -o out/run.{suffix}")


def test_frames_do_not_replace_those_that_were_imported(spc, refused):
    np.save("y.npy", noise(24))
    spc("patterns --patterns random --size 4 --count 12 -o frames.npy")
    spc("import y.npy --masks frames.npy -o y.spc")
    refused("patterns y.spc -o frames.npy", "imported from frames.npy")


def test_a_list_that_was_added_to_a_rigs_recording(spc, refused):
    np.savetxt("nm.csv", [600, 550, 450])
    spc("simulate --size 8 --color --save a.spc")
    spc("import a.spc --wavelengths nm.csv -o b.spc")
    refused("export b.spc -o nm.csv", "imported from nm.csv")


def test_an_import_in_python_keeps_off_its_own_readings(tmp_path):
    np.savetxt(path := tmp_path / "y.txt", noise(12))
    with pytest.raises(camera.CameraError, match="imported from y.txt"):
        camera.import_readings(path, path, patterns="random", size=4, scheme="single", force=True)
    np.testing.assert_array_equal(np.loadtxt(path), noise(12))
