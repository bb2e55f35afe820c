import threading
from contextlib import ExitStack, closing

import numpy as np
import pytest
import serial

from camera import acquire, make_patterns
from hardware import RigError, SimulatedRig
from hardware.detectors.line import LineDetector
from hardware.detectors.replies import parse_reply
from hardware.device_rig import DeviceRig
from testkit.fakes.lamp import Lamp
from testkit.fakes.meter import FakeMeter

SCENE = np.random.default_rng(0).random((4, 4))
PATTERNS = make_patterns("random", 4, count=6)
TRUTH = acquire(SimulatedRig(SCENE), PATTERNS).readings


@pytest.fixture
def connect():
    with ExitStack() as stack:

        def connect(light, reply=None, before=lambda meter: None, **options):
            ending = options.get("terminator", "\n").encode()
            meter = stack.enter_context(closing(FakeMeter(light, reply, ending)))
            before(meter)
            options = {"reset_ms": 0, "timeout_ms": 300} | options
            return meter, stack.enter_context(closing(LineDetector(meter.port, **options)))

        yield connect


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("512", 512),
        ("-0.25 V", -0.25),
        ("\u22123.5mW", -3.5),
        ("+1.234500E-03", 1.2345e-3),
        ("VDC+1.5e2", 150),
        ("A0: 512", 512),
        ("CH1=.5V", 0.5),
        ("channel 2: 77 counts", 77),
        ("light-level: 7", 7),
        ("3.2 uW/cm^2", 3.2),
        ('{"adc0": 41}', 41),
        ("3,25", None),
        ("1,024", None),
        ("t=12 v=512", None),
        ("12:30:45", None),
        ("0x1F", None),
        ("Meter v1.2", None),
        ("1.2.3", None),
        ("5\ufffd2", None),
    ],
)
def test_the_number_in_a_reply(line, value):
    reply = parse_reply(line)
    assert (reply[0][0] if reply else None) == value


@pytest.mark.parametrize(
    ("form", "options"),
    [
        (b"%r\n", {"query": ""}),
        (b"A0\r\nA0: %r V\r\nOK\r\n> ", {"query": "A0"}),  # echo, label, unit and prompt
        (b"READ? 1%r\r", {"query": "READ? 1", "terminator": "\r"}),  # echo with no line ending
        (b"%r;", {"query": "1", "terminator": ";"}),
    ],
)
def test_styles_of_reply(connect, form, options):
    lamp = Lamp(SCENE)
    meter, detector = connect(lamp.light, lambda _, light: form % light, **options)
    with DeviceRig(lamp, detector) as rig:
        np.testing.assert_allclose(acquire(rig, PATTERNS).readings, TRUTH, atol=1e-12)
    assert set(meter.queries) == {options["query"].encode()}
    assert rig.retakes == 0


def test_a_banner_is_not_a_reading(connect):
    def boot(meter):
        threading.Timer(0.02, meter.send, [b"\xff\x00Sensor 2\r\n115200\r\n"]).start()

    def reply(number, light):
        return b"Ready 1\r\n" * (number == 0) + b"%r\r\n" % light

    _, detector = connect(lambda: 7, reply, boot, reset_ms=50)
    assert detector.read().values == [7]
    detector.confirm()


@pytest.mark.parametrize("at", [3, 9])  # the second reading, and the last of the first batch
@pytest.mark.parametrize(
    "fault",
    [
        lambda line: line + line,
        lambda line: [line, 0.01, line],
        lambda line: [b"99\r\n", 0.01, line],  # a stale line, ahead of the true reply
        lambda line: [line[:2] + b"\n", 0.01, line[2:]],
        lambda line: b"Sensor 2 ready\r\n",  # a reset swallowed the query
        lambda line: line.replace(b".", b"\xfe"),
    ],
)
def test_a_fault_never_shifts_a_reading(connect, fault, at):
    def reply(number, light):
        line = b"%r\r\n" % light
        return fault(line) if number == at else [0.002, line]

    lamp = Lamp(SCENE)
    _, detector = connect(lamp.light, reply)
    with DeviceRig(lamp, detector) as rig:
        np.testing.assert_allclose(acquire(rig, PATTERNS).readings, TRUTH, atol=1e-12)
    assert rig.retakes > 0


