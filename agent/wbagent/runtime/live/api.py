"""A live agent in the caller's own event loop."""

import asyncio
from collections import deque
from collections.abc import Sequence
from contextlib import AsyncExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Self

from wbagent.errors import InputError, errors_worded
from wbagent.files.liveconfig import LiveConfig, live_config, load_live_config
from wbagent.keys.identity import Identities, given_identities, read_identities
from wbagent.keys.shared import given_key
from wbagent.model.network import Network
from wbagent.model.nodefile import NodeFile
from wbagent.runtime.live.agent import LiveDriver
from wbagent.runtime.live.following import ConfigFile, ConfigSource, Followed, following, identity_files
from wbagent.runtime.live.service import running
from wbagent.runtime.settings import DEFAULT_SILENCE_S, Settings, as_argument
from wbagent.store.live_result import LiveResult

_UNREAD_ANSWERS = 100

Config = NodeFile | Network | str | PathLike[str]
Keys = bytes | str | Sequence[bytes | str]


class LiveAgent:
    """One node or owner of a live network. It runs inside `async with`, and `async for` gives its answers.

    It follows the files whose paths it is started with. The newest 100 answers wait for a slow reader.
    """

    def __init__(
        self,
        config: Config,
        node: str | int | None = None,
        *,
        bind: str | None = None,
        key: Keys | None = None,
        identity: Identities | None = None,
        state_dir: str | PathLike[str] | None = None,
        log: str | PathLike[str] | None = None,
        http: str | int | None = None,
        silence_s: float = DEFAULT_SILENCE_S,
    ) -> None:
        with errors_worded(as_argument):
            keys = () if key is None else _checked(key)
            self._identities = () if identity is None else given_identities(identity)
        self._config, self._node = config, None if node is None else str(node)
        self._settings = Settings(
            bind=bind,
            keys=keys,
            state_dir=None if state_dir is None else Path(state_dir),
            log=None if log is None else Path(log),
            http=None if http is None else str(http),
            silence_s=silence_s,
            spelling=as_argument,
        )
        self._unread: deque[LiveResult] = deque(maxlen=_UNREAD_ANSWERS)
        self._news = asyncio.Event()
        self._stack = AsyncExitStack()
        self._driver: LiveDriver | None = None
        self._end: asyncio.Task[None] | None = None

    async def __aenter__(self) -> Self:
        if self._driver:
            raise RuntimeError("a LiveAgent runs only once")
        given, identities = self._config, self._identities
        followed: list[Followed] = []
        async with AsyncExitStack() as stack:
            with errors_worded(as_argument):
                file = self._source()
                config = file.load() if file else _read(given, self._node)
                if isinstance(identities, list):
                    files = identity_files(identities, config)
                    followed, identities = [files], files.keys
                settings = replace(self._settings, identities=identities)
                driver = await stack.enter_async_context(running(config, settings, self._hear))
            if followed := [*followed, file] if file else followed:
                stack.enter_context(following(driver, *followed))
            self._driver, self._stack = driver, stack.pop_all()
        self._end = asyncio.create_task(driver.ended())
        self._end.add_done_callback(lambda _: self._news.set())
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self._stack.aclose()
        if self._end and not self._end.cancelled():
            await self._end

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> LiveResult:
        if self._end is None:
            raise RuntimeError("the agent is not running; start it with `async with`")
        while not self._unread:
            if self._end.done():
                self._end.result()
                raise StopAsyncIteration
            self._news.clear()
            await self._news.wait()
        return self._unread.popleft()

    def update(
        self, config: Config | None = None, *, key: Keys | None = None, identity: Identities | None = None
    ) -> None:
        """Hands it a changed configuration, or other keys. Raises `InputError`, and then changes nothing."""
        if self._driver is None or self._end is None or self._end.done():
            raise RuntimeError("the agent is not running; start it with `async with`")
        with errors_worded(as_argument):
            keys = None if key is None else _checked(key)
            identities = None if identity is None else read_identities(identity)
            if config is not None:
                self._driver.revise(_read(config, self._driver.node), identities)
            elif identities:
                self._driver.use_identities(identities)
        if keys:
            self._driver.use_keys(keys)

    def _source(self) -> ConfigSource | None:
        """What it follows, if anything."""
        given = self._config
        return None if isinstance(given, NodeFile | Network) else ConfigFile(Path(given), self._node)

    def _hear(self, answer: LiveResult) -> None:
        self._unread.append(answer)
        self._news.set()


def _read(config: Config, node: str | None) -> LiveConfig:
    if isinstance(config, NodeFile | Network):
        return live_config(config, "the configuration", node)
    return load_live_config(config, node)


def _checked(key: Keys) -> tuple[bytes, ...]:
    is_one = isinstance(key, bytes | bytearray | memoryview | str) or not isinstance(key, Sequence)
    if not (keys := [key] if is_one else key):
        raise InputError("key: expected bytes or text, or a list of them of which the first signs")
    return tuple(map(given_key, keys))
