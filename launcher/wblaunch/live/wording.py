"""An answer in words, and as JSON."""

from collections.abc import Iterator, Mapping

from wbagent.errors import listed
from wbagent.model.resolution import Quantity, size, total
from wbagent.release import __version__
from wblaunch.live.aggregator import Update
from wblaunch.live.checking import CheckedAnswer
from wblaunch.live.edits import EdgeKey
from wblaunch.wording import diagnosis
from wblaunch.wording.summary import cost_text, counted


def outcome(word: str, is_complete: bool) -> str:
    return "partly balanced" if word == "balanced" and not is_complete else word


def took(update: Update) -> str:
    return "" if update.took_s is None else f" in {update.took_s:.2f} s"


def cause(update: Update) -> str:
    return listed(update.causes, 3, "; ")


def effect(update: Update, agents: int) -> str:
    answer = update.answer
    facts = [] if update.moved is None else [_movement(update.moved)]
    facts = [*facts, *findings_among(answer, agents)] or [counted(agents, answer.noun)]
    if absent := sorted(update.absent):
        facts.insert(0, f"{listed(absent, 4)} {'are' if absent[1:] else 'is'} absent")
    if not update.is_current:
        facts.append("interim: not yet for the latest change")
    if update.skipped:
        facts.append(f"after {counted(update.skipped, 'interim answer')}")
    return "; ".join(facts)


def findings_among(answer: CheckedAnswer, agents: int, with_edges: bool = True) -> list[str]:
    """With the part of the network that they are about, if it is not all. A lesser part is named."""
    facts = list(finding(answer, with_edges))
    if (count := len(answer.digests)) < agents:
        names = f" ({listed(sorted(answer.digests), 3)})" if 2 * count <= agents else ""
        lead = "" if answer.cost is None else f"{facts.pop()}, of a part only: "
        facts.append(f"{lead}{count:,} of {agents:,} {answer.noun}s{names}")
    return facts


def finding(answer: CheckedAnswer, with_edges: bool = True) -> Iterator[str]:
    if answer.reason:
        yield answer.reason
    if answer.excess:
        what = "the supplies" if answer.is_complete else "the supplies and held edges"
        yield f"{what} add up to {answer.excess:,}, not 0"
    if answer.troubles:
        yield diagnosis.headline(answer.troubles)
        if answer.bottleneck and with_edges:
            yield f"the bottleneck is {listed(list(map(str, answer.bottleneck)), 3)}"
    if answer.cost is not None:
        amount = cost_text(answer.cost)
        yield f"least cost {amount}" if answer.optimal else f"cost {amount}, not proved the least"


def _movement(moved: Mapping[EdgeKey, Quantity]) -> str:
    if not moved:
        return "no flow moved"
    return f"{counted(len(moved), 'flow')} moved, by {total(map(size, moved.values())):,} in all"


def as_json(update: Update, time_s: float, pids: Mapping[str, int | None]) -> dict[str, object]:
    answer = update.answer
    flows = [
        {"from": key.tail, "to": key.head, "name": key.name, "flow": flow}
        for key, flow in answer.flows.items()
    ]
    for (tail, head), held in answer.held_in.items():
        flows += [{"from": tail, "to": head, "name": None, "flow": flow} for flow in held]
    return {
        "time": round(time_s, 3),
        "epoch": answer.epoch,
        "outcome": answer.outcome,
        "reason": "; ".join(finding(answer)) if answer.outcome != "balanced" else None,
        "verified": answer.is_verified,
        "current": update.is_current,
        "causes": update.causes,
        "seconds": None if update.took_s is None else round(update.took_s, 3),
        "members": len(answer.nodes),
        **({"owners": len(answer.digests)} if answer.has_owners else {}),
        "held": sorted(answer.held),
        "complete": answer.is_complete,
        "cost": answer.cost,
        "optimal": answer.optimal,
        "shortfall": answer.shortfall,
        "deficit_shortfall": answer.deficit_shortfall,
        "bottleneck": [
            {"from": k.tail, "to": k.head, "bound": bound} for k, bound in answer.bottleneck.items()
        ],
        "flows": flows,
        "resolution": answer.resolution,
        "release": __version__,
        "pids": {name: pids.get(name) for name in answer.digests},
    }
