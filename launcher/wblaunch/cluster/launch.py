"""The launcher's side: starts the nursery, follows its news, and sees that nothing is left running."""

import json
import os
import pickle
import selectors
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

from wblaunch.cluster.job import Job
from wblaunch.progress import ABANDONED, Progress, Watch

_LOOK_EVERY_S = 0.1
_LAST_WORDS_S = 10.0


def launch(job: Job, timeout_s: float | None, watch: Watch | None) -> str | None:
    """Runs the job to its end. Returns why it was stopped, if it did not end by itself."""
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "wblaunch.cluster.nursery"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,
        ) as nursery,
    ):
        assert nursery.stdin is not None and nursery.stdout is not None
        try:
            with suppress(BrokenPipeError):
                pickle.dump(job, nursery.stdin)
                nursery.stdin.flush()
            why_stopped = _follow(nursery.stdout, Progress(job.network), timeout_s, watch)
        except KeyboardInterrupt:
            why_stopped = "interrupted"
        finally:
            _end(nursery, nursery.stdin, nursery.stdout)
        errors.seek(0)
        last_error = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
    if nursery.returncode and last_error:
        return f"the agents could not be run: {last_error}"
    return why_stopped


def _follow(news: IO[bytes], progress: Progress, timeout_s: float | None, watch: Watch | None) -> str | None:
    began_s = time.monotonic()
    for items in _batches(news):
        now_s = time.monotonic() - began_s
        for item in items:
            if "died" in item:
                return f"node {item['node']} died: {item['died']}"
            progress.note_balance(item["node"], item["balance"])
            if item["decided"]:
                progress.note_verdict(item["node"], now_s)
        if watch:
            watch(progress)
        if timeout_s and now_s > timeout_s:
            return f"timed out after {timeout_s:g} s"
        if progress.is_abandoned(now_s):
            return ABANDONED
    return None


def _batches(news: IO[bytes]) -> Iterator[list[dict[str, Any]]]:
    """The news that has come, several times a second, until the last process that could write has ended."""
    rest = b""
    with selectors.DefaultSelector() as selector:
        selector.register(news, selectors.EVENT_READ)
        while True:
            lines: list[bytes] = []
            if selector.select(_LOOK_EVERY_S):
                if not (chunk := os.read(news.fileno(), 2**16)):
                    return
                *lines, rest = (rest + chunk).split(b"\n")
            yield [json.loads(line) for line in lines if line.startswith(b'{"node"')]


def _end(nursery: "subprocess.Popen[bytes]", lifeline: IO[bytes], news: IO[bytes]) -> None:
    """The nursery is reaped only after this, so its process group cannot yet be someone else's."""
    with suppress(OSError):
        lifeline.close()
    give_up_s = time.monotonic() + _LAST_WORDS_S
    with suppress(KeyboardInterrupt):
        if all(time.monotonic() < give_up_s for _ in _batches(news)):
            return
    with suppress(OSError):
        os.killpg(nursery.pid, signal.SIGKILL)
