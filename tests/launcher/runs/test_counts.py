from decimal import Decimal
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wbagent import Network
from wblaunch import Result
from wblaunch.runs import counts
from wblaunch.runs.result import as_flows


def counted(*edges, open_nodes="", supplies=None, **settings):
    """Each edge is its two ends in one word, then its count, then optionally more keys."""
    names = dict.fromkeys(end for ends, *_ in edges for end in ends)
    return Network(
        nodes=[{"id": n, "open": n in open_nodes, "supply": (supplies or {}).get(n, 0)} for n in names],
        edges=[
            {"from": ends[0], "to": ends[1], "count": count, **dict(*more)} for ends, count, *more in edges
        ],
        **settings,
    )


def lines(net, flows, outcome="balanced"):
    result = Result(outcome=outcome, flows=as_flows(net, flows), decided_by="agents", mode="simulate")
    return counts.summary_lines(net, result)


RING = counted(("ab", 1000), ("bc", 640, {"name": "bridge"}), ("ca", 1030))


def test_the_summary_leads_with_the_counter_to_suspect():
    assert lines(RING, [849] * 3) == [
        "Counts changed: 3 of 3. GEH is under 5 for 1 (33%).",
        "Mismatch before balancing, in less out: c (-390), b (+360), a (+30).",
        "Largest changes against their sigma, the counters to suspect first:",
        "  b -> c (bridge): counted 640, now 849 (+209, 8.3 sigma)",
        "  c -> a: counted 1,030, now 849 (-181, 5.6 sigma)",
        "  a -> b: counted 1,000, now 849 (-151, 4.8 sigma)",
    ]


def test_counts_that_add_up_take_one_line():
    assert lines(counted(("ab", 5), ("ba", 5)), [5, 5]) == ["Counts changed: 0 of 2."]


def test_flows_that_were_not_fitted_to_counts_blame_no_counter():
    assert lines(counted(("ab", None, {"cost": 1}), ("ba", None)), [1, 1]) == []
    assert lines(RING, [1000, 640, 1030], "undecided") == []
    assert lines(RING.model_copy(update={"any_solution": True}), [640] * 3) == []
    assert lines(RING.model_copy(update={"algorithm": "flow-change"}), [0] * 3) == []


@pytest.mark.parametrize(("fit", "sigmas"), [("squares", [2, 3.2]), ("absolute", [20, 3.2])])
def test_a_change_is_weighed_by_the_sigma_of_the_fit(fit, sigmas):
    net = counted(("ab", 100), ("ba", 128, {"sigma": 2.5}), fit=fit)
    assert [each.sigmas for each in counts.changes(net, as_flows(net, [120, 120]))] == pytest.approx(sigmas)


@pytest.mark.parametrize(
    ("count", "flow", "geh"), [(75, 125, 5), (0, 0, 0), (0, 8, 4), (-1, 1, None), (1, -1, None)]
)
def test_geh(count, flow, geh):
    net = counted(("aa", count, {"lower": -9}))
    (change,) = counts.changes(net, as_flows(net, [flow]))
    assert change.geh == pytest.approx(geh)
    assert counts.good_matches([change]) == (geh in (0, 4), geh is not None)


def test_a_mismatch_is_exact_and_only_where_all_is_measured():
    long = "1000000000000.000000000000000000000000000001"
    fixed = {"lower": 3, "upper": 3}
    edges = [("oa", long), ("ab", 10**12), ("bo", None, fixed), ("bb", None), ("bc", 7), ("co", None)]
    net = counted(*edges, open_nodes="o", supplies={"b": 2})
    assert list(counts.mismatches(net).items()) == [("b", 10**12 - 8), ("a", Decimal("1e-30"))]


def test_the_summary_names_what_is_a_guess():
    net = counted(("oa", 9), ("ab", None), ("bp", None, {"name": "ramp"}), ("bo", None), open_nodes="op")
    assert lines(net, [9, 9, 9, 0])[-1] == "The counts do not determine the flow on b -> p (ramp), b -> o."


def rank(rows):
    rows, found = [list(map(Fraction, row)) for row in rows], 0
    while rows := [row for row in rows if any(row)]:
        first, found = rows.pop(), found + 1
        at = next(place for place, value in enumerate(first) if value)
        rows = [[a - b * row[at] / first[at] for a, b in zip(row, first, strict=True)] for row in rows]
    return found


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.sampled_from(list(product("abcde", repeat=2))), st.sampled_from([None, None, 1])),
             min_size=1, max_size=7),
    st.sampled_from(["", "a", "ab"]),
)  # fmt: skip
def test_a_flow_is_undetermined_if_the_balance_equations_leave_it_free(edges, open_nodes):
    net = counted(*edges, open_nodes=open_nodes)
    closed = [name for name in net.by_id if name not in open_nodes]
    columns = {
        number: [(edge.head == name) - (edge.tail == name) for name in closed]
        for number, edge in enumerate(net.edges)
        if edge.count is None
    }
    whole = rank(columns.values())
    free = [each for each in columns if rank(v for k, v in columns.items() if k != each) == whole]
    assert counts.undetermined(net) == free
