"""The fate of each packet in one direction of one link. The shim and the simulator both ask here."""

from random import Random

from wbnetem.faults import Faults, Impairment
from wbnetem.outages import Timeline


class Channel:
    """Seeded by the link and direction, so that traffic elsewhere cannot change what happens here."""

    __slots__ = ("_after", "_drop", "_impairment", "_partitions_ms", "_random", "_timeline")

    def __init__(
        self,
        impairment: Impairment,
        partitions_ms: list[tuple[float, float]],
        seed: str,
        timeline: Timeline | None = None,
    ) -> None:
        self._impairment = impairment
        self._partitions_ms = partitions_ms
        self._timeline = timeline
        self._random = Random(seed).random
        self._drop = impairment.drop
        """The next packet's chance, which in Gilbert's model depends on the fate of the last."""
        self._after = impairment.drop_after_arrival, impairment.drop_after_loss

    def delays_ms(self, now_ms: float) -> tuple[float, ...]:
        """The delay of each copy that arrives of a packet sent now: none if dropped, two if duplicated."""
        for start_ms, end_ms in self._partitions_ms:
            if start_ms <= now_ms < end_ms:
                return ()
        if self._timeline and self._timeline.is_down(now_ms):
            return ()
        impairment, random = self._impairment, self._random
        is_lost = random() < self._drop
        self._drop = self._after[is_lost]
        if is_lost:
            return ()
        shortest, longest = impairment.delay_ms
        first = shortest + (longest - shortest) * random()
        if random() < impairment.duplicate:
            return (first, shortest + (longest - shortest) * random())
        return (first,)


def open_channel(faults: Faults, sender: str, receiver: str, offset_ms: float = 0.0) -> Channel | None:
    """The channel from `sender` to `receiver`, or None if nothing ever goes wrong there.

    `offset_ms` is what the clock that both ends share showed at this one's time 0. Outages go by that.
    """
    impairment = faults.between(sender, receiver)
    partitions_ms = [
        (partition.at_ms, partition.at_ms + partition.for_ms)
        for partition in faults.partitions
        if partition.blocks(sender, receiver)
    ]
    link = "\n".join(sorted((sender, receiver)))
    timeline = Timeline(faults.outages, f"{faults.seed}\n{link}", offset_ms) if faults.outages else None
    if not impairment and not partitions_ms and not timeline:
        return None
    return Channel(impairment, partitions_ms, f"{faults.seed}\n{sender}\n{receiver}", timeline)
