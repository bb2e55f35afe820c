"""No command replaces what a recording was made from."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image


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
