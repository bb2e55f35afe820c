"""Framing, and opening ports."""

import os
import random
from types import SimpleNamespace

import pytest

from hardware import RigError
from hardware.board import Board, session
from hardware.board.link import Decoder, Packet, encode
from hardware.board.protocol import parse_info, parse_readings
from hardware.support import ports


def random_packets(chance, count):
    awkward = b"\x7e\x7d\x5e\x5d\x00\xff"
    return [
        Packet(0x83, chance.getrandbits(32), bytes(chance.choices(awkward, k=chance.randrange(40))))
        for _ in range(count)
    ]


def test_a_hello_is_the_specifications_example():
    assert encode(Packet(1, 1)) == bytes.fromhex("7E 01 01 00 00 00 C8 B9 FE 43 7E")


def test_packets_survive_noise_between_them_and_any_cutting():
    chance = random.Random(0)
    packets = random_packets(chance, 300)
    stream = b"".join(chance.randbytes(chance.choice([0, 9, 5000])) + encode(p) for p in packets)
    cuts = [0, *sorted(chance.sample(range(len(stream)), 5000)), len(stream)]
    decoder = Decoder()
    pieces = [stream[start:end] for start, end in zip(cuts, cuts[1:], strict=False)]
    assert [packet for piece in pieces for packet in decoder.feed(piece)] == packets


def test_any_flipped_bit_costs_only_its_own_packet():
    first, second = random_packets(random.Random(1), 2)
    for bit in range(8, 8 * len(encode(first)) - 8):
        damaged = bytearray(encode(first))
        damaged[bit // 8] ^= 1 << bit % 8
        assert Decoder().feed(bytes(damaged) + encode(second)) == [second]


def test_readings_are_means_and_either_end_of_the_range_is_clipped():
    payload = bytes.fromhex("05000000 0A000000 0400  FF030000 0180  00000000 0240")
    assert parse_readings(payload) == (5, [(2.5, False), (1023, True), (0, True)])


@pytest.mark.parametrize("payload", [bytes(4), bytes(9), bytes(10)])
def test_malformed_readings_are_refused(payload):
    with pytest.raises(RigError, match="breaks the protocol"):
        parse_readings(payload)


def test_another_protocol_version_is_named():
    with pytest.raises(RigError, match="version 2.*spc firmware"):
        parse_info(b"\x02")


def test_a_wrong_port_lists_those_on_usb(monkeypatch, tmp_path):
    class Listed(SimpleNamespace):
        def __lt__(self, other):
            return self.device < other.device

    listed = [
        Listed(device="COM1", description="n/a", vid=None),
        Listed(device="COM7", description="Arduino Uno", vid=0x2341),
    ]
    monkeypatch.setattr(ports.list_ports, "comports", lambda: listed)
    with pytest.raises(RigError, match=r"no serial port.*Likely ports: COM7 \(Arduino Uno\)\.$"):
        ports.open_port(str(tmp_path / "absent"), 9600)


@pytest.mark.parametrize("url", ["", "nonsense://x", "loop://?x"])
def test_a_malformed_port_is_a_rig_error(url):
    with pytest.raises(RigError):
        ports.open_port(url, 9600)


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_port_is_held_exclusively_and_released_if_no_board_answers(monkeypatch):
    monkeypatch.setattr(session, "_RESEND_SECONDS", 0.005)
    ends = os.openpty()
    name = os.ttyname(ends[1])
    with pytest.raises(RigError, match="Nothing answers"):
        Board(name, baud=9600)
    with ports.open_port(name, 9600), pytest.raises(RigError, match=r"in use.*that has it\.$"):
        ports.open_port(name, 9600)
    for end in ends:
        os.close(end)


def test_an_echo_is_not_taken_for_a_board(monkeypatch):
    monkeypatch.setattr(session, "_RESEND_SECONDS", 0.005)
    with pytest.raises(RigError, match="Something other than the board"):
        Board("loop://")
