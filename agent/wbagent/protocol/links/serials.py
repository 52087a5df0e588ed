"""Which of a neighbour's numbered packets have arrived. The gaps measure loss, whatever caused it."""

_WINDOW = 256
_MASK = 2**_WINDOW - 1


class Serials:
    __slots__ = ("_recent", "arrived", "expected", "highest")

    def __init__(self) -> None:
        self.highest = 0
        self._recent = 0
        """Bit n is set if the serial n below the highest has arrived."""
        self.expected = 0
        """How many packets came before the newest. That one is left out, since it arrived by definition."""
        self.arrived = 0

    def is_newest(self, serial: int) -> bool:
        """Notes an arrival."""
        gap = serial - self.highest
        if gap > 0:
            first = not self.highest
            self.expected += gap - first
            self.arrived += not first
            self.highest = serial
            self._recent = (self._recent << gap | 1) & _MASK if gap < _WINDOW else 1
            return True
        if serial > 0 and -gap < _WINDOW and not self._recent >> -gap & 1:
            self._recent |= 1 << -gap
            self.arrived += 1
        return False

    def begin_again(self) -> None:
        self.highest = self._recent = 0
