"""The `wbagent` command."""

import asyncio
import json
import logging
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from wbagent.cli.commands import Amend, Group, Version, seconds, settings_options, with_groups
from wbagent.model.netfile import load_network
from wbagent.model.network import Network
from wbagent.protocol.links.timing import DEFAULT_LINGER_S
from wbagent.runtime import eventloop
from wbagent.runtime.agent import Agent
from wbagent.runtime.keys import KEY_VARIABLE, find_key
from wbagent.runtime.standalone import Settings, serve
from wbagent.store.result import EXIT_STATUS

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command(epilog="Example: wbagent --id 3 --config net.yaml", no_args_is_help=True)
@with_groups
def wbagent(
    *,
    node: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="This node. A split file names its own.")
    ] = None,
    config: Annotated[Path, typer.Option(metavar="FILE", help="The network file, in YAML or JSON.")],
    bind: Annotated[
        str | None, typer.Option(metavar="HOST[:PORT]", help="Listen here instead of at the file's address.")
    ] = None,
    key_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help=f"The shared key. Without it, {KEY_VARIABLE} is used.")
    ] = None,
    state_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep state here, to resume after a crash.")
    ] = None,
    log: Annotated[Path | None, typer.Option(metavar="FILE", help="Append a JSON Lines log here.")] = None,
    netem: Annotated[
        str | None, typer.Option(metavar="INTERFACE", help="Apply the faults with tc netem, not the shim.")
    ] = None,
    http: Annotated[
        str | None,
        typer.Option(metavar="[HOST:]PORT", help="Serve /metrics and /status, on loopback by default."),
    ] = None,
    timeout: Annotated[float, seconds("Give up as undecided after this long; 0 never does.")] = 600,
    linger: Annotated[
        float, seconds("Wait this long for a child that lacks the verdict.")
    ] = DEFAULT_LINGER_S,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The file's code page.")] = None,
    amend: Annotated[Amend, Group(settings_options)],
    version: Version = False,
) -> None:
    """Run one node of a network until it has a verdict, then print its flows as one line of JSON.

    Exit status: 0 balanced, 3 infeasible, 4 undecided, 2 bad input, 1 any other failure.
    """
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    network = amend(load_network(config, encoding=encoding))
    settings = Settings(bind, find_key(key_file), state_dir, log, netem, http, timeout, linger)
    for note in _notes(network):
        logging.info("%s: %s", config, note)
    raise typer.Exit(eventloop.run(_serve_until_signalled(network, str(config), node, settings)))


def _notes(network: Network) -> Iterator[str]:
    """What the file may not be expected to mean. A split file has its bounds spelt out."""
    edges = network.edges
    if not network.local and any(e.count is not None for e in edges) and any(e.lower == 0 for e in edges):
        yield "it has counts, so any lower bound that it leaves out is 0"
    if network.is_priced and network.algorithm != "gradient":
        yield f"{network.algorithm} ignores costs and counts; only gradient finds the best flows"


async def _serve_until_signalled(network: Network, source: str, node: str | None, settings: Settings) -> int:
    """Prints the result while the loop still has the signals, so that a second Ctrl-C cannot cost it."""
    agents: list[Agent] = []
    serving = asyncio.create_task(serve(network, source, node, settings, agents.append))

    def on_signal(number: signal.Signals) -> None:
        if agents:
            agents[0].stop(f"stopped by {number.name}")
        else:
            serving.cancel()

    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, on_signal, number)
    try:
        result = await serving
    except asyncio.CancelledError:
        return EXIT_STATUS["undecided"]
    if result.reason:
        logging.warning("node %s: %s: %s", result.id, result.outcome, result.reason)
    print(json.dumps(result.model_dump()), flush=True)
    return EXIT_STATUS[result.outcome]
