"""A live agent's config and key files. A thread reads them, so a large file or a hung disk stalls nothing."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from wbagent.errors import InputError
from wbagent.model.liveconfig import Amendment, LiveConfig, parse_live_config
from wbagent.model.text import as_text, read_bytes, read_unpacked
from wbagent.runtime.keys import checked_key
from wbagent.runtime.live.agent import LiveDriver
from wbagent.runtime.live.watching import Fault, WatchedFile

_LOOK_S = 0.1

_log = logging.getLogger("wbagent")


class ConfigFile:
    def __init__(
        self, path: Path, node: str | None, encoding: str | None = None, amend: Amendment = lambda same: same
    ) -> None:
        self._file = WatchedFile(path, read_unpacked)
        self._node, self._encoding, self._amend = node, encoding, amend

    def load(self) -> LiveConfig:
        path = self._file.path
        text = as_text(self._file.take(), path, self._encoding)
        config = parse_live_config(text, path, self._node, self._amend)
        self._file.approve()
        return config

    def look(self, driver: LiveDriver, at_once: bool) -> None:
        if self._file.look(time.monotonic(), at_once=at_once):
            try:
                driver.soon(driver.reload, self.load())
            except InputError as error:
                driver.soon(driver.refuse, error.message)
        elif at_once:
            _log.info("node %s: %s has not changed", driver.node, self._file.path)


class KeyFiles:
    """The first signs. Any other may be missing, since removing its file is how a key is withdrawn."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._files = [WatchedFile(path, read_bytes) for path in paths]
        self._keys = {file: self._key_in(file) for file in self._files}
        self._changed: set[WatchedFile] = set()
        for file in self._files:
            if self._keys[file] is None:
                _log.warning("%s: there is no such key file; it will be read if it appears", file.path)

    @property
    def keys(self) -> tuple[bytes, ...]:
        return tuple(key for key in self._keys.values() if key)

    def look(self, driver: LiveDriver, at_once: bool) -> None:
        """Files that change together are taken up together, so that swapping two keys drops neither."""
        self._changed.update(file for file in self._files if file.look(time.monotonic(), at_once=at_once))
        if not self._changed or any(file.is_changing for file in self._files):
            return
        while self._changed:
            file, fault = self._changed.pop(), None
            try:
                self._keys[file] = self._key_in(file)
            except InputError as error:
                fault = f"{error}; its last good key, if any, stays in force"
            driver.soon(driver.report, f"key file {file.path}", fault)
        driver.soon(driver.use_keys, self.keys)

    def _key_in(self, file: WatchedFile) -> bytes | None:
        if isinstance(file.content, Fault) and file.content.is_missing and file is not self._files[0]:
            return None
        key = checked_key(file.take().strip(), str(file.path))
        file.approve()
        return key


@contextmanager
def following(driver: LiveDriver, *files: ConfigFile | KeyFiles) -> Iterator[Callable[[], None]]:
    """Hands the driver each change. Yields a function that has the files read at once."""
    asked, is_over = threading.Event(), False

    def follow() -> None:
        try:
            while True:
                if at_once := asked.wait(_LOOK_S):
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
