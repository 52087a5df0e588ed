"""How a live agent stands, and the pages that show it."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Self, get_args

from wbagent.monitoring import pages
from wbagent.monitoring.pages import MetricFamily
from wbagent.monitoring.web import Page, Routes
from wbagent.protocol.epochs.failure_detector import State
from wbagent.runtime.live.stall import Wait
from wbagent.store.live_result import LiveResult
from wbagent.store.result import Record

Checks = Mapping[str, Callable[[], str | None]]
"""By route, a function that says why the check fails, or returns None."""


class Neighbour(Record):
    """How one neighbour stands."""

    state: State
    left: bool
    """Whether it is absent because it said farewell."""
    address: str
    encrypted: bool
    """Whether the file lists a key for it."""
    key: str | None
    """What its last good packet came with: its public key, or the fingerprint of a shared one."""
    identity: str | None
    """The public key of ours that that packet was encrypted for."""
    trouble: str | None
    """Why nothing gets to its address, as far as this host can tell."""


class LoadedKey(Record):
    """A shared key, and the neighbours that sign with it."""

    fingerprint: str
    signs: bool
    heard_from: list[str]


class LoadedIdentity(Record):
    """One of the node's own keys, and the neighbours that encrypt for it."""

    public_key: str
    seals: bool
    heard_from: list[str]


class Reloads(Record):
    """The changes of the configuration so far."""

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
    waiting: Wait | None
    """None unless an epoch is under way."""
    answers: int
    answer_age_s: float | None
    neighbours: dict[str, Neighbour]
    keys: list[LoadedKey]
    identities: list[LoadedIdentity]
    reloads: Reloads


def loaded_keys(fingerprints: Sequence[str], neighbours: Mapping[str, Neighbour]) -> list[LoadedKey]:
    heard = {peer: each.key for peer, each in neighbours.items() if each.state != "absent"}
    return [
        LoadedKey(fingerprint=key, signs=not place, heard_from=[peer for peer in heard if heard[peer] == key])
        for place, key in enumerate(fingerprints)
    ]


def loaded_identities(keys: Sequence[str], neighbours: Mapping[str, Neighbour]) -> list[LoadedIdentity]:
    heard = {peer: each.identity for peer, each in neighbours.items() if each.state != "absent"}
    return [
        LoadedIdentity(public_key=key, seals=not place, heard_from=[p for p in heard if heard[p] == key])
        for place, key in enumerate(keys)
    ]


def routes(status: Callable[[], Status], checks: Checks) -> Routes:
    def page(*paths: str) -> Page:
        for path in paths:
            if reason := checks[path]():
                return Page(f"{reason}\n", status="503 Service Unavailable")
        return Page(f"{paths[-1].removeprefix('/')}\n")

    return {
        **pages.routes(status, _families),
        "/healthy": lambda: Page("healthy\n"),  # the loop that serves it is the one that runs the protocol
        **{path: partial(page, path) for path in checks},
        "/ready?joined": partial(page, "/joined", "/ready"),  # a readiness probe can ask only one path
    }


def _families(now: Status) -> Iterator[MetricFamily]:
    def one(value: float | None) -> list[pages.Sample]:
        return [] if value is None else [({}, value + 0)]  # as a number, even if it is true or false

    seen: Counter[tuple[str, str]] = Counter()
    flows: list[pages.Sample] = []
    for each in now.flows:
        number, ends = "" if each.edge is None else each.edge, (each.tail, each.head)
        flows.append(
            ({"edge": number, "from": each.tail, "to": each.head, "parallel": seen[ends]}, each.flow)
        )
        seen[ends] += 1
    states: list[pages.Sample] = [
        ({"neighbour": peer, "state": state}, int(state == each.state))
        for peer, each in now.neighbours.items()
        for state in get_args(State)
    ]
    silent, reloads = sum(each.state != "present" for each in now.neighbours.values()), now.reloads
    yield "flow", "An edge's flow in the last answer.", flows
    yield "silent_neighbours", "Neighbours that are not present.", one(silent)
    yield "neighbour_state", "1 for the state that a neighbour is in.", states
    yield (
        "neighbour_left",
        "1 if a neighbour is absent because it said farewell.",
        [({"neighbour": peer}, int(each.left)) for peer, each in now.neighbours.items()],
    )
    stall = now.waiting if now.waiting and now.waiting.stalled else None
    yield (
        "waiting_seconds",
        "How long epochs have been under way without an answer.",
        one(now.waiting.seconds if now.waiting else 0),
    )
    yield (
        "waiting_for",
        "1 for each neighbour that a stalled epoch waits for.",
        [({"neighbour": peer, "pass": stall.task}, 1) for peer in stall.neighbours] if stall else [],
    )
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
    yield from _key_families(now)


def _key_families(now: Status) -> Iterator[MetricFamily]:
    def labels(peer: str, link: Neighbour) -> dict[str, object]:
        kind = "own" if link.encrypted else "shared" if now.keys else "none"
        return {"neighbour": peer, "kind": kind, "key": link.key or "", "identity": link.identity or ""}

    yield (
        "link_key",
        "1 for the kind of key that a link has, and the keys of its last good packet.",
        [(labels(peer, link), 1) for peer, link in now.neighbours.items()],
    )
    yield (
        "identity_neighbours",
        "Neighbours that encrypt for a loaded identity.",
        [
            ({"key": each.public_key, "seals": str(each.seals).lower()}, len(each.heard_from))
            for each in now.identities
        ],
    )
    yield (
        "key_neighbours",
        "Neighbours that sign with a loaded key.",
        [
            ({"key": key.fingerprint, "signs": str(key.signs).lower()}, len(key.heard_from))
            for key in now.keys
        ],
    )
