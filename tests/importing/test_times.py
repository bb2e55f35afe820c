import numpy as np
import pytest

from camera import CameraError, import_readings, load
from camera.errors import CameraWarning

pytestmark = pytest.mark.filterwarnings("error::camera.errors.CameraWarning")

MASKS = {"patterns": "hadamard", "size": 8, "scheme": "single"}
NS = np.round(0.2 + 0.2 * np.arange(20), 1)
COUNTS = np.random.default_rng(0).poisson(np.r_[0, 0, 300 * np.exp(-NS[2:])], (64, 20)) * 1.0


def table(path, header, values=COUNTS, separator=","):
    np.savetxt(path, values, "%g", separator, header=separator.join(header), comments="")
    return path


def check(run, ns=NS, counts=COUNTS):
    assert run.wavelengths is None
    assert np.array(run.channel_times) * 1e9 == pytest.approx(ns)
    assert np.array_equal(run.readings, counts)


@pytest.mark.parametrize(
    "times", ["0.2:4ns", "200ps:4 ns", ",".join(map(str, NS)) + "ns", NS * 1e-9, "file"]
)
def test_given_times(tmp_path, times):
    if isinstance(times, str) and times == "file":
        times = table(tmp_path / "t.csv", ["time (ps)"], NS * 1000)
    check(import_readings(COUNTS, times=times, **MASKS))


@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize("heading", ["{ns} ns", "{ps:.0f}ps", "t={ns}ns", "{ps:.0f} (ps)"])
def test_headings(tmp_path, heading, separator):
    header = ["frame", *(heading.format(ns=t, ps=1000 * t) for t in NS)]
    path = table(tmp_path / "a.csv", header, np.c_[np.arange(64), COUNTS], separator)
    check(import_readings(path, **MASKS))
    check(import_readings(path, channels="4-9", **MASKS), NS[2:8], COUNTS[:, 2:8])


def test_a_column_for_each_frame(tmp_path):
    header = ["Time (ps)", *(f"mask {k}" for k in range(64))]
    check(import_readings(table(tmp_path / "a.csv", header, np.c_[NS * 1000, COUNTS.T]), **MASKS))


def test_a_folder_of_histograms(tmp_path):
    for frame, counts in enumerate(COUNTS):
        table(tmp_path / f"h{frame}.txt", ["Time (ps)", "Counts"], np.c_[NS * 1000, counts])
    check(import_readings(tmp_path, **MASKS))


def test_channels_subset_a_list_and_a_recording():
    run = import_readings(COUNTS, times=NS * 1e-9, channels="3-12", **MASKS)
    check(run, NS[2:12], COUNTS[:, 2:12])
    check(import_readings(run, channels="2-3"), NS[3:5], COUNTS[:, 3:5])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": "1,2,3ns"}, "3 times for 20 channels"),
        ({"times": "4:0.2ns"}, "must rise"),
        ({"times": "0.2:4"}, "no unit"),
        ({"times": "lost.csv"}, "neither a file"),
        ({"times": NS * 1e-9, "channels": "5,4"}, "must rise"),
        ({"times": "0.2:4ns", "wavelengths": "400:700"}, "only one"),
        ({"rebin": 2}, "Give --times"),
        ({"times": "0.2:4ns", "rebin": 0}, "1 channel or more"),
        ({"times": "0.2:4ns", "time_range": "5:9ns"}, "from 0.2 to 4 ns"),
        ({"times": "0.2:4ns", "time_range": "3:1ns"}, "later end"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(CameraError, match=message):
        import_readings(COUNTS, **options, **MASKS)


def test_crop_and_rebin():
    narrow = {"time_range": "1:3.2ns", "rebin": 3}
    expected = [1.2, 1.8, 2.4, 3], COUNTS[:, 4:16].reshape(64, 4, 3).sum(axis=2)
    check(import_readings(COUNTS, times="0.2:4ns", **narrow, **MASKS), *expected)
    check(import_readings(import_readings(COUNTS, times="0.2:4ns", **MASKS), **narrow), *expected)
    with pytest.warns(CameraWarning, match="left out: 2"):
        assert import_readings(COUNTS, times="0.2:4ns", rebin=3, **MASKS).channels == 6


def test_a_sum_hides_neither_a_clipped_nor_a_missing_channel():
    counts = COUNTS.copy()
    counts[5, 3], counts[9, 4] = 255, -1
    options = {"times": "0.2:4ns", "rebin": 4, "full_scale": 255, "missing": -1, "shift": 1}
    with pytest.warns(CameraWarning, match="first 63 masks"):
        run = import_readings(counts, **options, **MASKS)
    assert np.flatnonzero(run.clipped).tolist() == [4]
    assert np.argwhere(np.isnan(run.readings)).tolist() == [[8, 1]]


def test_a_counter_is_not_cropped_since_its_channels_give_the_period():
    run = import_readings(COUNTS, times="0.2:4ns", dead_time="22ns", gate="1ms", **MASKS)
    with pytest.raises(CameraError, match="dead time"):
        import_readings(run, time_range="0.6:4ns")


@pytest.mark.parametrize("suffix", [".csv", ".npz", ".mat", ".h5"])
def test_exports_come_back_whole(tmp_path, suffix):
    run = import_readings(COUNTS, tmp_path / "a.spc", times="0.2:4us", **MASKS)
    load(run.path).export(tmp_path / f"a{suffix}")
    again = import_readings(tmp_path / f"a{suffix}")
    assert again.channel_times == run.channel_times
    assert np.array_equal(again.readings, COUNTS)
