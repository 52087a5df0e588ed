"""The first and the last service of a compose deployment. Only compose files call these."""

import os
import signal
from pathlib import Path

import typer

from wbagent.cli.commands import run_app, with_groups
from wbagent.model.netfile import load_network
from wblaunch import runner
from wblaunch.cli.options import Settings
from wblaunch.cli.output import finish
from wblaunch.deploy import stage
from wblaunch.deploy.collect import collect
from wblaunch.runs.folder import NETWORK_FILE, RUNS, dated_folder

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
@with_groups
def setup(net: Path, volume: Path, amend: Settings) -> None:
    if stage.is_in_use(volume):
        print("A run is under way, and is left as it is.")
        return
    network = amend(load_network(net))
    if refusal := runner.refusal(network, "collect"):
        finish(network, refusal, None, as_json=False)
    stage.prepare(network, volume)
    print(f"Starting {len(network.by_id):,} agents that run {network.algorithm}, with a fresh key.")


@app.command()
def summary(net: Path, volume: Path, timeout: float = 0) -> None:
    _become_owner(RUNS, net)
    network = load_network(volume / NETWORK_FILE)
    logs, stop = stage.wait_for_logs(network, volume, timeout)
    run = collect(network, logs, dated_folder(), stop)
    finish(run.network, run.result, run.folder, as_json=False)


def _become_owner(runs: Path, users_file: Path) -> None:
    """Gives up root for the host's user, so that the run folder is theirs. Docker makes `runs` as root."""
    if os.getuid() == 0:
        owner = runs.stat() if runs.stat().st_uid else users_file.stat()
        os.chown(runs, owner.st_uid, owner.st_gid)
        os.setgroups([])
        os.setgid(owner.st_gid)
        os.setuid(owner.st_uid)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    run_app(app)
