"""The first and the last service of a compose deployment. Only compose files call these."""

import os
import sys
from pathlib import Path

import typer

from wbagent.cli.commands import Communication, communicating, run_app, with_groups
from wbagent.files.netfile import amend as amended
from wbagent.files.netfile import load_amended, load_network
from wbagent.model.algorithms import require_rule
from wblaunch import runner
from wblaunch.cli.options import Settings
from wblaunch.cli.output import finish, finish_run, warn_of
from wblaunch.deploy import shared_volume
from wblaunch.deploy.collect import collect
from wblaunch.processes import interrupts
from wblaunch.runs.folder import NETWORK_FILE, RUNS, dated_folder
from wblaunch.runs.origin import Origin

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
@with_groups
def setup(net: Path, volume: Path, amend: Settings, communication: Communication = None) -> None:
    if shared_volume.is_in_use(volume):
        print("A run is under way, and is left as it is.")
        return
    # A compose file can pass on an option's value, but cannot leave out a switch.
    any_solution = os.environ.get("WBAGENT_ANY_SOLUTION") or None
    amend = communicating(amend, communication)
    network = load_amended(net, lambda data: amend(amended(data, any_solution=any_solution)))
    require_rule(network.algorithm)
    _become(volume.stat())
    warn_of(network)
    if refusal := runner.refusal(network, "collect"):
        finish(network, refusal, as_json=False)
    shared_volume.prepare(network, volume)
    keys = "their own keys" if network.public_keys else "a fresh key"
    print(f"Starting {len(network.agents):,} agents that run {network.algorithm}, with {keys}.")


@app.command()
def summary(net: Path, volume: Path, timeout: float = 0) -> None:
    _become_owner(RUNS, net)
    network = load_network(volume / NETWORK_FILE)
    origin = Origin(input=net.name, command=["python", "-m", "wblaunch.cli.container", *sys.argv[1:]])
    with interrupts.held() as pressed:
        logs, stop = shared_volume.wait_for_logs(network, volume, timeout, pressed)
        finish_run(lambda: collect(network, logs, dated_folder(), origin, stop), as_json=False)


def _become_owner(runs: Path, users_file: Path) -> None:
    """Gives up root for the host's user, so that the run folder is theirs. Docker makes `runs` as root."""
    if os.getuid() == 0:
        owner = runs.stat() if runs.stat().st_uid else users_file.stat()
        os.chown(runs, owner.st_uid, owner.st_gid)
        _become(owner)


def _become(owner: os.stat_result) -> None:
    if os.getuid() == 0:
        os.setgroups([])
        os.setgid(owner.st_gid)
        os.setuid(owner.st_uid)


if __name__ == "__main__":
    interrupts.until_exit(lambda: run_app(app))
