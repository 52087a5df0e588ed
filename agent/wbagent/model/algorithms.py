"""The names of the algorithms, and what each can do. `protocol/procedures/balancing.py` constructs them.

A network names its algorithm in text. A user's rule is called `rule Widest`, after its class. Only a program
or a command line can supply that class, which then travels with the name. No file ever causes an import.
"""

import inspect
from importlib import import_module
from pathlib import Path
from typing import NamedTuple, Self

from wbagent.errors import InputError, Option
from wbagent.rule import Rule
from wbfields import shown


class Traits(NamedTuple):
    """What an algorithm can do, beyond balancing a closed network that has a solution."""

    optimises: bool = False
    """It has stages, and so heeds costs and counts, and allows open nodes."""
    proves_infeasible: bool = False
    """Any other would run in vain where there is no solution, so the launcher checks that first."""
    runs_live: bool = False
    phases: int = 1
    """The parts of a round. With more than one, a packet counts only if it comes within its part."""
    sweeps: int = 1
    """How many steps a round each node of a district may take. With more, an owner outruns its borders."""
    rule: str | None = None
    """Where its class is in `wbagent.rules`, if it is written as a `Rule`."""


DEFAULT = "gradient"
"""It can do everything, so it is what messages recommend."""

TRAITS: dict[str, Traits] = {
    "gradient": Traits(optimises=True, proves_infeasible=True, runs_live=True, sweeps=20),
    "flow-change": Traits(),
    "desired-flow": Traits(phases=2),
    "lightest-edge": Traits(rule="lightest_edge:LightestEdge"),
    "neediest-neighbour": Traits(rule="neediest_neighbour:NeediestNeighbour"),
    "round-robin": Traits(rule="round_robin:RoundRobin"),
}

NATIVE = tuple(name for name, traits in TRAITS.items() if traits.rule is None)
"""Those that are part of the protocol. They balance any network that has a solution."""

_OF_A_USERS_RULE = Traits()
_PREFIX = "rule "
_MOST_NAME_BYTES = 50
"""The name goes in every handshake."""


class RuleSource(NamedTuple):
    """The code of a rule that was named on a command line, for deployments to copy."""

    files: dict[Path, Path]
    """Each file's place in a copy, and its path."""
    argument: str
    """What `--algorithm` says of a copy, relative to its folder."""
    stub: tuple[Path, str] | None = None
    """For `module:Class`, the place and text of one more file, which imports the class from the copy."""


class RuleName(str):
    """The name of a user's rule, which carries its class. Written to a file, it is only the name."""

    rule: type[Rule]
    source: RuleSource | None

    def __new__(cls, rule: type, source: RuleSource | None = None) -> Self:
        """Raises `ValueError` for a class that is no rule."""
        if not issubclass(rule, Rule):
            raise ValueError(f"{rule.__name__} is not a subclass of wbagent.Rule")
        if inspect.isabstract(rule):
            raise ValueError(
                f"{rule.__name__} lacks the method {' and '.join(sorted(rule.__abstractmethods__))}"
            )
        if not _names_a_rule(_PREFIX + rule.__name__):
            cause = f"an identifier of at most {_MOST_NAME_BYTES} bytes, not {shown(rule.__name__)}"
            raise ValueError(f"the name of a rule's class is {cause}")
        name = super().__new__(cls, _PREFIX + rule.__name__)
        name.rule, name.source = rule, source
        return name

    def __getnewargs__(self) -> tuple[type]:  # type: ignore[override]
        return (self.rule,)


def parse_algorithm(value: object) -> str:
    """A built-in name, a rule's name, or a subclass of `Rule`. Raises `ValueError` for anything else."""
    if isinstance(value, type):
        return RuleName(value)
    if isinstance(value, str) and is_algorithm(value):
        return value
    if isinstance(value, Rule):
        raise ValueError(f"give the class {type(value).__name__}, not an instance: each node makes its own")
    if isinstance(value, str) and ":" in value:
        raise ValueError(f"a file cannot name code to run; pass {shown(value)} as the option --algorithm")
    raise ValueError(f"expected {', '.join(TRAITS)} or a rule of your own, not {shown(value)}")


def is_algorithm(name: str) -> bool:
    return name in TRAITS or _names_a_rule(name)


def _names_a_rule(name: str) -> bool:
    rest = name.removeprefix(_PREFIX)
    return rest != name and rest.isidentifier() and len(rest.encode()) <= _MOST_NAME_BYTES


def traits_of(algorithm: str) -> Traits:
    return TRAITS.get(algorithm, _OF_A_USERS_RULE)


def rule_of(algorithm: str) -> type[Rule] | None:
    """Its class, if it is a rule whose class is at hand."""
    if isinstance(algorithm, RuleName):
        return algorithm.rule
    if (home := traits_of(algorithm).rule) is None:
        return None
    module, _, name = home.partition(":")
    rule: type[Rule] = getattr(import_module(f"wbagent.rules.{module}"), name)
    return rule


def require_rule(algorithm: str) -> None:
    """Raises `InputError` for the bare name of a rule, in whose place nothing else may run."""
    if algorithm not in TRAITS and not isinstance(algorithm, RuleName):
        raise InputError(
            f"the network asks for {algorithm}, whose code no network file can load; say where it is with ",
            Option("algorithm", f"FILE.py:{algorithm.removeprefix(_PREFIX)}"),
            ", or name another algorithm",
        )
