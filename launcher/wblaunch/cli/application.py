"""Puts the subcommands together."""

from importlib import import_module

import typer

from wbagent.cli.commands import Version, with_groups

_COMMANDS = {
    "run": ("balancing", "net.yaml --drop 0.3 --delay 0-4"),
    "simulate": ("balancing", "net.yaml --algorithm desired-flow --drop 0.8 --seed 7"),
    "live": ("live", "net.yaml --http 8080"),
    "join": ("join", "north.csv --config north.yaml --once --out north"),
    "check": ("networks", "net.yaml --flows runs/latest/flows.csv"),
    "generate": ("networks", "grid --nodes 100 --out net.yaml"),
    "convert": ("networks", "roads.csv --hosts hosts.txt --out net.yaml"),
    "report": ("finished", "runs/latest --format png"),
    "sweep": ("sweep", "--nodes 10,20,40,80 --drop 0,0.4 --algorithm all"),
    "experiment": ("experiment", "net.yaml --program ratio-consensus --rounds 100 --drop 0.3"),
    "matrix": ("finished", "runs/latest --out weights.csv"),
    "split": ("deployment", "net.yaml --out nodes"),
    "collect": ("deployment", "net.yaml outputs/"),
    "compose": ("deployment", "net.yaml --out deploy"),
    "swarm": ("deployment", "net.yaml --out deploy --image registry.example/wbagent:1"),
    "kubernetes": ("deployment", "net.yaml --out deploy --image registry.example/wbagent:1"),
    "keygen": ("deployment", "well.key"),
}
"""Each subcommand's module, and the arguments of the example that its help shows."""


def application(asked: str = "") -> typer.Typer:
    """With all subcommands, or only the one that is `asked` for, which spares imports."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, no_args_is_help=True)
    app.callback(epilog="Example: wblaunch generate --out net.yaml && wblaunch run net.yaml")(wblaunch)
    for name in [asked] if asked in _COMMANDS else _COMMANDS:
        module, example = _COMMANDS[name]
        command = getattr(import_module(f"wblaunch.cli.{module}"), name)
        app.command(epilog=f"Example: wblaunch {name} {example}")(with_groups(command))
    return app


def wblaunch(version: Version = False) -> None:
    """Run, simulate, check and deploy networks of agents that balance their own flows.

    Exit status: 0 balanced, 3 infeasible, 4 undecided, 2 bad input, 1 any other failure.
    """
