"""Workbooks, HDF5 and MATLAB 7.3, and the limits on every format."""

import datetime
import io
import struct
import sys
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from camera import CameraError
from camera.errors import CameraWarning
from camera.readers import tables, workbooks
from camera.readers.arrays import load_table, read_array

h5py = pytest.importorskip("h5py")
openpyxl = pytest.importorskip("openpyxl")

VALUES = np.random.default_rng(0).normal(size=20).round(6)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_with_a_title_dates_and_a_gap(tmp_path):
    day = datetime.datetime(2024, 1, 2)
    rows = [["Run 3"], [], ["when", "light"], *([day, value] for value in VALUES)]
    rows[5][1], rows[6][1] = "#N/A", str(VALUES[3])
    path = workbook(tmp_path / "a.xlsx", notes=[["gain", 2]], data=rows)
    with pytest.warns(CameraWarning, match="line 6"):
        found = load_table(path).column("light")
    np.testing.assert_array_equal(found, np.where(np.arange(20) == 2, np.nan, VALUES))


def test_sheets_are_chosen_by_name(tmp_path):
    pasted = [[f"{i};{value}".replace(".", ",")] for i, value in enumerate(VALUES)]
    path = workbook(tmp_path / "a.xlsx", dark=[[v] for v in VALUES], lit=pasted)
    with pytest.raises(CameraError, match="'dark', 'lit'"):
        load_table(path)
    for name in ("dark", "lit"):
        np.testing.assert_array_equal(read_array(f"{path}:{name}"), VALUES)


def test_matlab_73_arrays_have_matlabs_shape(tmp_path):
    stack, sparse = np.arange(24.0).reshape(2, 3, 4), scipy.sparse.csc_matrix(np.eye(2, 3))
    path = tmp_path / "a.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file["run/masks"], file["who"] = stack.T, np.array([[109], [101]], np.uint16)
        file["S/data"], file["S/ir"], file["S/jc"] = sparse.data, sparse.indices, sparse.indptr
        file["S"].attrs["MATLAB_sparse"] = 2
        for name, kind in {"run": "struct", "run/masks": "double", "who": "char"}.items():
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    np.testing.assert_array_equal(read_array(f"{path}:run.masks"), stack)
    np.testing.assert_array_equal(read_array(f"{path}:S"), np.eye(2, 3))
    with pytest.raises(CameraError, match=r"from: S \(2x3\), run.masks \(2x3x4\)\.$"):
        read_array(path)


def test_hdf5_groups_and_records(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["run/y"] = VALUES.reshape(10, 2)
        file["log"] = np.rec.fromarrays([np.arange(20), VALUES], names="t,light")
    np.testing.assert_array_equal(load_table(f"{tmp_path}/a.h5:/run/y").column(2), VALUES[1::2])
    np.testing.assert_array_equal(load_table(f"{tmp_path}/a.h5:log").column("light"), VALUES)


@pytest.mark.parametrize("name", ["link", "raw", "virtual"])
def test_hdf5_never_opens_another_file(tmp_path, name):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["y"] = VALUES
    VALUES.tofile(tmp_path / "other.bin")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["link"] = h5py.ExternalLink(tmp_path / "other.h5", "y")
        file.create_dataset("raw", (20,), "f8", external=[(tmp_path / "other.bin", 0, 160)])
        layout = h5py.VirtualLayout((20,), "f8")
        layout[:] = h5py.VirtualSource(tmp_path / "other.h5", "y", (20,))
        file.create_virtual_dataset("virtual", layout)
    with pytest.raises(CameraError, match="other files|no array named"):
        read_array(f"{tmp_path}/a.h5:{name}")


def test_a_missing_library_names_its_extra(tmp_path, monkeypatch):
    path = workbook(tmp_path / "a.xlsx", data=[[1], [2]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(CameraError, match=r"\.\[xlsx\]"):
        load_table(path)


def npy_header(count):
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (count,)}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue()


@pytest.mark.parametrize("name", ["huge.npy", "lying.npy", "a.npz", "a.h5", "a.mat", "sparse.mat"])
def test_a_false_or_huge_size_takes_no_memory(tmp_path, name):
    (tmp_path / "huge.npy").write_bytes(npy_header(10**12))
    (tmp_path / "lying.npy").write_bytes(npy_header(10**8))
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("y.npy", npy_header(10**8))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("y", (10**6, 10**6), "f8", chunks=(10, 10))
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8))
    element = struct.pack("<II", 15, len(packed)) + packed
    (tmp_path / "a.mat").write_bytes(b"MATLAB 5.0".ljust(124) + b"\0\1IM" + 2 * element)
    sparse = scipy.sparse.csc_array(([1.0], ([0], [0])), shape=(10**9, 10))
    scipy.io.savemat(tmp_path / "sparse.mat", {"S": sparse})
    tracemalloc.start()
    try:
        with pytest.raises(CameraError, match="damaged" if name in "lying.npy a.npz" else "limit"):
            read_array(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


def test_limits_of_tables(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_WORKBOOK_BYTES", 1000)
    with pytest.raises(CameraError, match="Unpacked.*limit"):
        load_table(workbook(tmp_path / "a.xlsx", data=[[1], [2]]))
    monkeypatch.setattr(tables, "MAX_LINE", 100)
    (tmp_path / "a.csv").write_text("1," * 100)
    with pytest.raises(CameraError, match="characters in a line"):
        load_table(tmp_path / "a.csv")
