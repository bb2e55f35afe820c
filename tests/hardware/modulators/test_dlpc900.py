import json
import struct
import sys

import numpy as np
import pytest

from hardware import RigError
from hardware.modulators.dlpc900 import Dlpc900
from hardware.modulators.dlpc900_rle import encode_image
from hardware.modulators.layout import Layout
from testkit.fakes.dlpc900 import FakeDlpc900

FRAMES = np.random.default_rng(0).random((400, 6, 10)) < 0.5


@pytest.fixture
def fake(monkeypatch):
    return FakeDlpc900(monkeypatch)


def is_left_dark(fake):
    return not (fake.running or fake.is_open or fake.showing.any())


@pytest.mark.parametrize(("dmd_type", "count"), [(1, 400), (2, 25)])
def test_a_sequence_plays_once_in_order(monkeypatch, dmd_type, count):
    fake, layout = FakeDlpc900(monkeypatch, dmd_type), Layout((901, 50, 700, 900), rotate=90)
    dmd = Dlpc900(layout, exposure_us=70_000, dark_us=500)
    dmd.load(FRAMES[:count], triggered=False)
    fake.history.clear()
    dmd.start()
    assert len(fake.history) == count and dmd.period == 0.0705
    for index in [*range(0, count, 23), count - 1]:
        assert np.array_equal(fake.history[index](), layout.render(FRAMES[index], fake.shape))
    assert {(e.exposure_us, e.dark_us) for e in fake.entries.values()} == {(70_000, 500)}
    dmd.close()
    dmd.close()
    assert is_left_dark(fake) and not fake.refusals


def test_triggered_frames_wait_and_a_new_start_rewinds(fake):
    dmd = Dlpc900()
    dmd.load(FRAMES[:3], triggered=True)
    fake.history.clear()
    fake.pulses_out = 0
    dmd.start()
    assert not fake.history and fake.trigger_in()
    dmd.stop()
    assert not fake.trigger_in()
    dmd.start()
    assert [fake.trigger_in() for _ in range(4)] == [True, True, True, False]
    assert np.array_equal(fake.shown, Layout().render(FRAMES[[0, 0, 1, 2]], fake.shape))
    assert fake.pulses_out == 4


def test_a_held_frame_repeats_with_no_darkness_and_replaces_the_sequence(fake):
    dmd = Dlpc900()
    dmd.load(FRAMES[:3], triggered=True)
    dmd.show(FRAMES[5])
    assert fake.step() and fake.step() and fake.entries[0].dark_us == 0
    assert np.array_equal(fake.showing, Layout().render(FRAMES[5], fake.shape))
    with pytest.raises(RigError, match="no sequence"):
        dmd.start()


def test_commands_match_those_of_pycrafter(fake, shared, monkeypatch):
    commands = json.loads((shared / "dlpc900-vectors.json").read_text())["commands"]
    sent, write = set(), fake.write
    monkeypatch.setattr(fake, "write", lambda report: sent.add(report[3:].hex()) or write(report))
    Dlpc900(exposure_us=105, dark_us=0).load(FRAMES[:26], triggered=False)
    for index in (0, 1, 2, 4):  # stop, start, mode 3, an entry; past the flags and sequence number
        assert commands[index]["reports"][0][4:] in sent

    for index in (5, 6, 3):  # and the fake reads theirs
        write(b"\0" + bytes.fromhex(commands[index]["reports"][0]))
        assert not fake.read(64, 1)[0] & 0x20
    assert list(vars(fake.entries[399]).values()) == [1_000_000, 1, True, 70_000, False, 16, 15]
    assert fake.configuration == (400, 800)


def test_faults_are_read_back(fake):
    dmd = Dlpc900()
    fake.refuse[0x1A2B] = 8
    with pytest.raises(RigError, match="error 8 .out of memory"):
        dmd.load(FRAMES[:2], triggered=True)
    fake.refuse.clear()
    dmd.load(FRAMES[:2], triggered=True)
    dmd.start()
    fake.status |= 0x40
    with pytest.raises(RigError, match="aborted"):
        dmd.stop()
    assert not fake.running
    with pytest.raises(RigError, match="1 to 400"):
        dmd.load(np.ones((401, 1, 1), bool), triggered=True)


@pytest.mark.parametrize(("fault", "words"), [("plugged", "disconnected"), ("answers", "answer")])
def test_a_lost_link_is_reported_once(fake, fault, words):
    dmd = Dlpc900()
    setattr(fake, fault, False)
    with pytest.raises(RigError, match=words):
        dmd.show(FRAMES[0])
    dmd.close()
    assert not fake.is_open


@pytest.mark.parametrize("call", ["write", "read"])
@pytest.mark.parametrize("after", [1, 3, 6, 9])
def test_ctrl_c_within_an_upload_still_ends_dark(fake, monkeypatch, call, after):
    dmd = Dlpc900()
    dmd.show(FRAMES[0])
    real, calls = getattr(fake, call), []

    def interrupted(*arguments):
        calls.append(real(*arguments))
        if len(calls) == after:
            raise KeyboardInterrupt
        return calls[-1]

    monkeypatch.setattr(fake, call, interrupted)
    with pytest.raises(KeyboardInterrupt):
        dmd.show(FRAMES[1])
    dmd.close()
    assert is_left_dark(fake) and not fake.refusals


