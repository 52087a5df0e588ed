"""What a table lists, and how its header is told from the rows above it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from wbagent.errors import InputError, Message, Option
from wblaunch.formats.cells.notation import is_number
from wblaunch.formats.schema.attributes import ATTRIBUTES, ENDS, OF_EDGES, OF_NODES, Holds
from wblaunch.formats.schema.headers import assign, candidates, may_be_interval, quoted
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.tables.table import Row, Table

MAX_ROWS_ABOVE_HEADER = 100


class NoHeaderError(InputError):
    is_one_column = False


class Subject(ABC):
    """What a table lists, and how its header is known."""

    things: str

    def named(self, header: Row, options: ReadOptions) -> Row:
        """With a name for a column that needs none."""
        return header

    def needs_index(self, header: Row, options: ReadOptions) -> bool:
        """Whether a data frame with these columns has its keys in an index with no name."""
        return False

    def has_keys(self, header: Row, options: ReadOptions) -> bool:
        """Whether a row that is known to be the header names what it must."""
        return self.is_header(header, options)

    @abstractmethod
    def is_header(self, row: Row, options: ReadOptions) -> bool: ...

    @abstractmethod
    def check_titles(self, table: Table, options: ReadOptions) -> None:
        """Raises if the rows above the header show that it is none."""

    @abstractmethod
    def no_header(self, row: Row, place: str, unit: str, options: ReadOptions) -> NoHeaderError:
        """The error for a table with no header. `row` is the likeliest to be meant as one.

        `unit` is line or row, and blank for the columns of a data frame.
        """


class _Keyed(Subject):
    """Edges, links or nodes. The header names the `keys`, and if it has numbers, one of the `figures` too."""

    def __init__(self, things: str, keys: tuple[str, ...], figures: tuple[str, ...], example: str) -> None:
        self.things, self._keys, self._figures = things, keys, figures
        self._add_a_header = f"add a first line that says what each column holds, such as {example}"

    def has_keys(self, header: Row, options: ReadOptions) -> bool:
        is_of_edges = self is NODES and all(self._found(header, ENDS, options))
        return all(self._found(header, self._keys, options)) and not is_of_edges

    def is_header(self, row: Row, options: ReadOptions) -> bool:
        if not self.has_keys(row, options):
            return False
        # `source,sink,0,5` is an edge.
        return not any(map(is_number, row.cells)) or any(self._found(row, self._figures, options))

    def _found(self, row: Row, keys: tuple[str, ...], options: ReadOptions) -> Iterator[list[int]]:
        return (candidates(self.named(row, options).cells, key, options) for key in keys)

    def check_titles(self, table: Table, options: ReadOptions) -> None:
        """In a list with no header, an edge from `source` to `sink` would pass for one."""
        names = table.header.cells
        keys = {names[candidates(names, key, options)[0]] for key in self._keys}
        if row := next(
            (row for row in table.titles if not row.hashed and keys.intersection(row.cells)), None
        ):
            cause = f"this {self.things[:-1]} has no header above it"
            raise InputError(f"{table.place(row)}: {cause}; {self._add_a_header}")

    def no_header(self, row: Row, place: str, unit: str, options: ReadOptions) -> NoHeaderError:
        try:
            assign(row.cells, self._keys, options, place)
        except InputError as cause:  # An option names no column.
            return NoHeaderError(cause.message)
        fix, ways = self._add_a_header, (Option("from_column"), " and ", Option("to_column"))
        if is_one_column := len(row.cells) == 1 and unit == "line" and self is EDGES:
            text = "part the cells with commas, semicolons or tabs, or name another format with "
            fix = Message(text, Option("format"))
        elif not unit:
            fix = "give them those names" if self is not NODES else "give a column or the index that name"
            fix = Message(fix, ", or name them with ", *ways) if self is EDGES else fix
        elif self is LINKS:
            fix = f"the first {unit} must call the senders from, and the receivers to"
        elif self is EDGES and not any(map(is_number, row.cells)):
            fix = Message(f"if this {unit} is the header, name them with ", *ways)
            if any(map(may_be_interval, row.cells[:1])):
                fix = Message(
                    fix, "; a table of readings goes beside a list of edges, with ", Option("counts")
                )
        wanted = "columns 'from' and 'to'" if self is not NODES else "column 'id' of a table of nodes"
        error = NoHeaderError(f"{place}: no header names the {wanted}; found {quoted(row.cells)}: ", fix)
        error.is_one_column = is_one_column
        return error


class _Nodes(_Keyed):
    def needs_index(self, header: Row, options: ReadOptions) -> bool:
        return not candidates(header.cells, "id", options)

    def named(self, header: Row, options: ReadOptions) -> Row:
        """pandas and R write the ids first, as an index with no name."""
        names = header.cells
        is_index = not names[0] and not candidates(names, "id", options)
        if is_index and any(candidates(names, key, options) for key in OF_NODES):
            return header._replace(cells=["index", *names[1:]])
        return header


_FIGURES = tuple(key for key in OF_EDGES if ATTRIBUTES[key].holds is not Holds.TEXT)
EDGES = _Keyed("edges", ENDS, _FIGURES, "from,to,lower,upper")
LINKS = _Keyed("links", ENDS, _FIGURES, "from,to")
NODES = _Nodes("nodes", ("id",), ("supply",), "id,supply,address")


def header_among(rows: list[Row], source: str, unit: str, options: ReadOptions, subject: Subject) -> Row:
    """The first that names the subject's keys. One that begins with `#` counts only if no other does."""

    def width(row: Row) -> int:
        """All rows of a sheet have as many cells."""
        return len(row.cells) if unit == "line" else sum(map(bool, row.cells))

    if headers := [row for row in rows if subject.is_header(row, options)]:
        return min(headers, key=lambda row: (row.hashed, row.line))
    if not rows:
        raise NoHeaderError(f"{source}: there are no {subject.things}")
    row = max(rows, key=lambda row: (not row.hashed, width(row), -row.line))
    raise subject.no_header(row, f"{source}, {unit} {row.line}", unit, options)


def table_of(rows: list[Row], source: str, options: ReadOptions, subject: Subject) -> Table:
    """The table among the rows of a sheet."""
    header = header_among(rows[: MAX_ROWS_ABOVE_HEADER + 1], source, "row", options, subject)
    return table_under(header, rows, source, "", options, subject)


def table_under(
    header: Row, rows: list[Row], source: str, delimiter: str, options: ReadOptions, subject: Subject
) -> Table:
    at = rows.index(header)
    table = Table(source, delimiter, rows[:at], subject.named(header, options), rows[at + 1 :])
    subject.check_titles(table, options)
    return table
