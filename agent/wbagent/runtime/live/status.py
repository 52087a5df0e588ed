"""How a live agent stands, and the pages that show it."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Self, get_args

from wbagent.monitoring import pages
from wbagent.monitoring.pages import MetricFamily, Sample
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


class OwnerStatus(Status):
    """With the keys that an owner's line adds."""

    owners: int
    nodes: list[LiveResult]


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


def _families(now: Status) -> list[MetricFamily]:
    links, wait, reloads = now.neighbours, now.waiting, now.reloads
    silent = sum(link.state != "present" for link in links.values())
    states: list[Sample] = [
        ({"neighbour": peer, "state": state}, int(state == link.state))
        for peer, link in links.items()
        for state in get_args(State)
    ]
    left: list[Sample] = [({"neighbour": peer}, int(link.left)) for peer, link in links.items()]
    waited_s = wait.seconds if wait else 0
    awaited: list[Sample] = []
    if wait and wait.stalled:
        awaited = [({"neighbour": peer, "pass": wait.task}, 1) for peer in wait.neighbours]
    epoch = int(now.epoch.split("-")[0]) if now.epoch else None
    cost = None if now.cost is None else now.cost + 0  # never -0.0
    changes: list[Sample] = [({"result": each}, getattr(reloads, each)) for each in ("applied", "refused")]
    kinds: list[Sample] = [(_key_labels(now, peer, link), 1) for peer, link in links.items()]
    own: list[Sample] = [
        ({"key": key.public_key, "seals": str(key.seals).lower()}, len(key.heard_from))
        for key in now.identities
    ]
    shared: list[Sample] = [
        ({"key": key.fingerprint, "signs": str(key.signs).lower()}, len(key.heard_from)) for key in now.keys
    ]
    return [
        ("flow", "An edge's flow in the last answer.", list(_flows(now))),
        ("silent_neighbours", "Neighbours that are not present.", silent),
        ("neighbour_state", "1 for the state that a neighbour is in.", states),
        ("neighbour_left", "1 if a neighbour is absent because it said farewell.", left),
        ("waiting_seconds", "How long epochs have been under way without an answer.", waited_s),
        ("waiting_for", "1 for each neighbour that a stalled epoch waits for.", awaited),
        ("ready", "1 if the last answer is current.", int(now.ready)),
        ("epoch", "The counter of the last answer's epoch.", epoch),
        ("members", "Nodes that share the last answer.", now.members),
        *(
            [("owners", "Owners that share the last answer.", now.owners)]
            if isinstance(now, OwnerStatus)
            else []
        ),
        ("complete", "1 if none of them had an absent neighbour.", int(now.complete)),
        ("cost", "The cost of the last answer.", cost),
        ("answers_total", "Answers given.", now.answers),
        ("answer_age_seconds", "Time since the last answer.", now.answer_age_s),
        ("warnings", "Warnings that still hold.", len(now.warnings)),
        ("reloads_total", "Changes of the configuration.", changes),
        ("last_reload_successful", "0 while a refused file is in place.", int(reloads.error is None)),
        ("last_reload_timestamp_seconds", "When the file last changed.", reloads.time),
        ("link_key", "1 for the kind of key that a link has, and the keys of its last good packet.", kinds),
        ("identity_neighbours", "Neighbours that encrypt for a loaded identity.", own),
        ("key_neighbours", "Neighbours that sign with a loaded key.", shared),
    ]


def _flows(now: Status) -> Iterator[Sample]:
    seen: Counter[tuple[str, str]] = Counter()
    for each in now.flows:
        number, ends = "" if each.edge is None else each.edge, (each.tail, each.head)
        yield {"edge": number, "from": each.tail, "to": each.head, "parallel": seen[ends]}, each.flow
        seen[ends] += 1


def _key_labels(now: Status, peer: str, link: Neighbour) -> dict[str, object]:
    kind = "own" if link.encrypted else "shared" if now.keys else "none"
    return {"neighbour": peer, "kind": kind, "key": link.key or "", "identity": link.identity or ""}
