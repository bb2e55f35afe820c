"""Importing a recording again, on every kind, against arrays that are built by hand."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from camera import CameraError, CameraWarning, Recording, import_readings, load, make_patterns
from camera.errors import silenced, warn
from camera.patterns import stored_patterns
from camera.pipeline import cut_into
from camera.recording.storage import Chunk

pytestmark = pytest.mark.filterwarnings("error")

SIZE = 48  # frames of a picture
RANDOM = make_patterns("random", 8, count=24)
FRESH = make_patterns("random", 8, count=24, fresh=True)
STORED = stored_patterns(RANDOM.masks(0, 24))
FOURIER = make_patterns("fourier", 8, count=48, steps=4)


def made(patterns=RANDOM, repeats=1, channels=1, frames=None):
    rng = np.random.default_rng(0)
    shape = (channels,) * (channels > 1)
    readings = rng.random((frames or SIZE * repeats, *shape))
    probes = (
        Chunk(picture, rng.random((8, *shape)), np.zeros(8, bool), 1.0, 2.0)
        for picture in range(-(-len(readings) // SIZE))
    )
    return Recording(
        patterns,
        "single" if patterns.steps else "pairs",
        readings,
        np.arange(len(readings)) % 11 == 5,
        repeats=repeats,
        wavelengths=range(400, 400 + channels) if channels > 3 else None,
        probes=tuple(probes),
    )


KINDS = {
    "still": made(),
    "colour": made(channels=3),
    "cube": made(channels=6),
    "series": made(repeats=3),
    "video": made(FRESH, 3),
    "colour video": made(FRESH, 3, 3),
    "cubes": made(RANDOM, 3, 6),
    "fourier": made(FOURIER),
    "fourier series": made(FOURIER, 3),
    "stored": made(STORED),
    "stored series": made(STORED, 3),
    "unfinished": made(frames=30),
    "unfinished stored": made(STORED, frames=30),
    "unfinished video": made(FRESH, 4, frames=SIZE + 30),
    "picture of a video": made(FRESH, 3).pictures()[2],
}
every_kind = pytest.mark.parametrize("kind", KINDS)

MOVES = [
    ({"shift": 2}, lambda k: k[2:]),
    ({"shift": 1}, lambda k: k[1:]),
    ({"shift": -3}, lambda k: [-1, -1, -1, *k]),
    ({"insert_at": [9]}, lambda k: [*k[:8], -1, *k[8:]]),
    ({"drop_at": [9, 10]}, lambda k: [*k[:8], *k[10:]]),
    ({"swap_pairs": True}, lambda k: [at ^ 1 for at in k]),
]


def picked(values, order, blank=np.nan):
    return np.array([values[at] if at >= 0 else np.full_like(values[0], blank) for at in order])


def assert_same_masks(found, run):
    assert found.repeats == run.repeats
    count = min(found.patterns.count, run.patterns.count)
    for picture in range(run.repeats):
        assert_array_equal(
            *(each.patterns.for_picture(picture).masks(0, count) for each in (found, run))
        )


def assert_probes(found, expected):
    assert len(found.probes) == len(expected)
    for chunk, readings in zip(found.probes, expected, strict=True):
        assert_array_equal(chunk.readings, readings, strict=True)


@every_kind
def test_without_options_nothing_changes(kind, tmp_path):
    run = KINDS[kind]
    import_readings(run, tmp_path / "a.spc")
    found = load(tmp_path / "a.spc")
    assert_array_equal(found.readings, run.readings)
    assert_array_equal(found.clipped, run.clipped)
    assert (found.patterns.describe(), found.wavelengths) == (
        run.patterns.describe(),
        run.wavelengths,
    )
    assert_same_masks(found, run)
    assert_probes(found, [chunk.readings for chunk in run.probes])


@every_kind
@pytest.mark.parametrize("how, move", MOVES)
def test_readings_move_and_probes_stay(kind, how, move):
    run = KINDS[kind]
    if run.patterns.steps and "swap_pairs" in how:
        with pytest.raises(CameraError, match="is for pairs"):
            import_readings(run, **how)
        return
    found, order = import_readings(run, **how), move(list(range(len(run.readings))))
    length = len(order)
    if run.complete and (run.repeats > 1 or kind == "picture of a video"):
        length = len(run.readings)
    elif run.complete:
        length += length % run.frames_per_mask
        length = min(length, SIZE) if kind == "stored" else length
    order = [*order, -1, -1][:length]
    assert_array_equal(found.readings, picked(run.readings, order))
    assert_array_equal(found.clipped, picked(run.clipped, order, False))
    assert found.complete == run.complete
    assert_same_masks(found, run)
    assert_probes(found, [chunk.readings for chunk in run.probes])


@every_kind
def test_probes_are_inverted_with_the_run(kind):
    run = KINDS[kind]
    found, top = import_readings(run, invert=True), run.readings.max(axis=0)
    assert_array_equal(found.readings, top - run.readings)
    assert_probes(found, [top - chunk.readings for chunk in run.probes])


def test_probes_follow_the_channels_or_are_dropped():
    run = KINDS["cubes"]
    for channels, columns in ("2-4", slice(1, 4)), ("5", 4):
        found = import_readings(run, channels=channels)
        assert_probes(found, [chunk.readings[:, columns] for chunk in run.probes])
    for how in {"size": "16x4"}, {"repeats": 6}, {"reference": 1}:
        assert not import_readings(run, **how).probes
    assert not import_readings(KINDS["series"], planes=2).probes


@pytest.mark.parametrize("kind", ["still", "series", "video", "unfinished video"])
def test_other_masks_and_schemes(kind):
    run = KINDS[kind]
    for how, size, count in ({"scheme": "single"}, 8, 48), ({"size": "16x4"}, "16x4", 24):
        found = import_readings(run, **how)
        masks = make_patterns("random", size, count=count, fresh=run.patterns.is_fresh)
        assert (found.patterns.describe(), found.repeats) == (masks.describe(), run.repeats)
        assert_array_equal(found.readings, run.readings)


def test_a_series_takes_another_order_or_other_steps():
    found = import_readings(made(make_patterns("hadamard", 8, count=24), 3), order="natural")
    natural = make_patterns("hadamard", 8, count=24, order="natural")
    assert (found.patterns.describe(), found.complete) == (natural.describe(), True)
    found = import_readings(KINDS["fourier series"], steps=3)
    assert (found.patterns.steps, found.patterns.count, found.complete) == (3, 48, True)


def test_each_picture_is_arranged_by_itself():
    run = KINDS["video"]
    halves = run.readings.reshape(3, 2, 24).transpose(0, 2, 1).ravel()
    assert_array_equal(import_readings(run, pair_order="halves").readings, halves)
    early = replace(run, readings=np.roll(run.readings, 1))
    found = import_readings(early, pair_order="halves", shift=1)
    assert_array_equal(found.readings, [*halves[:-1], np.nan])
    stopped = replace(run, repeats=5)
    assert_array_equal(import_readings(stopped, pair_order="halves").readings, halves)
    found = import_readings(run, planes=3)
    planes = run.readings.reshape(3, 3, 16).transpose(0, 2, 1).reshape(-1, 3)
    assert_array_equal(found.readings, planes)
    assert (found.patterns.count, found.repeats, found.complete) == (8, 3, True)


def test_phases_are_reversed_in_each_picture():
    run = Recording(FOURIER.first(6), "single", np.arange(12), repeats=2)
    found = import_readings(run, reverse_phase=True)
    assert_array_equal(
        found.readings, picked(run.readings, [0, 3, 2, 1, -1, -1, 6, 9, 8, 7, -1, -1])
    )


def test_a_cut_run_keeps_its_masks_and_takes_no_others():
    cut = cut_into(made(make_patterns("random", 8, count=61), frames=122), 3)
    assert_same_masks(import_readings(cut, shift=2), cut)
    with pytest.raises(CameraError, match="--pictures again"):
        import_readings(cut, size="16x4")


@pytest.mark.parametrize("masks", [{"patterns": "random"}, {"patterns": "random", "count": 24}])
@pytest.mark.parametrize("how, move", MOVES)
def test_a_series_from_a_file_stays_whole(masks, how, move):
    values = KINDS["series"].readings
    found = import_readings(values, size=8, scheme="pairs", repeats=3, **masks, **how)
    order = [*move(list(range(3 * SIZE))), -1, -1][: 3 * SIZE]
    assert_array_equal(found.readings, picked(values, order))
    assert (found.repeats, found.complete) == (3, True)


def test_a_series_that_loses_a_whole_picture_says_so():
    with pytest.warns(CameraWarning, match="stopped early"):
        assert import_readings(KINDS["series"], shift=SIZE).repeats == 2


@pytest.mark.parametrize("from_file", [False, True])
@pytest.mark.parametrize("picture, channel", [(2, None), (None, 3), (2, 3), (3, 1)])
@pytest.mark.parametrize("how, move", [*MOVES, ({"invert": True}, None)])
def test_one_part_is_mended_alone(from_file, picture, channel, how, move):
    run = KINDS["colour video"]
    start, length = (0, 3 * SIZE) if picture is None else ((picture - 1) * SIZE, SIZE)
    rows, columns = slice(start, start + length), slice(None) if channel is None else channel - 1
    how = {k: [start + at for at in v] if k.endswith("_at") else v for k, v in how.items()}
    how |= {"only_picture": picture, "only_channel": channel}
    expected, clipped = run.readings.copy(), run.clipped.copy()
    probes = [chunk.readings.copy() for chunk in run.probes]
    own = run.readings[rows, columns]
    if move is None:
        expected[rows, columns] = own.max(axis=0) - own
        for each in probes if picture is None else [probes[picture - 1]]:
            each[:, columns] = own.max(axis=0) - each[:, columns]
    else:
        order = [*move(list(range(length))), -1, -1][:length]
        expected[rows, columns] = picked(own, order)
        moved = picked(run.clipped[rows], order, False)
        clipped[rows] = moved if channel is None else moved | run.clipped[rows]
    if from_file:
        masks = {"patterns": "random", "size": 8, "scheme": "pairs", "repeats": 3}
        found = import_readings(run.readings, channels="all", count=24, **masks, **how)
    else:
        found = import_readings(run, **how)
        assert_array_equal(found.clipped, clipped)
        assert_probes(found, probes)
    assert_array_equal(found.readings, expected)


@pytest.mark.parametrize(
    "how, message",
    [
        ({"only_picture": 0, "shift": 1}, "picture from 1 to 3, not 0"),
        ({"only_picture": 4, "shift": 1}, "picture from 1 to 3, not 4"),
        ({"only_channel": 4, "invert": True}, "channel from 1 to 3, not 4"),
        ({"only_picture": 2, "drop_at": [5]}, "reading from 49 to 96, not 5"),
        ({"only_picture": 2}, "Add --shift"),
        ({"only_channel": 2}, "Add --shift"),
    ],
)
def test_a_part_that_makes_no_sense_is_refused(how, message):
    with pytest.raises(CameraError, match=message):
        import_readings(KINDS["colour video"], **how)


def test_silence_holds_in_its_own_thread_and_block_only():
    with warnings.catch_warnings(record=True) as said, ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("always")
        pool.submit(int).result()  # A thread that starts later may inherit the context.
        with silenced():
            import_readings(KINDS["series"], shift=SIZE)
            pool.submit(warn, "elsewhere").result()
        warn("afterwards")
    assert [str(each.message) for each in said] == ["elsewhere", "afterwards"]
