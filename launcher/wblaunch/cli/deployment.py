"""`split`, `collect`, `compose`, `swarm`, `kubernetes` and `keygen`."""

import math
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from wbagent.cli.commands import Group, only
from wbagent.errors import InputError, Option, listed
from wbagent.files.netfile import Amendment
from wbagent.keys import identity
from wbagent.model.algorithms import DEFAULT, RuleName
from wbagent.model.network import Network
from wblaunch import runner
from wblaunch.cli.options import Force, Json, Net, RunFolder, Settings
from wblaunch.cli.output import finish_run, note, warn_of
from wblaunch.deploy import collect as collector
from wblaunch.deploy import compose as composer
from wblaunch.deploy import split as splitter
from wblaunch.deploy.bundle import save, written_resolution
from wblaunch.deploy.keyring import Step
from wblaunch.deploy.kubernetes import DNS_TTL_S, MOST_APPLIED_BYTES, NODE_FILES, Cluster, manifests, pod_host
from wblaunch.deploy.plan import Deployment, keys_for, plan
from wblaunch.deploy.rule_copy import RULE_FOLDER
from wblaunch.deploy.swarm import STACK, stack
from wblaunch.runs.files import write_files
from wblaunch.runs.folder import dated_folder
from wblaunch.runs.origin import Origin

_Folder = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write in.")]
_LIVE = "Live agents"
_RESCALED = "running agents refuse a new resolution; after the command below, restart them all with:"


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
_Rotate = Annotated[Step | None, _live("--rotate", "Take this step in replacing the keys.")]
_OwnKeys = Annotated[
    bool, typer.Option("--own-keys", help="Give every agent a key of its own, which encrypts its links.")
]


@dataclass(frozen=True)
class _LiveOptions:
    """What every deployment of live agents is told. The fields are options of `swarm` and `kubernetes`."""

    image: Annotated[str | None, _IMAGE]
    out: _Folder = Path("deploy")
    force: Force = False
    own_keys: _OwnKeys = False
    silence: _Silence = None
    rotate: _Rotate = None
    pin: Annotated[bool, _live("--pin", "Keep each agent on the machine that its address names.")] = False

    def plan(self, context: typer.Context, network: Network, host: Callable[[str], str] = str) -> Deployment:
        if not network.traits.runs_live:
            note(f"live agents run {DEFAULT}, not {network.algorithm}")
        if network.faults.crashes:
            note("scheduled crashes are not carried out in containers")
        if count := context.params["owners"]:
            note(
                "once a node or an edge is added or removed, --owners may move many nodes to other agents; "
                f"to keep these districts, run wblaunch convert --owners {count} once, and deploy that file"
            )
        keys = keys_for(network, self.out, self.own_keys, self.rotate)
        _note_keys(network)
        return plan(network, keys, self.image, self.silence, self.pin, host)


def split(
    network: Net,
    amend: Settings,
    out: _Folder = Path("nodes"),
    force: Force = False,
    own_keys: _OwnKeys = False,
) -> None:
    """Write one file for each node or owner, with only its own edges and its neighbours' addresses."""
    network = amend(network)
    warn_of(network)
    command = splitter.write_split(network, out, own_keys, force)
    if runner.refusal(network, "check"):
        note(f"there is no solution, so {network.algorithm} will never stop; {DEFAULT} would prove it")
    count = len(network.agents)
    also = f", with the folder {RULE_FOLDER}," if isinstance(network.algorithm, RuleName) else ""
    print(f"Wrote {count:,} files. Copy each to its host{also} and start it, as in: {shlex.join(command)}")


