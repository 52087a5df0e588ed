"""How each neighbour stands, for people: what to show, and what has changed since the last look."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from wbagent.protocol.epochs.presence import Presence, State

_NEWS: dict[State, str] = {
    "absent": "is absent, so the edges to it are held",
    "one-way": "is heard but does not hear us: the link works one way only, so the edges to it are held",
    "set aside": "keeps coming and going, so it is set aside until the next answer",
}


class News(NamedTuple):
    peer: str
    state: State
    text: str


@dataclass(slots=True)
class Entry:
    listed_us: int
    sent: int = 0
    told: State | None = None
    life: int | None = None
    key: str | None = None
    """The fingerprint of the key that signed its last packet."""
    complaints: dict[str, tuple[int, str]] = field(default_factory=dict)
    """By kind: when a packet in its name was last refused, and why."""


class Roll:
    def __init__(self, silence_us: int) -> None:
        self._silence_us = silence_us
        self.entries: dict[str, Entry] = {}

    def news(
        self, neighbours: Mapping[str, Presence], now_us: int, describe: Callable[[str], str]
    ) -> Iterator[News]:
        """A neighbour that has not been met yet gets the usual silence before anything is said of it."""
        for peer, presence in neighbours.items():
            entry, state = self.entries[peer], state_of(presence, now_us)
            if state == "present":
                if entry.told != state:
                    yield News(peer, state, f"node {peer} is {'back' if entry.life else 'present'}")
                elif entry.life != presence.life:
                    yield News(peer, state, f"node {peer} has restarted")
                entry.told, entry.life = state, presence.life
            elif state != entry.told and (entry.told or now_us - entry.listed_us >= self._silence_us):
                hint = "" if entry.life or state != "absent" else "; is it up, and does it list this node?"
                yield News(peer, state, f"node {describe(peer)} {_NEWS[state]}{hint}")
                entry.told = state

    def warnings(self, neighbours: Mapping[str, Presence], now_us: int) -> dict[tuple[str, str], str]:
        """Those that hold now, by neighbour and kind."""
        found = {}
        for peer, presence in neighbours.items():
            if presence.has_twin(now_us):
                found[peer, "twin"] = f"two agents are running with the id {peer}; stop one of them"
            for kind, (last_us, complaint) in self.entries[peer].complaints.items():
                if now_us - last_us < 2 * presence.patience_us:
                    found[peer, kind] = f"node {peer} {complaint}"
        return found


def state_of(presence: Presence, now_us: int) -> State:
    """One that has said farewell is still heard for a while, but to its neighbours it is absent."""
    state = presence.state(now_us)
    return "absent" if state == "set aside" and not presence.is_willing else state
