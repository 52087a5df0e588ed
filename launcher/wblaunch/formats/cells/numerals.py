"""Numbers as spreadsheets write them, with either decimal mark and with thousands separators.

`1,234` and `1.234` each have two readings, a thousand times apart. They are read only when an option,
another number or the file's own commas settle which mark is the decimal one.
"""

import re
from collections.abc import Iterable

from wbagent.errors import InputError, Option
from wbfields import shown
from wblaunch.formats.cells.grid import Figure

DECIMAL_MARKS = ("point", "comma")

_MISSING = frozenset({"", "na", "<na>", "n/a", "nan", "null", "none"})
_SPACERS = " '\u00a0\u2009\u202f\u2019"
_FORMS = {
    name: re.compile(
        rf"(?P<whole>[+-]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other}{_SPACERS}])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*))"
        rf"(?P<rest>(?:[{mark}][0-9]*)?(?:[eE][+-]?[0-9]+)?)"
    )
    for name, mark, other in (("point", ".", ","), ("comma", ",", "."))
}


def is_missing(cell: str) -> bool:
    """Whether a cell is blank, or is what pandas, R or a database writes for a blank."""
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return any(standard(cell, decimal) for decimal in DECIMAL_MARKS)


def is_ambiguous(cell: str) -> bool:
    return not isinstance(cell, Figure) and len({standard(cell, mark) for mark in DECIMAL_MARKS} - {None}) > 1


def standard(cell: str, decimal: str) -> str | None:
    """The number with a decimal point and no separators, or None if it is no number with this mark."""
    match = _FORMS[decimal].fullmatch(cell.replace("\u2212", "-"))
    if match is None or not re.search("[0-9]", cell):
        return None
    whole: str = match["whole"].replace(match["gap"] or " ", "")
    return whole + match["rest"].replace(",", ".")


def infer_decimal(cells: Iterable[tuple[str, str]], delimiter: str) -> tuple[str, list[str]]:
    """The decimal mark of these (place, cell) pairs, and a note if it decides how one of them reads."""
    proofs: dict[str, tuple[str, str]] = {}
    doubts: dict[str, tuple[str, str]] = {}
    for place, cell in cells:
        point, comma = standard(cell, "point"), standard(cell, "comma")
        if point and comma and point != comma:
            doubts.setdefault("comma" if "," in cell else "point", (place, cell))
        elif point != comma:
            proofs.setdefault("point" if point else "comma", (place, cell))
    if len(proofs) > 1:
        (_, first), (place, second) = proofs.values()
        raise InputError(
            f"{place}: {shown(second)} and the earlier {shown(first)} use different decimal marks"
        )
    if proofs:
        [(decimal, (_, proof))] = proofs.items()
        return decimal, [
            f"read {shown(cell)} as {standard(cell, decimal)}, since {shown(proof)} shows a decimal {decimal}"
            for mark, (_, cell) in doubts.items()
            if mark != decimal
        ]
    if delimiter == ",":
        # Where commas part the cells, a point is a decimal point unless some number says otherwise.
        doubts.pop("point", None)
    if doubts:
        place, cell = next(iter(doubts.values()))
        raise InputError(
            f"{place}: {shown(cell)} is ambiguous: it is {standard(cell, 'point')} with ",
            Option("decimal", "point"),
            f", and {standard(cell, 'comma')} with ",
            Option("decimal", "comma"),
            "; give one of them",
        )
    return "point", []
