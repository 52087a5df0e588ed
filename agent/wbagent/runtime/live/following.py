"""A live agent's config and key files. A thread reads them, so a large file or a hung disk stalls nothing."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Generic, Protocol, TypeVar

from wbagent.errors import InputError, Message
from wbagent.files.liveconfig import LiveConfig, parse_live_config
from wbagent.files.netfile import Amendment
from wbagent.files.text import as_text, read_bytes, read_unpacked
from wbagent.files.watching import LOOK_S, Fault, WatchedFile, WatchedFiles
from wbagent.keys.identity import Identity, stored_identity
from wbagent.keys.shared import stored_key
from wbagent.runtime.live.agent import LiveDriver

_Key = TypeVar("_Key")

_log = logging.getLogger("wbagent")


def reload_from(load: Callable[[], LiveConfig], driver: LiveDriver) -> None:
    """Hands the agent what `load` now reads, or else why that is refused."""
    try:
        driver.soon(driver.reload, load())
    except InputError as error:
        driver.soon(driver.refuse, error.message)


class ConfigFile:
    """The node file, network file or split file that an agent follows."""

    def __init__(
        self,
        path: Path,
        node: str | None,
        encoding: str | None = None,
        amend: Amendment = lambda same: same,
        resolution: str | None = None,
    ) -> None:
        self._file = WatchedFile(path, read_unpacked)
        self._node, self._encoding, self._amend, self._resolution = node, encoding, amend, resolution

    def load(self) -> LiveConfig:
        path = self._file.path
        text = as_text(self._file.take(), path, self._encoding)
        config = parse_live_config(text, path, self._node, self._amend, self._resolution)
        self._file.approve()
        return config

    def look(self, driver: LiveDriver, at_once: bool) -> None:
        if self._file.look(time.monotonic(), at_once=at_once):
            reload_from(self.load, driver)
        elif at_once:
            _log.info("%s: %s has not changed", driver.title, self._file.path)


class SecretFiles(Generic[_Key]):
    """Files that hold one key each. Removing a later file is how its key is withdrawn."""

    def __init__(
        self,
        paths: Sequence[Path],
        parse: Callable[[bytes, Path], _Key],
        use: Callable[[LiveDriver, tuple[_Key, ...]], None],
        needs_first: bool,
    ) -> None:
        self._parse, self._use = parse, use
        self._files = [WatchedFile(path, read_bytes) for path in paths]
        self._together = WatchedFiles(self._files)
        self._keys: dict[WatchedFile, _Key | None] = dict.fromkeys(self._files)
        for place, file in enumerate(self._files):
            self._keys[file] = self._key_in(file, is_needed=needs_first and not place)
        for file in self._files:
            if self._keys[file] is None:
                _log.warning("%s: there is no such key file; it will be read if it appears", file.path)

    @property
    def keys(self) -> tuple[_Key, ...]:
        return tuple(key for key in self._keys.values() if key)

    def look(self, driver: LiveDriver, at_once: bool) -> None:
        if not (changed := self._together.look(time.monotonic(), at_once=at_once)):
            return
        for file in changed:
            fault, first = None, next((each for each in self._files if self._keys[each]), None)
            try:
                self._keys[file] = self._key_in(file, is_needed=file is first)
            except InputError as error:
                fault = Message(error.message, "; its last good key, if any, stays in force")
            driver.soon(driver.report, f"key file {file.path}", fault)
        driver.soon(self._use, driver, self.keys)

    def _key_in(self, file: WatchedFile, is_needed: bool) -> _Key | None:
        if isinstance(file.content, Fault) and file.content.is_missing and not is_needed:
            return None
        key = self._parse(file.take(), file.path)
        file.approve()
        return key


def key_files(paths: Sequence[Path]) -> SecretFiles[bytes]:
    """The shared keys. The first signs."""
    return SecretFiles(paths, stored_key, LiveDriver.use_keys, needs_first=True)


def identity_files(paths: Sequence[Path], config: LiveConfig) -> SecretFiles[Identity]:
    """The node's private keys. The first seals, and it too may be missing until a neighbour has a key."""
    return SecretFiles(paths, stored_identity, LiveDriver.use_identities, bool(config.file.public_keys))


class Followed(Protocol):
    """Files that an agent follows."""

    def look(self, driver: LiveDriver, at_once: bool) -> None:
        """Hands the driver any change. It is called from the thread."""


class ConfigSource(Followed, Protocol):
    """The files that an agent's configuration comes from."""

    def load(self) -> LiveConfig:
        """Raises `InputError`."""


@contextmanager
def following(driver: LiveDriver, *files: Followed) -> Iterator[Callable[[], None]]:
    """Hands the driver each change. Yields a function that has the files read at once."""
    asked, is_over = threading.Event(), False

    def follow() -> None:
        try:
            while True:
                if at_once := asked.wait(LOOK_S):
                    asked.clear()
                if is_over:
                    return
                for file in files:
                    file.look(driver, at_once)
        except Exception as error:  # an agent that has stopped following its files must not seem well
            driver.soon(driver.fail, error)

    threading.Thread(target=follow, daemon=True).start()
    try:
        yield asked.set
    finally:
        is_over = True
        asked.set()