def test_a_late_reply_is_never_used(connect):
    _, detector = connect(lambda: 1, lambda n, _: [0.1 * (n == 2), b"%d\n" % n], timeout_ms=60)
    with pytest.raises(RigError, match="no line with a number within 0.06 s"):
        detector.read()
    with pytest.raises(RigError, match="earlier query"):
        detector.read()


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (lambda *_: b"ERROR\n", "it sent 'ERROR'"),
        (lambda *_: b"3,25\n", "point for decimals"),
        (lambda *_: b"1\n2\n", "unasked"),
        (lambda n, _: [b"5\n", 0.005] * 30 * (n == 0), "unasked"),  # it streams
    ],
)
def test_an_unusable_meter_is_refused_at_once(connect, reply, message):
    with pytest.raises(RigError, match=message):
        connect(lambda: 1, reply, timeout_ms=60)


def test_a_change_of_unit_is_not_misread(connect):
    lamp = Lamp(SCENE)
    _, detector = connect(lamp.light, lambda n, _: b"990 mV\n" if n < 3 else b"1.01 V\n")
    with DeviceRig(lamp, detector) as rig, pytest.raises(RigError, match="'1.01 V'.*range"):
        acquire(rig, PATTERNS)


def test_clipping_and_unplugging(connect):
    meter, detector = connect(iter([0, 0, 1022, 1023, 9.9e37]).__next__)
    readings = [detector.read() for _ in range(3)]
    assert [each.clipped[0] for each in readings] == [False, False, True]
    np.testing.assert_array_equal([each.values[0] for each in readings], [1022, 1023, np.nan])
    meter.close()
    with pytest.raises(RigError, match="cable"):
        detector.read()


@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("1,2,3", [1, 2, 3]),
        ("1.5, -2.5, +3e2,", [1.5, -2.5, 300]),
        ("1;2;3", [1, 2, 3]),
        ("1\t2\t3", [1, 2, 3]),
        ("  1   -2 \u22123", [1, -2, -3]),
        ("R=1 G=2 B=3", [1, 2, 3]),
        ("R:1,G:2,B:3", [1, 2, 3]),
        ("ch1: 5 ch2: 6 ch3: 7", [5, 6, 7]),
        ("channel 1: 5 mV | channel 2: 6 mV | channel 3: 7 mV", [5, 6, 7]),
        ('{"a0": 1, "a1": 2, "a2": 3}', [1, 2, 3]),
        ("[1,2,3]", [1, 2, 3]),
        ("1,2", None),
        ("t=9 R=1 G=2 B=3", None),
        ("1,nan,3", None),
        ("1,5;2,5;3,5", None),
        ("1,5;2", None),  # three runs of digits, but two numbers
        ("1,5 2", None),
        ("1,5, 2", None),
        ("R=1,5 G=2", None),
        ("1,024\t512", None),
        ("12:30:45", None),
        ("2025-01-31", None),
        ("1 - 2 - 3", None),
        ("5\ufffd2 7", None),
    ],
)
def test_three_numbers_in_a_reply(line, values):
    reply = parse_reply(line, 3)
    assert (reply[0] if reply else None) == values


def test_one_number_with_a_decimal_comma_and_a_unit_is_not_two():
    assert parse_reply("3,25 mW", 2) is None
    assert parse_reply("512,300", 2)[0] == [512, 300]


@pytest.mark.parametrize(
    ("first", "later"),
    [
        ("R=1 G=2 B=3", "G=2 R=1 B=3"),
        ("ch 1: 5 ch 2: 6 ch 3: 7", "ch 2: 6 ch 1: 5 ch 3: 7"),
        ("1;2;3;", ";1;2;3"),
        ("1 V 2 V 3 V", "1 V 2 mV 3 V"),
        ("12 34 56", "1\ufffd 34 56"),
    ],
)
def test_values_that_may_have_moved_change_the_form(first, later):
    assert parse_reply(first, 3)[1] != parse_reply(later, 3)[1]


