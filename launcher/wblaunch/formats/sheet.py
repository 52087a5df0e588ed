"""What a sheet of a workbook says beyond its values: formats, merged and hidden cells, and formulas."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from wblaunch.formats.units import PERCENT, is_unit

Cell = tuple[int, int]
"""A row from 1, and a column from 0."""

MAX_CELLS = 50_000_000
"""python-calamine makes room for every cell up to the last one used, and ends the process if it cannot."""

RECALCULATE = "open the workbook in a spreadsheet program, and save it"


_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\[\]]*\]')


class NumberFormat(NamedTuple):
    """How a cell shows its value: times `scale`, and followed by `unit`."""

    unit: str
    scale: int = 1


class Block(NamedTuple):
    """Cells that are merged into one."""

    rows: range
    columns: range


@dataclass
class SheetDetails:
    """All that python-calamine does not tell, as far as we can find it in the file."""

    texts: dict[Cell, str] = field(default_factory=dict)
    """Errors such as `#N/A`, and formulas with no value. The library gives a blank or 0 for those."""
    faults: dict[Cell, str] = field(default_factory=dict)
    """Why a cell cannot be used. That matters only if it is needed."""
    formats: dict[Cell, NumberFormat] = field(default_factory=dict)
    merged: list[Block] = field(default_factory=list)
    copies: set[Cell] = field(default_factory=set)
    """The cells that took the value of a merged cell above them."""
    stale: set[Cell] = field(default_factory=set)
    """Formulas whose saved values may be out of date."""
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    is_opaque: bool = False
    """Whether we know only the values, as of an .xlsb file."""

    def add_uncomputed(self, cell: Cell, formula: str, cause: str = "the formula has no saved value") -> None:
        self.texts[cell] = formula
        self.faults[cell] = f"{cause}, so {RECALCULATE}"


def number_format(code: str) -> NumberFormat | None:
    """What one of Excel's format codes, such as `0.0%` or `0 "t/h"`, says of the unit."""
    positive = code.partition(";")[0]
    if PERCENT in _LITERAL.sub("", positive):
        return NumberFormat(PERCENT, 100)
    unit = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(positive)).strip(" ±")
    # A comma after the digits shows thousands, so the unit is not that of the value.
    is_scaled = _LITERAL.sub("", positive).strip().endswith(",")
    return NumberFormat(unit) if (unit == PERCENT or is_unit(unit)) and not is_scaled else None


def among(numbers: Iterable[int], spans: list[range]) -> list[int]:
    """The numbers that lie in some span, in rising order."""
    found, rest = [], sorted(spans, key=lambda span: -span.start)
    for number in sorted(numbers):
        while rest and rest[-1].stop <= number:
            rest.pop()
        if rest and number in rest[-1]:
            found.append(number)
    return found
