"""Pictures, numbers, files and remedies, against the commands that the page shows for them."""

import base64
import io
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import camera
from hardware import SimulatedRig
from testkit import kinds

SHOWN = [
    ("wedge.spc", {"method": "tv", "first": 400, "dark": "dark.spc", "flat": "flat.spc"}),
    ("wedge.spc", {"error_map": True, "blur": 0.5}),
    ("series.spc", {"channel": 1}),
    ("cube.spc", {"channel": 4, "no_repairs": True}),
    ("dyes.spc", {"map": "lifetime", "laser_period": "12.8ns"}),
    ("field.spc", {"map": "phase"}),
]
SHOWN[1:] = [pytest.param(*each, marks=pytest.mark.slow) for each in SHOWN[1:]]


def opened(server, name, wishes):
    server.do("open", name=name)
    look = server.looked("wish", **wishes)
    assert look["picture"]["error"] is None
    return look


def downloaded(server, what, ending):
    file = server.do("download", what=what, ending=ending)
    return file, base64.b64decode(file["data"])


@pytest.mark.parametrize(("name", "wishes"), SHOWN, ids=str)
def test_the_values_on_the_screen_and_in_a_download_are_the_command_s(server, paste, name, wishes):
    look = opened(server, name, wishes)
    paste(look["command"])
    file, data = downloaded(server, "picture", ".npy")
    paste(file["command"])
    values = np.load(file["name"])
    np.testing.assert_allclose(
        np.load(io.BytesIO(data)), values, rtol=1e-3, atol=1e-5 * np.nanmax(values)
    )
    picture = look["picture"]
    plane = server.request(f"/plane/{picture['serial']}/{picture['pictures'] - 1}")[1]
    values = values[-1] if picture["pictures"] > 1 else values
    values = values[..., wishes["channel"]] if "channel" in wishes else values
    scale = 1e9 if picture["bar"]["unit"] == "ns" else 1
    on_screen = np.frombuffer(plane, "<f4", 32 * 32)
    np.testing.assert_allclose(on_screen, scale * values.ravel(), rtol=1e-3, atol=1e-4)
    assert picture["bar"]["low"] < np.nanmean(on_screen) < picture["bar"]["high"]


@pytest.mark.parametrize(("name", "wishes"), SHOWN, ids=str)
def test_the_numbers_are_those_of_spc_measure(server, paste, name, wishes):
    opened(server, name, wishes)
    marks = {"region": [7, 7, 5, 4], "line": [4, 8, 14, 10], "edge": [3, 4, 12, 12]}
    for kind, at in list(marks.items())[: 3 if "blur" in wishes else 1]:
        look = server.looked("mark", kind=kind, at=at)
        printed = [" ".join(line.split()) for line in paste(look["measuring"]).splitlines()]
        rows = [" ".join(row) for row in look["measured"]["rows"]]
        assert len(rows) > 1 and set(rows) <= set(printed)
        assert look["measured"]["is_excerpt"] == any(line.startswith("More") for line in printed)
        for plot in look["measured"]["plots"]:
            assert all(
                len(row) == len(plot["places"]) for c in plot["curves"] for row in c["values"]
            )
    server.looked("mark", kind="line", at=[4, 8, 14, 10])
    file, data = downloaded(server, "measured", ".csv")
    paste(file["command"])
    assert data == Path(file["name"]).read_bytes()


def test_each_file_that_is_offered_can_be_saved_and_has_a_name_of_its_own(server, paste):
    names = []
    for name, wishes in [("field.spc", {}), ("wedge.spc", {}), ("wedge.spc", {"method": "linear"})]:
        formats = opened(server, name, wishes)["picture"]["formats"]
        assert (".csv" in formats) == (".tif" in formats) == (name == "wedge.spc")
        for what, ending in [*(("picture", each) for each in formats), ("report", ".pdf")]:
            names.append(downloaded(server, what, ending)[0]["name"])
    assert len(set(names)) == len(names)
    for what, ending in ("report", ".pdf"), ("readings", ".csv"):
        file = downloaded(server, what, ending)[0]
        paste(file["command"])
        assert Path(file["name"]).is_file()


@pytest.mark.slow
def test_a_download_arrives_though_other_pictures_are_asked_for(server):
    for head_start in 0.2, 1, 5:  # The second request may overtake the first, on a busy machine.
        server.do("open", name="series.spc")
        server.do("wish", error_map=True)
        with ThreadPoolExecutor() as pool:
            download = pool.submit(downloaded, server, "picture", ".npy")
            time.sleep(head_start)
            assert server.looked("open", name="cube.spc")["picture"]["width"] == 32
        if not (name := download.result()[0]["name"]).startswith("cube"):
            break
    assert name == "series-wavelet-error.npy"


