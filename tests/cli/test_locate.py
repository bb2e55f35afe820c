import csv

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter, shift

import camera
from hardware import SimulatedRig
from testkit.clips import Clip
from testkit.sightings import FAMILIES, drawn, trials
from testkit.targets import targets

PHOTOGRAPH = SimulatedRig().scene((64, 64))
TEMPLATES = {"photograph": PHOTOGRAPH[8:24, 20:36], "letters": targets(48)["letters"][8:24, 8:24]}


def placed(patch, top, left):
    return shift(np.pad(patch, (0, 48)), (top, left), order=1, mode="grid-constant")


def run_of(scene, count=32, seed=0, path=None, family="random", order=None):
    patterns = camera.make_patterns(family, 64, count=count, order=order)
    return camera.acquire(SimulatedRig(scene, "lab", seed), patterns, path)


@pytest.mark.parametrize("name", TEMPLATES)
def test_an_object_is_placed_between_pixels_and_another_is_not_taken_for_it(name):
    patch = TEMPLATES[name]
    for seed, (top, left) in enumerate(np.random.default_rng(0).uniform(0, 47, (5, 2))):
        (seen,) = camera.locate(run_of(placed(0.7 * patch, top, left), seed=seed), patch)
        assert seen.found and seen.brightness == pytest.approx(0.7, rel=0.05)
        assert (seen.x, seen.y) == pytest.approx((left + 7.5, top + 7.5), abs=0.2)
    for other in 0 * PHOTOGRAPH, placed(PHOTOGRAPH[40:56, 30:46], 9, 9), PHOTOGRAPH:
        assert not camera.locate(run_of(other), patch)[0].found


def test_a_background_run_uncovers_an_object_that_hides_part_of_it():
    patch, empty = TEMPLATES["photograph"], SimulatedRig("coffee").scene((64, 64))
    scene = empty.copy()
    scene[30:46, 11:27] = patch
    run, background = run_of(scene, 48), run_of(empty, 1500, seed=1)
    assert not camera.locate(run, patch)[0].found
    (seen,) = camera.locate(run, patch, background)
    assert seen.found and (seen.top, seen.left) == pytest.approx((30, 11), abs=0.3)
    assert not camera.locate(run_of(empty, 48, seed=2), patch, background)[0].found


def test_the_command_writes_a_track_with_a_gap_where_the_object_left(spc):
    patch = TEMPLATES["photograph"]
    clip = [placed(patch * (at != 2), 5 + 9 * at, 40 - 2 * at**2) for at in range(5)]
    patterns = camera.make_patterns("random", 64, count=40, fresh=True)
    camera.acquire(Clip(np.array(clip), "lab"), patterns, "run.spc", repeats=5)
    np.save("object.npy", patch)
    facts = spc("locate run.spc --template object.npy -o track.csv --report track.png --json").json
    assert "not found in 1 of 5" in facts["warnings"][0] and facts["track"][2]["x"] is None
    with open("track.csv") as file:
        tops = [float(row["top"] or "nan") for row in csv.DictReader(file)]
    np.testing.assert_allclose(tops, [5, 14, np.nan, 32, 41], atol=0.2)
    assert Image.open("track.png").width > 500
    np.save("large.npy", np.ones((80, 80)))
    assert "template is 80x80" in spc("locate run.spc --template large.npy", status=1).err


@pytest.mark.parametrize("family", FAMILIES)
def test_nothing_absent_is_claimed_and_nothing_misplaced_under_any_family(family):
    for trial in trials(family, 2, 0, [PHOTOGRAPH]):
        for kind, run in trial.runs.items():
            (seen,) = camera.locate(run, trial.template)
            assert not (trial.is_misplaced(seen) if kind == "present" else seen.found), trial.label


@pytest.mark.parametrize("family", ["multilevel", "hadamard", "fourier"])
def test_ordered_masks_find_the_object_and_not_a_blob_of_its_size(family):
    patch = TEMPLATES["photograph"]
    (seen,) = camera.locate(run_of(placed(patch, 20.3, 9.6), 64, family=family), patch)
    assert seen.found and (seen.top, seen.left) == pytest.approx((20.3, 9.6), abs=0.2)
    for blob in "square", "disc", "spot":
        run = run_of(placed(drawn(blob, 16), 20.3, 9.6), 64, family=family)
        assert not camera.locate(run, patch)[0].found


@pytest.mark.parametrize(("order", "count"), [("zigzag", 16), ("natural", 128)])
def test_a_plateau_or_an_alias_widens_the_error_and_withdraws_the_sighting(order, count):
    scene = np.zeros((64, 64))
    scene[34:37, 9:12] = 1
    (seen,) = camera.locate(run_of(scene, count, family="hadamard", order=order), np.ones((3, 3)))
    assert not seen.found and np.hypot(seen.top - 34, seen.left - 9) <= 3 * seen.error


def test_an_object_that_is_soft_and_unevenly_lit_is_still_found():
    for patch in *TEMPLATES.values(), drawn("disc", 16):
        scene = gaussian_filter(placed(patch * np.linspace(0.8, 1, 16), 20.3, 9.6), 0.5)
        (seen,) = camera.locate(run_of(scene, 128), patch)
        assert seen.found and (seen.top, seen.left) == pytest.approx((20.3, 9.6), abs=0.3)


def test_a_raster_scan_is_searched(spc):
    patch = TEMPLATES["letters"]
    run_of(placed(patch, 30.5, 11), 64 * 64, path="scan.spc", family="raster")
    np.save("object.npy", patch)
    (seen,) = spc("locate scan.spc --template object.npy --json").json["track"]
    assert (seen["top"], seen["left"]) == pytest.approx((30.5, 11), abs=0.1)
