"""`join` and `LiveOwner`, the ways in from Python."""

import asyncio
import math
from concurrent.futures import ThreadPoolExecutor
from numbers import Real
from os import PathLike
from pathlib import Path
from threading import Event
from typing import Any, cast

from wbagent.errors import InputError
from wbagent.keys.identity import Identities
from wbagent.model.nodefile import NodeFile
from wbagent.protocol.links.timing import DEFAULT_LINGER_S
from wbagent.runtime.live.api import Config, Keys, LiveAgent
from wbagent.runtime.settings import DEFAULT_SILENCE_S, DEFAULT_TIMEOUT_S
from wbagent.store.live_result import LiveOwnerResult, LiveResult
from wblaunch.formats import ReadOptions
from wblaunch.joining.files import OwnFiles
from wblaunch.joining.once import Once

_LOOK_S = 0.05


class LiveOwner(LiveAgent):
    """An owner with its own table, as `wblaunch join` runs it. It is used as a `LiveAgent` is."""

    def __init__(
        self,
        table: str | PathLike[str],
        config: NodeFile | str | PathLike[str],
        *,
        read: ReadOptions | None = None,
        bind: str | None = None,
        key: Keys | None = None,
        identity: Identities | None = None,
        state_dir: str | PathLike[str] | None = None,
        log: str | PathLike[str] | None = None,
        http: str | int | None = None,
        silence_s: float = DEFAULT_SILENCE_S,
    ) -> None:
        if not isinstance(table, str | PathLike):
            raise InputError(f"table: expected a path, not {type(table).__name__}")
        if not isinstance(config, NodeFile | str | PathLike):
            raise InputError(f"config: expected a path or a NodeFile, not {type(config).__name__}")
        if not isinstance(read, ReadOptions | None):
            raise InputError(f"read: expected ReadOptions, not {type(read).__name__}")
        super().__init__(
            config,
            bind=bind,
            key=key,
            identity=identity,
            state_dir=state_dir,
            log=log,
            http=http,
            silence_s=silence_s,
        )
        self._files = (
            Path(table),
            config if isinstance(config, NodeFile) else Path(config),
            read or ReadOptions(),
        )
        self._once: Once | None = None

    async def __anext__(self) -> LiveOwnerResult:
        return cast(LiveOwnerResult, await super().__anext__())

    def update(
        self, config: Config | None = None, *, key: Keys | None = None, identity: Identities | None = None
    ) -> None:
        """Hands it other keys. Its table and its config change by their files."""
        if config is not None:
            raise InputError("config: an owner follows its files, so edit those")
        super().update(key=key, identity=identity)

    def _source(self) -> OwnFiles:
        return OwnFiles(*self._files)

    def _hear(self, answer: LiveResult) -> None:
        super()._hear(answer)
        if self._once:
            self._once.takes(answer)

    async def _answer_once(self, once: Once, abandoned: Event) -> LiveResult:
        self._once = once
        async with self:
            assert self._driver is not None
            attending = asyncio.create_task(once.attend(self._driver))
            while not (attending.done() or abandoned.is_set()):
                await asyncio.wait([attending], timeout=_LOOK_S)
            self._driver.stop(None)
            return await attending


def join(
    table: str | PathLike[str],
    config: NodeFile | str | PathLike[str],
    *,
    timeout_s: float | None = DEFAULT_TIMEOUT_S,
    linger_s: float = DEFAULT_LINGER_S,
    **options: Any,
) -> LiveOwnerResult:
    """Returns the first complete answer, as `wblaunch join --once` prints it. `options` are `LiveOwner`'s.

    The call blocks and uses no event loop of the caller's, so it works in a notebook. Raises `InputError`.
    """
    for name, value in (("timeout_s", timeout_s or 0), ("linger_s", linger_s)):
        if not (isinstance(value, Real) and 0 <= value <= math.inf):
            raise InputError(f"{name}: expected a number of seconds, 0 or more, not {value!r}")
    owner, abandoned = LiveOwner(table, config, **options), Event()
    with ThreadPoolExecutor(1) as thread:
        try:
            answer = thread.submit(asyncio.run, owner._answer_once(Once(timeout_s or 0, linger_s), abandoned))
            return cast(LiveOwnerResult, answer.result())
        finally:
            abandoned.set()
