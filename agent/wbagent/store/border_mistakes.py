"""A mistake at a border, in words that name the row."""

from wbagent.model.inputs import DistrictInputs, Limit
from wbagent.model.view import NO_FLOOR
from wbagent.protocol.epochs import borders
from wbagent.protocol.epochs.borders import Mistake
from wbfields import shown

_INCOMPLETE = "so the answer is not complete"


def described(mistake: Mistake, inputs: DistrictInputs) -> str:
    _, peer, row, theirs = mistake
    if (table := inputs.table) is None:
        if row is None:
            return f"the file of {peer} has an edge between us that ours lacks, {_INCOMPLETE}"
        ends = f"{inputs.edges[row].tail} and {inputs.edges[row].head}"
        return f"the file of {peer} has other edges between {ends} than ours, {_INCOMPLETE}"
    if row is None:
        assert theirs is not None
        what = f"the border {shown(theirs.name)}" if theirs.name else "a border with no name"
        cause = (
            f"{peer} lists {what} {'to' if theirs.leaves else 'from'} {inputs.id}, which no row here matches"
        )
        return f"{table.source}: {cause}, {_INCOMPLETE}; add it, or have {peer} remove it"
    edge = inputs.edges[row]
    name = f"{shown(edge.name)} " if edge.name else ""
    return (
        f"{table.places[row]}: the border {name}({edge.tail} -> {edge.head}) {_fault(mistake, row, inputs)}"
    )


def _fault(mistake: Mistake, row: int, inputs: DistrictInputs) -> str:
    (kind, peer, _, theirs), edge = mistake, inputs.edges[row]
    if kind == "only here":
        return f"is held, since no row of {peer} matches it, {_INCOMPLETE}; both need it, under one name"
    if theirs is None:
        cause = f"it is not clear which row of {peer} matches it"
        return f"is held, since {cause}, {_INCOMPLETE}; give each border a name of its own in both tables"
    pointing = f"{peer} has it {'leaving' if theirs.leaves else 'entering'}"
    if kind == "backwards":
        sign = "negative" if theirs.sign == -1 else "positive"
        return f"has a count of {edge.count}, but {pointing} with a {sign} count: one of you has it backwards"
    if kind == "undirected":
        lack = "has no count" if edge.count is None else f"has no count at {peer}"
        return f"{lack}, and {pointing} too: if it runs only one way, one of you has it backwards"
    ours = borders.border_of(inputs, row, b"", None)
    own, allowed = borders.spec_beside(ours, theirs), borders.bounds_beside(theirs, ours)
    bounds = Limit(None if own.low == NO_FLOOR else own.low, own.high).interval(inputs.resolution)
    cause = f"has the bounds {bounds}, but {peer} allows only {allowed.interval(inputs.resolution)}"
    why = f"; {pointing} too, so one of you may have it backwards" if ours.leaves == theirs.leaves else ""
    return f"{cause}, so no flow fits{why}"
