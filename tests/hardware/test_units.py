"""Lengths and times with their units."""

import pytest

from hardware import RigError
from hardware.units import format_quantity, parse_positive, parse_quantity


@pytest.mark.parametrize(
    "given", ["13.7um", " 13.7 \u00b5m", "13.7\u03bcm", "13,7um", "0,0137 mm", "1.37e4nm", 13.7e-6]
)
def test_spellings_of_one_length(given):
    assert parse_positive(given, "m", "The size") == 13.7e-6


def test_a_time_may_be_zero_or_negative():
    assert [parse_quantity(t, "s", "It") for t in ("0ns", "-.5ps", "1ms")] == [0, -5e-13, 1e-3]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("13.7", "has no unit"),
        ("22ns", "unknown unit 'ns'"),
        ("1Mm", "unknown unit 'Mm'"),
        ("-3um", "above 0"),
        ("0mm", "above 0"),
        (-1, "above 0"),
        ("1,000um", "1.000um or 1000um"),
        ("1e999m", "finite"),
        (float("nan"), "finite"),
        (10**400, "finite"),
        ("um", "such as 13.7um"),
        (True, "such as 13.7um"),
    ],
)
def test_mistakes_are_named(given, message):
    with pytest.raises(RigError, match=f"The size .*{message}"):
        parse_positive(given, "m", "The size")


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (13.7e-6, "m", "13.7 \u00b5m"),
        (0.02, "m", "20 mm"),
        (0.99999e-3, "s", "1 ms"),
        (-22e-9, "s", "-22 ns"),
        (0, "s", "0 s"),
    ],
)
def test_formatting(value, unit, text):
    assert format_quantity(value, unit) == text
    assert parse_quantity(text, unit, "It") == pytest.approx(value, rel=1e-4)
