"""What DIMACS and TNTP files share: numbered nodes, and a header that counts them and the edges."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from wbagent.errors import InputError
from wbagent.model.limits import counted
from wbfields import shown
from wblaunch.formats.cells.grid import Grid


def placed_lines(text: str, path: Path) -> Iterator[tuple[str, str]]:
    """Each line that is not blank, after its place."""
    for number, line in enumerate(counted(text.split("\n"), "lines read"), 1):
        if line.strip():
            yield f"{path}, line {number}", line.strip()


def grid_of(
    path: Path,
    names: Sequence[str],
    rows: Sequence[tuple[str, Sequence[str]]],
    positions: Mapping[str, int],
    word: str = "",
) -> Grid:
    """Each row is its place and its fields."""
    places = [place for place, _ in rows]
    return Grid(
        str(path),
        names,
        lambda at: [cells[at] for _, cells in rows],
        places.__getitem__,
        positions,
        word=word,
    )


def parse_count(word: str, meaning: str, place: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", word):
        raise InputError(f"{place}: expected {meaning}, not {shown(word)}")
    return int(word)


def check_edge_count(promised: int, found: int, place: str) -> None:
    if found != promised:
        cause = "; it may have been cut short" if found < promised else ""
        raise InputError(
            f"{place}: this line announces {promised:,} edges, but the file has {found:,}{cause}"
        )


def unused_nodes(promised: int, found: int) -> list[str]:
    """A note on the nodes that only the header's count speaks of."""
    if found >= promised:
        return []
    return [f"left out the nodes that have no edge ({promised - found:,} of {promised:,})"]
