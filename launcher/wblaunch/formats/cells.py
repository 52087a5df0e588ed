"""What a cell holds in place of a bare number: a unit, a plus-or-minus, or a mark for a missing reading."""

import re
from typing import Self

from wblaunch.formats.numerals import Figure, is_number
from wblaunch.formats.units import CURRENCIES, PERCENT, is_unit

_PLUS_MINUS = re.compile(r"±|\+ ?/? ?[-\u2212]")
_NUMBER_FIRST = re.compile(r"([-+\u2212]?[\d.,][\d.,'\u2019\s]*+(?:[eE][-+]?\d+)?)\s*(\S.*)")
_IN_BRACKETS = re.compile(r"\(([^()]*)\)([^()]*)")
_ERROR = re.compile(r"#(N/A|[A-Z_/0]{3,12}[!?])|Err:\d{3}")
_DASHES = "-\u2010\u2013\u2014\u2212_.\u2026*? "
# Those of people, of spreadsheets, and of process historians, without their case and punctuation.
_MARKS = re.compile(
    "x|na|nd|nm|nr|nv|ka|tbd|nan|nat|null|none|void|blank|empty|missing|unknown|unmeasured|unmetered"
    "|no(t)?(data|value|reading|result|sample|signal|count|meter|measured|metered|counted|available|connect(ed)?)"
    "|bad(input|data|value|quality|total)?|err(or)?|fault(y)?|fail(ed|ure)?|invalid|unavailable|offline"
    "|oos|outofserv(ice)?|(io)?timeout|(comm|calc)fail(ed|ure)?|shutdown|scanoff|ptcreated|configure|intfshut"
)


class Formatted(Figure):
    """A number that a workbook shows with a percent sign or a unit. As text, it is the value in the cell."""

    number: Figure
    """As shown: 2, for 0.02 as a percentage."""
    unit: str

    def __new__(cls, value: str, number: str, unit: str) -> Self:
        formatted = super().__new__(cls, value)
        formatted.number, formatted.unit = Figure(number), unit
        return formatted


def is_mark(cell: str) -> bool:
    """Whether the cell is blank, or says that there is no reading, as `Bad`, `-` and `#N/A` do."""
    if cell[-1:].isdigit():
        return False
    return not cell.strip(_DASHES) or bool(_MARKS.fullmatch(re.sub(r"[\W_]", "", cell.casefold())))


def is_error(cell: str) -> bool:
    """Whether the cell is what a spreadsheet shows for a formula that failed."""
    return bool(_ERROR.fullmatch(cell))


def split_plus_minus(cell: str) -> tuple[str, str]:
    """The value and its error, from `10000 ± 200` or `(10 +/- 0.2) t/h`. A blank stands for no error."""
    if not _PLUS_MINUS.search(cell):
        return cell, ""
    text, unit = brackets.groups() if (brackets := _IN_BRACKETS.fullmatch(cell)) else (cell, "")
    value, *errors = (part.strip() for part in _PLUS_MINUS.split(text))
    return (f"{value}{unit}", errors[0]) if len(errors) == 1 and errors[0] else (cell, "")


def split_unit(cell: str, role: str) -> tuple[str, str]:
    """The number and its unit, if the role can have that one. Otherwise the whole cell, and a blank."""
    if isinstance(cell, Formatted) and role != "cost" and (role == "sigma" or cell.unit != PERCENT):
        return cell.number, cell.unit
    if not cell or _is_plain(cell):
        return cell, ""
    if role == "cost":
        signs = [sign for sign in cell if sign in CURRENCIES]
        number = cell.replace(signs[0], "").strip() if len(signs) == 1 else ""
        return (number, signs[0]) if is_number(number) else (cell, "")
    if role == "sigma" and (sign := _PLUS_MINUS.match(cell)):
        cell = cell[sign.end() :].strip() or cell
    if (match := _NUMBER_FIRST.fullmatch(cell)) and is_number(number := match[1].strip()):
        unit = match[2]
        if is_unit(unit) or (unit == PERCENT and role == "sigma"):
            return number, unit
    return cell, ""


def holds_number(cell: str, role: str) -> bool:
    if _is_plain(cell):
        return True
    return is_number(split_unit(split_plus_minus(cell)[0] if role == "count" else cell, role)[0])


def _is_plain(cell: str) -> bool:
    """Most cells are, and need no pattern."""
    return isinstance(cell, Figure) or cell.replace(".", "", 1).isdigit()
