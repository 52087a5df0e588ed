"""The fault model: delay, loss, duplication, outages, partitions and crashes."""

from wbnetem.faults import Crash, Faults, LinkFaults, Outages, Partition

__all__ = ["Crash", "Faults", "LinkFaults", "Outages", "Partition"]
