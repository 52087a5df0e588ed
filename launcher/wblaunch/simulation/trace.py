"""The two exact tables of a simulation: every node's balance in every round, and every packet's fate."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from wbagent.model.network import Network
from wblaunch.runs.flowfile import as_cell
from wblaunch.runs.tables import StreamedTable

BALANCES_FILE, PACKETS_FILE = TRACE_FILES = "balances.csv", "packets.csv"
_Views = Iterable[tuple[str, dict[int, int]]]
"""Each node, with its view of its edges' flows."""


@dataclass(slots=True)
class _Packet:
    round: int
    sender: str
    receiver: str
    size: int
    copies: int = 0
    """That the faults let through."""
    on_the_way: int = 0
    arrival_round: int | None = None

    @property
    def fate(self) -> str:
        if self.arrival_round is None:
            return "missed" if self.copies else "dropped"
        return "duplicated" if self.copies > 1 else "delivered"


class ExactTrace:
    """It holds only the packets from the oldest that is still on its way."""

    def __init__(self, folder: Path, network: Network) -> None:
        self._network = network
        self._cells = {name: as_cell(name) for name in (*network.by_id, *network.agents)}
        self._balances = StreamedTable(
            folder / BALANCES_FILE, ("round", "node", "balance", "perceived_balance")
        )
        self._packets = StreamedTable(
            folder / PACKETS_FILE, ("round", "from", "to", "bytes", "fate", "arrival_round")
        )
        self._next_round = 0
        self._unwritten: deque[_Packet] = deque()
        self._due: dict[int, list[_Packet]] = {}

    @property
    def failures(self) -> list[OSError]:
        return [table.failure for table in (self._balances, self._packets) if table.failure]

    def balances(self, last_round: int, views: _Views) -> None:
        """This is how things stand in each round up to that one that has no rows yet."""
        if last_round < self._next_round:
            return
        network = self._network
        true, perceived = dict(network.steps.supplies), dict(network.steps.supplies)
        for node, flows in views:
            for number, flow in flows.items():
                edge = network.edges[number]
                if node == edge.tail:
                    true[node] -= flow
                    true[edge.head] += flow
                    perceived[node] -= flow
                if node == edge.head:
                    perceived[node] += flow
        rows = [
            (self._cells[node], self._written(true[node]), self._written(perceived[node])) for node in true
        ]
        self._balances.add(
            (number, *row) for number in range(self._next_round, last_round + 1) for row in rows
        )
        self._next_round = last_round + 1

    def send(self, number: int, sender: str, receiver: str, size: int, ticks: Iterable[int]) -> None:
        """`ticks` has the arrival of each copy."""
        self._unwritten.append(packet := _Packet(number, sender, receiver, size))
        for tick in ticks:
            packet.copies = packet.on_the_way = packet.copies + 1
            self._due.setdefault(tick, []).append(packet)

    def arrive(self, tick: int, number: int, is_up: Callable[[str], bool]) -> None:
        for packet in self._due.pop(tick, ()):
            packet.on_the_way -= 1
            if packet.arrival_round is None and is_up(packet.receiver):
                packet.arrival_round = number
        while self._unwritten and not self._unwritten[0].on_the_way:
            self._write(self._unwritten.popleft())

    def finish(self, last_round: int, views: _Views) -> None:
        self.balances(last_round, views)
        for packet in self._unwritten:
            self._write(packet)
        self._balances.close()
        self._packets.close()

    def _write(self, packet: _Packet) -> None:
        ends = self._cells[packet.sender], self._cells[packet.receiver]
        self._packets.add([(packet.round, *ends, packet.size, packet.fate, packet.arrival_round)])

    def _written(self, steps: int) -> object:
        amount = self._network.in_units(steps)
        return f"{amount:f}" if isinstance(amount, Decimal) else amount
