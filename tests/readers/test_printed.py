"""Arrays as NumPy, Python, MATLAB, R and JSON print them."""

import json
import pprint
import random
import warnings

import numpy as np
import pytest

from camera import CameraError
from camera.errors import CameraWarning, Question
from camera.readers.arrays import load_table, read_array, read_source, wavelengths_beside

pytestmark = pytest.mark.filterwarnings("error")
same = np.testing.assert_array_equal


@pytest.fixture
def save(tmp_path):
    def write(text, encoding="utf-8", newline="\n"):
        (tmp_path / "a.txt").write_text(text, encoding, newline=newline)
        return tmp_path / "a.txt"

    return write


def numbers(*shape, seed=0):
    """Of both signs and several lengths, so that NumPy pads them."""
    return np.random.default_rng(seed).integers(-900, 9000, shape) / 8


def matlab(array, between=" ", end="; "):
    return "[" + end.join(between.join(map(str, row)) for row in np.atleast_2d(array)) + "];"


PRINTERS = {
    "str": str,
    "repr": repr,
    "float32": lambda a: repr(a.astype("f4")),
    "list": lambda a: str(a.tolist()),
    "list of arrays": lambda a: repr(list(a)),
    "tuples": lambda a: str(a.tolist()).replace("[", "(").replace("]", ")"),
    "pprint": lambda a: pprint.pformat(a.tolist()),
    "json": lambda a: json.dumps(a.tolist(), separators=",:"),
    "indented json": lambda a: json.dumps(a.tolist(), indent=2),
    "json object": lambda a: json.dumps({"gain": 10, "by": "me [1]", "y": a.tolist()}, indent=1),
    "dict": lambda a: repr({"y": a, "rate": 1e3}),
    "tensor": lambda a: f"tensor({a.tolist()}, device='cuda:0', dtype=torch.float64)",
    "C": lambda a: str(a.tolist()).replace("[", "{").replace("]", "}") + ";",
}
FRONTS = ["", "y = ", "readings: ", "y =\n", "Run 7 of 2024-01-02\ngain = 10\n\ny=", "Out[3]: "]


@pytest.mark.parametrize("printer", PRINTERS)
def test_any_depth_with_any_name(save, printer):
    pick = random.Random(printer)
    for shape in (64,), (40, 2), (3, 30), (4, 5, 6), (2, 3, 4, 5):
        for front in FRONTS:
            values = numbers(*shape, seed=pick.randrange(99))
            text = front + PRINTERS[printer](values) + pick.choice(["", "\n", "\nDone\n"])
            path = save(text, pick.choice(["utf-8-sig", "utf-16"]), pick.choice(["\n", "\r\n"]))
            same(read_array(path), values, text[:200], strict=True)


@pytest.mark.parametrize("between", [" ", ",", ", ", "\t"])
@pytest.mark.parametrize("end", [";", ";\n", "\n", "; % a row\n"])
@pytest.mark.parametrize("shape", [(30, 2), (3, 20), (30, 1)])
def test_matlabs_rows(save, between, end, shape):
    values = numbers(*shape)
    same(read_array(save("y = " + matlab(values, between, end))), np.squeeze(values))


def test_matlabs_long_lines_and_turning(save):
    values = numbers(6, 5)
    same(read_array(save("y = " + matlab(values, end=" ...\n"))), values.ravel())
    same(read_array(save("y = " + matlab(values)[:-1] + "';")), values.T)


def test_consoles(save):
    text = "y =\n\n   1.0e+03 *\n\n  Columns 1 through 2\n\n    1.5000    0.2500\n"
    text += "   -2.0000         0\n\n  Column 3\n\n    0.1250\n       NaN\n\n>> "
    same(read_array(save(text)), [[1500, 250, 125], [-2000, 0, np.nan]])
    same(read_array(save(" [1] 1.5 2.5 0.5\n [4] 7.0  NA\n")), [1.5, 2.5, 0.5, 7, np.nan])


