"""Names the scheduled partitions and crashes that a run did not outlast. No other advice can help then."""

from collections.abc import Iterator

from wbagent.errors import listed
from wblaunch.records.result import Result, Stop
from wbnetem import Crash, Faults, Partition


def with_outages(stop: Stop, faults: Faults, now_ms: float) -> Stop:
    lasting = [name for name, each in _named(faults) if each.at_ms <= now_ms < each.at_ms + each.for_ms]
    if not stop.limit or not lasting:
        return stop
    return stop._replace(reason=f"{stop.reason}, during {listed(lasting, 3, ' and ')}")


def blamed(faults: Faults, result: Result) -> list[str]:
    """Those that `with_outages` has named in this result."""
    said = " ".join([result.reason or "", *result.warnings])
    return [name for name, _ in _named(faults) if name in said]


def _named(faults: Faults) -> Iterator[tuple[str, Crash | Partition]]:
    for place, each in enumerate(faults.partitions):
        others = listed(each.receivers, 3) if each.receivers else "the rest"
        yield f"the partition of {listed(each.senders, 3)} from {others} (faults.partitions[{place}])", each
    for place, crash in enumerate(faults.crashes):
        yield f"the crash of {crash.node} (faults.crashes[{place}])", crash
