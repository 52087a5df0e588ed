"""What one cell can hold: a number, perhaps with a unit or a plus-or-minus, or a mark for a missing reading.

Numbers are as spreadsheets write them, with either decimal mark and with thousands separators.
"""

import re

from wblaunch.formats.cells.grid import Faulty, Figure, Formatted
from wblaunch.formats.schema.attributes import Holds
from wblaunch.formats.schema.error_kinds import is_one_sigma
from wblaunch.formats.schema.units import CURRENCIES, PERCENT, is_unit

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
_PLUS_MINUS = re.compile(r"±|\+ ?/? ?[-\u2212]")
_NUMBER_FIRST = re.compile(r"([-+\u2212]?[\d.,][\d.,'\u2019\s]*+(?:[eE][-+]?\d+)?)\s*(\S.*)")
_IN_BRACKETS = r"\(([^()]*)\)([^()]*)"
# A spreadsheet writes its errors in its user's language, as #WERT!, #¡VALOR! or Fehler:502.
_ERROR = re.compile(
    r"#(N/[A-Z]|NV|[¡¿]?[^\Wa-z\d][^\sa-z]{2,15}[!?])"
    r"|(Err|Erro|Errore?|Erreur|Fehler|Fout|Błąd|Ошибка) ?: ?\d{3}"
)
_ODD_NUMBER = re.compile(r"(?i)[-+\u2212]?(\.?inf(inity)?|∞|0x[\da-f]+|\d\.#(inf|ind|qnan)\d*)")
_BEGINS_AS = {
    Holds.READING: r"-?\d[\d.,]*\s*[(\[]",
    Holds.ERROR: rf"({_PLUS_MINUS.pattern}|[(\[<≤])?\s*[.,]?\d",
}
"""As `100 (98-102)` and `2% + 1 digit` do, which cannot be read but mean nothing else."""
_DASHES = "-\u2010\u2013\u2014\u2212_.\u2026*? "
# Those of people, of spreadsheets, and of process historians, without their case and punctuation.
_MARKS = (
    "x|na|nd|nm|nr|nv|ka|tbd|nan|nat|null|none|void|blank|empty|missing|unknown|unmeasured|unmetered"
    "|no(t)?(data|value|reading|result|sample|signal|count|meter|measured|metered|counted|available|connect(ed)?)"
    "|bad(input|data|value|quality|total)?|err(or)?|fault(y)?|fail(ed|ure)?|invalid|unavailable|offline"
    "|oos|outofserv(ice)?|(io)?timeout|(comm|calc)fail(ed|ure)?|shutdown|scanoff|ptcreated|configure|intfshut"
)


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


def is_mark(cell: str) -> bool:
    """Whether the cell is blank, or says that there is no reading, as `Bad`, `-` and `#N/A` do."""
    if cell[-1:].isdigit() or isinstance(cell, Faulty):
        return False
    return not cell.strip(_DASHES) or bool(re.fullmatch(_MARKS, re.sub(r"[\W_]", "", cell.casefold())))


def is_error(cell: str) -> bool:
    """Whether the cell is what a spreadsheet shows for a formula that failed."""
    return bool(_ERROR.fullmatch(cell))


def split_plus_minus(cell: str) -> tuple[str, str]:
    """The value and its error, from `10000 ± 200` or `(10 +/- 0.2) t/h`. A blank stands for no error."""
    if _is_whole(cell) or not _PLUS_MINUS.search(cell):
        return cell, ""
    text, unit = brackets.groups() if (brackets := re.fullmatch(_IN_BRACKETS, cell)) else (cell, "")
    value, *errors = (part.strip() for part in _PLUS_MINUS.split(text))
    return (f"{value}{unit}", errors[0]) if value and len(errors) == 1 and errors[0] else (cell, "")


def split_unit(cell: str, holds: Holds) -> tuple[str, str]:
    """The number and its unit, if such a cell can have that one. Otherwise the whole cell, and a blank."""
    if isinstance(cell, Formatted) and _can_have(holds, cell.unit):
        return cell.number, cell.unit
    if not cell or holds is Holds.TEXT or _is_whole(cell):
        return cell, ""
    if holds is Holds.MONEY:
        signs = [sign for sign in cell if sign in CURRENCIES]
        number = cell.replace(signs[0], "").strip() if len(signs) == 1 else ""
        return (number, signs[0]) if is_number(number) else (cell, "")
    if holds is Holds.ERROR and (sign := _PLUS_MINUS.match(cell)):
        cell = cell[sign.end() :].strip() or cell
    match = _NUMBER_FIRST.fullmatch(cell)
    if match and is_number(number := match[1].strip()) and _can_have(holds, match[2]):
        return number, match[2]
    return cell, ""


def is_meant_as_number(cell: str, holds: Holds) -> bool:
    """It may yet be a bad one, such as `inf` or `#DIV/0!`."""
    if _is_whole(cell) or is_error(cell) or _ODD_NUMBER.fullmatch(cell):
        return True
    if holds in _BEGINS_AS and re.match(_BEGINS_AS[holds], cell):
        return True
    return is_number(split_unit(split_plus_minus(cell)[0] if holds is Holds.READING else cell, holds)[0])


def _can_have(holds: Holds, unit: str) -> bool:
    if holds in (Holds.TEXT, Holds.MONEY):
        return holds is Holds.MONEY and unit in CURRENCIES
    return is_unit(unit) or (holds is Holds.ERROR and (unit.startswith(PERCENT) or not is_one_sigma(unit)))


def _is_whole(cell: str) -> bool:
    """Whether there is nothing to split off. That holds for most cells, which so need no pattern."""
    return isinstance(cell, Figure | Faulty) or cell.replace(".", "", 1).isdigit()
