"""`run` and `simulate`."""

from typing import Annotated

import typer

from wbagent.cli.commands import seconds
from wbagent.model.network import Network
from wblaunch import runner
from wblaunch.cli.options import Examples, Json, Net, RunFolder, Settings
from wblaunch.cli.output import finish, live_progress, note
from wblaunch.cluster.job import MOST_PROCESSES
from wblaunch.runs.folder import dated_folder

_Timeout = Annotated[float, seconds("Give up as undecided after this much real time; 0 never does.")]
_WORKERS = f"Share N processes. By default each node has its own, up to {MOST_PROCESSES} nodes."


def run(
    network: Net,
    amend: Settings,
    timeout: _Timeout = runner.DEFAULT_TIMEOUT_S,
    workers: Annotated[int | None, typer.Option(min=1, metavar="N", help=_WORKERS)] = None,
    out: RunFolder = None,
    as_json: Json = False,
) -> None:
    """Balance a network with real agents, each on its own UDP socket on loopback."""
    network = _warned_of(amend(network))
    with live_progress() as watch:
        done = runner.run(
            network, out=out or dated_folder(), timeout_s=timeout, workers=workers, watch=watch, may_fork=True
        )
    finish(network, done.result, done.folder, as_json)


def simulate(
    network: Net,
    amend: Settings,
    timeout: _Timeout = runner.DEFAULT_TIMEOUT_S,
    max_rounds: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Give up as undecided after this many rounds.")
    ] = None,
    out: RunFolder = None,
    as_json: Json = False,
) -> None:
    """Balance a network with the same agents in virtual time. The same seed gives the same run."""
    network = _warned_of(amend(network))
    with live_progress() as watch:
        done = runner.simulate(
            network, out=out or dated_folder(), timeout_s=timeout, max_rounds=max_rounds, watch=watch
        )
    finish(network, done.result, done.folder, as_json)


def _warned_of(network: Network) -> Network:
    if misgiving := runner.misgiving(network):
        note(misgiving)
    return network


EXAMPLES: Examples = {
    run: "run net.yaml --drop 0.3 --delay 0-4",
    simulate: "simulate net.yaml --algorithm desired-flow --drop 0.8 --seed 7",
}
