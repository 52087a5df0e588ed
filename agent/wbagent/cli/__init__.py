"""The `wbagent` command, and what it shares with `wblaunch`."""


def main() -> None:
    from wbagent.cli.commands import run_app
    from wbagent.cli.node import app

    run_app(app)
