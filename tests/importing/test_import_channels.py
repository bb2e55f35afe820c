import io
import warnings

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

from camera import CameraError, import_readings, load, make_patterns
from camera.errors import CameraWarning
from camera.recording.exporting import export
from camera.recording.storage import MAX_CHANNELS

pytestmark = pytest.mark.filterwarnings("error::camera.errors.CameraWarning")

RUN = {"patterns": "random", "size": 16, "scheme": "pairs"}


def spectra(frames, bands, seed=0):
    """Pairs of counts from two materials, in the same range as wavelengths are."""
    random = np.random.default_rng(seed)
    shares = random.normal(0, 0.05, (frames // 2, 1, 2)) * [[1], [-1]] + 0.5
    x = np.linspace(0, 1, bands)
    materials = 400 + 500 * np.exp(-(((x - [[0.3], [0.7]]) / 0.2) ** 2))
    return np.round(shares.reshape(-1, 2) @ materials + random.normal(0, 1, (frames, bands)), 2)


CUBE = spectra(60, 20)
NM = 400.5 + 12.5 * np.arange(20)
RGB = np.round(CUBE[:, [15, 9, 3]])


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def indexed(rows, labels=None):
    labels = range(len(rows)) if labels is None else labels
    return [[label, *row] for label, row in zip(labels, rows, strict=True)]


def saved(array, **how):
    np.savetxt(text := io.StringIO(), array, **how)
    return text.getvalue()


@pytest.fixture
def read(tmp_path):
    """Import a text, and give the recording with the warnings as one string."""

    def run(source, **how):
        if isinstance(source, str):
            (tmp_path / "t.csv").write_text(source, "utf-8")
            source = tmp_path / "t.csv"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            recording = import_readings(source, **(how if "masks" in how else RUN | how))
        assert all(warning.category is CameraWarning for warning in caught)
        return recording, " ".join(str(warning.message) for warning in caught)

    return run


def check(recording, readings=CUBE, wavelengths=NM):
    np.testing.assert_array_equal(recording.readings, readings)
    if wavelengths is None:
        assert recording.wavelengths is None
    else:
        np.testing.assert_allclose(recording.wavelengths, wavelengths, rtol=1e-12)


PREAMBLE = "Spectrometer: S1234\nIntegration time (ms): 10\nPixels: 20\n>>>>>Begin Data<<<<<\n"
CLOCK = [f"2024-05-01 12:00:{second:02}.250" for second in range(60)]
FRAMES = [f"Scan {number}" for number in range(1, 61)]
HEADED = {
    "unit": lines([[f"{nm} nm" for nm in NM], *CUBE]),
    "close unit": lines([[f"{nm}nm" for nm in NM], *CUBE], "\t"),
    "spaces": lines([[f"{nm} nm" for nm in NM], *CUBE], " "),
    "microns": lines([[f"{nm / 1000} µm" for nm in NM], *CUBE]),
    "microns in the corner": lines([["λ (um)", *NM / 1000], *indexed(CUBE)]),
    "decimal commas": lines([[f"{nm} nm" for nm in NM], *CUBE], ";").replace(".", ","),
    "index": lines([["frame", *NM], *indexed(CUBE)]),
    "index under a label": lines([["Wavelength", *NM], *indexed(CUBE)]),
    "blank corner": lines([["", *NM], *indexed(CUBE)]),
    "no corner": lines([NM, *indexed(CUBE)]),
    "no corner, spaces": lines([NM, *indexed(CUBE)], " "),
    "time last": lines([[*NM, "time"], *np.c_[CUBE, np.arange(60) / 10]]),
    "comment": saved(CUBE, header=" ".join(map(str, NM))),
    "clock": PREAMBLE + lines([["", "", *NM], *indexed(indexed(CUBE), CLOCK)], "\t"),
    "turned": lines([["Wavelength (nm)", *FRAMES], *indexed(CUBE.T, NM)]),
    "turned, preamble": PREAMBLE + lines([["nm", *range(60)], *indexed(CUBE.T, NM)], "\t"),
    "turned, times": lines([["Wavelength", *range(1000, 1600, 10)], *indexed(CUBE.T, NM)]),
    "turned, microns": lines([["Wavelength [µm]", *FRAMES], *indexed(CUBE.T, NM / 1000)]),
    "turned, units": lines(indexed(CUBE.T, [f"{nm / 1000} µm" for nm in NM])),
    "turned, blank corner": lines([["", *range(60)], *indexed(CUBE.T, [f"{n} nm" for n in NM])]),
    "turned, last": lines([[*FRAMES, "Wavelength"], *np.c_[CUBE.T, NM]]),
    "turned, pixels": lines([["Pixel", "Wavelength", *FRAMES], *indexed(indexed(CUBE.T, NM))]),
}
BARE = {
    "row": lines([NM, *CUBE]),
    "row, preamble": PREAMBLE + lines([NM, *CUBE], "\t"),
    "row, title": lines([["Run 4", *[""] * 19], NM, *CUBE]),
    "row, names": lines([[f"ch{number}" for number in range(20)], NM, *CUBE]),
    "row, decimal commas": lines([NM, *CUBE], ";").replace(".", ","),
    "row, index": saved(np.c_[np.r_[0, np.arange(60) / 8], np.vstack([NM, CUBE])]),
    "column": lines(indexed(CUBE.T, NM)),
    "column, preamble": PREAMBLE + lines(indexed(CUBE.T, NM), "\t"),
    "column, blank corner": lines([["", *range(60)], *indexed(CUBE.T, NM)]),
    "column, zero corner": lines([[0, *range(1, 61)], *indexed(CUBE.T, NM)]),
    "column, pixels": lines(indexed(indexed(CUBE.T, NM))),
}


@pytest.mark.parametrize("name", HEADED)
def test_headings_need_no_option_and_no_warning(name, read):
    recording, said = read(HEADED[name])
    check(recording)
    assert not said


@pytest.mark.parametrize("name", BARE)
def test_bare_wavelengths_are_announced(name, read):
    recording, said = read(BARE[name])
    check(recording)
    assert f"first {name.split(',')[0]}, 400.5 to 638, is taken as wavelengths" in said
    assert "60 frames of 20 channels" in said


@pytest.mark.parametrize(
    "source", [CUBE, CUBE.T, lines([range(20), *CUBE]), lines(indexed(CUBE)), lines(CUBE.T)]
)
def test_many_columns_are_channels(source, read):
    recording, said = read(source)
    check(recording, wavelengths=None)
    assert "60 frames of 20 channels" in said


@pytest.mark.parametrize("turn", [np.array, np.transpose])
def test_more_bands_than_frames(turn, read):
    cube = spectra(40, 90)
    check(read(turn(cube))[0], cube, None)
    noise = np.random.default_rng(0).normal(size=(40, 90))
    check(read(turn(noise), count=20)[0], noise, None)


def test_a_rising_spectrum_is_a_reading(read):
    random = np.random.default_rng(0)
    ramp = np.round(NM * random.uniform(0.9, 1.1, (60, 1)) + random.normal(0, 0.3, (60, 20)), 2)
    recording, said = read(lines(ramp))
    check(recording, ramp, None)
    assert "taken as a reading" in said
    check(read(lines(ramp.T))[0], ramp, None)
    check(read(lines([NM, *ramp]))[0], ramp)
    assert read(lines(ramp), count=30)[1] == ""


def test_a_noisy_ramp_is_a_reading_though_it_alone_never_falls(read):
    ramp = NM + np.random.default_rng(0).normal(0, 0.5, (60, 20))
    ramp[1:, 10] = ramp[1:, 9] - 0.1
    ramp[0, 10] = ramp[0, 9] + 0.1
    check(read(ramp, count=30)[0], ramp, None)


def test_three_counts_in_even_steps_are_a_reading(read):
    counts = np.random.default_rng(0).integers(480, 520, (60, 3))
    counts[0] = 495, 500, 505
    with pytest.raises(CameraError, match="--channels all"):
        read(counts)
    check(read(counts, channels="all")[0], counts, None)


def test_uneven_filters(read):
    filters = [415, 445, 480, 515, 555, 590, 630, 680]
    cube = spectra(60, 8)
    check(read(lines([filters, *cube]))[0], cube, filters)
    shuffled = filters[4:] + filters[:4]
    assert "taken as a reading" in read(lines([shuffled, *cube]))[1]
    check(read(lines([shuffled, *cube]), count=30)[0], cube, shuffled)
    rising = np.sort(cube)
    with pytest.raises(CameraError, match="wavelengths or a reading.*--count"):
        read(lines([filters, *rising]))
    check(read(lines([filters, *rising]), count=30)[0], rising, filters)


def test_headings_outweigh_the_shape_of_a_grid(read):
    cube = spectra(16, 16)
    assert read(lines(cube))[0].channels == 1
    recording, said = read(lines(indexed(cube, NM[:16])))
    assert recording.channels == 1 and "looks like wavelengths" in said
    check(read(lines(indexed(cube.T, NM[:16])), channels="all")[0], cube, NM[:16])
    check(read(lines([[f"{nm} nm" for nm in NM[:16]], *cube]))[0], cube, NM[:16])


def test_one_column_under_numeric_headings(read):
    assert "looks like wavelengths" in read(BARE["row"], column=3, scheme="single")[1]
    check(read(BARE["row"], channels="3")[0], CUBE[:, 2], NM[2:3])


def test_dark_columns_and_wavenumbers(read):
    rows = indexed(np.c_[CUBE[0] / 9, CUBE.T], NM)
    recording, said = read(lines([["Wavelength", "Dark", *FRAMES], *rows]))
    check(recording)
    assert "2 ('Dark')" in said
    check(read(lines([["Wavenumber", *FRAMES], *indexed(CUBE.T, NM)]))[0], CUBE, None)


@pytest.mark.parametrize("name", ["unit", "turned"])
def test_gaps_keep_their_places(name, read):
    cube = CUBE.copy()
    cube[7], cube[:, 11], cube[20, 3] = np.nan, np.nan, np.nan
    rows = indexed(cube) if name == "unit" else indexed(cube.T, NM)
    heading = ["frame", *NM] if name == "unit" else ["nm", *FRAMES]
    for blank in ("", "NaN"):
        recording, said = read(lines([heading, *rows]).replace("nan", blank))
        check(recording, cube)
        assert "missing" in said


@pytest.mark.parametrize(
    "text",
    [
        lines([["R", "G", "B"], *RGB]),
        lines([["time", "Blue (V)", "red (V)", "GREEN (V)"], *indexed(RGB[:, [2, 0, 1]])]),
        lines([["adc_g", "adc_b", "adc_r"], *RGB[:, [1, 2, 0]]], ";"),
        "".join(f"B: {b:.0f} G: {g:.0f} R: {r:.0f}\n" for r, g, b in RGB),
    ],
)
def test_colours_by_their_headings(text, read):
    recording, said = read(text)
    check(recording, RGB, None)
    assert not said


def test_other_columns_are_chosen_or_refused(read):
    recording, said = read(lines([["R", "G", "B", "Clear"], *np.c_[RGB, RGB.sum(axis=1)]]))
    check(recording, RGB, None)
    assert "4 ('Clear')" in said
    with pytest.raises(CameraError, match="--channels all.*--column, from: 1, 2, 3"):
        read(lines(RGB))
    log = lines([["lux", "volts", "amps", "hot", "wet", "fan", "lamp", "gain"], *CUBE[:, :8]])
    with pytest.raises(CameraError, match="--channels all"):
        read(log)
    with pytest.raises(CameraError, match="not the masks"):
        read(make_patterns("random", 16, count=30).masks(0, 30).reshape(30, -1))
    check(read(lines(RGB), channels="all")[0], RGB, None)
    check(read(RGB.T, channels=[3, 2, 1])[0], RGB[:, ::-1], None)
    check(read(log, channels="amps,1, 5-6")[0], CUBE[:, [2, 0, 4, 5]], None)
    check(read(HEADED["index"], channels="3-6")[0], CUBE[:, 1:5], NM[1:5])
    check(read(HEADED["turned"], channels="3-6")[0], CUBE[:, 2:6], NM[2:6])


def test_two_bands_are_not_taken_for_pairs(read):
    text = lines([["450 nm", "650 nm"], *RGB[:, :2]])
    with pytest.raises(CameraError, match="--channels all"):
        read(text)
    check(read(text, column="1,2")[0], RGB[:, :2].ravel(), None)
    check(read(text, channels="all")[0], RGB[:, :2], [450, 650])


@pytest.mark.parametrize("turn", [np.array, np.transpose])
def test_arrays_with_wavelengths_beside_them(turn, tmp_path):
    np.savez(tmp_path / "a.npz", counts=turn(CUBE), wavelengths=NM)
    scipy.io.savemat(tmp_path / "a.mat", {"run": {"y": turn(CUBE), "lambda": NM / 1000}})
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["a/y"], file["a/wavelength"], file["b/wavelength"] = turn(CUBE), NM, NM + 1
    for name in ("a.npz", "a.mat", "a.h5:a/y"):
        check(import_readings(f"{tmp_path}/{name}", **RUN))


@pytest.mark.parametrize("rows", [[["frame", *NM], *indexed(CUBE)], indexed(CUBE.T, NM)])
def test_a_workbook(rows, tmp_path, read):
    book = openpyxl.Workbook()
    for row in [["Run 4"], [], *rows]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    check(read(tmp_path / "a.xlsx")[0])


def test_wavelengths_are_given(tmp_path, read):
    (tmp_path / "w.csv").write_text(lines([["pixel", "Wavelength (um)"], *enumerate(NM / 1000)]))
    for given in ("400.5:638", ",".join(map(str, NM)), NM, tmp_path / "w.csv"):
        check(read(CUBE, wavelengths=given)[0])
    check(read(RGB, wavelengths="650,550,450")[0], RGB, [650, 550, 450])


def test_mending_moves_whole_rows(tmp_path):
    marked = CUBE.copy()
    marked[9] = -1
    import_readings(marked, tmp_path / "a.spc", wavelengths=NM, missing=-1, count=30, **RUN)
    mended = import_readings(tmp_path / "a.spc", shift=2, drop_at=[5], insert_at=[8])
    expected = CUBE[[2, 3, 5, 6, 0, 7, 8, 0, *range(10, 60)]]
    expected[[4, 7]] = np.nan
    check(mended, expected)
    swapped = import_readings(mended, swap_pairs=True, channels="2-4")
    check(swapped, expected[np.arange(58) ^ 1, 1:4], NM[1:4])


def test_the_scheme_shows_in_the_sum_of_the_bands(read):
    recording, said = read(HEADED["unit"], scheme=None)
    assert (recording.scheme, recording.measured) == ("pairs", 30)
    assert "--scheme pairs" in said


def test_stored_masks_give_the_count(read):
    masks = make_patterns("random", 16, count=30).masks(0, 30)
    recording, said = read(BARE["column"], masks=masks)
    check(recording)
    assert recording.scheme == "pairs" and "--count" not in said


def test_a_series(tmp_path, read):
    recording, said = read(HEADED["unit"], repeats=3)
    assert (recording.patterns.count, recording.complete, said) == (10, True, "")
    check(recording.pictures()[2], CUBE[40:])
    mended = import_readings(recording, drop_at=[3], insert_at=[50])
    assert (mended.repeats, mended.patterns.count, mended.complete) == (3, 10, True)
    short, said = read(CUBE[:30, 0], repeats=3, count=10)
    assert (short.repeats, short.measured) == (2, 15) and "stopped early" in said
    masks = recording.patterns.masks(0, 10)
    assert read(CUBE[:, 0], masks=masks, repeats=3)[0].scheme == "pairs"
    for table in (RGB, RGB.T):
        series, said = read(table, repeats=3)
        check(series, RGB.T.ravel(), None)
        assert "one picture of the series" in said


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".h5", ".csv"])
@pytest.mark.parametrize(("readings", "wavelengths"), [(CUBE, NM), (RGB, None)])
def test_an_export_imports_again(suffix, readings, wavelengths, tmp_path):
    how = {"channels": "all", "wavelengths": wavelengths, "repeats": 2, "count": 15}
    export(import_readings(readings, **how, **RUN), tmp_path / f"a{suffix}")
    import_readings(tmp_path / f"a{suffix}", tmp_path / "a.spc")
    check(again := load(tmp_path / "a.spc"), readings, wavelengths)
    assert (again.repeats, again.complete) == (2, True)


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ({"channels": "all", "trace": True}, "--trace.*--column"),
        ({"channels": "all", "column": 1}, "only one"),
        ({"channels": "2-99"}, "within 1-20"),
        ({"channels": "2,2"}, "twice"),
        ({"channels": ""}, "takes all"),
        ({"channels": "R,G,B"}, "no column 'R'"),
        ({"wavelengths": "400:5:700"}, "400:700"),
        ({"wavelengths": "nowhere.csv"}, "neither a file"),
        ({"wavelengths": "nan:700"}, "above zero"),
        ({"wavelengths": [400, 500, 600]}, "3 wavelengths for 20 channels"),
        ({"repeats": 0}, "1 picture or more"),
        ({"repeats": 7}, "7 equal pictures.*--count"),
        ({"repeats": 2, "count": 12}, "too many"),
    ],
)
def test_mistakes_are_named(how, cause, read):
    with pytest.raises(CameraError, match=cause):
        read(HEADED["unit"], **how)


