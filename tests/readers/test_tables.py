"""Text tables as people save them. Every form of the same readings must give the same numbers."""

import random
import warnings

import numpy as np
import pytest

from camera import CameraError
from camera.errors import CameraWarning
from camera.readers import tables
from camera.readers.arrays import load_table, read_array

pytestmark = pytest.mark.filterwarnings("error")

VALUES = np.round(np.random.default_rng(1).uniform(-3, 3, 40), 4)
TEXTS = [f"{value:.4f}" for value in VALUES]
NAN = np.nan


@pytest.fixture
def save(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return tmp_path / "a.csv"

    return write


def rows(form, texts=TEXTS):
    """{i} is the index, {v} the reading, {c} the reading with a decimal comma, {t} a time."""
    return "".join(
        form.format(i=i, v=v, c=v.replace(".", ","), t=f"{(i - 9) * 1e-3:.3e}") + "\n"
        for i, v in enumerate(texts)
    )


def readings(source):
    table = load_table(source)
    (index,) = table.data_columns()
    return table.columns[index]


TEKTRONIX = ["Record Length,4.0e+01,", "Sample Interval,1.0e-03,", "Source,CH1,", ",,"]
FORMS = {
    "bare": rows("{v}"),
    "no last line feed": rows("{v}").strip(),
    "header": "reading\n" + rows("{v}"),
    "decimal commas": rows("{c}"),
    "decimal commas under a header with a unit": "U, V\n" + rows("{c}"),
    "quoted decimal commas": "n,U\n" + rows('{i},"{c}"'),
    "semicolons": "Nr;Spannung\n" + rows("{i};{c}"),
    "tabs": rows("{i}\t{c}"),
    "bars": rows("{i} | {v}"),
    "spaces": "# index value\n" + rows("  {i}   {v}"),
    "spaces and decimal commas": rows("{i} {c}"),
    "sep line": "sep=;\n" + rows("{i};{v}"),
    "trailing separators": "a,b,,\n" + rows("{i},{v},,") + ",,,\n",
    "one column with trailing commas": rows("{v},"),
    "all quoted": rows('"{i}","{v}"'),
    "comments": "% made by hand\n"
    + rows("{v} # fine", TEXTS[:9])
    + "# 2 of 2\n"
    + rows("{v}", TEXTS[9:]),
    "double spaced": rows("{v}\r\r"),
    "title": "Run 7, 2024\n\nindex,volts\n\n" + rows("{i},{v}"),
    "dates": "when,U\nGain,10\n" + rows("2024-01-02 10:00:{i:02},{v}") + "Total,3.5\n",
    "dates with spaces": rows("02.01.2024 10:00:{i:02} {c}"),
    "notes": rows('{i},{v},"a, b"').replace("a, b", "two\nlines", 1),
    "units": rows("{v} mV"),
    "attached units": rows("{i},{v}µA"),
    "unicode minus": rows("{v}").replace("-", "\u2212"),
    "footer": rows("{i},{v}") + "\nMean,0.3\nSaved by scope 2\n",
    "footer of one column": rows("{v}") + "Done\n",
    "row": ",".join(TEXTS),
    "row with a name": "y;" + ";".join(TEXTS).replace(".", ",") + ";\n",
    "row of spaces": " ".join(TEXTS) + "\n",
    "list": str(VALUES.tolist()),
    "pandas series": ",0\n" + rows("{i},{v}"),
    "arduino": "10:00:00.001 -> Camera v1.2\n10:00:00.002 -> Baud: 9600\n"
    + rows("10:00:01.{i:03} -> {v}"),
    "arduino labels": "Gain: 2\n" + rows("Sensor value: {v}"),
    "arduino words": "Gain 2\n" + rows("Light {v}"),
    "arduino plotter": rows("mask:{i},light:{v}"),
    "arduino numbered": rows("Reading {i}: {v}"),
    "tektronix": "".join(
        f"{side},{line},\n"
        for side, line in zip(TEKTRONIX + [",,"] * 36, rows("{t},{v}").split(), strict=True)
    ),
    "tektronix preamble": "Model,MSO54\nRecord Length,40\n\nTIME,CH1\n" + rows("{t},{v}"),
    "rigol": "X,CH1,Start,Increment,\nSequence,Volt,-6.0e-03,1.0e-05\n" + rows("{i},{v},"),
    "keysight": "x-axis,1\nsecond,Volt\n" + rows("{t},{v}"),
    "labview": "LabVIEW Measurement\t\nWriter_Version\t2\nDecimal_Separator\t,\n"
    "Time\t10:00:00,5\n***End_of_Header***\t\n\nSamples\t40\t\nX0\t0,0E+0\t\n"
    "***End_of_Header***\t\t\nX_Value\tVoltage\tComment\n" + rows("\t{c}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_readings(save, form):
    np.testing.assert_array_equal(readings(save(FORMS[form])), VALUES)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
def test_encodings_and_line_ends(save, encoding, ending):
    text = "n;Stärke (µA)\n" + rows("{i};{c}")
    table = load_table(save(text.replace("\n", ending), encoding))
    np.testing.assert_array_equal(table.column("stärke"), VALUES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"1,234.5"\n"987.25"\n', [1234.5, 987.25]),
        ("1.234,5\n987,25\n", [1234.5, 987.25]),
        ("1,234,567\n2,345,678\n12,345\n", [1234567, 2345678, 12345]),
        ("1 234,5\n987,25\n1 034,5\n", [1234.5, 987.25, 1034.5]),
        ("1'234.5\n1\u202f034.5\n", [1234.5, 1034.5]),
        ("950 mV\n1.2 V\n800 µV\n0\n", [0.95, 1.2, 0.0008, 0]),
        ("950m\n1.2\n3k\n", [0.95, 1.2, 3000]),
        ("7.5\n(12.5)\n3.25-\n", [7.5, -12.5, -3.25]),
        ("1.5D+02\n+.5\n5.\n", [150, 0.5, 5]),
        ("0,512\n1,498\n2,530\n3,501\n", [512, 498, 530, 501]),
    ],
)
def test_spellings_of_numbers(save, text, expected):
    np.testing.assert_array_equal(readings(save(text)), expected)


@pytest.mark.parametrize("mark", ",.")
def test_thousands_are_told_by_their_neighbours(save, mark):
    with pytest.warns(CameraWarning, match="is read as 1012"):
        found = readings(save(f"987\n1{mark}012\n995\n1{mark}203\n"))
    np.testing.assert_array_equal(found, [987, 1012, 995, 1203])


def test_an_ambiguous_comma_is_the_users_choice(save):
    path = save("512,498\n430,611\n505,377\n")
    with pytest.raises(CameraError, match="decimal-comma.*decimal-point.*comma-separated"):
        load_table(path)
    assert read_array(f"{path}:decimal-comma")[0] == 512.498
    assert read_array(f"{path}:decimal-point")[0] == 512498
    assert read_array(f"{path}:comma-separated")[0].tolist() == [512, 498]


def test_a_name_settles_a_comma_but_a_banner_does_not(save):
    assert readings(save("U (V)\n5,12\n4,98\n")).tolist() == [5.12, 4.98]
    with pytest.raises(CameraError, match="one number or two"):
        load_table(save("Starting scan\n5,12\n4,98\n"))


def test_many_pairs_of_counts_are_columns(save):
    pairs = np.random.default_rng(0).integers(100, 999, (200, 2))
    np.testing.assert_array_equal(read_array(save("".join(f"{a},{b}\n" for a, b in pairs))), pairs)


@pytest.mark.parametrize(
    "bad", ["", "NaN", "#N/A", "ovf", "5#2", "oops", "9.9E+37", "12m", "1_0", "5\0"]
)
@pytest.mark.parametrize("form", ["{v}", "{i},{v}", "{i} {v}", "10:00:00.000 -> {v}"])
def test_a_bad_reading_keeps_its_place(save, form, bad):
    with pytest.warns(CameraWarning, match="missing, on line 8"):
        found = readings(save("light\n" + rows(form, [*TEXTS[:6], bad, *TEXTS[7:]])))
    np.testing.assert_array_equal(found, np.where(np.arange(40) == 6, NAN, VALUES))


@pytest.mark.parametrize("form", ["{v}", "{i},{v}", "{v}\r\r"])
def test_the_first_and_last_readings_may_be_missing(save, form):
    with pytest.warns(CameraWarning, match="missing"):
        found = readings(save("y\n" + rows(form, ["nan", *TEXTS[1:9], "", "", *TEXTS[11:], "nan"])))
    assert np.flatnonzero(np.isnan(found)).tolist() == [0, 9, 10, 40]


def test_another_quantity_is_not_converted(save):
    with pytest.warns(CameraWarning, match="line 2"):
        np.testing.assert_array_equal(readings(save("1 V\n2 mA\n3 V\n")), [1, NAN, 3])


def test_an_index_shows_that_an_empty_row_is_no_reading(save):
    text = rows("{i},{v}").replace("\n7,", "\n,\n7,").replace("\n9,", "\n\n9,")
    np.testing.assert_array_equal(readings(save(text)), VALUES)


def test_a_jump_in_the_index_is_reported(save):
    with pytest.warns(CameraWarning, match="from 6 to 8 on line 8"):
        load_table(save(rows("{i},{v}").replace(f"\n7,{TEXTS[7]}", "")))


@pytest.mark.parametrize("form", ["{v}", "{i},{v}", "{v} mV", "{i};{c}"])
@pytest.mark.parametrize("cut", [2, 3, 6])
def test_a_last_line_cut_short_is_dropped(save, form, cut):
    with pytest.warns(CameraWarning, match="cut short.*line 40"):
        found = readings(save(rows(form)[:-cut]))
    np.testing.assert_array_equal(found, VALUES[:-1])


@pytest.mark.parametrize("above", ["0\n", "512\n3\nStarting\n", "y\nabout 1.5\n", "y\n5#2\n"])
def test_numbers_that_precede_the_readings(save, above):
    with pytest.warns(CameraWarning, match="header"):
        np.testing.assert_array_equal(readings(save(above + rows("{v}"))), VALUES)


def test_a_total_without_a_word_is_left_out(save):
    with pytest.warns(CameraWarning, match="left out on line 41"):
        np.testing.assert_array_equal(readings(save(rows("{i},{v}") + ",12.5\n")), VALUES)


def test_a_grid(save, tmp_path):
    grid = np.random.default_rng(0).normal(size=(16, 16))
    np.savetxt(tmp_path / "a.txt", grid, fmt="%26.18e", newline="\r\n")
    np.testing.assert_array_equal(read_array(tmp_path / "a.txt"), grid)


def test_columns_by_name_and_number(save):
    table = load_table(save("Date,Time,CH1,CH1\n,s,V,mV\n" + rows("2024-01-02,{t},{v},7")))
    assert table.names == ["Date", "Time (s)", "CH1 (V)", "CH1 (mV)"]
    assert table.data_columns() == [2, 3]
    assert table.column(3) is table.column("3") is table.column("CH1 (V)")
    for key, cause in [("ch1", "Several"), (0, "no column"), (1, "no numbers")]:
        with pytest.raises(CameraError, match=f"{cause}.*3 CH1"):
            table.column(key)


@pytest.mark.parametrize("text", ["", "\n\n", "only words\n", "\0\1\2\0\0\7"])
def test_what_is_no_table_is_refused(save, text):
    with pytest.raises(CameraError):
        load_table(save(text))


def test_blocks_join_without_a_seam(save, monkeypatch):
    monkeypatch.setattr(tables, "BLOCK_SIZE", 997)
    texts = ["" if i % 97 == 50 else TEXTS[i % 40] for i in range(3000)]
    with pytest.warns(CameraWarning, match="lines 51, 148"):
        found = readings(save(rows("{v}\r", texts), "utf-16"))
    np.testing.assert_array_equal(found, [float(text or "nan") for text in texts])


def test_random_dialects_round_trip(save):
    pick = random.Random(0)
    for _ in range(60):
        separator, decimal = pick.choice([",.", ";,", ";.", "\t.", "\t,", " .", " ,", "|."])
        style = pick.choice(["{:.2f}", "{:.6e}", "{!r}", '"{:.4f}"', "{:+.5f} V"])
        shape = pick.randint(20, 60), pick.randint(1, 4)
        values = np.random.default_rng(pick.randrange(999)).normal(size=shape) * 50
        cells = [[style.format(value) for value in row] for row in values.tolist()]
        lines = [separator.join(row).replace(".", decimal) for row in cells]
        lines[:0] = pick.choice([[], ["# run 5"], [separator.join("abcd"[: shape[1]])]])
        found = load_table(save(pick.choice(["\n", "\r\n"]).join([*lines, ""])))
        expected = [[float(cell.strip('" V')) for cell in row] for row in cells]
        np.testing.assert_array_equal(np.transpose(found.columns), expected, str(lines[:3]))


def test_damage_gives_a_table_or_a_message(tmp_path):
    pick = random.Random(0)
    pieces = [bytes([byte]) for byte in b'\n\r\t ,;."#:-e019\xff\0'] + [b"", b"nan", b"\n\n"]
    for _ in range(400):
        data = bytearray(pick.choice(list(FORMS.values())).encode()[: pick.choice([9, 40, 200])])
        for _ in range(pick.randint(1, 8)):
            place = pick.randrange(len(data) + 1)
            data[place : place + pick.randint(0, 3)] = pick.choice(pieces)
        (tmp_path / "a.csv").write_bytes(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CameraWarning)
            try:
                table = load_table(tmp_path / "a.csv")
            except CameraError:
                continue
        assert len(table.names) == len(table.columns), data
        assert table.data_columns(), data


def test_a_real_logger_file(shared):
    path = shared / "real" / "tablet-trace" / "trace.csv"
    table = load_table(path)
    assert table.data_columns() == [0]
    expected = np.loadtxt(path, delimiter=",", skiprows=1, usecols=0)
    np.testing.assert_array_equal(table.column("light"), expected)
