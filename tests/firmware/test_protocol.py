"""docs/protocol.md, clause by clause, against the AVR binary.

The packets are built here from the specification, without the host's driver, so that a mistake
shared by the driver and the firmware shows.
"""

import struct
import zlib
from collections import namedtuple

import numpy as np
import pytest
import serial

HELLO, QUERY, CONFIGURE, STOP, READ, LEAD, FOLLOW, MASK = range(1, 9)
INFO, STATUS, READINGS = 0x81, 0x82, 0x83
ACCEPTED, REPEATED, NEEDS_CONFIGURE, BAD_VALUE, UNKNOWN, BUSY, WRONG_VERSION, JUST_RESET = range(8)
UNCONFIGURED, COMPLETE, RUNNING, STOPPED, OVERRUN, MISTIMED, NOT_STEPPED = range(7)
Status = namedtuple("Status", "code state run taken triggers")
SETTINGS = {
    "version": 1,
    "settle": 100,
    "average": 200,
    "channels": 1,
    "display": 0,
    "width": 32,
    "height": 32,
}
SETTINGS |= {"scale": 1, "brightness": 128, "across": 4, "down": 4, "wiring": 0}


def packet(kind, sequence, payload=b""):
    body = struct.pack("<BI", kind, sequence % 2**32) + payload
    body += struct.pack("<I", zlib.crc32(body))
    return b"\x7e" + body.replace(b"\x7d", b"\x7d\x5d").replace(b"\x7e", b"\x7d\x5e") + b"\x7e"


class Client:
    def __init__(self, harness):
        self.harness, self.sequence = harness, 2**32 - 3  # so that every test crosses the wrap
        harness.command("wait", 50_000)
        self.port = serial.Serial(harness.port, 250_000, timeout=10)

    def send(self, kind, payload=b"", step=1):
        self.sequence = (self.sequence + step) % 2**32
        self.port.write(packet(kind, self.sequence, payload))

    def receive(self, kind, sequence=None):
        body = self.port.read_until(b"\x7e") and self.port.read_until(b"\x7e")[:-1]
        body = body.replace(b"\x7d\x5e", b"\x7e").replace(b"\x7d\x5d", b"\x7d")
        assert struct.pack("<I", zlib.crc32(body[:-4])) == body[-4:]
        assert struct.unpack("<BI", body[:5]) == (
            kind,
            self.sequence if sequence is None else sequence,
        )
        return body[5:-4]

    def status(self, sequence=None):
        return Status(*struct.unpack("<BBIII", self.receive(STATUS, sequence)))

    def ask(self, kind, payload=b"", step=1):
        self.send(kind, payload, step)
        return self.status()

    def configure(self, step=1, **changes):
        return self.ask(CONFIGURE, struct.pack("<BII9B", *(SETTINGS | changes).values()), step).code

    def readings(self, count, sequence=None):
        """Shares of the ADC's range."""
        values = []
        while len(values) < count:
            payload = self.receive(READINGS, sequence)
            assert struct.unpack("<I", payload[:4]) == (len(values),)
            values += [s / (n & 0x3FFF) / 1023 for s, n in struct.iter_unpack("<IH", payload[4:])]
        return values

    def show(self, mask, paired=False):
        self.send(MASK, bytes([paired]) + np.packbits(mask).tobytes())
        self.readings(1 + paired)
        return self.harness.pixels()


@pytest.fixture
def client(start_harness):
    client = Client(start_harness())
    yield client
    client.port.close()


def random_mask(*shape):
    return np.random.default_rng(0).random(shape) < 0.5


def test_hello_reports_capabilities_through_noise_and_damage(client):
    damaged = bytearray(packet(HELLO, 9))
    damaged[3] ^= 4
    client.port.write(bytes(range(256)) + damaged + packet(HELLO, 8, bytes(600)))
    client.port.write(bytes.fromhex("7E 01 01 00 00 00 C8 B9 FE 43 7E"))
    info = struct.unpack("<6B3H4B", client.receive(INFO, 1))
    assert info == (1, 0, 15, 3, 10, 3, 104, 512, 63, 1, 4, 4, 0)


def test_a_reset_is_announced_darkens_the_display_and_stops_measuring(client):
    client.configure(display=1)
    assert client.show(random_mask(32, 32)).any()
    client.harness.command("reset")
    assert client.status(0)[:2] == (JUST_RESET, UNCONFIGURED)
    assert not client.harness.pixels().any()
    assert client.ask(READ, struct.pack("<I", 1)).code == NEEDS_CONFIGURE


def test_bad_requests_are_refused(client):
    assert client.configure(version=2) == WRONG_VERSION
    for bad in [{"channels": 4}, {"average": 1_000_001}, {"display": 1, "scale": 2}]:
        assert client.configure(**bad) == BAD_VALUE
    assert client.configure(display=2, width=128, height=64) == BAD_VALUE
    assert client.configure(display=1) == ACCEPTED
    assert client.ask(MASK, bytes(128)).code == BAD_VALUE
    assert client.ask(READ, bytes(4)).code == BAD_VALUE
    assert client.ask(0x33).code == UNKNOWN
    assert client.ask(FOLLOW, struct.pack("<III", 5, 0, 0)).state == RUNNING
    assert client.ask(READ, struct.pack("<I", 1)).code == BUSY
    assert client.ask(STOP).state == STOPPED


