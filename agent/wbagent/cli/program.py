"""`wbagent --program`: one node of an experiment, on a host of its own."""

import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import TextIO

from wbagent.errors import InputError
from wbagent.experiment.node import Report
from wbagent.experiment.view import Plan, ProgramName, places_in, program_views, require_no_owners
from wbagent.files.netfile import own_agent
from wbagent.files.text import read_text
from wbagent.migrations.network_files import place_in
from wbagent.model.network import Network
from wbagent.runtime.driver import Driver
from wbagent.runtime.host import hosted
from wbagent.runtime.program_agent import ProgramAgent
from wbagent.runtime.settings import Settings, check_silence
from wbagent.store.fingerprints import fingerprint
from wbagent.store.result import EXIT_STATUS


def own_place(network: Network, asked: str | None, path: Path, encoding: str | None) -> dict[str, int]:
    """This agent's node, with its place in the whole network."""
    require_no_owners(network, str(path))
    node = own_agent(asked, network, str(path))
    place = place_in(read_text(path, encoding)) if network.part else places_in(network)[node]
    if network.by_id[node].value is None:
        if place is None:
            raise InputError(f"{path}: node {node} has no value; give it one, or split the network again")
        logging.info("node %s: the file has no values, so its value is its place, %s", node, place)
    return {node: place or 0}


async def serve_program(
    network: Network,
    source: str,
    place: dict[str, int],
    program: ProgramName,
    rounds: int,
    settings: Settings,
    out: TextIO,
    on_start: Callable[[Driver], None],
) -> int:
    """Prints a line of JSON for each round that has anything to show. Returns the exit status."""
    check_silence(settings.silence_s)
    [view] = program_views(network, place).values()

    def show(number: int, report: Report) -> None:
        numbers, flows = report
        if numbers or flows:
            line = {"round": number, "node": view.id, **numbers, **({"flows": flows} if flows else {})}
            print(json.dumps(line), file=out, flush=True)

    problem = fingerprint(network) + ("" if network.by_id[view.id].value is None else " with values")
    plan = Plan(program, rounds, problem, _longest_way_back(network), settings.silence_s)
    contacts = {*view.senders, *view.receivers}
    async with hosted(network, source, view.id, view.receivers, contacts, settings) as host:
        on_start(agent := ProgramAgent(view, plan, host, settings, show))
        logging.info("%s: running %s", agent.title, program)
        if reason := await agent.run(settings.timeout_s):
            logging.warning("%s: %s", agent.title, reason)
    return EXIT_STATUS["undecided"] if reason else 0


def _longest_way_back(network: Network) -> int:
    """No neighbour that can reach a node is more hops away."""
    if network.routing:
        return max(1, network.routing.longest)
    return len(network.by_id) if network.is_routed else 1
