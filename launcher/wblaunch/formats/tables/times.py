"""Columns of times, under which a table may hold the same network once for each hour or day."""

import re
from collections import defaultdict
from collections.abc import Iterable

from wbagent.errors import Message, Option
from wbfields import shown
from wblaunch.formats.schema.headers import as_argument, plain

_INTERVALS = (
    "(time)?(interval|period|slot|step|stamp)(start|end|id)?|(start|end|date)?time|time(of)?day"
    "|minute|hour|date|day|week|month|year|scenario"
)


def may_be_interval(name: str) -> bool:
    return bool(re.fullmatch(_INTERVALS, plain(name)))


def repeat_notes(name: str, rows: Iterable[tuple[tuple[str, ...], str]], by: str | None) -> list[str]:
    """A warning if pairs of nodes come again under other values of this column. Rows are (pair, value)."""
    values: defaultdict[tuple[str, ...], set[str]] = defaultdict(set)
    for pair, value in rows:
        values[pair].add(value)
    repeated = sum(len(seen) > 1 for seen in values.values())
    # `time` is also how long an edge takes, and then it differs only between the odd parallel edges.
    if not repeated or (plain(name) == "time" and 2 * repeated < len(values)):
        return []
    text = f"pairs of nodes repeat under {shown(name)}, and were taken as parallel edges of one network; "
    if by is not None:
        return [f"{text}to balance each apart, join it and {shown(by)} in one column"]
    return [Message(text, "to balance each apart, use ", Option("by", as_argument(name)))]
