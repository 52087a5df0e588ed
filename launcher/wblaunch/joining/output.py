"""An owner's answer in words, and as `flows.csv`."""

import os
from collections.abc import Collection, Iterator
from pathlib import Path

from wbagent.errors import InputError, Option, as_flag, listed, worded
from wbagent.model.network import Edge, Network
from wbagent.store import disk
from wbagent.store.live_result import LiveOwnerResult
from wbagent.store.result import Flow
from wblaunch.joining.district import closed_ends
from wblaunch.runs.flowfile import as_csv, flows_header, flows_rows
from wblaunch.runs.folder import FLOWS_FILE, RESULT_FILE
from wblaunch.wording.summary import cost_text, counted

_MOST_ROWS = 12
_OF_THE_WHOLE = ("determined", "flow_sigma", "z", "suspect", "excluded")
"""Columns of a run's `flows.csv` that one table cannot tell."""


def summary(answer: LiveOwnerResult, network: Network | None) -> str:
    """A line for the verdict, and then the flows: all of a short table, and else those at its borders."""
    is_partly = answer.outcome == "balanced" and not answer.complete
    lines = [f"{'partly ' * is_partly}{answer.outcome}: {'; '.join(_facts(answer))}"]
    if not (network and answer.complete):
        return lines[0]
    own = {node.id for node in answer.nodes}
    if answer.outcome == "balanced":
        rows = list(zip(network.edges, answer.flows, strict=True))
        chosen = [row for row in rows if len(rows) <= _MOST_ROWS or not {row[0].tail, row[0].head} <= own]
        lines += [f"  {_row(*row)}" for row in chosen[:_MOST_ROWS]]
        if more := len(rows) - len(lines) + 1:
            lines.append(f"  and {counted(more, 'more row')}; --out and --json give all")
    lines += [f"Warning: {text}" for text in answer.warnings if text not in lines[0]]
    questions = closed_ends(network, network.by_id.keys() - own)
    return "\n".join([*lines, *(worded(text, as_flag) for text in questions)])


def prepare_folder(out: Path, inputs: Collection[Path]) -> None:
    """Raises `InputError` unless `flows.csv` there is ours to replace."""
    if (out / FLOWS_FILE).resolve() in {path.resolve() for path in inputs}:
        raise InputError(Option("out"), f": {out / FLOWS_FILE} is also an input; name another folder")
    if os.path.lexists(out / RESULT_FILE):
        raise InputError(Option("out"), f": {out} holds a run; name another folder, so that nothing is lost")
    try:
        disk.make_folder(out)
    except OSError as error:
        if disk.is_disk_fault(error):
            raise
        raise InputError(Option("out"), f": cannot make the folder {out}: {error.strerror}") from None


def save_flows(out: Path, answer: LiveOwnerResult, network: Network) -> None:
    header = [column for column in flows_header([network]) if column not in _OF_THE_WHOLE]
    rows = list(flows_rows(network, answer.flows, None, header))
    for row, edge, flow in zip(rows, network.edges, answer.flows, strict=True):
        if flow.flow < edge.low:  # that bound was only a default, which a border has lifted
            row[header.index("lower")] = None
    disk.replace(out / FLOWS_FILE, as_csv([header, *rows]).encode())


def _facts(answer: LiveOwnerResult) -> Iterator[str]:
    if answer.held:
        yield f"{listed(answer.held, 4)} {'are' if answer.held[1:] else 'is'} absent"
    elif answer.epoch and not answer.complete:
        yield (
            "a border is held"
            if any(node.held for node in answer.nodes)
            else "an owner or a border is missing"
        )
    if answer.reason:
        yield answer.reason
    elif answer.outcome == "infeasible":
        yield from _cuts(answer)
    if answer.epoch:
        yield counted(answer.owners, "owner")
    if answer.cost is not None and answer.complete:
        amount = cost_text(answer.cost)
        yield (
            f"least cost {amount}"
            if answer.optimal
            else f"cost {amount}, within {100 * (answer.gap or 0):.3g}% of the least"
        )


def _cuts(answer: LiveOwnerResult) -> Iterator[str]:
    sides = (
        (answer.shortfall, "take in {:,} more than they can send", [n.id for n in answer.nodes if n.in_cut]),
        (
            answer.deficit_shortfall,
            "send {:,} more than they can get",
            [n.id for n in answer.nodes if n.in_deficit_cut],
        ),
    )
    for shortfall, fault, nodes in sides:
        if shortfall:
            ours = f"of ours: {listed(nodes)}" if nodes else "none of ours"
            yield f"some nodes must {fault.format(shortfall)} ({ours})"


def _row(edge: Edge, flow: Flow) -> str:
    ends = f"{edge.tail} -> {edge.head}"
    measured = "" if edge.count is None else f" (count {edge.count:,})"
    return f"{f'{edge.name} ({ends})' if edge.name else ends}: {flow.flow:,}{measured}"