def test_random_replies_are_read_exactly_or_not_at_all():
    rng = np.random.default_rng(0)
    for _ in range(500):
        count = int(rng.integers(2, 9))
        style = rng.choice([".0f", ".3f", "+.4e", "9.2f"])
        texts = [format(value, style) for value in rng.normal(0, 500, count)]
        label = rng.choice(["", "ch{}: ", "A{}=", "band {}: "])
        separator = rng.choice([",", ", ", ";", "\t", " "])
        line = separator.join(label.format(k) + text for k, text in enumerate(texts))
        assert parse_reply(line, count)[0] == [float(text) for text in texts]
        assert parse_reply(line, count - 1) is parse_reply(line, count + 1) is None
        if "." in line and separator != ",":
            for channels in range(1, 2 * count + 1):
                assert parse_reply(line.replace(".", ","), channels) is None


def test_a_reply_with_the_wrong_count_is_asked_for_again_and_then_refused(connect):
    def reply(number, light):
        shown = light[1:] if number == 5 or number > 14 else light
        return " ".join(map(repr, shown)).encode() + b"\n"

    lamp = Lamp(SCENE[..., np.newaxis] * [1, 2, 3])
    _, detector = connect(lamp.light, reply, channels=3)
    with DeviceRig(lamp, detector) as rig:
        readings = acquire(rig, PATTERNS).readings
        np.testing.assert_allclose(readings, np.outer(TRUTH, [1, 2, 3]), atol=1e-12)
        assert rig.retakes == 1
        with pytest.raises(RigError, match="6 times.*count of 2 where channels = 3"):
            acquire(rig, PATTERNS)
    with pytest.raises(RigError, match="count of 3 where channels = 1"):
        connect(lambda: [1, 2, 3])


def test_a_long_spectrum_is_read_whole_and_one_band_can_clip(connect):
    spectrum = np.linspace(1000, 2000, 200)
    light = iter([spectrum] * 3 + [np.r_[9.9e37, spectrum[1:]]]).__next__
    _, detector = connect(light, channels=200)
    good, overloaded = detector.read(), detector.read()
    np.testing.assert_array_equal(good.values, [spectrum])
    np.testing.assert_array_equal(overloaded.values, [np.r_[np.nan, spectrum[1:]]])
    assert [good.clipped.tolist(), overloaded.clipped.tolist()] == [[False], [True]]


@pytest.mark.parametrize("setup", ["SYST:REM", ("SYST:REM", "RANGE 10")])
def test_setup_commands_go_first_and_their_answers_are_no_readings(connect, setup):
    commands = [setup] if isinstance(setup, str) else list(setup)
    meter, detector = connect(
        lambda: 7, lambda number, light: b"0\n" if number < len(commands) else b"7\n", setup=setup
    )
    assert detector.read().values == [7]
    detector.confirm()
    assert [query.decode() for query in meter.queries] == [*commands, "?", "?", "?"]
    assert detector.settings()["setup"] == commands


def test_the_framing_reaches_the_port_and_is_no_setting(connect, monkeypatch):
    asked, real = {}, serial.serial_for_url

    def open_pty(url, **keys):  # A pty has no parity to set.
        asked.update(keys)
        return real(url, timeout=keys["timeout"])

    monkeypatch.setattr(serial, "serial_for_url", open_pty)
    _, detector = connect(lambda: 7, data_bits=7, parity="even", stop_bits=2)
    assert (asked["bytesize"], asked["parity"], asked["stopbits"]) == (7, "E", 2)
    assert not detector.settings().keys() & {"data_bits", "parity", "stop_bits", "setup"}


def test_a_port_that_refuses_the_framing_is_explained(monkeypatch):
    termios = pytest.importorskip("termios")

    def refuse(url, **keys):
        raise termios.error(22, "Invalid argument")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(RigError, match="refuses these settings.*parity"):
        LineDetector("meter", parity="even")
