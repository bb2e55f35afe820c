"""What the numbers of readings, masks, bands and frequencies settle, and what is asked."""

import numpy as np
import pytest

import camera
from camera.errors import Question

pytestmark = pytest.mark.filterwarnings("ignore::camera.CameraWarning")
same = np.testing.assert_array_equal

RANDOM = np.random.default_rng(0)
SCENE = RANDOM.random((6, 8))
SCANS = SCENE + RANDOM.normal(0, 0.01, (3, 6, 8))
RASTER = {"patterns": "raster", "size": (8, 6)}
SPREAD = RANDOM.normal(0, 5, 64)
PAIRS = 100 + np.column_stack([SPREAD, -SPREAD]).ravel()
AS_PAIRS = {"patterns": "random", "size": 16, "scheme": "pairs"}


def answered(label, readings, **options):
    with pytest.raises(Question) as asked:
        camera.import_readings(readings, **options)
    answer = next(way for key, way in asked.value.choices.items() if label in key)
    assert all(f"--{name} {value}" in str(asked.value) for name, value in answer.items())
    answer = {name.replace("repeat", "repeats"): value for name, value in answer.items()}
    return camera.import_readings(readings, **options | answer)


@pytest.mark.parametrize("readings", [100, 99, 101, 40])
@pytest.mark.parametrize("axis", [0, 2])
def test_the_readings_tell_the_axis_of_the_masks(readings, axis):
    masks = RANDOM.integers(0, 2, (100, 6, 8))
    run = camera.import_readings(RANDOM.random(readings), masks=np.moveaxis(masks, 0, axis))
    same(run.patterns.masks(0, 40), 2 * masks[:40] - 1)


@pytest.mark.parametrize(
    "saved", [SCANS, np.moveaxis(SCANS, 0, 2), SCANS.reshape(-1, 8), SCANS.ravel()]
)
def test_whole_scans_are_pictures_or_colours(saved):
    series = answered("series", saved, **RASTER)
    same(series.readings, SCANS.ravel())
    assert series.repeats == 3
    same(answered("one after another", saved, **RASTER).readings, SCANS.reshape(3, -1).T)


def test_two_scans_are_not_taken_for_pairs():
    for saved in SCANS[:2], SCANS[:2].ravel():
        assert answered("series", saved, **RASTER).repeats == 2
    pairs = np.column_stack([SCENE.ravel(), SCENE.sum() - SCENE.ravel()])
    assert camera.import_readings(pairs.ravel(), **RASTER).scheme == "pairs"


@pytest.mark.parametrize("axis", [0, 2])
def test_a_cube_of_bands(axis):
    run = answered("bands", np.moveaxis(SCANS, 0, axis), **RASTER)
    same(run.readings, SCANS.reshape(3, -1).T)


@pytest.mark.parametrize("shape", [(32, 4), (8, 16), (4, 16, 2), (2, 4, 8, 2)])
def test_pairs_that_are_folded_into_rows(shape):
    same(camera.import_readings(PAIRS.reshape(shape), **AS_PAIRS).readings, PAIRS)


def test_a_count_unfolds_rows_and_leaves_channels():
    values, how = RANDOM.random(120), AS_PAIRS | {"scheme": "single"}
    same(answered("One picture", values.reshape(4, 6, 5), **how).readings, values)
    same(camera.import_readings(values.reshape(24, 5), count=120, **how).readings, values)
    assert camera.import_readings(PAIRS[:, None] * np.ones(8), **AS_PAIRS).channels == 8


