"""Numbers as spreadsheets write them, with either decimal mark and with thousands separators."""

import re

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
