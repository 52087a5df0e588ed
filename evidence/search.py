"""Tries every schedule that departs from the fault-free one in up to k places.

A run is copied at the start of each round. A schedule with one more departure, at a later place than the
others, starts from the copy of that round, and so never repeats the past that it shares.
"""

import io
import pickle
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from evidence.cases import CASES, Run
from evidence.fate import Fate
from evidence.oracle import Oracle
from evidence.violation import Failure
from evidence.workers import pool
from wbagent.errors import InputError
from wbagent.model.district import DistrictView
from wbagent.model.inputs import DistrictInputs, NodeInputs
from wbagent.model.view import LocalEdge, LocalView
from wbagent.protocol import core
from wbagent.protocol.links.timing import LinkTiming, Timing
from wbagent.routing.tables import Route, Routing
from wbagent.wire.datagrams import Wire
from wbnetem import Faults

_SHARED = {
    *(NodeInputs, DistrictInputs, LocalEdge, LocalView, DistrictView),
    *(Faults, Fraction, LinkTiming, Oracle, Timing),
    *(Route, Routing, Wire),
}
"""No run changes what these mean, so its copies need none of their own."""
_SHARES_PER_WORKER = 16

CAN_COPY = core.__file__.endswith(".py")
"""Compiled classes cannot be pickled."""


class _Snapshot:
    def __init__(self, run: Run, fate: Fate) -> None:
        self._shared: list[object] = []
        self._script, self.place = fate.script, fate.place
        _Packer(self._shared, file := io.BytesIO()).dump(run)
        self._bytes = file.getvalue()

    def branch(self, place: int, departure: str) -> tuple[Run, Fate]:
        fate = Fate({**self._script, place: departure}, self.place)
        return _Unpacker([*self._shared, fate], io.BytesIO(self._bytes)).load(), fate


class _Packer(pickle.Pickler):
    def __init__(self, shared: list[object], file: io.BytesIO) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._shared = shared

    def persistent_id(self, part: object) -> int | None:
        if type(part) in _SHARED:
            self._shared.append(part)
            return len(self._shared) - 1
        return -1 if type(part) is Fate else None


class _Unpacker(pickle.Unpickler):
    def __init__(self, shared: list[object], file: io.BytesIO) -> None:
        super().__init__(file)
        self._shared = shared

    def persistent_load(self, place: int) -> object:
        return self._shared[place]


@dataclass
class Findings:
    """Of the schedules of one case with up to k departures."""

    k: int = -1
    schedules: int = 0
    undecided: int = 0
    further: int = 0
    """How many schedules have one departure more."""
    cpu_s: float = 0.0
    is_complete: bool = True
    failure: Failure | None = None

    @property
    def next_cpu_s(self) -> float:
        return self.cpu_s * (1 + self.further / max(1, self.schedules))

    def add(self, other: "Findings") -> None:
        self.schedules += other.schedules
        self.undecided += other.undecided
        self.further += other.further
        self.cpu_s += other.cpu_s
        self.is_complete &= other.is_complete
        self.failure = self.failure or other.failure


def search(names: Sequence[str], seconds: float, most: int, workers: int) -> dict[str, Findings]:
    """Deepens whichever case is cheapest to deepen, until none fits in the time or one has failed."""
    if not CAN_COPY:
        raise InputError("the search needs the protocol as source; install with pip install --editable .")
    until_s = time.time() + seconds
    deepest = {name: Findings() for name in names}
    with pool(workers) as executor:
        while left := [name for name in names if deepest[name].k < most]:
            name = min(left, key=lambda name: (min(deepest[name].k, 1), deepest[name].next_cpu_s))
            found = Findings(deepest[name].k + 1)
            if found.k > 1 and deepest[name].next_cpu_s / workers > until_s - time.time():
                break
            shares = (
                1 if workers == 1 or not found.k else workers * (_SHARES_PER_WORKER if found.k > 1 else 1)
            )
            for part in executor.map(partial(explore, name, found.k, until_s, shares), range(shares)):
                found.add(part)
                if found.failure:
                    executor.shutdown(cancel_futures=True)
                    deepest[name].failure = found.failure
                    return deepest
            if not found.is_complete:
                break
            deepest[name] = found
    return deepest


def explore(name: str, k: int, until_s: float, shares: int = 1, share: int = 0) -> Findings:
    """One share of the schedules. They are dealt out by their first departure."""
    found, began_s, fate = Findings(k), time.process_time(), Fate({})

    def follow(run: Run, own: Fate) -> None:
        nonlocal fate
        fate, first = own, own.place
        last = max(own.script, default=-1)
        if len(own.script) == k:
            while not run.is_over:
                run.step()
            found.further += sum(map(len, own.offered[last + 1 - first :]))
        for turn, (snapshot, place, departure) in enumerate(list(_branches(run, own, last))):
            if time.time() > until_s:
                found.is_complete = False
                return
            if own.script or turn % shares == share:
                follow(*snapshot.branch(place, departure))
        if own.script or not share:
            found.schedules += 1
            found.undecided += run.is_undecided

    try:
        follow(CASES[name].start(fate), fate)
    except Exception as error:
        found.failure = Failure.of(error, name, *(f"{place}:{what}" for place, what in fate.script.items()))
    found.cpu_s = time.process_time() - began_s
    return found


def _branches(run: Run, fate: Fate, last: int) -> Iterator[tuple[_Snapshot, int, str]]:
    """Takes the run to its end, and gives each departure that it could have made after the place `last`."""
    while not run.is_over:
        snapshot = _Snapshot(run, fate)
        fate.offered.clear()
        run.step()
        for place, options in enumerate(fate.offered, snapshot.place):
            if place > last:
                yield from ((snapshot, place, departure) for departure in options)


def table(deepest: dict[str, Findings]) -> Iterator[Sequence[str]]:
    yield "case", "layer", "nodes", "k", "schedules", "undecided", "failed", "CPU"
    for name, found in deepest.items():
        counts = f"{found.schedules:,}", f"{found.undecided:,}", found.failure.check if found.failure else "0"
        k = "-" if found.k < 0 else str(found.k)
        yield name, CASES[name].layer, str(CASES[name].nodes), k, *counts, f"{found.cpu_s:.1f} s"