@pytest.mark.parametrize("dead", [0, 2, 5])
@pytest.mark.parametrize("form", ["array", "turned", "text", "dated", "blank"])
@pytest.mark.parametrize("given", ["400:650", "400,450,500,550,600,650"])
def test_a_dead_band_keeps_the_others_wavelengths(tmp_path, dead, form, given):
    gains = np.where(np.arange(6) == dead, np.nan, [1, 2, 4, 3, 2.5, 1.5])
    source = table = PAIRS[:, None] * gains
    if form == "turned":
        source = table.T
    elif form != "array":
        rows = [",".join(map(str, row)) for row in table.tolist()]
        if form == "dated":
            rows = [f"2024-01-02,{k},{row},ok" for k, row in enumerate(rows)]
        if form == "blank":
            rows = [
                "n,c1,c2,c3,c4,c5,c6",
                *(f"{k},{r}".replace("nan", "") for k, r in enumerate(rows)),
            ]
        (source := tmp_path / "y.csv").write_text("\n".join(rows) + "\n")
    run = camera.import_readings(source, wavelengths=given, **AS_PAIRS)
    found = {nm: y / PAIRS[0] for nm, y in zip(run.wavelengths, run.readings[0], strict=True)}
    alive = {nm: gain for nm, gain in found.items() if np.isfinite(gain)}
    assert alive == pytest.approx({400 + 50 * k: gains[k] for k in range(6) if k != dead})


HALF = [(v, u) for u in range(-4, 1) for v in range(-4, 4) if u % 4 or v <= 0]


def fourier_readings(frequencies, phases, own_phases):
    scene, (y, x) = np.random.default_rng(1).random((8, 8)), np.indices((8, 8)) / 8
    return [
        ((1 + np.cos(2 * np.pi * (v * y + u * x) + np.radians(p))) / 2 * scene).sum()
        for v, u in frequencies
        for p in (own_phases if v % 4 == u % 4 == 0 else phases)
    ]


@pytest.mark.parametrize(
    ("phases", "two"),
    [
        ((0, 120, 240), (0, 120)),
        ((0, 120, 240), (0, 180)),
        ((0, 90, 180, 270), (0, 180)),
        ((0, 90, 180, 270), (0, 90)),
    ],
)
def test_two_steps_give_a_frequency_that_is_its_own_conjugate(phases, two):
    how = {"patterns": "fourier", "size": 8, "frequencies": HALF}
    whole = camera.import_readings(fourier_readings(HALF, phases, phases), **how)
    short = camera.import_readings(fourier_readings(HALF, phases, two), **how)
    np.testing.assert_allclose(short.readings, whole.readings, atol=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", ["{v},{u}", "{v} {u}", "{v}.0;{u}.0", "{k},{v},{u}", "({v}, {u})"])
@pytest.mark.parametrize("listed", [HALF, [(v, u) for v in range(4) for u in range(1, 4)]])
def test_a_list_of_frequencies_is_two_columns(tmp_path, form, listed):
    text = "".join(form.format(k=k, v=v, u=u) + "\n" for k, (v, u) in enumerate(listed))
    (tmp_path / "uv.csv").write_text(text)
    readings = fourier_readings(listed, (0, 120, 240), (0, 120, 240))
    run = camera.import_readings(
        readings, patterns="fourier", size=8, frequencies=tmp_path / "uv.csv"
    )
    same(run.patterns.frequencies % 8, np.array(listed) % 8)


@pytest.mark.parametrize("family", ["random", RANDOM.normal(size=(48, 48))])
def test_masks_from_make_patterns(family):
    masks = camera.make_patterns(
        family, (8, 6), **({"count": 40} if isinstance(family, str) else {})
    )
    matrix = masks.masks(0, masks.count).reshape(masks.count, -1)
    run = camera.import_readings(matrix @ SCENE.ravel(), masks=masks, scheme="signed")
    assert run.patterns.fingerprint() == masks.fingerprint()
    field = SCENE.ravel() * np.exp(1j * np.arange(48))
    operator = masks.as_operator()
    np.testing.assert_allclose(operator @ field, matrix @ field, atol=1e-4)
    np.testing.assert_allclose(
        operator.H @ field[: masks.count], matrix.T @ field[: masks.count], atol=1e-4
    )


def test_a_raw_trace_is_among_the_answers_and_brings_smaller_sizes():
    trace, offered = RANDOM.random(20_000), []
    for how in {}, {"trace": True}:
        with pytest.raises(Question) as asked:
            camera.import_readings(trace, patterns="random", **how)
        offered.append(list(asked.value.choices.values()))
    assert {"trace": True} in offered[0] and {"size": "32"} in offered[1]
