"""`wbagent --live`: its signals, and a stdout and stderr that may be read slowly, or not at all."""

import asyncio
import logging
import signal
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress
from dataclasses import replace

from wbagent.cli.host import HostOptions
from wbagent.cli.signals import exit_on_signals
from wbagent.files.liveconfig import LiveConfig
from wbagent.keys.shared import load_keys
from wbagent.runtime import eventloop
from wbagent.runtime.live.agent import LiveDriver
from wbagent.runtime.live.following import ConfigSource, Followed, following, identity_files, key_files
from wbagent.runtime.live.service import running
from wbagent.runtime.settings import Settings
from wbagent.store.background_writer import BackgroundWriter
from wbagent.store.disk import naming, write_all
from wbagent.store.exact_json import as_json
from wbagent.store.journal import as_line
from wbagent.store.live_result import LiveOwnerResult, LiveResult

_BACKLOG_BYTES = 2**20


Render = Callable[[LiveResult], bytes]
"""What to print for an answer. It may be nothing."""
Attend = Callable[[LiveDriver], Awaitable[None]]
"""Returns when the agent is to stop."""


def as_json_line(answer: LiveResult) -> bytes:
    """An owner's is written as a log's entry is, since the slower way would hold up its heartbeats."""
    if isinstance(answer, LiveOwnerResult):
        return as_line(answer.model_dump())
    return as_json(answer.model_dump()).encode() + b"\n"


class _Printer:
    """Prints each answer as a line. A reader that falls far behind loses the oldest, and a full disk any."""

    def __init__(self, render: Render) -> None:
        self._render = render
        self.driver: LiveDriver | None = None
        self._is_torn = False
        self._writer: BackgroundWriter[bytes] = BackgroundWriter(
            self._write, self._failed, _BACKLOG_BYTES, len
        )

    def print(self, answer: LiveResult) -> None:
        if (text := self._render(answer)) and not self._writer.put(text) and self.driver:
            self.driver.report("reader", "stdout is read too slowly, so older answers have been left out")

    def close(self) -> None:
        self._writer.close()

    def _write(self, line: bytes) -> None:
        with naming("stdout"):
            write_all(1, b"\n" * self._is_torn + line)
        if self._is_torn and self.driver:
            self.driver.soon(self.driver.report, "stdout", None)
        self._is_torn = False

    def _failed(self, error: OSError) -> None:
        self._is_torn = True
        if driver := self.driver:
            if isinstance(error, BrokenPipeError):  # nobody will ever read again
                driver.soon(driver.fail, error)
            else:
                driver.soon(driver.report, "stdout", f"stdout: answers are being lost: {error.strerror}")


class _Messages(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._told = 0
        self.writer: BackgroundWriter[bytes] = BackgroundWriter(
            self._write, lambda error: None, _BACKLOG_BYTES, len
        )

    def emit(self, record: logging.LogRecord) -> None:
        self.writer.put(f"{self.format(record)}\n".encode(errors="backslashreplace"))

    def _write(self, line: bytes) -> None:
        if lost := self.writer.lost - self._told:
            self._told += lost
            line = f"stderr was read too slowly, so {lost} messages are left out here\n".encode() + line
        write_all(2, line)


def run_live(
    file: ConfigSource, host: HostOptions, render: Render = as_json_line, attend: Attend = LiveDriver.ended
) -> None:
    config, shared = file.load(), key_files(host.key_file or [])
    own = identity_files(host.identity or [], config)
    settings = replace(host.settings, keys=shared.keys or load_keys([]), identities=own.keys)
    root, handler = logging.getLogger(), _Messages()
    usual, root.handlers = root.handlers, [handler]
    handler.setFormatter(usual[0].formatter)
    try:
        eventloop.run(_serve(config, settings, render, attend, shared, own, file))
        exit_on_signals(0)  # while the last messages wait for their reader
    finally:
        root.handlers = usual
        handler.writer.close()


async def _serve(
    config: LiveConfig, settings: Settings, render: Render, attend: Attend, *files: Followed
) -> None:
    """Runs until SIGINT or SIGTERM."""
    loop, task = asyncio.get_running_loop(), asyncio.current_task()
    assert task is not None
    with closing(_Printer(render)) as printer:

        def stop() -> None:
            if printer.driver:
                printer.driver.stop(None)
            else:
                task.cancel()

        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, stop)
        with suppress(asyncio.CancelledError):
            async with running(config, settings, printer.print) as driver:
                printer.driver = driver
                with following(driver, *files) as read_now:
                    loop.add_signal_handler(signal.SIGHUP, read_now)
                    await attend(driver)
