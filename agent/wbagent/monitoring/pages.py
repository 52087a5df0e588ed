"""The pages by which an agent is watched: `/metrics` for Prometheus, and `/status` as JSON."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import TypeVar, get_args

from wbagent.monitoring.web import Page, Routes
from wbagent.store.exact_json import as_json
from wbagent.store.result import AgentResult, Outcome

Sample = tuple[dict[str, object], float | Decimal]
MetricFamily = tuple[str, str, list[Sample] | float | Decimal | None]
"""A metric's name, its meaning and its samples. One that has no labels has only a value, or None."""

_Result = TypeVar("_Result", bound=AgentResult)


def routes(
    result_so_far: Callable[[], _Result], more: Callable[[_Result], Iterable[MetricFamily]] = lambda now: ()
) -> Routes:
    def metrics_page() -> Page:
        now = result_so_far()
        return Page(metrics(now, more(now)), "text/plain; version=0.0.4; charset=utf-8")

    return {
        "/status": lambda: Page(as_json(result_so_far().model_dump()) + "\n", "application/json"),
        "/metrics": metrics_page,
    }


def metrics(now: AgentResult, more: Iterable[MetricFamily] = ()) -> str:
    """One of `more` takes the place of a usual family of the same name."""

    def by_neighbour(count: str) -> list[Sample]:
        return [({"neighbour": peer}, getattr(traffic, count)) for peer, traffic in now.traffic.items()]

    outcomes: list[Sample] = [({"outcome": each}, int(each == now.outcome)) for each in get_args(Outcome)]
    flows: list[Sample] = [({"edge": f.edge, "from": f.tail, "to": f.head}, f.flow) for f in now.flows]
    ignored: list[Sample] = [({"kind": kind}, count) for kind, count in now.ignored.items()]
    families: list[MetricFamily] = [
        ("balance", "Perceived balance.", now.balance),
        ("outcome", "1 for the outcome so far.", outcomes),
        ("flow", "This node's view of an edge.", flows),
        ("silent_neighbours", "Neighbours not met, or fallen silent.", len(now.waiting_for)),
        ("packets_sent_total", "Packets handed to the network.", by_neighbour("sent")),
        ("packets_dropped_total", "Packets dropped by the shim.", by_neighbour("dropped")),
        ("packets_expected_total", "Packets that should have arrived.", by_neighbour("expected")),
        ("packets_arrived_total", "Those of them that did.", by_neighbour("arrived")),
        ("datagrams_ignored_total", "Datagrams not acted on.", ignored),
        ("buffer_drops_total", "Datagrams lost in a full socket buffer.", now.buffer_drops),
    ]
    lines = []
    for name, meaning, samples in {family[0]: family for family in (*families, *more)}.values():
        kind = "counter" if name.endswith("_total") else "gauge"
        lines += [f"# HELP wbagent_{name} {meaning}", f"# TYPE wbagent_{name} {kind}"]
        if not isinstance(samples, list):
            samples = [] if samples is None else [({}, samples)]
        for labels, value in samples:
            pairs = (f'{key}="{_escaped(text)}"' for key, text in {"node": now.id, **labels}.items())
            lines.append(f"wbagent_{name}{{{','.join(pairs)}}} {value}")
    return "\n".join(lines) + "\n"


def _escaped(label: object) -> str:
    return str(label).replace("\\", "\\\\").replace('"', '\\"')
