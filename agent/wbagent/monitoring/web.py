"""A small HTTP server for pages that are only read. It has no authentication."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple

from wbagent.errors import InputError, Option
from wbagent.model.address import Address

_REQUEST_BYTES = 8192
_REQUEST_TIMEOUT_S = 5
_MOST_CLIENTS = 64
"""One more pushes out the oldest. A scrape takes a moment, so that is one that has gone idle."""

_log = logging.getLogger("wbagent")


class Page(NamedTuple):
    text: str
    kind: str = "text/plain; charset=utf-8"
    status: str = "200 OK"


Routes = Mapping[str, Callable[[], Page]]
"""By path. A query is ignored, unless the path is listed with that very query."""


@asynccontextmanager
async def serving(address: Address, routes: Routes) -> AsyncIterator[None]:
    clients: list[asyncio.WriteTransport] = []

    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        clients.append(writer.transport)
        if len(clients) > _MOST_CLIENTS:
            clients.pop(0).abort()
        with suppress(OSError, EOFError, asyncio.LimitOverrunError, asyncio.CancelledError):
            async with asyncio.timeout(_REQUEST_TIMEOUT_S):
                request = await reader.readuntil(b"\r\n\r\n")
                if not writer.is_closing():
                    writer.write(_response(request, routes))
                    writer.close()
                    await writer.wait_closed()
        if writer.transport in clients:
            clients.remove(writer.transport)
            writer.transport.abort()

    try:
        server = await asyncio.start_server(answer, address.host, address.port, limit=_REQUEST_BYTES)
    except OSError as error:
        raise InputError(Option("http", address), f": cannot listen there: {error.strerror}") from None
    try:
        yield
    finally:
        server.close()
        while clients:
            clients.pop().abort()


def _response(request: bytes, routes: Routes) -> bytes:
    method, _, rest = request.decode("latin-1").partition(" ")
    page = _page(method, rest.partition(" ")[0], routes)
    content = page.text.encode()
    head = (
        f"HTTP/1.1 {page.status}\r\nContent-Type: {page.kind}\r\nContent-Length: {len(content)}\r\n"
        "Allow: GET, HEAD\r\nConnection: close\r\n\r\n"
    )
    return head.encode() + (b"" if method == "HEAD" else content)


def _page(method: str, target: str, routes: Routes) -> Page:
    path = target if target in routes else target.partition("?")[0]
    if method not in ("GET", "HEAD"):
        return Page("Only GET and HEAD are served.\n", status="405 Method Not Allowed")
    if path not in routes:
        return Page(f"Try {' or '.join(routes)}.\n", status="404 Not Found")
    try:
        return routes[path]()
    except Exception:  # being watched must not end the agent
        _log.exception("cannot make the page %s", path)
        return Page("The agent's stderr has the cause.\n", status="500 Internal Server Error")
