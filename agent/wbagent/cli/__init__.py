"""The `wbagent` command, and what it shares with `wblaunch`."""

import signal
import sys

from wbagent.cli.signals import exit_on_signals

_UNDECIDED = 4


def main() -> None:
    is_live = "--live" in sys.argv
    exit_on_signals(0 if is_live else _UNDECIDED)
    if is_live:  # it asks for a reload, and the files have yet to be read
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    from wbagent.cli.commands import run_app
    from wbagent.cli.node import app

    run_app(app)
