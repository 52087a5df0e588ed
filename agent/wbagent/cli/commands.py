"""What the two commands share: the options that change a network's settings, and how errors end."""

import gc
import inspect
import math
import re
import sys
from collections.abc import Callable
from functools import partial, wraps
from typing import Annotated, Any, NamedTuple, get_args

import typer
from typer.core import TyperCommand, TyperGroup

from wbagent.cli.signals import INTERRUPTED, exit_on_signals
from wbagent.cli.streams import guard_streams
from wbagent.errors import InputError
from wbagent.files.netfile import Amendment, amend, is_node_file
from wbagent.model.algorithms import TRAITS
from wbagent.model.network import STUCK_ROUNDS
from wbagent.programs import BUILT_IN
from wbagent.release import __version__
from wbagent.runtime.loader import choose_algorithm
from wbfields import PRIVATE_KEY_MARK, shown
from wbnetem.tc import NetemError

NO_BURST = "none"
PROGRAMS = f"{', '.join(BUILT_IN)}, or your own: FILE.py:Class"
_SETTINGS = "Instead of the file's settings"


class Group(NamedTuple):
    """In `Annotated`, stands for the options of `make`. The command gets what `make` returns."""

    make: Callable[..., object]
    borrows: tuple[str, ...] = ()
    """Other parameters of a command, whose values `make` is given too if the command has them."""


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Spreads each `Group` into its options, which typer cannot do."""
    parameters: list[inspect.Parameter] = []
    groups: dict[str, tuple[Group, list[str]]] = {}
    for parameter in inspect.signature(command).parameters.values():
        group = next((mark for mark in get_args(parameter.annotation) if isinstance(mark, Group)), None)
        members = inspect.signature(group.make).parameters if group else {parameter.name: parameter}
        parameters += [member.replace(kind=parameter.KEYWORD_ONLY) for member in members.values()]
        if group:
            groups[parameter.name] = (group, list(members))

    @wraps(command)
    def spread(**values: Any) -> None:
        for name, (group, members) in sorted(groups.items(), key=lambda item: bool(item[1][0].borrows)):
            borrowed = {other: values[other] for other in group.borrows if other in values}
            values[name] = group.make(**{member: values.pop(member) for member in members}, **borrowed)
        command(**values)

    spread.__dict__["__signature__"] = inspect.Signature(parameters)
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread


def setting(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning, rich_help_panel=_SETTINGS)


Resolution = Annotated[str | None, setting("STEP", "Flows are multiples of this, such as 0.001.")]
"""It is apart from the other settings, since every command that reads a network takes it."""
Communication = Annotated[str | None, setting("NAME", "Who can send to whom: both-ways or along-edges.")]
"""For a command that reads only network files. One that reads tables takes a table of links too."""


def communicating(amendment: Amendment, communication: str | None) -> Amendment:
    """A node file has no such key, since its agent is a live one."""
    return lambda data: amendment(
        data if is_node_file(data) else amend(data, communication=communication or None)
    )


def settings_options(
    algorithm: Annotated[
        str | None, setting("NAME", f"{', '.join(TRAITS)}, or your own: FILE.py:Class.")
    ] = None,
    drop: Annotated[str | None, setting("P", "The chance that a packet is lost, below 1.")] = None,
    duplicate: Annotated[str | None, setting("P", "The chance that it arrives twice.")] = None,
    delay: Annotated[str | None, setting("MIN-MAX", "Its delay in milliseconds.")] = None,
    round_ms: Annotated[str | None, setting("N", "The length of a round.")] = None,
    seed: Annotated[str | None, setting("N", "Seeds the faults.")] = None,
    fit: Annotated[str | None, setting("NAME", "How counts are weighed: squares or absolute.")] = None,
    any_solution: Annotated[
        bool,
        typer.Option(
            "--any-solution", help="Only balance; do not look for the best flows.", rich_help_panel=_SETTINGS
        ),
    ] = False,
    gap: Annotated[str | None, setting("SHARE", "Stop once the cost is proved this near the least.")] = None,
    burst: Annotated[
        str | None, setting("N", f"The mean length of a run of lost packets, or {NO_BURST}.")
    ] = None,
    stuck_rounds: Annotated[
        str | None, setting("N", f"A rule that is idle for so long is stuck; {STUCK_ROUNDS} by default.")
    ] = None,
) -> Amendment:
    # An empty value counts as none, so that a compose file can pass on a variable that is not set.
    faults = {
        "drop": drop or None,
        "burst": parse_burst(burst) if burst else None,
        "duplicate": duplicate or None,
        "delay_ms": parse_delay(delay) if delay else None,
        "seed": seed or None,
    }
    chosen = choose_algorithm(algorithm or None)
    return partial(
        amend,
        faults=faults,
        algorithm=chosen,
        round_ms=round_ms or None,
        fit=fit or None,
        any_solution=any_solution or None,
        gap=gap or None,
        stuck_rounds=stuck_rounds or None,
    )


def only(*names: str) -> Group:
    """For a command that takes only some of the options that replace a network's settings."""
    make, options = partial(settings_options), inspect.signature(settings_options).parameters
    make.__dict__["__signature__"] = inspect.Signature([options[name] for name in names])
    return Group(make)


def parse_burst(text: str) -> str:
    """As a file would have it, where a blank takes a value back."""
    return "null" if text.lower() == NO_BURST else text


def parse_delay(text: str) -> tuple[str, str]:
    match = re.fullmatch(r"\s*([0-9.]+)\s*(?:-\s*([0-9.]+)\s*)?", text)
    if match is None:
        raise InputError(f"--delay: expected milliseconds as MIN-MAX, such as 10-90, not {shown(text)}")
    return match[1], match[2] or match[1]


def seconds(meaning: str) -> Any:
    def check(value: float) -> float:
        if not 0 <= value < math.inf:
            raise typer.BadParameter("expected a number of seconds, 0 or more")
        return min(value, 1e9)

    return typer.Option(metavar="SECONDS", help=meaning, callback=check)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"wbagent {__version__}")
        raise typer.Exit


Version = Annotated[
    bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version and exit.")
]


def _bare_switches(parameters: list[Any]) -> list[Any]:
    """Typer's help would show `<bool>` after each, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _bare_switches(super().get_params(ctx))


class _Commands(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _bare_switches(super().get_params(ctx))


def run_app(app: typer.Typer) -> None:
    """Bad input ends with status 2 and a failure of the system with 1. Only a bug shows a traceback."""
    guard_streams()
    app.info.cls = _Commands
    for command in app.registered_commands:
        command.cls = _Command
    gc.freeze()  # spares each collection, and below the exit, a walk over all that is there to stay
    try:
        status = _status_of(app)
        exit_on_signals(status)  # the work is done, and an exception would show as a bug in Python's own exit
    except KeyboardInterrupt:
        exit_on_signals(status := INTERRUPTED)
    gc.freeze()
    sys.exit(status)


def _status_of(app: typer.Typer) -> int:
    try:
        if any(PRIVATE_KEY_MARK in argument for argument in sys.argv):  # a usage error would quote it
            raise InputError("an argument holds a private key, where others can see it; name its file")
        try:
            app(help_option_names=["--help", "-h"])
        finally:
            sys.stdout.flush()
    except SystemExit as end:
        if not isinstance(end.code, int | None):
            raise
        return end.code or 0
    except BrokenPipeError:  # the reader has seen enough, as `head` soon has
        return 1
    except (InputError, NetemError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("error: there is not enough memory", file=sys.stderr)
        return 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}", file=sys.stderr)
        return 1
    return 0
