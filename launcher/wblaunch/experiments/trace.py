"""Turns the nodes' reports into the rows of the trace, and writes them as they come."""

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from wbagent.errors import listed
from wbagent.experiment.node import Report, failure
from wbagent.experiment.view import ProgramName
from wbagent.model.network import Network
from wblaunch.runs.flowfile import as_cell
from wblaunch.runs.tables import StreamedTable
from wblaunch.verify import audit

TRACE_FILE = "trace.csv"
BALANCE = "balance"
_MOST_COLUMNS = 200
"""Each new one has the file written again."""

Row = dict[str, Any]


class Trace:
    """A node has a row in each round in which it records, and in every round once any flow has been set."""

    def __init__(self, network: Network, program: ProgramName, folder: Path | None, keeps_rows: bool) -> None:
        self.rounds = 0
        """The last that every node has finished."""
        self.rows: list[Row] = []
        self.names: dict[str, None] = {}
        """Of the columns after the round and the node, in order."""
        self.flows: list[int] | None = None
        """In steps. None until one is set."""
        self.table = StreamedTable(folder / TRACE_FILE, ("round", "node")) if folder else None
        self._network, self._program, self._keeps_rows = network, program, keeps_rows
        self._cells = {node: as_cell(node) for node in network.by_id}
        self._balances: dict[str, int] = {}

    def add(self, number: int, reports: Mapping[str, Report]) -> None:
        """One round, with every node in the network's order. Raises `CodeError`."""
        known = self.names.keys()
        for node, (numbers, flows) in reports.items():
            if flows:
                self._set_flows(node, number, flows)
            if not numbers.keys() <= known:
                self._add_columns(node, number, numbers, {})
        rows = {node: numbers for node, (numbers, _) in reports.items() if numbers or self._balances}
        for node, balance in self._balances.items():
            if BALANCE in rows[node]:
                raise self._clash(node, number)
            rows[node][BALANCE] = self._in_units(balance)
        self.rounds = number
        if self._keeps_rows:
            self.rows += [{"round": number, "node": node, **numbers} for node, numbers in rows.items()]
        if self.table:
            cells = self._cells
            self.table.add(
                [(number, cells[node], *map(numbers.get, known)) for node, numbers in rows.items()]
            )

    def _set_flows(self, node: str, number: int, flows: Mapping[int, int]) -> None:
        if self.flows is None:
            if BALANCE in self.names:
                raise self._clash(node, number)
            self.flows = list(self._network.steps.starts)
            self._balances = audit.balances(self._network, self.flows)
            so_far = {name: self._in_units(balance) for name, balance in self._balances.items()}
            self._add_columns(node, number, [BALANCE], so_far)
            for row in self.rows:
                row[BALANCE] = so_far[row["node"]]
        for edge, flow in flows.items():
            rise, self.flows[edge] = flow - self.flows[edge], flow
            self._balances[node] -= rise
            self._balances[self._network.edges[edge].head] += rise

    def _add_columns(
        self, node: str, number: int, names: Iterable[str], so_far: Mapping[str, object]
    ) -> None:
        """`so_far` fills them in each node's earlier rows."""
        new = [name for name in names if name not in self.names]
        if len(self.names) + len(new) > _MOST_COLUMNS:
            cause = f"it recorded {listed(new, 3)}, but a trace has room for only {_MOST_COLUMNS} names"
            raise failure(self._program, node, number, cause)
        self.names.update(dict.fromkeys(new))
        if old := self.table:
            old.close()
            if not old.failure:
                filling = {self._cells[name]: value for name, value in so_far.items()}
                with old.path.open(encoding="utf-8", newline="") as file:
                    old.path.unlink()  # it stays readable while it is open
                    self.table = StreamedTable(old.path, ("round", "node", *map(as_cell, self.names)))
                    next(rows := csv.reader(file))
                    self.table.add([*row, *[filling.get(row[1])] * len(new)] for row in rows)

    def _in_units(self, steps: int) -> int | float:
        amount = self._network.in_units(steps)
        return amount if isinstance(amount, int) else float(amount)

    def _clash(self, node: str, number: int) -> Exception:
        cause = (
            f"it both sets flows and records {BALANCE!r}, which is then the trace's own; choose another name"
        )
        return failure(self._program, node, number, cause)