def test_a_reading_holds_sums_samples_and_flags(client):
    client.configure(channels=3, average=10_000)
    for light, flags in [(0.8, 0), (1.2, 2), (0, 1)]:
        client.harness.command("load", light)
        client.harness.command("step")
        client.send(READ, struct.pack("<I", 1))
        index, *sums, samples = struct.unpack("<IIIIH", client.receive(READINGS))
        assert (index, samples >> 14) == (0, flags)
        samples &= 0x3FFF
        assert 10_000 / 150 < 3 * samples < 10_000 / 104 + 3
        expected = [min(light, 1), light / 2, light / 4]
        assert np.array(sums) / samples / 1023 == pytest.approx(expected, abs=0.002)


def test_repeated_and_stale_requests_never_pulse(client):
    levels = [0.1, 0.7, 0.3]
    lead = struct.pack("<IIB", 3, 1000, 1)
    client.harness.command("load", *levels)
    client.configure()
    client.ask(LEAD, lead)
    assert client.readings(3) == pytest.approx(levels, abs=0.002)
    assert client.status() == (ACCEPTED, COMPLETE, client.sequence, 3, 3)
    assert client.ask(LEAD, lead, step=0) == (REPEATED, COMPLETE, client.sequence, 3, 3)
    assert client.configure(step=-1) == REPEATED
    assert client.ask(LEAD, lead).code == REPEATED
    assert client.ask(LEAD, lead, step=2**20).code == REPEATED  # another client's
    assert client.harness.counters().pulses == 3


def test_lead_stops_where_the_dmd_did_not_step(client):
    client.harness.command("load", *[0.5] * 5)
    client.harness.command("miss", 2)
    client.configure()
    client.ask(LEAD, struct.pack("<IIB", 5, 1000, 1))
    client.readings(2)
    assert client.status() == (ACCEPTED, NOT_STEPPED, client.sequence, 2, 2)


def follow(client, frames, count, *, missed=-1, gaps=(0, 0), average=200):
    client.harness.command("load", *[0.5] * frames)
    client.harness.command("miss", missed)
    client.configure(average=average)
    client.ask(FOLLOW, struct.pack("<III", count, *gaps))
    client.harness.command("play", 1000)
    client.harness.command("wait", 1000 * (frames + 2))


def test_follow_counts_triggers_after_the_last(client):
    follow(client, frames=42, count=40)
    assert len(client.readings(40)) == 40
    assert client.status().state == COMPLETE
    assert client.ask(QUERY)[3:] == (40, 42)


def test_follow_catches_a_lost_trigger_that_an_extra_one_would_cancel(client):
    follow(client, frames=6, count=5, missed=3, gaps=(500, 1500))
    client.readings(3)
    assert client.status().state == MISTIMED


def test_follow_sends_no_reading_that_spans_two_frames(client):
    follow(client, frames=5, count=5, average=1200)
    assert client.status()[1::2] == (OVERRUN, 0)


@pytest.mark.parametrize("wiring", [0, 1, 2, 4, 7, 8, 16, 29])
def test_max7219_wirings(client, wiring):
    mask = random_mask(32, 32)
    modules = mask.reshape(4, 8, 4, 8).swapaxes(1, 2).copy()  # row, place, y, x
    if wiring & 16:
        modules[1::2] = modules[1::2, ::-1, ::-1, ::-1].copy()
    modules = np.flip(modules, [axis for bit, axis in [(2, 3), (4, 2), (8, 1)] if wiring & bit])
    if wiring & 1:
        modules = modules.swapaxes(2, 3)
    client.configure(display=1, wiring=wiring)
    assert np.array_equal(client.show(mask), modules.swapaxes(1, 2).reshape(32, 32))


@pytest.mark.parametrize(
    "display, height, width, scale", [(1, 7, 9, 3), (2, 64, 64, 1), (2, 13, 21, 3), (2, 32, 64, 2)]
)
def test_a_mask_and_its_complement_are_centred_in_the_dark(
    start_harness, display, height, width, scale
):
    client = Client(start_harness(["max7219", "ssd1306"][display - 1]))
    client.configure(display=display, width=width, height=height, scale=scale)
    mask = random_mask(height, width)
    spare = np.subtract(client.harness.shape, (height * scale, width * scale))
    for paired in (False, True):
        frame = (mask ^ paired).repeat(scale, 0).repeat(scale, 1)
        expected = np.pad(frame, [(gap // 2, gap - gap // 2) for gap in spare])
        assert np.array_equal(client.show(mask, paired), expected)
    assert client.ask(STOP).code == ACCEPTED
    assert not client.harness.pixels().any()


def test_the_largest_mask_travels_while_the_last_is_measured(start_harness):
    client = Client(start_harness("ssd1306"))
    rng = np.random.default_rng(1)
    scene, masks = rng.random((64, 128)), rng.random((8, 64, 64)) < rng.random((8, 1, 1))
    client.harness.place(scene)
    client.configure(display=2, width=64, height=64, average=10_000)
    requests = [b"\1" + np.packbits(mask).tobytes() for mask in masks]
    first = client.sequence + 1
    client.send(MASK, requests.pop(0))
    for number, mask in enumerate(masks):
        if requests:
            client.send(MASK, requests.pop(0))
        expected = [0.9 * scene[:, 32:96][lit].sum() / scene.sum() for lit in (mask, ~mask)]
        assert client.readings(2, (first + number) % 2**32) == pytest.approx(expected, abs=0.002)
    assert client.harness.counters().stack_bytes < 256


def test_the_display_goes_dark_when_the_host_falls_silent(client):
    client.configure(display=1)
    assert client.show(random_mask(32, 32)).any()
    client.harness.command("wait", 1_050_000)
    assert not client.harness.pixels().any()
