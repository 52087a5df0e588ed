"""Who decides where a run departs from the fault-free one.

A run asks at each *place*: for every packet that it sends, and for every node at the start of a round. Places
are numbered as they come, so a few numbers, each with a departure, name a whole schedule.
"""

from collections.abc import Mapping
from random import Random

PACKET_DEPARTURES = {"drop": (), "duplicate": (0, 8), "late": (2,), "very-late": (8,)}
"""For each copy that arrives, by how many rounds it is late. A restart and its handshake fit into 8."""

CRASHES = {"restart": (False, False), "wipe": (True, False), "outage": (False, True), "loss": (True, True)}
"""Whether the node loses its state, and whether it stays down for a while."""

Options = tuple[str, ...]
_FOR_PACKETS = tuple(PACKET_DEPARTURES)


class Fate:
    """Follows a script, and notes what else it could have done."""

    def __init__(self, script: Mapping[int, str], place: int = 0) -> None:
        self.script = dict(script)
        self.place = place
        self.offered: list[Options] = []
        self.story: list[tuple[int, str, object]] = []
        """Each departure that was made: its round, its name and what it befell."""

    def choose(self, options: Options, now: int, subject: object) -> str | None:
        chosen = self._pick(options)
        self.place += 1
        self.offered.append(options)
        if chosen is None or chosen not in options:
            return None
        self.story.append((now, chosen, subject))
        return chosen

    def delays(self, now: int, subject: object) -> tuple[int, ...]:
        chosen = self.choose(_FOR_PACKETS, now, subject)
        return PACKET_DEPARTURES[chosen] if chosen else (0,)

    def _pick(self, options: Options) -> str | None:
        return self.script.get(self.place)


class Dice(Fate):
    """Departs at random, and more often than the search can afford to. Departures tend to come in bursts."""

    def __init__(self, seed: int) -> None:
        super().__init__({})
        self._random = Random(seed)
        self._left = self._random.randint(3, 12)
        self._longest_gap = self._random.choice([10, 40, 150])
        self._next = self._random.randrange(2 * self._longest_gap)

    def _pick(self, options: Options) -> str | None:
        if self.place < self._next or not self._left:
            return None
        self._left -= 1
        self._next = self.place + self._random.randint(1, self._random.choice([4, self._longest_gap]))
        return self._random.choice(options)
