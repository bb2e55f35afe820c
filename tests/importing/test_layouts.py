from collections import Counter

import numpy as np
import pytest

import camera
from camera import CameraError
from testkit.logs import outcome

pytestmark = pytest.mark.filterwarnings("ignore::camera.CameraWarning")

RANDOM = np.random.default_rng(0)
SPREAD = RANDOM.integers(-40, 40, 32)
PAIRS = 500.5 + np.column_stack([SPREAD, -SPREAD]).ravel()
HOW = {"patterns": "bernoulli", "size": 8, "scheme": "pairs"}


def lines(form, header=None, backwards=False):
    body = [form(k, x) for k, x in enumerate(PAIRS)]
    return "\n".join([header] * bool(header) + body[:: -1 if backwards else 1]) + "\n"


def shuffled(text):
    header, *body = text.splitlines()
    return "\n".join([header, *sorted(body, key=lambda line: line.split(",")[1])]) + "\n"


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (tmp_path / "log.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
        return camera.import_readings(tmp_path / "log.txt", **HOW | options)

    return run


FORMS = {
    "labels": (lines(lambda k, x: f"{'neg' if k % 2 else 'pos'}: {x}"), "'pos' and 'neg'"),
    "complements first": (
        lines(lambda k, x: f"{'pos' if k % 2 else 'neg'}: {PAIRS[k ^ 1]}"),
        "turned round",
    ),
    "frame lines": (lines(lambda k, x: f"Frame {k}\n{x}"), "lines 1 to 128"),
    "progress": (lines(lambda k, x: f"{x}" + "\nFrame 20" * (k == 20)), "lines 1 to 65"),
    "boot noise": (b"\xf0\xfe" + lines(lambda k, x: f"{x}").encode(), "lines 1 to 64"),
    "noise like a mark": (b"\xff\xfe" + lines(lambda k, x: f"{x}").encode(), "lines 1 to 64"),
    "repr": (lines(lambda k, x: repr(x)), "the one column"),
    "bytes": (lines(lambda k, x: repr(f"{x}\r\n".encode())), "the one column"),
    "printed array": (str(PAIRS), "64 readings"),
    "array's repr": (repr(PAIRS), "64 readings"),
    "list of scalars": (repr(list(PAIRS)), "64 readings"),
    "dBm": (lines(lambda k, x: f"{k},{10 * np.log10(x)}", "n,Power (dBm)"), "decibels to power"),
    "dBV in cells": (lines(lambda k, x: f"{20 * np.log10(x)} dBV"), "decibels to voltage"),
    "unit column": (
        lines(lambda k, x: f"{k},{x / 1000},kW" if x > 500 else f"{k},{x},W", "n,power,unit"),
        "column 'power'",
    ),
    "newest first": (
        lines(lambda k, x: f"11:{59 + k // 60 - 1}:{k % 60:02} PM,{x}", "Time,P", True),
        "order of time",
    ),
    "falling index": (lines(lambda k, x: f"{k},{x}", "Sample,P", True), "order of time"),
    "sorted by value": (shuffled(lines(lambda k, x: f"{k},{x}", "Sample,P")), "order of column"),
    "a setting": (lines(lambda k, x: f"10,{x}", "gain,P"), "Passed over column 1 ('gain')"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_readings_and_says_how(read, form):
    text, said = FORMS[form]
    recording = read(text)
    np.testing.assert_allclose(recording.readings, PAIRS)
    assert said in " ".join(recording.source.read_as)


def test_a_lost_line_of_a_record_keeps_its_place(read):
    text = FORMS["labels"][0].splitlines()
    readings = read("\n".join(text[:21] + text[22:])).readings
    np.testing.assert_array_equal(readings, np.where(np.arange(64) == 21, np.nan, PAIRS))


@pytest.mark.parametrize("other", [PAIRS / 200, RANDOM.normal(size=64), RANDOM.permutation(PAIRS)])
def test_two_unlike_columns_bring_a_question(read, other):
    text = lines(lambda k, x: f"{x},{other[k]}", "X,Y")
    with pytest.raises(CameraError, match=r"--column, from: 1 \('X'\), 2 \('Y'\)"):
        read(text, size=16)
    np.testing.assert_array_equal(read(text, column="x").readings, PAIRS)


def test_a_channel_named_1_is_not_the_time_axis(read):
    text = lines(lambda k, x: f"{k * 1e-5},{x}", "x-axis,1\nsecond,Volt")
    np.testing.assert_array_equal(read(text, column=1).readings, PAIRS)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (lines(lambda k, x: f"{k / 4},", "time,value"), {}),
        ("index,light\n0,\n1,\n2,\n", {}),
        (lines(lambda k, x: f"{k / 4}"), {}),
        (lines(lambda k, x: f"{k / 4},{x}"), {"column": 1}),
    ],
)
def test_a_ramp_is_never_the_readings(read, text, options):
    with pytest.raises(CameraError, match="only count up"):
        read(text, **options)


def test_an_abbreviated_array_is_refused(read):
    with pytest.raises(CameraError, match="savetxt"):
        read(repr(RANDOM.random(2000)))


def test_halves_and_planes_in_a_series():
    truth = RANDOM.random((2, 16, 2, 3))  # picture, mask, complement, colour
    stream = truth.transpose(0, 3, 2, 1).ravel()
    recording = camera.import_readings(stream, **HOW, pair_order="halves", planes=3, repeats=2)
    np.testing.assert_array_equal(recording.readings, truth.reshape(64, 3))
    with pytest.raises(CameraError, match="3 equal parts"):
        camera.import_readings(PAIRS, **HOW, planes=3)


def test_most_generated_logs_are_read_at_once_and_none_is_misread(tmp_path):
    counts = Counter(outcome(seed, tmp_path / "log.txt") for seed in range(120))
    assert set(counts) <= {"right", "asked"}
    assert counts["right"] >= 84  # 86 are. The others need the option that their refusal names.


@pytest.mark.parametrize(
    "caption",
    [
        "Frame #{k}",
        "Pattern {k}/64",
        "[{k}/64]",
        "--- {k} ---",
        "-----",
        "10:00:{s:02}",
        "mask({k}):",
    ],
)
@pytest.mark.parametrize("form", ["{caption}\r\n{x}\r", "{x}\n{caption}"])
def test_captions_between_the_readings(read, caption, form):
    text = lines(lambda k, x: form.format(caption=caption.format(k=k + 1, s=k % 60), x=x))
    np.testing.assert_array_equal(read(text).readings, PAIRS)


@pytest.mark.parametrize("units", ["-,s,-", "n/a,ms,counts", "1,s,V", ",s,", "-,sec,arb. units"])
def test_a_row_of_units_is_no_reading(read, units):
    recording = read(lines(lambda k, x: f"{k},{k / 10},{x}", f"n,time,signal\n{units}"))
    np.testing.assert_array_equal(recording.readings, PAIRS)
    assert "column 'signal" in recording.source.read_as[0]


def test_a_spoilt_first_row_is_no_header(read):
    text = lines(lambda k, x: f"{'about ' * (k == 0)}{k / 10},{x}", "time,signal")
    with pytest.warns(camera.CameraWarning, match="line 2"):
        assert "column 'signal'" in read(text).source.read_as[0]
