import socket
import sys
from contextlib import ExitStack, closing, suppress
from importlib.resources import files

import numpy as np
import pytest

from hardware import RigError
from hardware.detectors import visa
from hardware.devices import StepLost
from hardware.rig_file import read_rig_file
from testkit import instruments
from testkit.fakes.instrument import FakeInstrument
from testkit.fakes.network import only_sockets_to


@pytest.fixture
def connect():
    """The meter's replies are `first`, and then the number of each query."""
    with ExitStack() as stack:

        def connect(*first, identity=None, held=b"", **keys):
            meter = FakeInstrument(float, lambda n, _: first[n] if n < len(first) else b"%d\n" % n)
            meter.identity, meter.held = identity or meter.identity, held
            stack.enter_context(closing(meter))
            stack.enter_context(only_sockets_to(meter.address))
            detector = visa.VisaDetector(meter.resource, library="@py", **keys)
            return meter, stack.enter_context(closing(detector))

        yield connect


@pytest.mark.parametrize(
    "reply",
    [(b"", b"77\n"), (b"7", b"7\n"), b"", (b"77\n", b"77\n"), b"7,7\n", b"\xff\n"],
    ids=["late", "split", "lost", "doubled", "two numbers", "damaged"],
)
def test_a_bad_reply_never_answers_the_next_query(connect, reply):
    _, detector = connect(reply, timeout_ms=50)
    with pytest.raises(StepLost):
        detector.read()
    detector._timeout_ms = 2000  # for a busy machine
    assert [detector.read().values[0] for _ in range(2)] == [1, 2]


def test_a_reply_left_by_an_earlier_program_is_dropped(connect):
    assert connect(held=b"+1.0E-3,+2.0E-3\n")[1].read().values == [0]


def test_an_overload_is_flagged_and_a_change_of_unit_refused(connect):
    _, detector = connect(b"9.9E37 V\r\n", b"2 V\r\n", b"2 mV\r\n")
    over, good = detector.read(), detector.read()
    assert np.isnan(over.values) and over.clipped and good.values == [2] and not good.clipped
    with pytest.raises(StepLost, match="2 mV"):
        detector.read()


def test_once_the_fence_is_missed_nothing_more_is_read(connect, monkeypatch):
    meter, detector = connect()
    monkeypatch.setattr(visa, "_GRACE_MS", -1990)
    identity, meter.identity = meter.identity, b""
    with pytest.raises(RigError, match=r"did not answer \*IDN"):
        detector.read()
    meter.identity = identity
    with pytest.raises(RigError, match="Open the rig again"):
        detector.read()


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"setup": ("CONF:VOLT", "WRONG 1")}, "refused the setup command 'WRONG 1'"),
        ({"identity": b"1.5\n" * 200}, "it sent '1.5'"),
        ({"query": "READ?\nREAD?"}, "one line"),
        ({"baud": 9600}, "ASRL"),
        ({"timeout_ms": 0}, "timeout_ms"),
    ],
)
def test_a_mistake_is_named(connect, keys, said):
    with pytest.raises(RigError, match=said):
        connect(**keys)


@pytest.mark.parametrize("name", ["power-meter", "multimeter", "lock-in"])
def test_an_example_sends_its_commands(connect, name):
    keys = read_rig_file(files("hardware") / "examples" / f"{name}.toml").detector.arguments
    del keys["resource"]
    meter, detector = connect(**keys)
    detector.read()
    assert [each for each in meter.commands if each[0] != "*"] == [*keys["setup"], keys["query"]]


def test_a_wrong_resource_and_a_missing_extra_are_named(monkeypatch):
    with only_sockets_to():
        with pytest.raises(RigError, match="Cannot reach meter"):
            visa.VisaDetector("meter", library="@py")
        monkeypatch.setitem(sys.modules, "pyvisa", None)
        with pytest.raises(RigError, match=r"\[visa\]"):
            visa.VisaDetector("meter")


def test_the_guard_notices_a_connection_whose_error_is_swallowed():
    with socket.create_server(("127.0.0.1", 0)) as server, socket.socket() as client:
        guard = only_sockets_to()
        with pytest.raises(AssertionError, match="socket.connect"), guard, suppress(OSError):
            client.connect(server.getsockname())


def test_a_faulty_run_stores_no_wrong_reading():
    tally = instruments.run(instruments.visa, 0)
    assert tally["stored"] and tally["retakes"] and not tally["wrong"]
