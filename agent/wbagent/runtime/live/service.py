"""Sets up a live agent with its log, state, netem and pages, and takes it all down again."""

import asyncio
import os
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager

from wbagent.files.liveconfig import LiveConfig
from wbagent.monitoring import web
from wbagent.protocol.epochs.member import LiveSnapshot
from wbagent.runtime.live.agent import LiveDriver, Outputs
from wbagent.runtime.live.status import routes
from wbagent.runtime.settings import Settings, check_silence
from wbagent.store.background_writer import BackgroundWriter
from wbagent.store.journal import LogEntry, as_line, log_file
from wbagent.store.live_result import LiveResult
from wbagent.store.state import LiveStateFile
from wbagent.transport.transport import KernelFaults
from wbnetem.tc import netem

_LOOK_AT_STATE_S = 2.0
_LOG_BACKLOG_BYTES = 2**19
"""As JSON. The entries themselves take several times that."""


@asynccontextmanager
async def running(
    config: LiveConfig, settings: Settings, on_answer: Callable[[LiveResult], None]
) -> AsyncIterator[LiveDriver]:
    check_silence(settings.silence_s)
    file, http = config.file, settings.http_address
    write_log = save = snapshot = kernel = None

    def log_failed(error: OSError) -> None:
        driver.soon(driver.cannot_log, error)

    def save_failed(error: OSError) -> None:
        fault = f"{error.filename}: cannot save the last flows: {error.strerror}"
        driver.soon(driver.report, "state", fault)

    def store(kept: LiveSnapshot) -> None:
        state.save(kept)
        driver.soon(driver.report, "state", None)

    async def keep_stored() -> None:
        """A state that is deleted is written again, though the flows may not change for days."""
        while True:
            await asyncio.sleep(_LOOK_AT_STATE_S)
            if not await asyncio.to_thread(os.path.exists, state.path):
                saver.put(driver.member.snapshot())

    def append(entry: LogEntry) -> None:
        if not log.put(entry):
            log_failed(OSError(None, "it cannot be written fast enough", str(settings.log)))

    async with AsyncExitStack() as stack:
        if settings.log:
            write = stack.enter_context(log_file(settings.log))
            log = BackgroundWriter(write, log_failed, _LOG_BACKLOG_BYTES, lambda entry: len(as_line(entry)))
            stack.push_async_callback(asyncio.to_thread, log.close)
            write_log = append
        if settings.state_dir:
            state = LiveStateFile(settings.state_dir, file.id, file.resolution)
            stack.callback(state.close)
            snapshot, saver = state.load(), BackgroundWriter(store, save_failed, most=1)
            stack.push_async_callback(asyncio.to_thread, saver.close)
            save = saver.put
        if settings.netem:
            priorities = stack.enter_context(netem(file.faults, file.id, file.neighbours, settings.netem))
            kernel = KernelFaults(settings.netem, priorities)
        driver = LiveDriver(config, settings, Outputs(on_answer, write_log, save), snapshot, kernel)
        stack.push_async_callback(driver.close)
        if http:
            await stack.enter_async_context(web.serving(http, routes(driver.status, driver.checks)))
        await driver.start()
        if settings.state_dir:
            stack.callback(asyncio.create_task(keep_stored()).cancel)
        yield driver
