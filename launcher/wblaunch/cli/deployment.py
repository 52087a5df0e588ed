"""`split`, `collect`, `compose`, `swarm` and `kubernetes`."""

import math
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from wbagent.errors import InputError, Option
from wbagent.model.network import Network
from wblaunch import runner
from wblaunch.cli.options import Examples, Force, Json, Net, RunFolder, Settings
from wblaunch.cli.output import finish_run, note, warn_of
from wblaunch.deploy import collect as collector
from wblaunch.deploy import compose as composer
from wblaunch.deploy import split as splitter
from wblaunch.deploy.bundle import save
from wblaunch.deploy.keyring import Step, load_keyring
from wblaunch.deploy.kubernetes import manifests
from wblaunch.deploy.plan import Plan, plan
from wblaunch.deploy.swarm import STACK, stack
from wblaunch.runs.files import write_files
from wblaunch.runs.folder import dated_folder

_Folder = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write in.")]
_LIVE = "Live agents"


def _positive(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise typer.BadParameter("expected a number of seconds, more than 0")
    return seconds


def _live(name: str, meaning: str, **more: Any) -> Any:
    return typer.Option(name, help=meaning, rich_help_panel=_LIVE, **more)


_IMAGE = _live("--image", "An image built from the Dockerfile's agent target.", metavar="NAME")
_Silence = Annotated[
    float | None,
    _live("--silence", "How long a neighbour may go unheard.", metavar="SECONDS", callback=_positive),
]
_Rotate = Annotated[Step | None, _live("--rotate", "Take this step in replacing the key.")]
_Pin = Annotated[bool, _live("--pin", "Keep each agent on the machine that its node's address names.")]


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
    live: Annotated[bool, _live("--live", "Run until stopped, and keep the answer current.")] = False,
    image: Annotated[str | None, _IMAGE] = None,
    silence: _Silence = None,
    rotate: _Rotate = None,
) -> None:
    """Write a Docker Compose deployment with one container for each node."""
    network = amend(network)
    if live:
        if in_checkout:
            raise InputError(Option("in_checkout"), " does not go with ", Option("live"))
        save(composer.live(_plan(network, out, image, silence, rotate)), out, force)
        _wrote(network, f"cd {shlex.quote(str(out))} && docker compose up --detach --remove-orphans")
        return
    for name, value in {"image": image, "silence": silence, "rotate": rotate}.items():
        if value is not None:
            raise InputError(Option(name), " needs ", Option("live"))
    warn_of(network)
    if in_checkout:
        write_files(composer.in_checkout(network, Path(context.params["net"]), out), force)
    else:
        write_files(composer.self_contained(network, out), force)
    if network.faults.crashes:
        note("scheduled crashes are not carried out in containers; use docker compose restart")
    _wrote(network, f"cd {shlex.quote(str(out))} && docker compose up")


def swarm(
    network: Net,
    amend: Settings,
    image: Annotated[str, _IMAGE],
    out: _Folder = Path("deploy"),
    force: Force = False,
    silence: _Silence = None,
    rotate: _Rotate = None,
    pin: _Pin = False,
    subnet: Annotated[
        str | None, _live("--subnet", "The agents' addresses, for more than 120.", metavar="CIDR")
    ] = None,
) -> None:
    """Write a Docker Swarm stack with a live agent for each node."""
    save(stack(_plan(amend(network), out, image, silence, rotate, pin), subnet), out, force)
    _wrote(network, f"docker stack deploy --prune -c {shlex.quote(str(out / STACK))} NAME")


def kubernetes(
    network: Net,
    amend: Settings,
    image: Annotated[str, _IMAGE],
    out: _Folder = Path("deploy"),
    force: Force = False,
    silence: _Silence = None,
    rotate: _Rotate = None,
    pin: _Pin = False,
) -> None:
    """Write Kubernetes manifests with a live agent for each node."""
    save(manifests(_plan(amend(network), out, image, silence, rotate, pin)), out, force)
    _wrote(network, f"kubectl apply --namespace NAME -f {shlex.quote(str(out))}")


def _plan(
    network: Network,
    out: Path,
    image: str | None,
    silence: float | None,
    step: Step | None,
    pin: bool = False,
) -> Plan:
    if network.algorithm != "gradient":
        note(f"live agents run gradient, not {network.algorithm}")
    if network.faults.crashes:
        note("scheduled crashes are not carried out in containers")
    return plan(network, load_keyring(out, step), image, silence, pin)


def _wrote(network: Network, command: str) -> None:
    print(f"Wrote {len(network.by_id):,} agents. To run them: {command}")


EXAMPLES: Examples = {
    split: "split net.yaml --out nodes",
    collect: "collect net.yaml outputs/",
    compose: "compose net.yaml --out deploy",
    swarm: "swarm net.yaml --out deploy --image registry.example/wbagent:1",
    kubernetes: "kubernetes net.yaml --out deploy --image registry.example/wbagent:1",
}
