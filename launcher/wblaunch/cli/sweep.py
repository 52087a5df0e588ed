"""`sweep`. It imports what it needs when called, so that other commands start quickly."""

import inspect
import shlex
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast, get_args

import typer

from wbagent.cli.commands import Group, only, seconds, setting, settings_options
from wbagent.errors import InputError, Option
from wbagent.files.netfile import Amendment
from wbagent.model.network import Network
from wbagent.store.result import EXIT_STATUS
from wblaunch.cli.options import Force, Net, with_figures
from wblaunch.cli.output import note, progress_bar

if TYPE_CHECKING:
    from wblaunch.sweep.conduct import Sizes

_COMPARE = "What to compare"
_ALGORITHMS = "Names, all, or FILE.py:Class. By default gradient and the paper's two."
_BURSTS = "Mean lengths of a run of lost packets, or none for independent loss; by default the file's."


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

    def make(**given: Any) -> "Network | Sizes":
        from wblaunch.sweep.conduct import Sizes
        from wblaunch.sweep.grid import stand_in

        first, amend = settings_options(stand_in(given.pop("algorithms") or [])), given["amend"]
        given["amend"] = lambda data: first(amend(data))
        sizes = str(given["nodes"] or "")
        if given["net"] is not None:
            if sizes.replace(",", "").isdecimal() and not given["nodes"].exists():
                raise InputError(Option("nodes", sizes), " generates networks, so leave out NET")
            return cast(Network, group.make(**given))
        if not sizes:
            raise InputError("name a network, or have some generated with ", Option("nodes", "10,20,40,80"))
        for name, option in options.items():
            if name not in Sizes._fields and given[name] != option.default:
                raise InputError(Option(name), " is for a network that is read from a file, so it needs NET")
        return Sizes(sizes, given["owners"], given["communication"] or None)

    make.__dict__["__signature__"] = inspect.Signature(list(options.values()))
    return Group(make, (*group.borrows, "algorithms"))


def sweep(
    given: Annotated[
        tuple[Any, list[str]], with_figures(_net_or_sizes(), "pdf adds sweep.pdf to the figures.")
    ],
    amend: Annotated[Amendment, only("duplicate", "round_ms", "fit", "any_solution", "gap", "stuck_rounds")],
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
    from wblaunch.sweep import conduct, folder, one_run, summary

    source, figures = given
    lists = conduct.Lists(*(each or () for each in (algorithms, drops, delays, bursts, shapes, upper_bounds)))
    done = conduct.sweep(
        source,
        lambda network: settings_options(seed=seed)(amend(network)),
        lists,
        seeds,
        one_run.Limits(timeout, max_rounds, udp, owns_process=True),
        jobs,
        conduct.Saving(out or folder.SWEEPS, force, "pdf" in figures, is_dated=not out),
        note,
        partial(progress_bar, noun="runs"),
    )
    if done.rows:
        print("\n".join(summary.table(done.rows)))
    print(
        f"Saved in {shlex.quote(str(done.files[0].parent))}: {', '.join(path.name for path in done.files)}."
    )
    if done.interruption:
        note(done.interruption)
        raise typer.Exit(EXIT_STATUS["undecided"])
