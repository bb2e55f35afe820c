import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat

import camera
from camera import Recording, make_patterns, reconstruct
from camera.diagnosis.verdict import MISMATCH
from camera.importing.readings import arranged, mended_order
from camera.patterns import restore_patterns, stored_patterns
from hardware import Noise, SimulatedRig

pytestmark = pytest.mark.filterwarnings("ignore::camera.errors.CameraWarning")


def run_of(name="random", scheme="pairs", size=64, scene=None, noise="ideal", **options):
    patterns = make_patterns(name, size, **options)
    return camera.acquire(SimulatedRig(scene, noise), patterns, scheme=scheme)


def with_readings(run, readings):
    return Recording(run.patterns, run.scheme, readings[: len(run.readings)])


def mismatch(run, **options):
    return " ".join(w for w in reconstruct(run, **options).warnings if w.startswith(MISMATCH))


@pytest.mark.parametrize("name", ["random", "hadamard", "bernoulli"])
@pytest.mark.parametrize("scheme", ["pairs", "single"])
@pytest.mark.parametrize("shift", [-3, -2, 1, 4])
def test_a_shift_is_named(name, scheme, shift):
    run = run_of(name, scheme, 32, ratio=0.5)
    idle = np.full(max(0, shift), np.median(run.readings))
    spoiled = with_readings(run, np.append(idle, run.readings[max(0, -shift) :]))
    assert f"--shift {shift}." in mismatch(spoiled)


@pytest.mark.parametrize(("scheme", "number"), [("single", 1), ("pairs", 1), ("pairs", 2)])
@pytest.mark.parametrize("share", [0.03, 0.5, 0.97])
@pytest.mark.parametrize("fault", ["lost", "doubled"])
def test_the_advice_on_a_slip_puts_every_reading_back(scheme, number, share, fault):
    run = run_of(scheme=scheme, ratio=0.4)
    place = 2 * int(share * len(run.readings) / 2)
    if fault == "lost":
        readings = np.delete(run.readings, range(place, place + number))
    else:
        readings = np.insert(run.readings, place, run.readings[place - number : place])
    warning = mismatch(with_readings(run, readings))
    assert fault in warning
    inserts, drops = (
        [int(k) for k in re.findall(rf"--{verb}-at (\d+)", warning)] for verb in ("insert", "drop")
    )
    order = mended_order(len(readings), 0, inserts, drops)
    # Two readings that are almost equal cannot be told apart.
    tolerance = 0.1 * run.readings[2:].std()
    kept = order >= 0
    np.testing.assert_allclose(readings[order][kept], run.readings[kept], rtol=0, atol=tolerance)


@pytest.mark.parametrize("name", ["random", "hadamard", "bernoulli"])
def test_swapped_pairs_are_named_for_every_method(name):
    run = run_of(name, size=32)
    spoiled = with_readings(run, run.readings.reshape(-1, 2)[:, ::-1].ravel())
    assert "--swap-pairs" in mismatch(spoiled, method="linear")


@pytest.mark.parametrize(
    ("true", "given", "count"),
    [("pairs", "single", 2048), ("single", "pairs", 512), ("single", "signed", 1024)],
)
def test_a_wrong_scheme_is_named(true, given, count):
    readings = run_of(scheme=true, count=1024).readings
    spoiled = Recording(make_patterns("random", 64, count=count), given, readings)
    assert f"--scheme {true}" in mismatch(spoiled)


@pytest.mark.parametrize(
    ("true", "given"),
    [
        ("natural", "sequency"),
        ("cake", "zigzag"),
        ("zigzag", "natural"),
        ("walsh", "sequency"),
        ("sequency", "walsh"),
    ],
)
def test_a_wrong_order_is_named(true, given):
    run = run_of("hadamard", size=32, ratio=1, order=true)
    spoiled = replace(run, patterns=make_patterns("hadamard", 32, ratio=1, order=given))
    assert f"--order {true}" in mismatch(spoiled)


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_wrong_width_is_named(order):
    run = run_of(size="40x24", ratio=0.5)
    rows = run.patterns.masks(0, run.patterns.count).reshape(run.patterns.count, -1)
    masks = np.stack([row.reshape(32, 30, order=order) for row in rows])
    spoiled = replace(run, patterns=stored_patterns(masks))
    assert "--size 40x24 --pixel-order row" in mismatch(spoiled)


@pytest.mark.parametrize("order", ["natural", "sequency", "walsh"])
def test_a_wrong_width_of_hadamard_masks_is_named(order):
    run = run_of("hadamard", size="32x16", ratio=1, order=order)
    spoiled = replace(run, patterns=make_patterns("hadamard", "16x32", ratio=1, order=order))
    assert "--size 32x16." in mismatch(spoiled)


@pytest.mark.parametrize("name", ["random", "hadamard"])
def test_halves_are_named_and_so_is_taking_pairs_for_halves(name):
    run = run_of(name, size=32, noise="lab")
    halves = np.concatenate([run.readings[0::2], run.readings[1::2]])
    assert "--pair-order halves." in mismatch(with_readings(run, halves))
    interleaved = run.readings.reshape(2, -1).T.ravel()
    assert "without --pair-order" in mismatch(with_readings(run, interleaved))


