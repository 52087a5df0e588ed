"""The fate of each packet in one direction of one link. The shim and the simulator both ask here."""

from random import Random

from wbnetem.faults import Faults, Impairment


class Channel:
    """Seeded by the link and direction, so that traffic elsewhere cannot change what happens here."""

    __slots__ = ("_impairment", "_outages_ms", "_random")

    def __init__(self, impairment: Impairment, outages_ms: list[tuple[float, float]], seed: str) -> None:
        self._impairment = impairment
        self._outages_ms = outages_ms
        self._random = Random(seed).random

    def delays_ms(self, now_ms: float) -> tuple[float, ...]:
        """The delay of each copy that arrives of a packet sent now: none if dropped, two if duplicated."""
        for start_ms, end_ms in self._outages_ms:
            if start_ms <= now_ms < end_ms:
                return ()
        impairment, random = self._impairment, self._random
        if random() < impairment.drop:
            return ()
        shortest, longest = impairment.delay_ms
        first = shortest + (longest - shortest) * random()
        if random() < impairment.duplicate:
            return (first, shortest + (longest - shortest) * random())
        return (first,)


def open_channel(faults: Faults, sender: str, receiver: str) -> Channel | None:
    """The channel from `sender` to `receiver`, or None if nothing ever goes wrong there."""
    impairment = faults.between(sender, receiver)
    outages_ms = [
        (partition.at_ms, partition.at_ms + partition.for_ms)
        for partition in faults.partitions
        if partition.blocks(sender, receiver)
    ]
    if not impairment and not outages_ms:
        return None
    return Channel(impairment, outages_ms, f"{faults.seed}\n{sender}\n{receiver}")