def collect(
    context: typer.Context,
    network: Net,
    outputs: Annotated[
        list[Path],
        typer.Argument(metavar="OUTPUT...", help="Agents' logs or saved stdout, or folders of them."),
    ],
    amend: Annotated[Amendment, only("algorithm", "fit", "any_solution")],
    out: RunFolder = None,
    as_json: Json = False,
) -> None:
    """Verify what agents on other hosts have found, and make a run folder of it."""
    network = amend(network)
    logs = collector.gather(network, outputs, note)
    origin = Origin.of_command(context.params["net"])
    finish_run(lambda: collector.collect(network, logs, out or dated_folder(), origin), as_json)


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
    own_keys: _OwnKeys = False,
    live: Annotated[bool, _live("--live", "Run until stopped, and keep the answer current.")] = False,
    image: Annotated[str | None, _IMAGE] = None,
    silence: _Silence = None,
    rotate: _Rotate = None,
) -> None:
    """Write a Docker Compose deployment with one container for each node or owner."""
    network = amend(network)
    if in_checkout and (live or own_keys):
        raise InputError(Option("in_checkout"), " does not go with ", Option("live" if live else "own_keys"))
    if live:
        is_rescaled = _is_rescaled(context, network, out, composer.NODE_FILES)
        options = _LiveOptions(image, out, force, own_keys, silence, rotate)
        save(composer.live(options.plan(context, network)), out, force)
        if is_rescaled:
            note(f"{_RESCALED} docker compose restart")
        _wrote(network, f"cd {shlex.quote(str(out))} && docker compose up --detach --remove-orphans")
        return
    for name, value in {"image": image, "silence": silence, "rotate": rotate}.items():
        if value is not None:
            raise InputError(Option(name), " needs ", Option("live"))
    warn_of(network)
    if in_checkout:
        write_files(composer.in_checkout(network, Path(context.params["net"]), out), force)
    else:
        composer.write_one_shot(network, out, own_keys, force)
        _note_keys(network)
    if network.faults.crashes:
        note("scheduled crashes are not carried out in containers; use docker compose restart")
    _wrote(network, f"cd {shlex.quote(str(out))} && docker compose up")


def swarm(
    context: typer.Context,
    network: Net,
    amend: Settings,
    options: Annotated[_LiveOptions, Group(_LiveOptions)],
    subnet: Annotated[
        str | None, _live("--subnet", "The agents' addresses, for more than 120.", metavar="CIDR")
    ] = None,
) -> None:
    """Write a Docker Swarm stack with a live agent for each node or owner."""
    save(stack(options.plan(context, amend(network)), subnet), options.out, options.force)
    _wrote(network, f"docker stack deploy --prune -c {shlex.quote(str(options.out / STACK))} NAME")


def kubernetes(
    context: typer.Context,
    network: Net,
    amend: Settings,
    options: Annotated[_LiveOptions, Group(_LiveOptions)],
    state_volume: Annotated[bool, _live("--state-volume", "Keep each agent's flows on a volume.")] = False,
    storage_class: Annotated[
        str | None, _live("--storage-class", "Of those volumes.", metavar="NAME")
    ] = None,
    network_policy: Annotated[
        bool, _live("--network-policy", "Add a policy that lets agents talk, and only to each other.")
    ] = False,
    dns_ttl: Annotated[
        int, _live("--dns-ttl", "How long the cluster caches a name.", metavar="SECONDS", min=0, max=3600)
    ] = DNS_TTL_S,
) -> None:
    """Write Kubernetes manifests with a live agent for each node or owner."""
    is_rescaled = _is_rescaled(context, network, options.out, NODE_FILES)
    cluster = Cluster(state_volume, storage_class, network_policy, dns_ttl)
    planned = options.plan(context, amend(network), pod_host)
    save(manifests(planned, cluster), options.out, options.force)
    if network.has_owners and (large := planned.larger_than(MOST_APPLIED_BYTES)):
        note(f"{listed(large)}: so large a district needs kubectl apply --server-side; see docs/clusters.md")
    if is_rescaled:
        pods = "--namespace NAME --selector app.kubernetes.io/name=wbagent"
        note(f"{_RESCALED} kubectl delete pods {pods} --wait=false")
    elif options.force:
        note("kubectl apply restarts no pod; for a new image or other options, see docs/clusters.md")
    _wrote(network, f"kubectl apply --namespace NAME -f {shlex.quote(str(options.out))}")


def keygen(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The private key, for wbagent --identity.")],
) -> None:
    """Write an agent's private key, unless the file has one already, and print its public key."""
    print(identity.keygen(file))


def _is_rescaled(context: typer.Context, network: Network, out: Path, node_files: str) -> bool:
    """Whether the folder is to get another resolution, which it does only when the option asks for that.

    An edit can give a table another one. Running agents would then refuse their files, and go on answering
    for the old figures.
    """
    written, new = written_resolution(out, node_files), network.resolution
    if written in (None, new):
        return False
    if not context.params["resolution"]:
        raise InputError(
            f"the agents of {out} have a resolution of {written:f}, and cannot change to {new:f} while they "
            "run; to keep theirs, add ",
            Option("resolution", written),
            "; to change it and restart them all, add ",
            Option("resolution", new),
        )
    return True


def _note_keys(network: Network) -> None:
    if network.public_keys:
        note("containers use the keys in the deployment's folder, and not those that the network lists")


def _wrote(network: Network, command: str) -> None:
    print(f"Wrote {len(network.agents):,} agents. To run them: {command}")
