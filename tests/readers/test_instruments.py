"""MATLAB's cells, sound, TDMS, LabVIEW's segments and folders of spectra."""

import struct
import wave

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from camera import CameraError
from camera.errors import CameraWarning
from camera.importing.masks import load_masks
from camera.readers import folders, tdms, wav
from camera.readers.arrays import load_table, read_array

RUNS = np.random.default_rng(0).normal(size=(3, 40)).round(4)
MASKS = np.random.default_rng(1).integers(0, 2, (5, 4, 6)).astype(float)
same = np.testing.assert_array_equal


def save_cells(path, members, version, as_struct=False):
    if version == 5:
        cells = np.empty((1, len(members)), [("y", object)] if as_struct else object)
        for k, member in enumerate(members):
            cells[0, k] = (member,) if as_struct else member
        savemat(path, {"runs": cells})
        return path
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w", userblock_size=512) as file:
        cells = file.create_dataset(
            "runs/y" if as_struct else "runs", (len(members), 1), h5py.ref_dtype
        )
        for k, member in enumerate(members):
            item = file.create_dataset(f"#refs#/{k}", data=np.atleast_2d(member).T)
            item.attrs["MATLAB_class"], cells[k, 0] = np.bytes_("double"), item.ref
        file["runs"].attrs["MATLAB_class"] = np.bytes_("struct" if as_struct else "cell")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return path


@pytest.mark.parametrize("version", [5, 7.3])
@pytest.mark.parametrize("as_struct", [False, True])
def test_cells_and_structs(tmp_path, version, as_struct):
    path = save_cells(tmp_path / "a.mat", RUNS, version, as_struct)
    table = load_table(path)
    same(table.columns, [RUNS.ravel()])
    assert table.runs == 3
    same(read_array(f"{path}:runs" + ("(2).y" if as_struct else "{2}")), RUNS[1])
    table = load_table(save_cells(path, RUNS[0], version, as_struct))
    same(table.columns, RUNS[:1])
    assert table.runs == 1
    same(load_table(save_cells(path, RUNS.T, version, as_struct)).columns, RUNS)
    same(load_masks(save_cells(path, MASKS, version, as_struct), (4, 6), "row", 5), MASKS)
    with pytest.raises(CameraError, match=r"several arrays.*runs[({]2"):
        load_table(save_cells(path, [RUNS[0], RUNS[1, :30]], version, as_struct))
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(CameraError, match="damaged"):
        load_table(path)


def test_axes_of_one():
    for masks in (MASKS[..., None], MASKS[:, None], MASKS.reshape(5, 24, 1)):
        same(load_masks(masks, (4, 6), "row", 5), MASKS)
    same(load_table(RUNS.T[..., None]).columns, RUNS)


def check_refusals(path, module, monkeypatch):
    whole = path.read_bytes()
    with monkeypatch.context() as patch, pytest.raises(CameraError, match="limit"):
        patch.setattr(module, "MAX_CELLS", 50)
        load_table(path)
    for data, cause in (whole[:-6], "cut short"), (b"\0\1" * 99, "damaged"):
        path.write_bytes(data)
        with pytest.raises(CameraError, match=cause):
            load_table(path)


@pytest.mark.parametrize("width", [1, 2, 3])
def test_sound(tmp_path, width, monkeypatch):
    scale = 2 ** (8 * width - 1)
    counts = (RUNS[:2] / 4 * scale).astype(int)
    stored = (counts.T + 128 * (width == 1)).ravel().tolist()
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((2, width, 8000, 0, "NONE", ""))
        file.writeframes(b"".join(n.to_bytes(width, "little", signed=width > 1) for n in stored))
    same(load_table(tmp_path / "a.wav").column("right"), counts[1] / scale)
    check_refusals(tmp_path / "a.wav", wav, monkeypatch)


def test_tdms(tmp_path, monkeypatch):
    nptdms, path = pytest.importorskip("nptdms"), tmp_path / "a.tdms"
    with nptdms.TdmsWriter(path) as writer:
        for half in np.split(RUNS, 2, axis=1):
            writer.write_segment([nptdms.ChannelObject("run", f"ai{k}", half[k]) for k in range(3)])
    table = load_table(path)
    same(table.columns, RUNS)
    assert table.names == ["ai0", "ai1", "ai2"]
    same(read_array(f"{path}:run/ai1"), RUNS[1])
    check_refusals(path, tdms, monkeypatch)


