"""The names of the algorithms, and what each can do. `protocol/procedures/balancing.py` constructs them.

A network names its algorithm in text. A user's rule is called `rule Widest`, after its class. Only a program
or a command line can supply that class, which then travels with the name. No file ever causes an import.
"""

from importlib import import_module
from typing import NamedTuple

from wbagent.errors import InputError, Option
from wbagent.rule import Rule
from wbagent.user_code import CodeName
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


class RuleName(CodeName):
    base, noun = Rule, "rule"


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
    return name in TRAITS or RuleName.is_name(name)


def traits_of(algorithm: str) -> Traits:
    return TRAITS.get(algorithm, _OF_A_USERS_RULE)


def rule_of(algorithm: str) -> type[Rule] | None:
    """Its class, if it is a rule whose class is at hand."""
    if isinstance(algorithm, RuleName):
        return algorithm.code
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
            Option("algorithm", f"FILE.py:{algorithm.split()[-1]}"),
            ", or name another algorithm",
        )
