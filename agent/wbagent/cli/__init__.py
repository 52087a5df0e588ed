"""The `wbagent` command, and what it shares with `wblaunch`."""

from wbagent.cli.signals import exit_on_signals

_UNDECIDED = 4


def main() -> None:
    exit_on_signals(_UNDECIDED)

    from wbagent.cli.commands import run_app
    from wbagent.cli.node import app

    run_app(app)
