"""Which of a neighbour's numbered packets have arrived. The gaps measure loss, whatever caused it."""

_WINDOW = 256
_MASK = 2**_WINDOW - 1


class SequenceWindow:
    """The sliding bitmap of IPsec's anti-replay window (RFC 4303), here only to count late arrivals once."""

    __slots__ = ("_missing", "arrived", "expected", "highest")

    def __init__(self) -> None:
        self.highest = 0
        self._missing = 0
        """Bit n is set if the sequence number n below the highest has not arrived."""
        self.expected = 0
        """How many packets came before the newest. That one is left out, since it arrived by definition."""
        self.arrived = 0

    def is_newest(self, sequence: int) -> bool:
        """Notes an arrival."""
        gap = sequence - self.highest
        if gap > 0:
            if self.highest:
                self.expected += gap
                self.arrived += 1
            else:
                self.expected += gap - 1
            self.highest = sequence
            if gap > 1 or self._missing:
                gap = min(gap, _WINDOW)
                self._missing = (self._missing << gap | (1 << gap) - 2) & _MASK
            return True
        if sequence > 0 and -gap < _WINDOW and self._missing >> -gap & 1:
            self._missing ^= 1 << -gap
            self.arrived += 1
        return False

    def begin_again(self) -> None:
        self.highest = self._missing = 0
