"""What a live agent remembers of its own answers."""

import time
from collections.abc import Iterator

from wbagent.errors import listed
from wbagent.model.inputs import DistrictInputs, Inputs, NodeInputs
from wbagent.model.resolution import in_units
from wbagent.store.live_result import LiveResult


class AnswerHistory:
    """The last answer, and what the earlier ones tell about it."""

    def __init__(self) -> None:
        self.last: LiveResult | None = None
        self.count = 0
        self.has_joined = False
        """Whether every listed neighbour has taken part in one answer since the start."""
        self._answered_s = 0.0
        self._good_inputs: Inputs | None = None
        """Those of the last balanced answer."""
        self._was_balanced = False
        self._is_to_blame = False
        """Whether the first answer after that one had other inputs."""

    @property
    def age_s(self) -> float | None:
        return round(time.monotonic() - self._answered_s, 3) if self.last else None

    def add(self, result: LiveResult) -> None:
        self.last, self._answered_s = result, time.monotonic()
        self.count += 1
        self.has_joined |= not result.held

    def suspect_edit(self, outcome: str, inputs: Inputs) -> str | None:
        """Call it for each answer. If that is infeasible, says what this node has changed since it balanced.

        A cut shows where flow cannot get through. After a mistyped supply, that is the whole network.
        """
        good = self._good_inputs
        if self._was_balanced:
            self._is_to_blame = inputs != good
        self._was_balanced = outcome == "balanced"
        if self._was_balanced:
            self._good_inputs = inputs
        if outcome != "infeasible" or good is None or not (changes := listed(list(_changes(good, inputs)))):
            return None
        if self._is_to_blame:
            return (
                f"this {inputs.noun}'s edit went into an answer that turned infeasible; it changed {changes}"
            )
        return (
            f"the answer was infeasible before this {inputs.noun}'s edit, and still is; it changed {changes}"
        )


def _changes(old: Inputs, new: Inputs) -> Iterator[str]:
    """Those that can decide whether there is a solution. Costs and counts cannot."""
    if old.resolution != new.resolution:
        yield f"the resolution from {old.resolution:f} to {new.resolution:f}"
    if isinstance(old, NodeInputs) and isinstance(new, NodeInputs):
        yield from _node_changes(old, new, "")
    elif isinstance(old, DistrictInputs) and isinstance(new, DistrictInputs):
        for name in filter(old.nodes.__contains__, new.nodes):
            yield from _node_changes(old.nodes[name], new.nodes[name], f" of {name}")
    yield from _differences(_bounds(old), _bounds(new), "no edge")
    yield from _differences(_limits(old), _limits(new), "no limit")
    if added := sorted(new.neighbours - old.neighbours):
        yield f"its neighbours by adding {listed(added)}"
    if dropped := sorted(old.neighbours - new.neighbours):
        yield f"its neighbours by dropping {listed(dropped)}"


def _node_changes(old: NodeInputs, new: NodeInputs, whose: str) -> Iterator[str]:
    if old.open != new.open:
        yield f"open{whose} to {str(new.open).lower()}"
    old_supply, new_supply = (in_units(each.supply, each.resolution) for each in (old, new))
    if old_supply != new_supply:
        yield f"the supply{whose} from {old_supply} to {new_supply}"


def _differences(before: dict[str, str], after: dict[str, str], lacking: str) -> Iterator[str]:
    for what in before | after:
        if before.get(what) != after.get(what):
            yield f"{what} from {before.get(what, lacking)} to {after.get(what, lacking)}"


def _bounds(inputs: Inputs) -> dict[str, str]:
    intervals: dict[str, list[str]] = {}
    for edge in inputs.edges:
        intervals.setdefault(f"{edge.tail} -> {edge.head}", []).append(edge.interval)
    return {ends: " and ".join(each) for ends, each in intervals.items()}


def _limits(inputs: Inputs) -> dict[str, str]:
    limits = inputs.incoming if isinstance(inputs, NodeInputs) else ()
    return {f"incoming from {tail}": limit.interval(inputs.resolution) for tail, limit in limits}
