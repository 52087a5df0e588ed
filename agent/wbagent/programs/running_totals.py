"""Passes mass over links that lose, delay and duplicate, and neither makes nor destroys any.

A message holds all that its link has been given so far, and the receiver takes the rise over the largest
that it has heard. So a lost share is only late: it comes with the next message that gets through.
"""

from collections.abc import Iterable

from wbagent.program import Program


class RunningTotals(Program):
    """Holds two whole masses, `y` and `z`. Over all nodes and links, the sum of each never changes."""

    def hold(self, y: int, z: int) -> None:
        self.y, self.z = y, z
        self.given = dict.fromkeys(self.out_neighbours, (0, 0))
        self.taken: dict[str, tuple[int, int]] = {}

    def take(self, inbox: Iterable[tuple[str, list[str]]]) -> None:
        for sender, message in inbox:
            y, z = (int(total, 16) for total in message)
            old_y, old_z = self.taken.get(sender, (0, 0))
            if z > old_z:  # every share has some z, so this is the newer
                self.y, self.z = self.y + y - old_y, self.z + z - old_z
                self.taken[sender] = y, z

    def give(self, to: str, y: int, z: int) -> None:
        old_y, old_z = self.given[to]
        self.given[to] = old_y + y, old_z + z
        self.y, self.z = self.y - y, self.z - z

    def send_totals(self) -> None:
        for to, (y, z) in self.given.items():
            self.send(to, [hex(y), hex(z)])  # as text, since they outgrow msgpack's 64 bits
