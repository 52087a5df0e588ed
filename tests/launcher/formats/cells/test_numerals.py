from decimal import Decimal

import pytest


def edge_list(delimiter, *uppers):
    return "".join(
        delimiter.join(row) + "\n" for row in [("from", "to", "upper"), *(("a", "b", u) for u in uppers)]
    )


@pytest.mark.parametrize(
    ("delimiter", "cells", "options", "expected"),
    [
        (",", ["1.234"], {}, "1.234"),
        (",", ['"1,234"', "5.5"], {}, "1234"),
        (",", ["1.234", '"5,5"'], {}, "1234"),
        (";", ["1,234", "5,5"], {}, "1.234"),
        (";", ["1.234", "5,5"], {}, "1234"),
        (";", ["1.234", "1.000.000"], {}, "1234"),
        ("\t", ["1.234", "0.125"], {}, "1.234"),
        (";", ["1.234,5"], {}, "1234.5"),
        (";", ["1\u202f234,5"], {}, "1234.5"),
        (";", ["1'234.5"], {}, "1234.5"),
        (";", ["1,5E+06"], {}, "1500000"),
        (";", ["\u22123"], {}, "-3"),
        (";", ["1.234"], {"decimal": "point"}, "1.234"),
        (";", ["1.234"], {"decimal": "comma"}, "1234"),
    ],
)
def test_the_decimal_mark_is_settled(read, delimiter, cells, options, expected):
    assert read(edge_list(delimiter, *cells), **options).edges[0][3] == Decimal(expected)


@pytest.mark.parametrize(
    ("delimiter", "cell"),
    [(";", "1,234"), (";", "1.234"), ("\t", "1,234"), ("\t", "1.234"), (",", '"1,234"')],
)
def test_a_number_with_two_readings_is_refused(refusal, delimiter, cell):
    message = refusal(edge_list(delimiter, "7", cell))
    assert "line 3, column 'upper'" in message
    assert "--decimal" in message


def test_an_inferred_thousands_separator_is_noted(read):
    assert "read '1.234' as 1234, since '5,5'" in read(edge_list(";", "1.234", "5,5")).notes


def test_marks_that_disagree_are_refused(refusal):
    assert "different decimal marks" in refusal(edge_list(";", "5.5", "6,5"))
    assert "no number with --decimal comma" in refusal(edge_list(";", "5.5"), decimal="comma")
    assert "'1,23,4'" in refusal(edge_list(";", "1,23,4"))
