"""`sweep`. It imports what it needs when called, so that other commands start quickly."""

import inspect
import shlex
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args

import typer

from wbagent.cli.commands import Group, only, seconds, setting, settings_options
from wbagent.errors import InputError, Option
from wbagent.files.netfile import Amendment
from wbagent.model.algorithms import DEFAULT, TRAITS, traits_of
from wbagent.model.network import Network
from wbagent.routing.tables import ALONG_EDGES, BOTH_WAYS, WORDS
from wbagent.store.result import EXIT_STATUS
from wbfields import shown
from wblaunch.cli.options import Force, Net
from wblaunch.cli.output import note
from wblaunch.networks.generate import generate
from wblaunch.processes.fork_server import usable_cores
from wblaunch.runs.folder import dated_folder

_COMPARE = "What to compare"
_ALGORITHMS = "Names, all, or FILE.py:Class. By default gradient and the paper's two."
_BURSTS = "Mean lengths of a run of lost packets, or none for independent loss; by default the file's."


class _Sizes(NamedTuple):
    """Of the networks to generate."""

    nodes: str
    """As typed."""
    owners: int | None
    communication: str


def _list(metavar: str, meaning: str, *names: str) -> Any:
    return typer.Option(*names, metavar=f"{metavar},...", help=meaning, rich_help_panel=_COMPARE)


def _net_or_sizes() -> Group:
    """The options that read a network. Without NET, `--nodes` lists sizes."""
    group: Group = get_args(Net)[1]
    options = dict(inspect.signature(group.make).parameters)
    net = typer.Argument(metavar="[NET]", help="A network in any format. Without one, give --nodes.")
    nodes = _list("N", "Generate networks of these sizes. With NET, it names a table of nodes.", "--nodes")
    options["net"] = options["net"].replace(annotation=Annotated[Path | None, net], default=None)
    options["nodes"] = options["nodes"].replace(annotation=Annotated[Path | None, nodes])

    def make(**given: Any) -> object:
        if first := ",".join(given.pop("algorithms") or []).partition(",")[0].strip():
            # No run has the file's algorithm, so the file is judged for the first that is compared.
            stand_in, amend = settings_options(first if first in TRAITS else DEFAULT), given["amend"]
            given["amend"] = lambda data: stand_in(amend(data))
        sizes = str(given["nodes"] or "")
        if given["net"] is not None:
            if sizes.replace(",", "").isdecimal() and not given["nodes"].exists():
                raise InputError(Option("nodes", sizes), " generates networks, so leave out NET")
            return group.make(**given)
        if not sizes:
            raise InputError("name a network, or have some generated with ", Option("nodes", "10,20,40,80"))
        for name, option in options.items():
            if name not in _Sizes._fields and given[name] != option.default:
                raise InputError(Option(name), " is for a network that is read from a file, so it needs NET")
        if (links := given["communication"] or BOTH_WAYS) not in WORDS:
            cause = f": generated networks take {BOTH_WAYS} or {ALONG_EDGES}, not {shown(links)}"
            raise InputError(Option("communication"), f"{cause}; a table of links needs NET")
        return _Sizes(sizes, given["owners"], links)

    make.__dict__["__signature__"] = inspect.Signature(list(options.values()))
    return Group(make, (*group.borrows, "algorithms"))


