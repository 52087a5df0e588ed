"""Serves the page on loopback, streams the state to it, and takes its changes.

Any site that the user visits can make the browser send requests here. So the Host must be loopback's, which
defeats a name that is rebound to it, and a request must not come from a page of another origin.
"""

import asyncio
import errno
import json
import logging
import os
import re
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from importlib import resources
from typing import TypeVar

import msgspec
from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from wbagent.errors import InputError, Option
from wbagent.model.network import Network
from wbfields import shown
from wblaunch.live.edits import EdgeKey
from wblaunch.live.page.places import Places
from wblaunch.live.page.scene import Scene, scene_of, state
from wblaunch.live.session import Session
from wblaunch.processes.fork_server import HOST

_T = TypeVar("_T")

_FILES = {
    "index.html": "text/html",
    "page.css": "text/css",
    "page.js": "text/javascript",
    "map.js": "text/javascript",
    "search.js": "text/javascript",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]+)?")
"""With any port, since a tunnel may bring the page to another."""
_PAUSE_S = 0.05
_MOST_BODY_BYTES = 2**14


class _EdgeChange(msgspec.Struct):
    key: str
    values: dict[str, str] | None


class _NodeChange(msgspec.Struct):
    id: str
    running: bool


@asynccontextmanager
async def serving(session: Session, port: int) -> AsyncIterator[str]:
    """Yields the page's address. Port 0 takes any that is free."""
    page = _Page(session)
    app = web.Application(middlewares=[_guard], client_max_size=_MOST_BODY_BYTES)
    app.on_response_prepare.append(_add_headers)
    app.add_routes([web.get(path, _file) for path in ("/", *(f"/{name}" for name in _FILES))])
    app.add_routes(
        [web.get("/events", page.events), web.post("/edge", page.edge), web.post("/node", page.node)]
    )
    log = logging.getLogger(__name__)
    log.addFilter(_is_our_fault)
    runner = web.AppRunner(app, access_log=None, logger=log, handler_cancellation=True, shutdown_timeout=0.05)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, HOST, port).start()
        except OSError as error:
            cause = "the port is in use; 0 takes any that is free"
            cause = cause if error.errno == errno.EADDRINUSE else os.strerror(error.errno or 0)
            raise InputError(Option("http", port), f": cannot listen there: {cause}") from None
        yield f"http://{HOST}:{runner.addresses[0][1]}/"
    finally:
        await runner.cleanup()


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A malformed request gets its 400, and needs no traceback among the answers."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


@web.middleware
async def _guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    host = request.headers.get("Host", "").lower()
    if not _LOOPBACK.fullmatch(host):
        raise web.HTTPForbidden(text=f"This page is served only as {HOST} or localhost.")
    if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
        raise web.HTTPForbidden(text="Requests from another origin are refused.")
    if request.method == "POST" and request.content_type != "application/json":  # which no form can send
        raise web.HTTPUnsupportedMediaType(text="A change must be JSON.")
    try:
        return await handler(request)
    except InputError as error:
        raise web.HTTPBadRequest(text=str(error)) from None


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


async def _file(request: web.Request) -> web.Response:
    name = request.path[1:] or "index.html"
    body = (resources.files("wblaunch.live.page") / "static" / name).read_bytes()
    return web.Response(body=body, content_type=_FILES[name], charset="utf-8")


def _decoded(text: bytes | str, kind: type[_T]) -> _T:
    try:
        return msgspec.json.decode(text, type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"that is not a change: {error}") from None


class _Page:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._places = Places()
        self._scene: tuple[Network, asyncio.Task[Scene]] | None = None
        self._one_at_a_time = asyncio.Lock()

    async def edge(self, request: web.Request) -> web.Response:
        change = _decoded(await request.read(), _EdgeChange)
        self._session.edit(_decoded(change.key, EdgeKey), change.values)
        return web.Response(status=204)

    async def node(self, request: web.Request) -> web.Response:
        """Stops or starts the agent that runs it, which may be its owner's."""
        change = _decoded(await request.read(), _NodeChange)
        if (agent := self._session.network.owner_of.get(change.id)) is None:
            raise InputError(f"there is no node {shown(change.id)}")
        self._session.switch([agent], change.running)
        return web.Response(status=204)

    async def events(self, request: web.Request) -> web.StreamResponse:
        """As server-sent events, or on a WebSocket.

        The page asks for the latter. A browser opens only six other connections to a host, so six tabs of
        events would leave none for a change.
        """
        socket = web.WebSocketResponse(compress=False)
        if not socket.can_prepare(request).ok:
            response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
            await response.prepare(request)
            await self._tell(lambda text: response.write(f"data: {text}\n\n".encode()))
            return response
        await socket.prepare(request)
        async with asyncio.TaskGroup() as tasks:
            telling = tasks.create_task(self._tell(socket.send_str))
            await socket.receive()  # the page says nothing but that it closes
            telling.cancel()
        return socket

    async def _tell(self, send: Callable[[str], Awaitable[None]]) -> None:
        """Each event is the whole state. So a slow browser skips some, and nothing queues up for it."""
        session, changed = self._session, asyncio.Event()
        drawn = told = None
        session.watchers.add(changed.set)
        try:
            with suppress(ConnectionError):
                while True:
                    changed.clear()
                    scene = await self._current_scene()
                    news = {} if scene is drawn else {"network": scene.drawing}
                    if (now := state(scene, session)) != told or news:
                        await send(json.dumps(news | now))
                    drawn, told = scene, now
                    await asyncio.sleep(_PAUSE_S)
                    await changed.wait()
        finally:
            session.watchers.discard(changed.set)

    async def _current_scene(self) -> Scene:
        """Made once for all browsers, and in a thread."""
        session = self._session
        if self._scene is None or self._scene[0] is not session.network:
            make = partial(scene_of, session.source.path.name, session.edition, session.edits, self._places)
            self._scene = session.network, asyncio.create_task(self._in_turn(make))
        return await asyncio.shield(self._scene[1])

    async def _in_turn(self, make: Callable[[], Scene]) -> Scene:
        async with self._one_at_a_time:
            return await asyncio.to_thread(make)
