"""What a sheet of a workbook says beyond its values: formats, merged and hidden cells, and formulas."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from wblaunch.formats.cells.grid import Faulty
from wblaunch.formats.cells.notation import is_mark
from wblaunch.formats.schema.units import CURRENCIES, PERCENT, is_unit
from wblaunch.formats.tables.table import RECALCULATE, Cell, Unseen

MAX_CELLS = 50_000_000
"""python-calamine makes room for every cell up to the last one used, and ends the process if it cannot."""

_LITERAL = r'"([^"]*)"|\\(.)|\[\$([^\[\]-]*)[^\[\]]*\]|([$€£¥])|[_*].|\[[^\[\]]*\]'


class NumberFormat(NamedTuple):
    """How a cell shows its value: times `scale`, and followed by `unit`."""

    unit: str
    scale: int = 1


class Block(NamedTuple):
    """Cells that are merged into one."""

    rows: range
    columns: range


@dataclass
class SheetDetails(Unseen):
    """All that python-calamine does not tell, as far as we can find it in the file."""

    texts: dict[Cell, str] = field(default_factory=dict)
    """Errors such as `#N/A`, and formulas with no value. The library gives a blank or 0 for those."""
    formats: dict[Cell, NumberFormat] = field(default_factory=dict)
    merged: list[Block] = field(default_factory=list)
    area: int = 0
    """The cells up to the last one used."""

    def add_error(self, cell: Cell, text: str) -> None:
        """`#N/A` says that there is no reading."""
        self.texts[cell] = text if text and is_mark(text) else Faulty(text or "#", "its formula has failed")

    def add_uncomputed(self, cell: Cell, formula: str, cause: str = "the formula has no saved value") -> None:
        self.texts[cell] = Faulty(formula, f"{cause}, so {RECALCULATE}")


def shown_with(words: str, is_percentage: bool = False) -> NumberFormat | None:
    """What the words that a cell shows beside its number say of the unit."""
    words = " ".join(words.replace("±", "").split())
    if is_percentage:
        return NumberFormat(f"{PERCENT} {words}".strip(), 100)
    return NumberFormat(words) if PERCENT in words or words in CURRENCIES or is_unit(words) else None


def number_format(code: str) -> NumberFormat | None:
    """What one of Excel's format codes, such as `0.0%` or `0 "t/h"`, says of the unit."""
    positive = code.partition(";")[0]
    digits, words = re.sub(_LITERAL, "", positive), "".join(map("".join, re.findall(_LITERAL, positive)))
    # A comma after the digits shows thousands, so the unit is not that of the value.
    return None if digits.strip().endswith(",") else shown_with(words, PERCENT in digits)
