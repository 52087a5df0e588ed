"""`join`."""

import logging
import signal
import time
from contextlib import closing
from pathlib import Path
from typing import Annotated, cast

import typer

from wbagent.cli.commands import Group, only
from wbagent.cli.host import HostOptions, is_given
from wbagent.cli.live import as_json_line, run_live
from wbagent.cli.signals import exit_on_signals
from wbagent.errors import InputError, Option, listed
from wbagent.files.netfile import Amendment
from wbagent.runtime.live.agent import LiveDriver
from wbagent.store.background_writer import BackgroundWriter
from wbagent.store.live_result import LiveOwnerResult, LiveResult
from wbagent.store.result import EXIT_STATUS
from wblaunch.cli.options import OwnTable
from wblaunch.cli.output import note
from wblaunch.joining import output
from wblaunch.joining.files import OwnFiles
from wblaunch.joining.once import Once

_Settings = Annotated[
    Amendment, only("drop", "burst", "duplicate", "delay", "round_ms", "seed", "fit", "any_solution", "gap")
]
_SAVING_S = 60.0
_OUT = "Keep flows.csv here, at the last answer that was balanced and complete."


def join(
    context: typer.Context,
    net: OwnTable,
    amend: _Settings,
    config: Annotated[
        Path, typer.Option(metavar="FILE", help="This owner's id and address, and its neighbours'.")
    ],
    host: Annotated[HostOptions, Group(HostOptions)],
    once: Annotated[bool, typer.Option("--once", help="Print the first complete answer, and exit.")] = False,
    out: Annotated[Path | None, typer.Option("--out", "-o", metavar="DIR", help=_OUT)] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each answer as a line of JSON.")] = False,
) -> None:
    """Balance your own district's table together with your neighbours, who each keep theirs."""
    exit_on_signals(EXIT_STATUS["undecided"] if once else 0)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # it asks for a reload, and the files have yet to be read
    host.start_messages()
    for option in ("timeout", "linger"):
        if is_given(context, option) and not once:
            raise InputError(Option(option), " has a meaning only with ", Option("once"))
    files = OwnFiles(net[0], config, net[1], amend)
    if out:
        output.prepare_folder(out, files.paths)
    with closing(_Answers(files, Once(host.timeout, host.linger) if once else None, out, as_json)) as answers:
        run_live(files, host, answers.render, answers.attend)
    if answers.ending:
        print(answers.unprinted.decode(), end="")
        if answers.failure:
            raise answers.failure
        raise typer.Exit(EXIT_STATUS[answers.ending.outcome])


class _Answers:
    """Words the answers, and keeps `flows.csv` from a thread."""

    def __init__(self, files: OwnFiles, once: Once | None, out: Path | None, as_json: bool) -> None:
        self._files, self._once, self._out, self._as_json = files, once, out, as_json
        self._driver: LiveDriver | None = None
        self._saver: BackgroundWriter[LiveOwnerResult] = BackgroundWriter(
            self._save, self._cannot_save, most=1
        )
        self.ending: LiveResult | None = None
        """With `--once`, the answer, or the line that says why there is none."""
        self.unprinted = b""
        self.failure: OSError | None = None

    def render(self, answer: LiveResult) -> bytes:
        if self._once and not self._once.takes(answer):
            return b""
        if self._once:  # from here on neighbours leave, as they should
            logging.getLogger("wbagent").setLevel(logging.ERROR)
        if answer.outcome == "balanced" and answer.complete:
            self._saver.put(cast(LiveOwnerResult, answer))
        return self._text(answer)

    async def attend(self, driver: LiveDriver) -> None:
        self._driver = driver
        if self._once is None:
            await driver.ended()
            return
        self.ending = await self._once.attend(driver)
        if self._once.answer is None:
            self.unprinted = self._text(self.ending)
        elif self._once.unaware:
            note(f"leaving without word that {listed(self._once.unaware)} got this answer")

    def close(self) -> None:
        self._saver.close(patience_s=_SAVING_S)

    def _text(self, answer: LiveResult) -> bytes:
        if self._as_json:
            return as_json_line(answer)
        text = output.summary(cast(LiveOwnerResult, answer), self._files.network_of(answer))
        return f"{'' if self._once else time.strftime('%H:%M:%S ')}{text}\n".encode()

    def _save(self, answer: LiveOwnerResult) -> None:
        if self._out and (network := self._files.network_of(answer)):
            output.save_flows(self._out, answer, network)
            self._report(None)

    def _cannot_save(self, error: OSError) -> None:
        self.failure = error
        self._report(f"{error.filename}: cannot save the flows: {error.strerror}")

    def _report(self, fault: str | None) -> None:
        if self._driver:
            self._driver.soon(self._driver.report, "flows", fault)
