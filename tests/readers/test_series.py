"""A folder's files go in the order of time, or the user is asked."""

import os
import random
from datetime import datetime, timedelta

import numpy as np
import pytest
from PIL import Image

from camera.errors import CameraWarning, Question
from camera.importing.masks import load_masks
from camera.readers.arrays import load_table

pytestmark = pytest.mark.filterwarnings("error")
COUNT = 30


def write(folder, names, is_copy=True):
    """File k holds k. A copy's files all have one time."""
    folder.mkdir(exist_ok=True)
    for k, name in enumerate(names):
        (folder / name).write_text(f"400.5\t{k}\n500.5\t{k}.5\n600.5\t{k}.25\n")
        os.utime(folder / name, (0, 1e9 + k * (not is_copy)))
    return folder


def order(source):
    return load_table(source).columns[0].tolist()


NAMES = {
    "quarters": lambda k: f"t_{k / 4}s.csv",
    "shortest": lambda k: f"t_{k / 4:g}.csv",
    "twentieths": lambda k: f"{k / 20}.csv",
    "commas": lambda k: f"z={k / 8:g}mm.csv".replace(".", ",", k % 8 > 0),
    "p for the point": lambda k: f"d_{k / 4}".replace(".", "p") + ".txt",
    "through zero": lambda k: f"delay_{(k - 12) / 4}ps.csv",
    "exponents": lambda k: f"t_{k * 2.5e-5:g}.csv",
    "hyphens": lambda k: f"scan-{k}.csv",
    "two counters": lambda k: f"scan_{k // 12}.{k % 12 + 1}.csv",
    "a browser's": lambda k: f"spectrum ({k}).csv" if k else "spectrum.csv",
    "Explorer's": lambda k: f"run 3 ({k + 1}).csv" if k else "run 3.csv",
    "as a suffix": lambda k: f"spectrum.{k:03}",
    "nanoseconds": lambda k: f"{1_700_000_000_000_000_000 + 7 * k}.txt",
}


@pytest.mark.parametrize("kind", NAMES)
def test_numbers_in_names(tmp_path, kind):
    assert order(write(tmp_path, map(NAMES[kind], range(COUNT)))) == [*range(COUNT)]


STAMPS = [
    "%Y-%m-%d_%H-%M-%S",
    "%d-%m-%Y_%H-%M-%S",
    "%d.%m.%Y %H.%M.%S",
    "%d.%m.%y_%H%M%S",
    "%m-%d-%Y %I-%M-%S %p",
    "%Y-%m-%d at %I.%M.%S %p",
    "%Y%m%d_%I%M%S%p",
    "%d%m%Y_%H%M%S",
    "%d%m%y-%H%M%S",
    "%d%m%Y%H%M%S",
    "%H-%M-%S_%d-%m-%Y",
    "%d-%b-%Y %H_%M_%S",
    "%B %d %Y %Hh%Mm%Ss",
    "%a %d%b%y %H%M%S",
    "%H-%M-%S-%f",
    "%H%M%S",
    "%I-%M-%S %p",
    "%I_%M_%S",
]
TURNS = ["2025-12-31 23:59", "2026-01-31 23:59", "2026-03-04 11:59", "2026-03-04 12:59"]


@pytest.mark.parametrize("stamp", STAMPS)
@pytest.mark.parametrize("turn", [*TURNS, "2026-02-01 23:59", "2026-09-30 09:59"])
def test_dates_and_clocks(tmp_path, stamp, turn):
    pick = random.Random(stamp + turn)
    seconds = np.cumsum([pick.uniform(2, 7) for _ in range(COUNT)])
    times = [datetime.fromisoformat(turn) + timedelta(seconds=each) for each in seconds]
    front = pick.choice(["", "s_", "USB2F0417_"])
    assert order(write(tmp_path, [f"{front}{t:{stamp}}.txt" for t in times])) == [*range(COUNT)]


@pytest.mark.parametrize(
    ("names", "answer", "other"),
    [
        (["01-02-2026.txt", "01-03-2026.txt", "05-02-2026.txt"], "month-first", [0, 2, 1]),
        (["s_1.8.txt", "s_1.9.txt", "s_1.10.txt"], "counters", [2, 0, 1]),
        (["s.txt", "s_1.txt", "s_2.txt"], "all", [1, 2]),
    ],
)
def test_two_readings_of_the_names_bring_a_question(tmp_path, names, answer, other):
    with pytest.raises(Question) as asked:
        order(write(tmp_path, names))
    found = {
        way["source"].split(":")[-1]: order(way["source"]) for way in asked.value.choices.values()
    }
    assert found.pop(answer) == [0, 1, 2]
    assert list(found.values()) == [other]
    assert order(f"{tmp_path}:{answer}/2") == [0, 1, 2]


def test_a_stray_copy_is_asked_about(tmp_path):
    write(tmp_path, [*(f"s{k}.txt" for k in range(9)), "s3 - Copy.txt"])
    with pytest.raises(Question, match="s3 - Copy.txt may be a frame"):
        order(tmp_path)
    assert order(f"{tmp_path}:numbered") == [*range(9)]


def test_the_files_own_times_show_a_clock_that_wrapped(tmp_path):
    write(tmp_path, [f"s{(57 + k) % 60:02}.txt" for k in range(6)], is_copy=False)
    with pytest.raises(Question, match="did not start with s00.txt"):
        order(tmp_path)
    assert order(f"{tmp_path}:by-time") == [*range(6)]


def test_pictures_of_masks_go_in_the_same_order(tmp_path):
    masks = np.random.default_rng(0).integers(0, 256, (COUNT, 4, 4), np.uint8)
    for k, mask in enumerate(masks):
        Image.fromarray(mask).save(tmp_path / (f"mask ({k}).png" if k else "mask.png"))
    np.testing.assert_array_equal(load_masks(tmp_path, None, "row", COUNT), masks)


@pytest.mark.parametrize("bands", [12, 2048])
def test_a_jazs_calibration_is_no_part_of_its_spectrum(tmp_path, bands):
    spectra = np.random.default_rng(0).random((4, bands)).round(4)
    for k, spectrum in enumerate(spectra):
        text = "Jaz Absolute Irradiance File\n+++++\nIntegration Time (usec): 50000\n"
        text += ">>>>>Begin Processed Spectral Data<<<<<\nW\tD\tS\tP\n"
        text += "".join(f"{340.5 + n}\t90.5\t{900 * y:f}\t{y}\n" for n, y in enumerate(spectrum))
        text += ">>>>>End Processed Spectral Data<<<<<\n>>>>>Begin Calibration Data<<<<<\n"
        text += "[uJoule/count]\n" + "1.234567e-06\n" * bands + ">>>>>End Calibration Data<<<<<\n"
        (tmp_path / f"OUTPUTFILE{k:04}.JazIrrad").write_text(text)
    table = load_table(f"{tmp_path}:P")
    np.testing.assert_array_equal(table.columns, spectra.T)
    assert table.names[0] == "340.5 nm"


def test_a_fault_of_every_file_is_not_told_for_each(tmp_path):
    for k in range(COUNT):
        (tmp_path / f"{k}.txt").write_text(f"400\t{k}\n500\tnan\n600\t{k + 0.5}\n700\t{k}\n")
    with pytest.warns(CameraWarning) as raised:
        assert order(tmp_path) == [*range(COUNT)]
    assert len(raised) == 2
