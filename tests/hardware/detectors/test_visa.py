import socket
import sys
from contextlib import ExitStack, closing, suppress
from importlib.resources import files
from itertools import pairwise

import numpy as np
import pytest
from pyvisa.constants import ResourceAttribute
from pyvisa_py.highlevel import PyVisaLibrary

from hardware import RigError
from hardware.detectors import visa
from hardware.devices import StepLost
from hardware.rig_file import read_rig_file
from testkit import instruments
from testkit.fakes.instrument import FakeInstrument, FakeLockIn, FakePowerMeter
from testkit.fakes.network import only_sockets_to


@pytest.fixture
def connect():
    """The meter's replies are `first`, and then the number of each query."""
    with ExitStack() as stack:

        def connect(*first, identity=None, held=b"", meter=None, **keys):
            meter = meter or FakeInstrument(
                float, lambda n, _: first[n] if n < len(first) else b"%d\n" % n
            )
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


def example(name):
    keys = read_rig_file(files("hardware") / "examples" / f"{name}.toml").detector.arguments
    del keys["resource"]
    return keys


@pytest.mark.parametrize("name", ["power-meter", "multimeter", "lock-in", "lock-in-sr860"])
def test_an_example_sends_its_commands(connect, name):
    keys = example(name)
    meter, detector = connect(**keys)
    detector.read()
    assert [each for each in meter.commands if each[0] != "*"] == [*keys["setup"], keys["query"]]


@pytest.mark.parametrize(("name", "model"), [("lock-in", "SR830"), ("lock-in-sr860", "SR860")])
def test_a_lock_ins_example_reads_x_at_10_ms(connect, monkeypatch, name, model):
    monkeypatch.setattr(visa, "_GRACE_MS", -1500)
    meter, detector = connect(meter=FakeLockIn(lambda: 0.25, model), **example(name))
    assert detector.read().values == [0.25] and meter.time_constant == pytest.approx(0.01)


def test_a_lock_in_that_answers_on_its_other_interface_is_told_of_outx(connect, monkeypatch):
    monkeypatch.setattr(visa, "_GRACE_MS", -1950)
    with pytest.raises(RigError, match=r"did not answer \*IDN.*OUTX"):
        connect(meter=FakeLockIn(float, "SR830"))


def test_setup_reaches_a_lock_in_that_answers_on_its_other_interface(connect, monkeypatch):
    monkeypatch.setattr(visa, "_GRACE_MS", -1500)
    keys = {"setup": ("OFLT 6", "OUTX 1"), "query": "OUTP?1"}
    assert connect(meter=FakeLockIn(lambda: 2, "SR830"), **keys)[1].read().values == [2]


def test_the_power_meters_example_reads_watts_whatever_its_last_unit(connect):
    _, detector = connect(meter=FakePowerMeter(lambda: 2e-4), **example("power-meter"))
    assert detector.read().values == [2e-4]


def test_the_timeout_changes_only_when_it_must_and_never_as_a_command_goes_out(
    connect, monkeypatch
):
    """On a serial resource, each change reconfigures the port."""
    calls = []

    def spy(name):
        real = getattr(PyVisaLibrary, name)

        def method(library, session, *arguments):
            if name != "set_attribute":
                calls.append(name)
            elif arguments[0] == ResourceAttribute.timeout_value:
                calls.append(arguments[1])
            return real(library, session, *arguments)

        monkeypatch.setattr(PyVisaLibrary, name, method)

    for name in ("write", "read", "set_attribute"):
        spy(name)
    _, detector = connect(setup=("CONF:VOLT", "VOLT:NPLC 1"))
    detector.read()
    assert {after for before, after in pairwise(calls) if before == "write"} <= {"write", "read"}
    timeouts = [each for each in calls if isinstance(each, int)]
    assert timeouts and all(before != after for before, after in pairwise(timeouts))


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
