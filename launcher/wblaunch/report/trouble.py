"""Which sets of an infeasible network the page points at."""

from wblaunch.runs.folder import Run
from wblaunch.runs.result import Trouble
from wblaunch.verify import audit

KINDS = {"surplus": "gets too much", "deficit": "gets too little"}


def leading_trouble(run: Run) -> list[Trouble]:
    """Without an open node, too much here and too little there are one fault, so the smaller side will do."""
    network, sets = run.network, run.result.trouble
    if run.cut and not sets:  # a result of the first release, which names only the cut
        inside = set(run.cut.nodes)
        ends = [(edge.tail in inside, edge.head in inside) for edge in network.edges]
        out = [n for n, pair in enumerate(ends) if pair == (True, False)]
        into = [n for n, pair in enumerate(ends) if pair == (False, True) and network.edges[n].low]
        return [Trouble(kind="surplus", raise_upper=out, reduce_lower=into, **run.cut.model_dump())]
    roots = [network.forest[each.nodes[0]].root for each in sets]
    first_kind = {root: each.kind for root, each in zip(reversed(roots), reversed(sets), strict=True)}
    both_count = audit.joined_to_open(network)
    return [
        each
        for root, each in zip(roots, sets, strict=True)
        if root in both_count or each.kind == first_kind[root]
    ]
