"""How each neighbour stands, for people: what to show, and what has changed since the last look."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from wbagent.model.address import Address
from wbagent.protocol.epochs.failure_detector import FailureDetector, State
from wbagent.transport.resolver import SocketAddress

_NEWS: dict[State, str] = {
    "absent": "is absent, so the edges to it are held",
    "one-way": "is heard but does not hear us: the link works one way only, so the edges to it are held",
    "set aside": "keeps coming and going, so it is set aside until the next answer",
}
_LEFT = ": it has left, because it was stopped or no longer lists this {}"
_NEVER_MET = "; is it up, and does it list this {}?"


class News(NamedTuple):
    """A change in how a neighbour stands."""

    peer: str
    state: State
    has_left: bool
    text: str


@dataclass(slots=True)
class PeerRecord:
    """What the runtime has seen of one neighbour, and has told the user."""

    listed_us: int
    sent: int = 0
    told: State | None = None
    told_left: bool = False
    incarnation: int | None = None
    complaints: dict[str, tuple[int, str]] = field(default_factory=dict)
    """By kind: when a packet in its name was last refused, and why."""
    sources: dict[int, SocketAddress] = field(default_factory=dict)
    """Where the last two incarnations that called did so from."""

    def hear(self, incarnation: int, source: SocketAddress) -> None:
        self.sources.pop(incarnation, None)
        self.sources[incarnation] = source
        if len(self.sources) > 2:
            del self.sources[next(iter(self.sources))]


class PeerTable:
    """A record for each neighbour that has an address."""

    def __init__(self, silence_us: int, noun: str = "node") -> None:
        self._silence_us, self._noun = silence_us, noun
        self.entries: dict[str, PeerRecord] = {}

    def news(
        self, neighbours: Mapping[str, FailureDetector], now_us: int, describe: Callable[[str], str]
    ) -> Iterator[News]:
        """A neighbour that has not been met yet gets the usual silence before anything is said of it."""
        for peer, detector in neighbours.items():
            entry, state, left = self.entries[peer], detector.state, detector.has_left
            if state == "present":
                if entry.told != state:
                    yield News(
                        peer,
                        state,
                        left,
                        f"{self._noun} {peer} is {'back' if entry.incarnation else 'present'}",
                    )
                elif entry.incarnation != detector.incarnation:
                    yield News(peer, state, left, f"{self._noun} {peer} has restarted")
                entry.told, entry.told_left, entry.incarnation = state, left, detector.incarnation
            elif (state != entry.told or left > entry.told_left) and (
                entry.told or now_us - entry.listed_us >= self._silence_us
            ):
                why = _LEFT if left else _NEVER_MET if state == "absent" and not entry.incarnation else ""
                yield News(
                    peer, state, left, f"{self._noun} {describe(peer)} {_NEWS[state]}{why.format(self._noun)}"
                )
                entry.told, entry.told_left = state, left

    def warnings(self, neighbours: Mapping[str, FailureDetector], now_us: int) -> dict[tuple[str, str], str]:
        """Those that hold now, by neighbour and kind."""
        found = {}
        for peer, detector in neighbours.items():
            if detector.has_twin(now_us):
                places = sorted(f"at {Address(*each[:2])}" for each in self.entries[peer].sources.values())
                twins = f"two agents are running with the id {peer}, {' and '.join(places)}"
                found[peer, "twin"] = f"{twins}; stop one of them"
            for kind, (last_us, complaint) in self.entries[peer].complaints.items():
                if now_us - last_us < 2 * detector.quality.patience_us:
                    found[peer, kind] = f"{self._noun} {peer} {complaint}"
        return found