@pytest.mark.parametrize(("name", "scheme"), [("random", "single"), ("hadamard", "pairs")])
def test_colour_planes_are_named(name, scheme):
    rig = SimulatedRig(None, "lab", color=True)
    run = camera.acquire(rig, make_patterns(name, 32, count=200), scheme=scheme)
    spoiled = Recording(make_patterns(name, 32, count=600), scheme, run.readings.T.ravel())
    assert "--planes 3." in mismatch(spoiled)


@pytest.mark.parametrize("pixel_order", ["row", "column"])
@pytest.mark.parametrize(
    ("true", "given"), [("serpentine", "straight"), ("straight", "serpentine")]
)
def test_the_direction_of_a_scan_is_named(true, given, pixel_order):
    run = run_of("raster", "single", "32x24", order=true, pixel_order=pixel_order)
    wrong = make_patterns("raster", "32x24", order=given, pixel_order=pixel_order)
    assert f"--order {true}." in mismatch(replace(run, patterns=wrong))
    assert not mismatch(run)


def followed(run, warning):
    """The recording that the advice gives."""
    advice = warning.partition("spc import ")[2].partition(".")[0]
    options = re.findall(r"--([a-z-]+) ?(-?\w+)?", advice)
    given, readings = dict(options), run.readings
    if "pair-order" in given:
        halves = (-1, 2) if "without" in advice else (2, -1)
        readings = readings.reshape(halves).T.ravel()
    inserts, drops = ([int(v) for k, v in options if k == f] for f in ("insert-at", "drop-at"))
    shift = int(given.get("shift", 0))
    taken = mended_order(len(readings), shift, inserts, drops)
    taken = arranged(taken, 1, 1, False, "swap-pairs" in given).ravel()
    readings = np.where(taken < 0, np.nan, readings[taken]) * (-1 if "invert" in given else 1)
    description, scheme = run.patterns.describe(), given.get("scheme", run.scheme)
    if "order" in given:
        description["order"] = given["order"]
    if "size" in given:
        description["width"], description["height"] = map(int, given["size"].split("x"))
    frames = 2 if scheme == "pairs" else 1
    count = min(len(readings) // frames, description["width"] * description["height"])
    patterns = restore_patterns(description | {"count": count})
    return Recording(patterns, scheme, readings[: count * frames])


@pytest.mark.parametrize("seed", range(10))
def test_following_advice_comes_to_an_end(seed):
    """With two faults at once, so that no single piece of advice is right."""
    random = np.random.default_rng(seed)
    true, given = random.permutation(make_patterns("hadamard", 4).orders)[:2].tolist()
    run = run_of("hadamard", size=32, noise="lab", ratio=1 / (1 + seed % 2), order=true)
    pairs = run.readings.reshape(-1, 2)
    readings = [
        pairs.T.ravel(),
        pairs[:, ::-1].ravel(),
        pairs.ravel()[2:],
        np.delete(pairs, random.integers(2, pairs.size)),
        pairs[:, 0],
    ][seed % 5]
    patterns = restore_patterns(run.patterns.describe() | {"order": given})
    run, said = Recording(patterns, "pairs", readings), []
    while "Mend it" in (warning := mismatch(run)):
        assert warning not in said and len(said) < 4, said
        said.append(warning)
        run = followed(run, warning)
    assert said


def test_other_masks_get_a_warning_without_a_cause():
    spoiled = replace(run_of(), patterns=make_patterns("random", 64, seed=1))
    assert "none of the usual causes" in mismatch(spoiled)


@pytest.mark.parametrize("scene", ["sparse", "chart", np.zeros((8, 8)), np.ones((8, 8))])
@pytest.mark.parametrize("name", ["random", "hadamard", "raster"])
@pytest.mark.parametrize("scheme", ["pairs", "single"])
def test_odd_scenes_are_not_blamed_on_the_masks(scene, name, scheme):
    assert not mismatch(run_of(name, scheme, 32, scene, "noisy"))


def test_few_masks_and_noise_have_their_own_sentences():
    assert reconstruct(run_of(noise="lab")).warnings == []
    (few,) = reconstruct(run_of(count=10)).warnings
    assert few.startswith("There are too few masks")
    (noisy,) = reconstruct(run_of(noise=Noise(photons=0.05))).warnings
    assert noisy.startswith("There is too much noise")


def test_only_the_masks_in_use_are_judged():
    run = run_of(scheme="single", ratio=0.5)
    spoiled = with_readings(run, np.delete(run.readings, 1500))
    assert mismatch(spoiled) and not mismatch(spoiled, first=1400)


def test_real_hadamard_runs_are_not_blamed(shared):
    real = shared / "real"
    natural = make_patterns("hadamard", 32, ratio=1, order="natural")
    grid = np.loadtxt(real / "walsh-grid/letter-n.txt").ravel()
    hand = loadmat(real / "tablet-trace/authors.mat")["meas"].ravel()
    runs = [Recording(natural, "single", np.load(p).ravel()) for p in real.glob("ee16a/*.npy")]
    runs += [Recording(natural, "pairs", np.load(p).ravel()) for p in real.glob("photon-*/*.npy")]
    for side, values in [(64, np.where(grid == 0, np.nan, grid)), (32, hand)]:
        patterns = make_patterns("hadamard", side, ratio=1, order="sequency")
        runs.append(Recording(patterns, "signed", values))
    assert [mismatch(run) for run in runs] == [""] * len(runs) and len(runs) >= 6