@pytest.mark.parametrize("shape", [(30, 2), (12, 30), (5, 4, 6)])
@pytest.mark.parametrize("form", ["{a}", "{a!r}", "Frame {k}: {a}", "{k} {a}", '{k},"{list}"'])
def test_one_array_for_each_frame(save, shape, form):
    values = numbers(*shape)
    if "list" in form and len(shape) > 2:
        form = "mask = {list}"
    lines = [form.format(k=k, a=a, list=a.tolist()) for k, a in enumerate(values)]
    same(read_array(save("Starting\n" + "\n".join(lines) + "\n")), values)


@pytest.mark.parametrize("as_lines", [False, True])
def test_records_are_a_table(save, as_lines):
    values = numbers(20)
    records = [{"at": f"10:00:{k:02}", "n": k, "light": y} for k, y in enumerate(values.tolist())]
    del records[3]["light"]
    table = load_table(save("\n".join(map(json.dumps, records if as_lines else [records]))))
    same(table.column("light"), np.where(np.arange(20) == 3, np.nan, values))
    assert table.data_columns() == [2]


def test_several_names_bring_a_question(save):
    y, masks = numbers(6), numbers(6, 4)
    path = save(f"y = {y!r}\nPhi = {matlab(masks)}\nwl = [400, 500, 600]\n")
    with pytest.raises(Question, match=r"y \(6\), Phi \(6x4\)"):
        read_array(path)
    same(read_array(f"{path}:Phi"), masks)
    same(wavelengths_beside(f"{path}:y")[0], [400, 500, 600])


def test_odd_cells_keep_their_places(save):
    text = "[None, 1.5, nan, '2.5', null, b'7\\r\\n', True, 'timeout', np.float64(3)]"
    same(read_array(save(text)), [np.nan, 1.5, np.nan, 2.5, np.nan, 7, 1, np.nan, 3])
    field = numbers(20) + 1j * numbers(20, seed=1)
    for text in str(field), repr(field), str(field.tolist()):
        same(read_source(save(text), "readings", allow_complex=True), field)


@pytest.mark.parametrize("printer", ["str", "list", "indented json", "json object"])
@pytest.mark.parametrize("shape", [(40,), (20, 2), (10, 2, 3)])
def test_a_cut_never_leaves_a_wrong_number(save, printer, shape):
    values = numbers(*shape)
    text = PRINTERS[printer](values)
    for end in range(len(text) // 2, len(text) - 3, 7):
        with pytest.warns(CameraWarning, match="cut short"):
            found = read_array(save(text[:end]))
        same(found, values[: len(found)])
        assert len(found) > len(values) // 4


@pytest.mark.parametrize("shape", [(2000,), (1000, 2), (3, 500), (20, 20, 20)])
@pytest.mark.parametrize("printer", [str, repr])
def test_an_abbreviation_is_refused(save, shape, printer):
    with pytest.raises(CameraError, match="savetxt"):
        read_array(save(printer(np.random.default_rng(0).normal(size=shape) * 1e-7)))


def test_ragged_rows_are_refused(save):
    with pytest.raises(CameraError, match="row 2 has 1 entries"):
        read_array(save("[[1, 2], [3], [4, 5]]"))


@pytest.mark.parametrize(
    "form", ["[{k}] {y}", "y[{k}] = {y}", "[INFO] {y}", "[10:00:{k:02}] {y}", "({k}, {y})", "[{y}]"]
)
def test_brackets_in_a_log_are_no_array(save, form):
    values = numbers(30)
    text = "range: [0, 5]\n" + "".join(form.format(k=k, y=y) + "\n" for k, y in enumerate(values))
    with warnings.catch_warnings(action="ignore"):
        same(read_array(save(text)), values)


def test_damage_gives_numbers_or_a_message(save):
    pick = random.Random(0)
    for _ in range(300):
        text = list(pick.choice(list(PRINTERS.values()))(numbers(3, 2, 4)))
        for _ in range(pick.randint(1, 4)):
            text[pick.randrange(len(text))] = pick.choice([*"[](){},;:\n'\"#.", "", "..."])
        with warnings.catch_warnings(action="ignore", category=CameraWarning):
            try:
                assert read_array(save("".join(text))).size
            except CameraError as error:
                assert "damaged" not in str(error), "".join(text)