@pytest.mark.parametrize("dmd_type", [1, 2, 3, 4, 5])
def test_every_dmd_shows_its_frame_whatever_other_software_left(monkeypatch, dmd_type):
    fake = FakeDlpc900(monkeypatch, dmd_type)
    fake.standby = fake.idle = fake.inverted = True
    fake.blocks = 4, 2
    Dlpc900().show(FRAMES[0])
    assert np.array_equal(fake.showing, Layout().render(FRAMES[0], fake.shape))
    assert not fake.refusals


@pytest.mark.parametrize("keys", [{}, {"idle_on_exit": False}])
def test_the_mirrors_idle_on_exit_unless_told_not_to(fake, keys):
    dmd = Dlpc900(**keys)
    assert dmd.settings().keys() == {
        *("type", "pixels", "exposure_us", "dark_us", "region", "flip_x", "flip_y", "rotate")
    }
    dmd.close()
    assert fake.idle == (not keys) and is_left_dark(fake)


def test_firmware_without_those_settings_still_works(fake):
    fake.refuse = {0x0201: 3, 0x1A40: 3}
    Dlpc900().close()
    assert is_left_dark(fake)


def test_a_good_write_that_returns_minus_one_is_no_fault(fake):
    fake.written = -1
    Dlpc900().show(FRAMES[0])
    assert np.array_equal(fake.showing, Layout().render(FRAMES[0], fake.shape))


def test_another_program_on_the_board_is_named_but_an_earlier_one_is_not(fake):
    fake.overhear(200)
    dmd = Dlpc900()
    dmd.show(FRAMES[0])
    fake.overhear(201)
    with pytest.raises(RigError, match="Another program"):
        dmd.show(FRAMES[1])
    fake.overhear(202)
    dmd.close()
    assert is_left_dark(fake)


def test_failures_to_open(fake, monkeypatch):
    with pytest.raises(RigError, match="outside"):
        Dlpc900(Layout((0, 0, 2000, 100)))
    assert is_left_dark(fake)
    with pytest.raises(RigError, match="exposure_us is 104"):
        Dlpc900(exposure_us=104)
    faults = [("status", 0, "start"), ("dmd_type", 6, "type 6"), ("is_open", True, "GUI")]
    for name, value, words in [*faults, ("plugged", False, "No DLPC900")]:
        setattr(fake, name, value)
        with pytest.raises(RigError, match=words):
            Dlpc900()
    monkeypatch.setitem(sys.modules, "hid", None)
    with pytest.raises(RigError, match=r"\.\[dlpc900\]"):
        Dlpc900()


def entry(position=0, exposure_us=105, depth=1, plane=0):
    return 0x1A34, struct.pack("<HHxB4xH", position, exposure_us, (depth - 1) * 2, plane << 11)


def configure(count):
    return 0x1A31, struct.pack("<HI", count, count)


def begin(index, size=100):
    return 0x1A2A, struct.pack("<HI", index, size)


def piece(data):
    return 0x1A2B, struct.pack("<H", len(data)) + data


def image(shape=(1080, 1920), offset=0, value=0x53):
    data = bytearray(encode_image(*Layout().place(np.ones((1, 1, 1), bool), shape)))
    data[offset] = value
    pieces = [piece(data[start : start + 504]) for start in range(0, len(data), 504)]
    return [begin(0, len(data)), *pieces]


START = (0x1A24, b"\2")
REFUSED = {
    "message over 512 bytes": [begin(0, 600), piece(bytes(505))],
    "wrong data length": [(0x1A24, b"\0\0")],
    "unknown command": [(0x1234, b"")],
    "not in on-the-fly mode": [(0x1A1B, b"\1"), entry()],
    "not in standby": [(0x0200, b"\1"), START],
    "not while idle": [(0x0201, b"\1"), START],
    "blocks beyond the DMD": [(0x1A40, b"\0\x10")],
    "not while running": [entry(), configure(1), *image(), START, entry()],
    "entries outside 1..400": [configure(401)],
    "short exposure": [entry(exposure_us=104)],
    "plane and depth over 24": [entry(exposure_us=400, depth=2, plane=23)],
    "unknown compression": image(offset=25, value=3),
    "image index over 17": [begin(18)],
    "ascending load order": [begin(0), begin(1)],
    "data with no init": [piece(b"S")],
    "data beyond the declared size": [begin(0), piece(bytes(101))],
    "wrong signature": image(value=0),
    "wrong dimensions": image(shape=(768, 1024)),
    "undefined entry": [entry(), configure(2), *image(), START],
    "no image": [entry(), configure(1), START],
    "no configuration after the last entry": [entry(), configure(1), *image(), entry(), START],
}


@pytest.mark.parametrize("reason", REFUSED)
def test_the_fake_is_strict(fake, reason):
    fake.open_path(b"0")
    for command, data in [(0x1A1B, b"\3"), *REFUSED[reason]]:
        message = struct.pack("<HHH", 0, len(data) + 2, command) + data
        for start in range(0, len(message), 64):
            fake.write(b"\0" + message[start : start + 64].ljust(64, b"\0"))
    assert fake.refusals == [reason] and fake.error
