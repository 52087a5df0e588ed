"""The pages by which an agent is watched: `/metrics` for Prometheus, and `/status` as JSON."""

import json
from collections.abc import Callable, Iterable
from typing import get_args

from wbagent.runtime.web import Page, Routes
from wbagent.store.result import AgentResult, Outcome

_Sample = tuple[dict[str, object], float]


def routes(snapshot: Callable[[], AgentResult]) -> Routes:
    return {
        "/status": lambda: Page(json.dumps(snapshot().model_dump()) + "\n", "application/json"),
        "/metrics": lambda: Page(metrics(snapshot()), "text/plain; version=0.0.4; charset=utf-8"),
    }


def metrics(now: AgentResult) -> str:
    def by_neighbour(count: str) -> list[_Sample]:
        return [({"neighbour": peer}, getattr(traffic, count)) for peer, traffic in now.traffic.items()]

    outcomes: list[_Sample] = [({"outcome": each}, int(each == now.outcome)) for each in get_args(Outcome)]
    flows: list[_Sample] = [({"edge": f.edge, "from": f.tail, "to": f.head}, f.flow) for f in now.flows]
    ignored: list[_Sample] = [({"kind": kind}, count) for kind, count in now.ignored.items()]
    full: list[_Sample] = [] if now.buffer_drops is None else [({}, now.buffer_drops)]
    families: list[tuple[str, str, Iterable[_Sample]]] = [
        ("balance", "Perceived balance.", [({}, now.balance)]),
        ("outcome", "1 for the outcome so far.", outcomes),
        ("flow", "This node's view of an edge.", flows),
        ("silent_neighbours", "Neighbours not met, or fallen silent.", [({}, len(now.waiting_for))]),
        ("packets_sent_total", "Packets handed to the network.", by_neighbour("sent")),
        ("packets_dropped_total", "Packets dropped by the shim.", by_neighbour("dropped")),
        ("packets_expected_total", "Packets that should have arrived.", by_neighbour("expected")),
        ("packets_arrived_total", "Those of them that did.", by_neighbour("arrived")),
        ("datagrams_ignored_total", "Datagrams not acted on.", ignored),
        ("buffer_drops_total", "Datagrams lost in a full socket buffer.", full),
    ]
    lines = []
    for name, meaning, samples in families:
        kind = "counter" if name.endswith("_total") else "gauge"
        lines += [f"# HELP wbagent_{name} {meaning}", f"# TYPE wbagent_{name} {kind}"]
        for labels, value in samples:
            pairs = (f'{key}="{_escaped(text)}"' for key, text in {"node": now.id, **labels}.items())
            lines.append(f"wbagent_{name}{{{','.join(pairs)}}} {value}")
    return "\n".join(lines) + "\n"


def _escaped(label: object) -> str:
    return str(label).replace("\\", "\\\\").replace('"', '\\"')
