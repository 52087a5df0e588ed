"""Puts the subcommands together."""

from importlib import import_module

import typer

from wbagent.cli.commands import Version, with_groups

_MODULES = ("balancing", "live", "networks", "report", "sweep", "averaging", "deployment", "keys")


def application(asked: str = "") -> typer.Typer:
    """With all subcommands, or only as far as the one that is `asked` for, which spares imports."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, no_args_is_help=True)
    app.callback(epilog="Example: wblaunch generate --out net.yaml && wblaunch run net.yaml")(wblaunch)
    for module in _MODULES:
        examples = import_module(f"wblaunch.cli.{module}").EXAMPLES
        wanted = [command for command in examples if command.__name__ == asked]
        for command in wanted or examples:
            app.command(epilog=f"Example: wblaunch {examples[command]}")(with_groups(command))
        if wanted:
            break
    return app


def wblaunch(version: Version = False) -> None:
    """Run, simulate, check and deploy networks of agents that balance their own flows.

    Exit status: 0 balanced, 3 infeasible, 4 undecided, 2 bad input, 1 any other failure.
    """
