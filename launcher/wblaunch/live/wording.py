"""An answer in words, and as JSON."""

from collections.abc import Iterator, Mapping

from wbagent.errors import listed
from wblaunch.live.answers import Answer
from wblaunch.live.board import Report
from wblaunch.live.edits import EdgeKey
from wblaunch.runs import diagnosis
from wblaunch.runs.summary import counted


def took(report: Report) -> str:
    return "" if report.took_s is None else f" in {report.took_s:.2f} s"


def cause(report: Report) -> str:
    return listed(report.causes, 3, "; ")


def effect(report: Report, nodes: int) -> str:
    answer = report.answer
    facts = [*([] if report.moved is None else [_movement(report.moved)]), *finding(answer)]
    if len(answer.inputs) < nodes or not facts:
        facts.append(members(answer, nodes))
    if answer.held:
        facts[-1] += f", with edges held to {listed(sorted(answer.held), 4)}"
    if not report.is_current:
        facts.append("interim: not yet for the latest change")
    if report.skipped:
        facts.append(f"after {counted(report.skipped, 'interim answer')}")
    return "; ".join(facts)


def members(answer: Answer, nodes: int) -> str:
    """The lesser part of a network is named."""
    if (count := len(answer.inputs)) >= nodes:
        return counted(count, "node")
    names = f" ({listed(sorted(answer.inputs), 3)})" if 2 * count <= nodes else ""
    return f"{count:,} of {nodes:,} nodes{names}"


def finding(answer: Answer, with_edges: bool = True) -> Iterator[str]:
    if answer.reason:
        yield answer.reason
    if answer.excess:
        yield f"the supplies{' and held edges' if answer.held else ''} add up to {answer.excess:,}, not 0"
    if answer.troubles:
        yield diagnosis.headline(answer.troubles)
        if answer.bottleneck and with_edges:
            yield f"the bottleneck is {listed(list(map(str, answer.bottleneck)), 3)}"
    if answer.cost is not None:
        amount = f"{answer.cost:,.0f}" if 1e7 <= abs(answer.cost) < 1e15 else f"{answer.cost:,.7g}"
        yield f"least cost {amount}" if answer.optimal else f"cost {amount}, not proved the least"


def _movement(moved: Mapping[EdgeKey, int]) -> str:
    if not moved:
        return "no flow moved"
    return f"{counted(len(moved), 'flow')} moved, by {sum(map(abs, moved.values())):,} in all"


def as_json(report: Report, time_s: float, pids: Mapping[str, int | None]) -> dict[str, object]:
    answer = report.answer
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
        "current": report.is_current,
        "causes": report.causes,
        "seconds": None if report.took_s is None else round(report.took_s, 3),
        "members": len(answer.inputs),
        "held": sorted(answer.held),
        "complete": not answer.held,
        "cost": answer.cost,
        "optimal": answer.optimal,
        "shortfall": answer.shortfall,
        "deficit_shortfall": answer.deficit_shortfall,
        "bottleneck": [
            {"from": k.tail, "to": k.head, "bound": bound} for k, bound in answer.bottleneck.items()
        ],
        "flows": flows,
        "pids": {name: pids.get(name) for name in answer.inputs},
    }
