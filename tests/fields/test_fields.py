from decimal import Decimal
from fractions import Fraction

import pytest
from pydantic import TypeAdapter, ValidationError

from wbfields import Milliseconds, Name, Number, Probability, Section, Whole, shown


class Sample(Section):
    id: Name = "unnamed"
    size: Whole = 7


@pytest.mark.parametrize(
    ("kind", "typed", "value"),
    [
        (Name, 3, "3"),
        (Name, "007", "007"),
        (Name, "x" * 200, "x" * 200),
        (Number, "0.1", Decimal("0.1")),
        (Number, 0.1, Decimal("0.1")),
        (Number, Fraction(1, 4), Decimal("0.25")),
        (Number, " -.5 ", Decimal("-0.5")),
        (Number, "1_000", 1000),
        (Number, "-1e15", -(10**15)),
        (Number, "999999999999999.000001", Decimal("999999999999999.000001")),
        (Whole, "010", 10),
        (Whole, "2.0e1", 20),
        (Probability, "1", 1.0),
        (Milliseconds, "86400000", 86_400_000.0),
    ],
    ids=shown,
)
def test_the_field_decides_what_text_means(kind, typed, value):
    assert TypeAdapter(kind).validate_python(typed) == value


@pytest.mark.parametrize(
    ("kind", "typed", "cause"),
    [
        *((Name, typed, "text or a whole number") for typed in (True, 1.5, ["a"])),
        (Name, " ", "is empty"),
        (Name, "x" * 201, "longer than 200"),
        *((Name, f"a{mark}", "control character") for mark in "\n\x1b\x85\u2028\ud800\uffff"),
        (Name, "Z\ufffdrich", "undecoded byte"),
        *((Number, typed, "finite number") for typed in (True, "yes", "nan", float("nan"), "inf", "0x10")),
        (Number, "1e999999999", "finite number"),
        (Number, "5,5", "with a point"),
        (Number, "1000000000000000.000000000000000000001", "out of range"),
        (Number, -(10**15) - 1, "out of range"),
        (Number, "9" * 65, "64 characters"),
        (Number, "." + "1" * 63, "decimal places"),
        (Number, "0.01e-999", "decimal places"),
        (Whole, "1.5", "whole number"),
        *((Probability, typed, "between 0 and 1") for typed in ("80", "-0.1")),
        *((Milliseconds, typed, "one day") for typed in ("86400001", "-1")),
    ],
    ids=shown,
)
def test_a_refusal_names_its_cause(kind, typed, cause):
    with pytest.raises(ValidationError, match=cause):
        TypeAdapter(kind).validate_python(typed)


@pytest.mark.parametrize("blank", [None, "", "~", "null"])
def test_a_blank_is_the_default_but_excuses_no_unknown_key(blank):
    assert Sample(size=blank).size == 7
    with pytest.raises(ValidationError, match="extra_forbidden"):
        Sample(sise=blank)


def test_an_id_that_looks_blank_is_an_id():
    assert [Sample(id=name).id for name in ("null", "~")] == ["null", "~"]


@pytest.mark.parametrize(
    ("value", "text"),
    [("\x1b[2J", r"'\x1b[2J'"), ("x" * 99, f"'{'x' * 55}...'"), ([1], "a list"), ({}, "a mapping")],
    ids=["escape", "long", "list", "mapping"],
)
def test_quoted_values_are_short_and_printable(value, text):
    assert shown(value) == text