def sweep(
    source: Annotated[Network | _Sizes, _net_or_sizes()],
    amend: Annotated[Amendment, only("duplicate", "round_ms", "fit", "any_solution", "gap")],
    algorithms: Annotated[list[str] | None, _list("NAME", _ALGORITHMS, "--algorithm", "--algorithms")] = None,
    drops: Annotated[
        list[str] | None, _list("P", "Chances of loss; by default the file's.", "--drop", "--drops")
    ] = None,
    delays: Annotated[
        list[str] | None, _list("MIN-MAX", "In ms; by default the file's.", "--delay", "--delays")
    ] = None,
    bursts: Annotated[list[str] | None, _list("N", _BURSTS, "--burst", "--bursts")] = None,
    shapes: Annotated[
        list[str] | None,
        _list("NAME", "Of generated networks: random, ring, grid or star.", "--shape", "--shapes"),
    ] = None,
    upper_bounds: Annotated[
        list[str] | None, _list("yes|no", "Whether they have any; by default yes.", "--upper-bounds")
    ] = None,
    seeds: Annotated[
        int, typer.Option(min=1, metavar="N", help="Runs of each setting.", rich_help_panel=_COMPARE)
    ] = 5,
    seed: Annotated[str | None, setting("N", "The first seed.")] = None,
    udp: Annotated[bool, typer.Option("--udp", help="Run real agents, instead of simulating.")] = False,
    max_rounds: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Stop each run after this many rounds.")
    ] = None,
    timeout: Annotated[float, seconds("Stop each run after this much real time; 0 never does.")] = 60.0,
    jobs: Annotated[
        int | None,
        typer.Option(
            "--jobs",
            "-j",
            min=1,
            max=256,
            metavar="N",
            help="Runs at once; by default one a core, or with --udp one.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="DIR", help="The folder, instead of a new one under sweeps/."),
    ] = None,
    force: Force = False,
) -> None:
    """Compare algorithms under loss and delay, on one network or on generated ones of growing size."""
    from wblaunch.sweep import folder, grid, one_run, summary

    if udp and max_rounds:
        raise InputError(
            Option("max_rounds"), " does not go with ", Option("udp"), "; use ", Option("timeout")
        )
    if isinstance(source, Network):
        if shapes or upper_bounds:
            option = Option("shape" if shapes else "upper_bounds")
            raise InputError(
                option, " is for generated networks; give ", Option("nodes", "10,20"), " and no NET"
            )
        network, generated = source, []
    else:  # a stand-in holds the settings
        network = generate("ring", 2).model_copy(update={"communication": source.communication})
        generated = grid.plan_networks(source.nodes, shapes or (), upper_bounds or (), source.owners)
    network = settings_options(seed=seed)(amend(network))
    cases = grid.plan(network, algorithms or (), drops or (), delays or (), seeds, generated, bursts or ())
    if out:
        folder.require_room(out, force)
    for text in _notes(network, [case.setting.algorithm for case in cases], bool(drops or delays or bursts)):
        note(text)
    if network.is_routed and any(kind.shape != "random" for kind in generated):
        note("a ring, a grid or a star has an edge each way between neighbours, so nothing is relayed there")
    out = out or dated_folder(folder.SWEEPS)
    limits = one_run.Limits(timeout, max_rounds, udp, owns_process=True)
    with _progress_bar(len(cases)) as watch:
        done = folder.record(network, cases, limits, jobs or (1 if udp else usable_cores()), out, watch)
    if done:
        print("\n".join(summary.table(done)))
    print(f"Saved in {shlex.quote(str(out))}: {', '.join(folder.FILES if done else folder.FILES[:1])}.")
    if len(done) < len(cases):
        note(f"interrupted after {len(done):,} of {len(cases):,} runs; those under way are left out")
        raise typer.Exit(EXIT_STATUS["undecided"])


def _notes(network: Network, algorithms: Sequence[str], sets_faults: bool) -> Iterator[str]:
    if network.faults.links and sets_faults:
        yield "the overrides under faults.links stay as they are in every run"
    if outages := network.faults.outages:
        yield f"links are down {outages.share_down:.1%} of the time in every run, which no table shows"
    if network.open_nodes:
        yield f"only {DEFAULT} is run, since the other algorithms cannot have open nodes"
    if network.is_priced and not network.any_solution and not all(traits_of(a).optimises for a in algorithms):
        yield f"only {DEFAULT} goes on to the least cost; to compare like with like, add --any-solution"


@contextmanager
def _progress_bar(runs: int) -> Iterator[Callable[[int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

    columns = (BarColumn(), MofNCompleteColumn(), "runs", TimeElapsedColumn(), "left:", TimeRemainingColumn())
    # It is redrawn by hand, since its own thread would be running when the workers are forked.
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False, transient=True) as bar:
        task = bar.add_task("", total=runs)
        yield lambda done: bar.update(task, completed=done, refresh=True)
