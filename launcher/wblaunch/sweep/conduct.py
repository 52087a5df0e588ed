"""Takes a sweep from what was asked to its rows and files, for the command and for Python alike."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import NamedTuple

from wbagent.errors import InputError, Message, Option
from wbagent.files.netfile import Amendment
from wbagent.model.algorithms import DEFAULT, traits_of
from wbagent.model.network import Network
from wbagent.routing.tables import ALONG_EDGES, BOTH_WAYS, WORDS
from wbfields import shown
from wblaunch.figure_formats import Format
from wblaunch.networks.generate import generate
from wblaunch.processes.fork_server import usable_cores
from wblaunch.runs.folder import dated_folder
from wblaunch.sweep import folder
from wblaunch.sweep.grid import Case, Generated, plan, plan_networks
from wblaunch.sweep.one_run import Limits, SweepRow
from wblaunch.sweep.pool import Keep, run_cases

Progress = Callable[[int], AbstractContextManager[Callable[[int], None] | None]]
"""From the number of runs, what is to be told how many are over."""


class Sizes(NamedTuple):
    """Of the networks to generate."""

    nodes: str
    """As typed."""
    owners: int | None
    communication: object


class Lists(NamedTuple):
    """What to compare, as `grid` takes it. An empty list stands for the default."""

    algorithms: Sequence[object]
    drops: Sequence[str]
    delays: Sequence[object]
    bursts: Sequence[str]
    shapes: Sequence[str]
    upper_bounds: Sequence[str]


class Saving(NamedTuple):
    out: Path
    force: bool
    has_pdf: bool
    is_dated: bool = False
    """Whether it gets a new folder under `out`."""

    @property
    def kinds(self) -> tuple[Format, ...]:
        return ("svg", "png", "pdf") if self.has_pdf else ("svg", "png")


class Swept(NamedTuple):
    rows: list[SweepRow]
    """By setting and seed."""
    is_priced: bool
    files: list[Path]
    interruption: str | None
    """What to say if Ctrl-C has cut it short."""


def sweep(
    source: Network | Sizes,
    amendment: Amendment,
    lists: Lists,
    seeds: int,
    limits: Limits,
    jobs: int | None,
    saving: Saving | None,
    note: Callable[[str], None],
    progress: Progress = lambda _: nullcontext(),
) -> Swept:
    """Bad input is refused before any run starts, and before anything is written."""
    if limits.udp and limits.max_rounds:
        raise InputError(
            Option("max_rounds"), " does not go with ", Option("udp"), "; use ", Option("timeout")
        )
    network, generated = _networks(source, lists)
    network = amendment(network)
    cases = plan(network, lists.algorithms, lists.drops, lists.delays, seeds, generated, lists.bursts)
    if saving and not saving.is_dated:
        folder.require_room(saving.out, saving.kinds, saving.force)
    for text in _notes(network, cases, lists, generated):
        note(text)

    def run(save: Keep) -> list[SweepRow]:
        return _rows(network, cases, limits, jobs or (1 if limits.udp else usable_cores()), save, progress)

    if saving is None:
        rows, files = run(lambda _: None), []
    else:
        out = dated_folder(saving.out) if saving.is_dated else saving.out
        rows = folder.record(out, network.is_priced, run, saving.kinds, note)
        files = [out / name for name in folder.file_names(saving.kinds if rows else ())]
    cut_short = f"interrupted after {len(rows):,} of {len(cases):,} runs; those under way are left out"
    return Swept(rows, network.is_priced, files, cut_short if len(rows) < len(cases) else None)


def _networks(source: Network | Sizes, lists: Lists) -> tuple[Network, list[Generated]]:
    """For generated networks, a stand-in holds the settings."""
    if isinstance(source, Network):
        if lists.shapes or lists.upper_bounds:
            option = Option("shape" if lists.shapes else "upper_bounds")
            raise InputError(option, " is for generated networks; give ", Option("nodes"), " and no network")
        return source, []
    links = BOTH_WAYS if source.communication is None else source.communication
    if not isinstance(links, str) or links not in WORDS:
        cause = f": generated networks take {BOTH_WAYS} or {ALONG_EDGES}, not {shown(links)}"
        raise InputError(Option("communication"), f"{cause}; a table of links needs a network")
    network = generate("ring", 2).model_copy(update={"communication": links})
    return network, plan_networks(source.nodes, lists.shapes, lists.upper_bounds, source.owners)


def _rows(
    network: Network, cases: Sequence[Case], limits: Limits, jobs: int, save: Keep, progress: Progress
) -> list[SweepRow]:
    rows: list[SweepRow] = []
    with progress(len(cases)) as watch, suppress(KeyboardInterrupt):

        def keep(new: list[SweepRow]) -> None:
            rows.extend(new)
            save(new)
            if watch:
                watch(len(rows))

        run_cases(network, cases, limits, jobs, keep)
    order = {setting: place for place, setting in enumerate(dict.fromkeys(case.setting for case in cases))}
    return sorted(rows, key=lambda row: (order[row.setting], row.seed))


def _notes(network: Network, cases: Sequence[Case], lists: Lists, kinds: list[Generated]) -> Iterator[str]:
    if network.faults.links and (lists.drops or lists.delays or lists.bursts):
        yield "the overrides under faults.links stay as they are in every run"
    if outages := network.faults.outages:
        yield f"links are down {outages.share_down:.1%} of the time in every run, which no table shows"
    if network.open_nodes:
        yield f"only {DEFAULT} is run, since the other algorithms cannot have open nodes"
    all_optimise = all(traits_of(name).optimises for name in {case.setting.algorithm for case in cases})
    if network.is_priced and not network.any_solution and not all_optimise:
        text = f"only {DEFAULT} goes on to the least cost; to compare like with like, add "
        yield Message(text, Option("any_solution"))
    if network.is_routed and any(kind.shape != "random" for kind in kinds):
        yield "a ring, a grid or a star has an edge each way between neighbours, so nothing is relayed there"