def test_too_many_channels(read):
    with pytest.raises(CameraError, match="limit is 16,384"):
        read(np.random.default_rng(0).random((20, MAX_CHANNELS + 1)), count=10)


@pytest.mark.parametrize("seed", range(32))
def test_any_layout_gives_the_cube_back(seed, read):
    random = np.random.default_rng(seed)
    frames, bands = 2 * random.integers(10, 60), random.integers(16, 100)
    cube = np.round(spectra(frames, bands, seed) * random.choice([0.01, 1, 40]), 4)
    x = np.linspace(0, 1, bands)
    nm = np.round(random.uniform(200, 900) + 500 * x - random.uniform(0, 60) * x**2, 2)
    nm = nm[:: random.choice([1, -1])]
    heading = [f"{value}{unit}" for unit in [random.choice(["", " nm", "nm"])] for value in nm]
    rows = [heading, *cube]
    if random.random() < 0.5:
        times = np.round(np.arange(frames) * random.choice([1, 0.25]), 2)
        rows = indexed(rows, [random.choice(["", "wavelength"]), *times])
    if random.random() < 0.5:
        rows = zip(*rows, strict=True)
    text = lines(rows, separator := random.choice([",", ";", "\t"]))
    if separator != "," and random.random() < 0.5:
        text = text.replace(".", ",")
    how = {"count": int(frames // 2)} if random.random() < 0.5 else {}
    check(read(random.choice(["", PREAMBLE]) + text, **how)[0], cube, nm)


def test_a_named_index_vouches_for_the_first_row(read):
    warm = np.round([600, 320, 190] * np.random.default_rng(0).uniform(0.9, 1.1, (60, 1)))
    header = ["frame", "a", "b", "c"]
    recording, said = read(lines([header, *indexed(warm)]), channels="2-4")
    check(recording, warm, None)
    assert said == ""
    assert "taken as a reading" in read(lines(indexed(warm)), channels="2-4")[1]
    with pytest.raises(CameraError, match=r"3 columns of data\. Give --channels"):
        read(lines([header, *indexed(warm)]))
