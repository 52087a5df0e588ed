"""Puts the subcommands together."""

import typer

from wbagent.cli.commands import Version, with_groups
from wblaunch.cli import averaging, balancing, deployment, live, networks, pictures

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, no_args_is_help=True)
for _module in (balancing, live, networks, pictures, averaging, deployment):
    for _command, _example in _module.EXAMPLES.items():
        app.command(epilog=f"Example: wblaunch {_example}")(with_groups(_command))


@app.callback(epilog="Example: wblaunch generate --out net.yaml && wblaunch run net.yaml")
def wblaunch(version: Version = False) -> None:
    """Run, simulate, check and deploy networks of agents that balance their own flows.

    Exit status: 0 balanced, 3 infeasible, 4 undecided, 2 bad input, 1 any other failure.
    """
