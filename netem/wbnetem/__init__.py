"""The fault model: delay, loss, duplication, partitions and crashes."""

from wbnetem.faults import Crash, Faults, LinkFaults, Partition

__all__ = ["Crash", "Faults", "LinkFaults", "Partition"]