def test_a_pixel_gives_its_spectrum_and_its_brightness_over_time(server):
    server.do("open", name="cube.spc")
    (plot,) = server.looked("mark", kind="pixel", at=[3, 25])["measured"]["plots"]
    assert (plot["across"], plot["places"]) == ("Wavelength (nm)", [400, 450, 500, 550, 600])
    np.testing.assert_allclose(plot["curves"][0]["values"][0], np.linspace(0.3, 1.1, 5), atol=0.02)
    table = np.loadtxt(
        io.BytesIO(downloaded(server, "measured", ".csv")[1]), delimiter=",", skiprows=1
    )
    np.testing.assert_allclose(table.T, [plot["places"], plot["curves"][0]["values"][0]], 1e-6)
    assert "no pixel" in server.looked("mark", kind="pixel", at=[-1, 0])["measured"]["error"]
    server.do("open", name="series.spc")
    over_time = server.looked("mark", kind="pixel", at=[3, 25])["measured"]["plots"][-1]
    assert [curve["name"] for curve in over_time["curves"]] == [
        "brightness",
        "red",
        "green",
        "blue",
    ]
    server.do("open", name="dyes.spc")
    (plot,) = server.looked("mark", kind="pixel", at=[8, 8])["measured"]["plots"]
    assert plot["across"] == "Time (ns)" and plot["places"][0] == pytest.approx(0.1)


def test_each_recording_starts_afresh_and_follows_its_file(server, folder):
    server.do("open", name="broken.spc")
    assert "broken.spc" in server.looked("wish", method="tv")["picture"]["error"]
    shutil.copy(folder / "dark.spc", folder / "changing.spc")
    look = server.looked("open", name="changing.spc")
    assert look["wishes"]["method"] == "wavelet" and look["picture"]["error"] is None
    assert look["picture"]["bar"]["high"] < 0.1
    shutil.copyfile(folder / "flat.spc", folder / "changing.spc")
    server.wait(lambda state: state["look"]["picture"].get("bar", {}).get("low", 0) > 0.5)
    (folder / "changing.spc").unlink()
    server.wait(lambda state: state["look"] is None)
    assert server.looked("open", name="empty.spc")["sequel"]["label"] == "Resume"


def test_a_clipped_run_hears_first_to_dim_the_light(server, folder):
    run = camera.acquire(SimulatedRig(None, "lab"), camera.make_patterns("random", 32, ratio=0.5))
    top = np.quantile(run.readings, 0.6)
    replace(run, readings=np.minimum(run.readings, top), clipped=run.readings > top).save(
        folder / "bright.spc"
    )
    first = server.looked("open", name="bright.spc")["picture"]["findings"][0]
    assert first["kind"] == "clipped" and "dim the light" in first["message"].lower()


def test_a_first_visit_to_look_leaves_open_what_was_just_imported(server):
    server.do("open", name="cube.spc")
    assert server.looked("open", name="wedge.spc", if_none=True)["name"] == "cube.spc"


def test_no_masks_are_added_to_a_run_that_needs_mending(server):
    assert server.looked("open", name="shifted.spc")["sequel"] is None


def mended(server, paste, kind):
    picture = server.wait()["look"]["picture"]
    number = [each["kind"] for each in picture["findings"]].index(kind)
    assert "spc " not in picture["findings"][number]["message"]
    server.do("mend", 400, serial=picture["serial"] - 1, finding=number)
    server.do("mend", 400, serial=picture["serial"], finding=number, remedy=["spc", "info"])
    paste(picture["findings"][number]["command"])  # The button then has to find another name.
    look = server.looked("mend", serial=picture["serial"], finding=number)
    assert look["before"]["picture"].startswith("data:image/png")
    assert kind not in [each["kind"] for each in look["picture"]["findings"] if each["remedy"]]
    return look


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("still", kinds.swapped_pairs),
        ("colour", kinds.shifted_start),
        ("video", kinds.lost),
        ("cube", kinds.doubled),
        ("series", kinds.drift),
    ],
)
def test_mend_makes_what_the_remedy_makes(server, folder, paste, name, fault):
    run = kinds.clean(name, "pairs")[0]
    replace(run, readings=fault(run.readings)).save(folder / f"{name}-bad.spc")
    server.looked("open", name=f"{name}-bad.spc")
    look = mended(server, paste, kinds.FAULTS[fault][0])
    assert look["name"] == f"{name}-bad-mended-2.spc"
    ours, theirs = (camera.load(folder / f"{name}-bad-mended{n}.spc") for n in ("-2", ""))
    np.testing.assert_array_equal(ours.readings, theirs.readings)


def test_mend_cuts_a_run_that_moved_and_mends_a_flat(server, folder, paste):
    masks = camera.make_patterns("random", 32, ratio=1)
    first, second = (
        camera.acquire(SimulatedRig(scene, "lab"), masks) for scene in ("camera", "coffee")
    )
    fade = np.linspace(0, 1, len(first.readings))
    replace(first, readings=first.readings * (1 - fade) + second.readings * fade).save(
        folder / "moved.spc"
    )
    server.looked("open", name="moved.spc")
    assert mended(server, paste, "motion")["picture"]["pictures"] > 1
    server.do("open", name="wedge.spc")
    assert "mend it first" in server.looked("wish", flat="shifted.spc")["picture"]["error"]
    late = np.append(np.delete(first.readings, 1701), first.readings[-1])
    replace(first, readings=late).save(folder / "late.spc")
    look = opened(server, "wedge.spc", {"flat": "late.spc"})
    assert [each["about"] for each in look["picture"]["findings"] if each["remedy"]] == ["late.spc"]
    assert look["sequel"]["label"] == "Take more masks"
    look = mended(server, paste, "flat")
    assert (look["name"], look["wishes"]["flat"]) == ("wedge.spc", "late-mended-2.spc")
