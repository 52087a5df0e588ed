"""Brings a data frame of pandas or polars to a table. Neither library is imported."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, Protocol, TypeGuard

from wbagent.errors import InputError
from wbagent.model.limits import counted
from wbfields import shown
from wblaunch.formats.cells.grid import Figure
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.tables.subjects import Subject
from wblaunch.formats.tables.table import Row, Table, trimmed

FRAME = "the data frame"

_BLANKS = frozenset({"None", "nan", "NaN", "<NA>", "NaT"})
"""As the values print that stand for none."""
_SINGLE = ("float32", "float[pyarrow]")

_Column = tuple[str, list[str]]
"""A name, and the cells under it."""


class Frame(Protocol):
    @property
    def columns(self) -> Any: ...

    def __len__(self) -> int: ...


def is_frame(thing: object) -> TypeGuard[Frame]:
    return hasattr(type(thing), "itertuples") or hasattr(type(thing), "iter_columns")


def frame_table(frame: Frame, source: str, options: ReadOptions, subject: Subject) -> Table:
    """Text is read as in a file with commas between its cells. Numbers are taken as they are."""
    columns = list(_columns(frame))
    labels: Sequence[object] = range(len(frame))
    if (index := getattr(frame, "index", None)) is not None:
        labels = index.to_list()
        columns = [*_levels(index, columns), *columns]
    if not columns:
        raise InputError(f"{source}: there are no {subject.things}")
    is_numbered = labels == list(range(len(frame)))  # as by default, which says nothing of ids
    if index is not None and not is_numbered and subject.needs_index(_header(columns), options):
        columns.insert(0, ("index", _cells(index)))
    if not subject.has_keys(header := _header(columns), options):
        raise subject.no_header(header, source, "", options)
    lines = enumerate(counted(zip(*(cells for _, cells in columns), strict=True), "rows read"), 1)
    rows = [Row(line, list(cells), cells[0].startswith("# ")) for line, cells in lines if any(cells)]
    return Table(
        source, ",", [], subject.named(header, options), rows, label=lambda line: _label(labels[line - 1])
    )


def _columns(frame: Any) -> Iterator[_Column]:
    if hasattr(type(frame), "iter_columns"):
        return ((_name(series.name), _cells(series)) for series in frame.iter_columns())
    return ((_name(name), _cells(series)) for name, series in frame.items())


def _levels(index: Any, columns: list[_Column]) -> Iterator[_Column]:
    """Those of an index that have names, unless they only repeat a column."""
    for at, name in enumerate(index.names):
        if name is not None and (level := (_name(name), _cells(index.get_level_values(at)))) not in columns:
            yield level


def _header(columns: list[_Column]) -> Row:
    return Row(0, [name for name, _ in columns], False)


def _name(name: object) -> str:
    """A column has a tuple for a name where the header has several levels."""
    return trimmed(" ".join(map(str, name)) if isinstance(name, tuple) else str(name))


def _label(label: object) -> str:
    if isinstance(label, tuple):
        return f"({', '.join(map(_label, label))})"
    return str(label) if isinstance(label, Real) else shown(label)


def _cells(series: Any) -> list[str]:
    values = series.to_list()
    if str(series.dtype).lower() in _SINGLE:  # widened, 0.1 has become 0.10000000149
        from numpy import float32

        values = [float(str(float32(value))) if isinstance(value, float) else value for value in values]
    return list(map(_cell, values))


def _cell(value: object) -> str:
    """A whole number loses its point, since one NaN turns a column of ids into floats."""
    if isinstance(value, str):
        return trimmed(value)
    if (text := str(value)) in _BLANKS:
        return ""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal) or not text[-1:].isdigit():
        return trimmed(text)
    return Figure(text.removesuffix(".0"))