@pytest.mark.parametrize(("separator", "mark"), [("\t", "."), ("\t", ","), (",", ".")])
@pytest.mark.parametrize("timed", [False, True])
def test_labview_segments(tmp_path, separator, mark, timed):
    text = "LabVIEW Measurement|\nWriter_Version|2\nDecimal_Separator|.\n***End_of_Header***|\n"
    for run in RUNS:
        text += "|\nChannels|1|\nSamples|40|\nX0|0.0E+0|\nDelta_X|0.001|\n***End_of_Header***||\n"
        text += "X_Value|Voltage|Comment\n"
        text += "".join(f"{f'{k / 1000:f}' * timed}|{y:f}\n" for k, y in enumerate(run))
    text = text.replace(".", mark).replace("|", separator)
    (path := tmp_path / "a.lvm").write_text(text, newline="\r\n")
    same(read_array(path), RUNS.ravel())
    assert "--repeat 3" in load_table(path).notes[0]
    other = "Current".join(text.rsplit("Voltage", 1))
    for spoilt, cause in (text[:-3], "cut short"), (text[:-99], "cut short"), (other, "other chan"):
        path.write_text(spoilt)
        with pytest.raises(CameraError, match=cause):
            load_table(path)


@pytest.mark.parametrize("row", ["{}\t{}\n", "{},{}\n", "{} nm;{}\n"])
def test_a_folder_of_spectra(tmp_path, row, monkeypatch):
    def save(name, values, first=450.5):
        body = "".join(row.format(first + 10 * k, y) for k, y in enumerate(values))
        (tmp_path / name).write_text("Integration time: 10\nBegin data\n" + body)

    spectra = RUNS.reshape(12, 10)
    for number, values in enumerate(spectra):
        save(f"s{number}.txt", values)
    save("dark.txt", spectra[0])
    table = load_table(tmp_path)
    same(table.columns, spectra.T)
    assert table.names[:2] == ["450.5 nm", "460.5 nm"]
    assert "dark.txt" in table.notes[1]
    for values, first, cause in (
        (spectra[3][:8], 450.5, "cut short"),
        (spectra[3], 451.5, "other w"),
    ):
        save("s3.txt", values, first)
        with pytest.raises(CameraError, match=f"s3.txt.*{cause}"):
            load_table(tmp_path)
    (tmp_path / "s3.txt").unlink()
    save("s12.txt", spectra[0])
    with pytest.warns(CameraWarning, match="s2.txt to s4.txt"):
        load_table(tmp_path)
    monkeypatch.setattr(folders, "MAX_MEMBERS", 5)
    with pytest.raises(CameraError, match="limit"):
        load_table(tmp_path)


@pytest.mark.parametrize("declared", [0, 10, 0x7FFFF000, 0xFFFFFFFF])
def test_a_sound_whose_lengths_were_never_filled_in(tmp_path, declared):
    counts = (RUNS[:2].T * 5000).astype("<i2")
    wavfile.write(path := tmp_path / "a.wav", 8000, counts)
    data = bytearray(path.read_bytes())
    data[4:8] = data[40:44] = declared.to_bytes(4, "little")
    path.write_bytes(data + b"\1")  # and half a sample
    with pytest.warns(CameraWarning, match="not closed"):
        same(load_table(path).columns, counts.T / 2**15)


@pytest.mark.filterwarnings("error")
def test_a_long_sounds_header_and_an_editors_chunk(tmp_path):
    counts = (RUNS[0] * 5000).astype("<i2")
    wavfile.write(path := tmp_path / "a.wav", 8000, counts)
    plain, unknown = path.read_bytes(), b"\xff" * 4
    sizes = b"ds64" + struct.pack("<IQQQI", 28, 164, 80, 40, 0)
    head = b"RF64" + unknown + b"WAVE" + sizes + plain[12:40] + unknown
    path.write_bytes(head + plain[44:] + b"LIST\4\0\0\0INFO")
    same(load_table(path).columns, [counts / 2**15])


def test_a_tdms_file_that_was_not_closed_with_a_time_in_its_groups_name(tmp_path):
    nptdms, path = pytest.importorskip("nptdms"), tmp_path / "a.tdms"
    with nptdms.TdmsWriter(path) as writer:
        writer.write_segment([nptdms.ChannelObject(f"12:3{k}:00", "ai0", RUNS[k]) for k in (0, 1)])
    same(read_array(f"{path}:12:31:00"), RUNS[1])
    data = bytearray(path.read_bytes())
    data[12:20] = b"\xff" * 8
    path.write_bytes(data)
    with pytest.warns(CameraWarning, match="not closed"):
        same(read_array(f"{path}:12:31:00/ai0"), RUNS[1])
