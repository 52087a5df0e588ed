"""How a live agent stands, and the pages that show it."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Self, get_args

from wbagent.protocol.epochs.presence import State
from wbagent.runtime import monitor
from wbagent.runtime.monitor import Family
from wbagent.runtime.web import Page, Routes
from wbagent.store.answer import LiveResult
from wbagent.store.result import Record


class Neighbour(Record):
    state: State
    address: str
    key: str | None
    """The fingerprint of the key that signed its last good packet."""
    trouble: str | None
    """Why nothing gets to its address, as far as this host can tell."""


class LoadedKey(Record):
    fingerprint: str
    signs: bool
    heard_from: list[str]


class Reloads(Record):
    applied: int = 0
    refused: int = 0
    time: float | None = None
    """Of the last of either kind, in seconds since 1970."""
    error: str | None = None
    """Why the last was refused, if it was."""

    def after(self, error: str | None) -> Self:
        applied, refused = self.applied + (error is None), self.refused + (error is not None)
        return type(self)(applied=applied, refused=refused, time=round(time.time(), 3), error=error)


class Status(LiveResult):
    """The last answer, with the counts of packets as they are now."""

    ready: bool
    """Whether that answer is for the present inputs and neighbours."""
    answers: int
    answer_age_s: float | None
    neighbours: dict[str, Neighbour]
    keys: list[LoadedKey]
    reloads: Reloads


def routes(status: Callable[[], Status], unready: Callable[[], str | None]) -> Routes:
    def ready() -> Page:
        reason = unready()
        return Page("ready\n") if reason is None else Page(f"{reason}\n", status="503 Service Unavailable")

    return {
        **monitor.routes(status, _families),
        "/healthy": lambda: Page("healthy\n"),  # the loop that serves it is the one that runs the protocol
        "/ready": ready,
    }


def _families(now: Status) -> Iterator[Family]:
    def one(value: float | None) -> list[monitor.Sample]:
        return [] if value is None else [({}, value + 0)]  # as a number, even if it is true or false

    seen: Counter[tuple[str, str]] = Counter()
    flows: list[monitor.Sample] = []
    for each in now.flows:
        number, ends = "" if each.edge is None else each.edge, (each.tail, each.head)
        flows.append(
            ({"edge": number, "from": each.tail, "to": each.head, "parallel": seen[ends]}, each.flow)
        )
        seen[ends] += 1
    states: list[monitor.Sample] = [
        ({"neighbour": peer, "state": state}, int(state == each.state))
        for peer, each in now.neighbours.items()
        for state in get_args(State)
    ]
    silent, reloads = sum(each.state != "present" for each in now.neighbours.values()), now.reloads
    yield "flow", "An edge's flow in the last answer.", flows
    yield "silent_neighbours", "Neighbours that are not present.", one(silent)
    yield "neighbour_state", "1 for the state that a neighbour is in.", states
    yield "ready", "1 if the last answer is current.", one(now.ready)
    yield (
        "epoch",
        "The counter of the last answer's epoch.",
        one(int(now.epoch.split("-")[0]) if now.epoch else None),
    )
    yield "members", "Nodes that share the last answer.", one(now.members)
    yield "complete", "1 if none of them had an absent neighbour.", one(now.complete)
    yield "cost", "The cost of the last answer.", one(now.cost)
    yield "answers_total", "Answers given.", one(now.answers)
    yield "answer_age_seconds", "Time since the last answer.", one(now.answer_age_s)
    yield "warnings", "Warnings that still hold.", one(len(now.warnings))
    yield (
        "reloads_total",
        "Changes of the configuration.",
        [({"result": "applied"}, reloads.applied), ({"result": "refused"}, reloads.refused)],
    )
    yield "last_reload_successful", "0 while a refused file is in place.", one(reloads.error is None)
    yield "last_reload_timestamp_seconds", "When the file last changed.", one(reloads.time)
    yield (
        "key_neighbours",
        "Neighbours that sign with a loaded key.",
        [
            ({"key": key.fingerprint, "signs": str(key.signs).lower()}, len(key.heard_from))
            for key in now.keys
        ],
    )
