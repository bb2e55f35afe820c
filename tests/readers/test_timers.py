"""Photon timers' files: from ptufile's encoder, or built here as the libraries parse them."""

import io
import struct
import sys
import zipfile

import numpy as np
import pytest

from camera.errors import CameraError, CameraWarning
from camera.readers import timers
from camera.readers.arrays import load_table

ptufile = pytest.importorskip("ptufile")
sdtfile = pytest.importorskip("sdtfile").sdtfile

COUNTS = np.random.default_rng(0).poisson(3, (6, 50))
FRAME = 3000  # laser pulses


def rows(source):
    return np.column_stack(load_table(source).columns)


def header(magic, tags):
    data = magic + b"1.0.00\0\0"
    for name, values in tags.items():
        for index, value in enumerate(values) if isinstance(values, list) else [(-1, values)]:
            kind, form = (0x20000008, "d") if isinstance(value, float) else (0x10000008, "q")
            data += struct.pack(f"<32siI{form}", name.encode(), index, kind, value)
    return data + struct.pack("<32siIq", b"Header_End", -1, 0xFFFF0008, 0)


def ptu(path, starts, lead=0, end=None, mode=3):
    """HydraHarp T3 records: a marker at each start, and soon after it a row of COUNTS."""
    events = [(start, 1 << 31 | 1 << 25) for start in starts] + [(5, 0)] * lead
    for start, counts in zip(starts, COUNTS, strict=False):
        channels = np.repeat(np.arange(50), counts)
        events += [(start + 1 + 2 * k, int(channel) << 10) for k, channel in enumerate(channels)]
    records, wraps = [], 0
    for time, bits in sorted(events + ([(end, 0)] if end else [])):
        if time // 1024 > wraps:
            records.append(0x7F << 25 | time // 1024 - wraps)
            wraps = time // 1024
        records.append(bits | time % 1024)
    tags = {
        "Measurement_Mode": mode,
        "MeasDesc_GlobalResolution": 12.5e-9,
        "MeasDesc_Resolution": 0.25e-9,
        "TTResult_NumberOfRecords": len(records),
        "TTResultFormat_TTTRRecType": 0x01010304,
        "TTResultFormat_BitsPerRecord": 32,
    }
    path.write_bytes(header(b"PQTTTR\0\0", tags) + np.array(records, "<u4").tobytes())
    return path


def phu(path, counts=COUNTS, widths=None):
    curves = np.pad(counts, ((0, 0), (0, 206))).astype("<u4")
    count = len(curves)
    tags = {
        "HistoResult_NumberOfCurves": count,
        "HistResDscr_HWBaseResolution": [1e-12] * count,
        "HistResDscr_MDescResolution": widths or [0.25e-9] * count,
        "HistResDscr_SyncRate": [80_000_120] * count,
        "HistResDscr_HistogramBins": [256] * count,
        "HistResDscr_DataOffset": [0] * count,
    }
    start = len(header(b"PQHISTO\0", tags))
    tags["HistResDscr_DataOffset"] = [start + 1024 * k for k in range(count)]
    path.write_bytes(header(b"PQHISTO\0", tags) + curves.tobytes())
    return path


def sdt(path, blocks, rate=80e6, zipped=False, modules=1):
    """Curves of 64 channels in 16 ns, of which the first five are empty."""
    text = b"*IDENTIFICATION\r\n  ID : SPC Setup & Data File\r\n*END\r\n"
    head, info = np.zeros(1, sdtfile.FILE_HEADER), np.zeros(1, sdtfile.MEASURE_INFO)
    info["tac_r"], info["tac_g"], info["adc_re"] = 64e-9, 4, 64
    info["StopInfo"]["min_sync_rate"] = info["StopInfo"]["max_sync_rate"] = rate
    head["revision"], head["header_valid"], head["no_of_data_blocks"] = 15, 0x5555, len(blocks)
    head["info_offs"], head["info_length"] = head.nbytes, len(text)
    head["meas_desc_block_offs"], head["no_of_meas_desc_blocks"] = head.nbytes + len(text), 1
    head["meas_desc_block_length"] = info.nbytes
    head["data_block_offs"] = head.nbytes + len(text) + info.nbytes
    data = head.tobytes() + text + info.tobytes()
    for number, block in enumerate(blocks):
        body = np.pad(np.atleast_2d(block), ((0, 0), (5, 9))).astype("<u2").tobytes()
        lead = np.zeros(1, sdtfile.BLOCK_HEADER)
        lead["block_length"], lead["block_type"] = len(body), 0x1001 if zipped else 1
        if zipped:
            with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
                archive.writestr("data_block", body)
            body = packed.getvalue()
        lead["lblock_no"] = number % modules << 24 | number + 1
        lead["data_offs"] = len(data) + lead.nbytes
        lead["next_block_offs"] = len(data) + lead.nbytes + len(body)
        data += lead.tobytes() + body
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("kind", ["PicoHarpT3", "GenericT3"])
@pytest.mark.parametrize("at_once", [7, 1 << 20])
def test_what_ptufile_writes_is_cut_at_its_markers(tmp_path, monkeypatch, kind, at_once):
    monkeypatch.setattr(timers, "_RECORDS", at_once)
    path, both = tmp_path / "run.ptu", np.stack([COUNTS, COUNTS[::-1]], axis=1).astype(np.uint16)
    record_type = ptufile.PtuRecordType[kind]
    ptufile.imwrite(path, both[:, None, None], 12.5e-9, 0.25e-9, 1e-3, record_type=record_type)
    np.testing.assert_array_equal(rows(f"{path}:detector1/marker1-2"), COUNTS)
    np.testing.assert_array_equal(rows(f"{path}:detector2/marker1-2"), COUNTS[::-1])
    with pytest.raises(CameraError, match="several arrays.*detector1/marker1 .*detector2/"):
        load_table(path)


@pytest.mark.parametrize("at_once", [1, 5, 1 << 20])
@pytest.mark.parametrize(("markers", "end"), [(7, None), (7, 7.5), (6, 7), (6, 20)])
def test_a_leading_stretch_and_a_last_frame(tmp_path, monkeypatch, at_once, markers, end):
    monkeypatch.setattr(timers, "_RECORDS", at_once)
    starts = [FRAME * k for k in range(1, markers + 1)]
    table = load_table(ptu(tmp_path / "run.ptu", starts, lead=9, end=end and int(end * FRAME)))
    np.testing.assert_array_equal(np.column_stack(table.columns), COUNTS)
    assert (table.names[0], table.names[-1]) == ("0.125 ns", "12.375 ns")
    notes = " ".join(table.notes)
    assert "period is 12.5 ns" in notes and "9 photons before" in notes and "37.5 µs" in notes
    assert ("only ends one" in notes) == (markers == 7)


def test_a_pause_and_a_doubled_marker_are_named(tmp_path):
    paused = [FRAME * k for k in (0, 1, 2, 9, 10, 11, 12)]
    with pytest.warns(CameraWarning, match="longer than usual.*frame 3"):
        np.testing.assert_array_equal(rows(ptu(tmp_path / "run.ptu", paused)), COUNTS)
    doubled = [0, FRAME, FRAME + 900, *(FRAME * k for k in range(2, 6))]
    with pytest.warns(CameraWarning, match="under half.*frame 2"):
        assert np.isnan(rows(ptu(tmp_path / "run.ptu", doubled))[1]).all()


def test_a_file_without_markers_is_one_histogram(tmp_path):
    np.testing.assert_array_equal(rows(ptu(tmp_path / "response.ptu", [10])), COUNTS[:1])


def test_t2_records_are_refused(tmp_path):
    with pytest.raises(CameraError, match="T3 mode"):
        load_table(ptu(tmp_path / "run.ptu", [0, FRAME], mode=2))


def test_a_phu_has_a_curve_for_each_frame(tmp_path):
    path = phu(tmp_path / "run.phu")
    np.testing.assert_array_equal(rows(path), COUNTS)
    np.testing.assert_array_equal(rows(f"{path}:curve2"), COUNTS[1:2])
    assert load_table(path).names[1] == "0.375 ns"
    with pytest.raises(CameraError, match="different channels"):
        load_table(phu(path, widths=[0.25e-9] * 5 + [0.5e-9]))
    with pytest.warns(CameraWarning, match="beyond the laser's period"):
        load_table(phu(path, widths=[0.5e-9] * 6))


def test_a_folder_has_a_curve_in_each_file(tmp_path):
    for number, curve in enumerate(COUNTS):
        phu(tmp_path / f"frame_{number}.phu", curve[None])
    np.testing.assert_array_equal(rows(tmp_path), COUNTS)
    assert load_table(tmp_path).names[0] == "0.125 ns"


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("blocks", [COUNTS, [COUNTS], [COUNTS[:3], COUNTS[3:]]])
def test_an_sdt_has_a_curve_or_a_block_for_each_frame(tmp_path, blocks, zipped):
    table = load_table(sdt(tmp_path / "run.sdt", blocks, zipped=zipped))
    np.testing.assert_array_equal(np.column_stack(table.columns), COUNTS)
    assert table.names[0] == "1.375 ns" and "period is 12.5 ns" in table.notes[-1]


def test_an_sdt_of_two_modules_and_no_period(tmp_path):
    path = sdt(tmp_path / "run.sdt", COUNTS, rate=0, modules=2)
    np.testing.assert_array_equal(rows(f"{path}:module2")[:, 5:55], COUNTS[1::2])
    with pytest.raises(CameraError, match="module1 .3x64., module2"):
        load_table(path)


@pytest.fixture(params=["ptu", "phu", "sdt"])
def whole(request, tmp_path):
    path = tmp_path / f"run.{request.param}"
    if request.param == "ptu":
        return ptu(path, [FRAME * k for k in range(7)])
    return phu(path) if request.param == "phu" else sdt(path, COUNTS)


def test_a_file_that_is_cut_anywhere_is_refused(whole):
    data = whole.read_bytes()
    for size in (*range(20, len(data), 97), len(data) - 1):
        whole.write_bytes(data[:size])
        with pytest.raises(CameraError, match="cut short|damaged"):
            load_table(whole)


def test_a_damaged_header_is_refused(whole):
    data = whole.read_bytes()
    whole.write_bytes(data[:30] + b"\xee" * 80 + data[110:])
    with pytest.raises(CameraError, match="damaged"):
        load_table(whole)


def test_a_missing_library_names_the_extra(whole, monkeypatch):
    for name in ("ptufile", "sdtfile"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(CameraError, match="timers extra"):
        load_table(whole)
