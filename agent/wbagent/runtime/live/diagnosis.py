"""Says in words why a live agent has no current answer, or is not with its neighbours."""

from collections.abc import Mapping

from wbagent.errors import listed
from wbagent.model.inputs import DistrictInputs
from wbagent.model.view import Flag, has_two_units
from wbagent.protocol.epochs.failure_detector import State
from wbagent.protocol.epochs.member import Member
from wbagent.runtime.live.stall import Wait
from wbagent.store.live_result import LiveResult


def why_unready(member: Member, last: LiveResult | None, wait: Wait | None) -> str | None:
    """None if `last`, the newest answer, is for the member's present inputs and neighbours."""
    if wait and wait.stalled:
        return wait.described(member.inputs.noun)
    if last is None or not member.is_settled:
        return dispute(member) or ("no answer yet" if last is None else "working on a change")
    return dispute(member) or (last.reason if last.outcome == "undecided" else None)


def why_unconnected(states: Mapping[str, State], noun: str) -> str | None:
    """None if some link works both ways, or if no neighbour is listed."""
    if not states or any(state in ("present", "set aside") for state in states.values()):
        return None
    return f"it is in touch with none of its neighbours: {_not_present(states, noun)}"


def why_unjoined(states: Mapping[str, State], has_joined: bool, noun: str) -> str | None:
    """None if it is connected and has had an answer with all its neighbours, so that it knows its flows."""
    if (reason := why_unconnected(states, noun)) or has_joined:
        return reason
    missing = _not_present(states, noun)
    return "it has had no answer with all of its neighbours yet" + (missing and f": {missing}")


def _not_present(states: Mapping[str, State], noun: str) -> str:
    return listed([f"{noun} {peer} is {state}" for peer, state in states.items() if state != "present"])


def dispute(member: Member) -> str | None:
    """What the members disagree on, if that is why the last verdict was no answer."""
    if not (member.decided and member.decided[1].flags & Flag.DISPUTED and member.epoch):
        return None
    inputs, differences = member.inputs, sorted(member.epoch.subproblem.differences)
    noun, fits = inputs.noun, Flag.SQUARES | Flag.ABSOLUTE

    def others(subject: str) -> str:
        return listed(
            [f"{noun} {each.peer} has {each.theirs}" for each in differences if each.subject == subject]
        )

    if theirs := others("resolution"):
        ours = f"{noun} {inputs.id} has {inputs.resolution:f}"
        return f"the members disagree on resolution, so there is no answer: {ours}, and {theirs}"
    table = inputs.table if isinstance(inputs, DistrictInputs) else None
    if table and table.unit.key and (others("unit") or has_two_units(member.decided[1].flags)):
        theirs = others("unit") or "an owner beyond its neighbours has another"
        ours = f"{table.unit.place} has {table.unit.text}, and {theirs}"
        return f"the owners disagree on the unit, so there is no answer: {ours}; units are not converted"
    if peers := listed([each.peer for each in differences if each.subject == "table"]):
        ours, theirs = ("its own table", "a network file")[:: 1 if table else -1]
        return (
            f"there is no answer, since this owner has {ours}, and {peers} {theirs}; all need the same kind"
        )
    if tails := listed([f"node {each.peer}" for each in differences if each.subject == "incoming"]):
        cause = f"the release of {tails} cannot be told of incoming, and has an edge beyond that limit"
        return f"there is no answer, since {cause}; upgrade it, or narrow the edge in its own file"
    if others("fit") or member.decided[1].flags & fits == fits:
        ours = f"{noun} {inputs.id} has {inputs.goal.fit}"
        theirs = (
            others("fit")
            or f"{'an owner' if noun == 'owner' else 'a node'} beyond its neighbours has another"
        )
        return f"the members disagree on fit, so there is no answer: {ours}, and {theirs}"
    subjects = "fit, resolution or " + ("unit" if noun == "owner" else "incoming")
    return f"there is no answer, since two other members disagree on {subjects}; they say why"
