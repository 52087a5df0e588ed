"""`split`, `collect` and `compose`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from wblaunch import runner
from wblaunch.cli.options import Examples, Force, Json, Net, RunFolder, Settings
from wblaunch.cli.output import finish_run, note, warn_of
from wblaunch.deploy import collect as collector
from wblaunch.deploy import compose as composer
from wblaunch.deploy import split as splitter
from wblaunch.runs.files import write_files
from wblaunch.runs.folder import dated_folder

_Folder = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write in.")]


def split(network: Net, amend: Settings, out: _Folder = Path("nodes"), force: Force = False) -> None:
    """Write one file for each node, with only its own edges and its neighbours' addresses."""
    network = amend(network)
    warn_of(network)
    files = {out / name: text for name, text in splitter.split(network).items()}
    write_files(files, force)
    if runner.refusal(network, "check"):
        note(f"there is no solution, so {network.algorithm} will never stop; gradient would prove it")
    first = shlex.quote(str(next(iter(files))))
    print(f"Wrote {len(files):,} files. Copy each to its host and start it, as in: wbagent --config {first}")


def collect(
    network: Net,
    outputs: Annotated[
        list[Path],
        typer.Argument(metavar="OUTPUT...", help="Agents' logs or saved stdout, or folders of them."),
    ],
    out: RunFolder = None,
    as_json: Json = False,
) -> None:
    """Verify what agents on other hosts have found, and make a run folder of it."""
    logs = collector.gather(network, outputs)
    finish_run(lambda: collector.collect(network, logs, out or dated_folder()), as_json)


def compose(
    context: typer.Context,
    network: Net,
    amend: Settings,
    out: _Folder = Path("deploy"),
    in_checkout: Annotated[
        bool,
        typer.Option("--in-checkout", help="DIR is a checkout of wbagent: build from it, and copy nothing."),
    ] = False,
    force: Force = False,
) -> None:
    """Write a Docker Compose deployment with one container for each node."""
    network = amend(network)
    warn_of(network)
    if in_checkout:
        write_files(composer.in_checkout(network, Path(context.params["net"]), out), force)
    else:
        write_files(composer.self_contained(network, out), force)
    if network.faults.crashes:
        note("scheduled crashes are not carried out in containers; use docker compose restart")
    print(
        f"Wrote {len(network.by_id):,} agents. To run them: cd {shlex.quote(str(out))} && docker compose up"
    )


EXAMPLES: Examples = {
    split: "split net.yaml --out nodes",
    collect: "collect net.yaml outputs/",
    compose: "compose net.yaml --out deploy",
}
