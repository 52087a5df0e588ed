"""Serves `/metrics` for Prometheus and `/status` as JSON. It only reads, and it has no authentication."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager, closing, suppress
from typing import get_args

from wbagent.errors import InputError
from wbagent.model.address import Address
from wbagent.store.result import AgentResult, Outcome

_REQUEST_BYTES = 8192
_REQUEST_TIMEOUT_S = 5
_MOST_CLIENTS = 16

_Sample = tuple[dict[str, object], float]


@asynccontextmanager
async def serving(address: Address, snapshot: Callable[[], AgentResult]) -> AsyncIterator[None]:
    clients: set[asyncio.StreamWriter] = set()

    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        clients.add(writer)
        with closing(writer), suppress(OSError, EOFError, asyncio.LimitOverrunError, asyncio.CancelledError):
            if len(clients) <= _MOST_CLIENTS:
                async with asyncio.timeout(_REQUEST_TIMEOUT_S):
                    writer.write(_response(await reader.readuntil(b"\r\n\r\n"), snapshot))
                    await writer.drain()
        clients.discard(writer)

    try:
        server = await asyncio.start_server(answer, address.host, address.port, limit=_REQUEST_BYTES)
    except OSError as error:
        raise InputError(f"--http {address}: cannot listen there: {error.strerror}") from None
    try:
        yield
    finally:
        server.close()
        for client in list(clients):
            client.close()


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


def _response(request: bytes, snapshot: Callable[[], AgentResult]) -> bytes:
    method, _, rest = request.partition(b" ")
    path = rest.partition(b" ")[0].partition(b"?")[0]
    status, kind = "200 OK", "text/plain; charset=utf-8"
    if method != b"GET":
        status, body = "405 Method Not Allowed", "Only GET is served.\n"
    elif path == b"/metrics":
        kind, body = "text/plain; version=0.0.4; charset=utf-8", metrics(snapshot())
    elif path == b"/status":
        kind, body = "application/json", json.dumps(snapshot().model_dump()) + "\n"
    else:
        status, body = "404 Not Found", "Try /status or /metrics.\n"
    content = body.encode()
    head = f"Content-Type: {kind}\r\nContent-Length: {len(content)}\r\nAllow: GET\r\nConnection: close"
    return f"HTTP/1.1 {status}\r\n{head}\r\n\r\n".encode() + content
