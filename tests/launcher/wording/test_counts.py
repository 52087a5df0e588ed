from decimal import Decimal

import pytest

from wbagent import Network
from wblaunch.records.result import as_flows
from wblaunch.statistics import counts
from wblaunch.statistics.assessment import Screened, with_statistics, without_suspects
from wblaunch.verify.check import check
from wblaunch.wording import counts_summary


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


def lines(net, exclude=False):
    screened = without_suspects(net) if exclude else Screened(net)
    return list(counts_summary.lines(screened.network, with_statistics(check(screened.network), screened)))


ASSUMED = (
    "No sigma is given, so it is assumed to be the square root of the count, and at least 1. "
    "That suits counted vehicles; give a meter's accuracy with --sigma."
)
RING = counted(("ab", 1000), ("bc", 640, {"name": "bridge"}), ("ca", 1030))
EXACTLY = {"sigma": 1}


def test_the_summary_leads_with_the_count_to_look_at():
    assert lines(RING) == [
        "The counts do not agree within their errors: chi-square 123 on 2 degrees of freedom, p < 0.001.",
        "Suspect:",
        "  b -> c (bridge): counted 640, but the rest give 1,015 (z 11.1)",
        "Without it the rest agree, p = 0.505.",
        "To balance without it, add --exclude-suspects.",
        ASSUMED,
        "Counts changed: 3 of 3. GEH is under 5 for 1 (33%).",
        "Mismatch before balancing, in less out: c (-390), b (+360), a (+30).",
        "The flows are uncertain by 17 (one sigma).",
    ]


def test_a_count_that_was_set_aside_is_named_and_the_rest_are_tested():
    assert lines(RING, exclude=True)[:4] == [
        "The counts do not agree within their errors. Set aside:",
        "  b -> c (bridge): counted 640, now 1,015 (z 11.1)",
        "The other counts agree within their errors: chi-square 0.443 on 1 degree of freedom, p = 0.505.",
        ASSUMED,
    ]


LINE = [("wa", 1000), ("ab", 1010), ("bc", 640), ("ce", 990)]


def test_ends_that_were_left_closed_put_no_count_under_suspicion():
    cause = "no flow can pass w, e, so every count on the way there looks wrong."
    found = lines(counted(*LINE))
    assert found[1] == f"Suspect no count yet: {cause}"
    assert not any("--exclude-suspects" in line or "(z " in line for line in found)
    assert f"But they may be sound: {cause}" in lines(counted(*LINE), exclude=True)


@pytest.mark.parametrize(
    "net",
    [
        counted(*LINE, ("ax", 3), open_nodes="we"),
        counted(*LINE, ("ax", 0), supplies={"w": 1000, "e": -1000}),
    ],
)
def test_a_dead_end_hides_no_suspect_from_one_who_has_said_where_the_network_ends(net):
    assert lines(net)[1] == "Suspect:"
    assert lines(net)[2].startswith("  b -> c: counted 640")
    assert not any("may be sound" in line for line in lines(net))


@pytest.mark.parametrize("exclude", [False, True])
def test_a_suspect_at_an_end_that_was_left_closed_may_be_sound(exclude):
    tee = counted(("ws", 1000), ("sa", 500), ("sb", 500), open_nodes="w")
    cause = "no flow can pass a, b, so every count on the way there looks wrong."
    assert f"But a suspect may be sound: {cause}" in lines(tee, exclude)


def test_the_advice_says_how_many_suspects_would_be_set_aside():
    ring = [("ab", 1000), ("bc", 100), ("cd", 1000), ("da", 1000)]
    found = lines(counted(*ring, ("xy", 1000), ("yx", 700)))
    assert found[1] == "Suspects, the worst first, each tested without those above it:"
    assert "To balance without the first, add --exclude-suspects." in found


def test_counts_that_agree_accuse_nobody():
    assert lines(counted(("ab", 100, {"sigma": 3}), ("ba", 104, {"sigma": 4}))) == [
        "The counts agree within their errors: chi-square 0.640 on 1 degree of freedom, p = 0.423.",
        "Counts changed: 2 of 2.",
        "The flows are uncertain by 2.4 (one sigma).",
    ]


@pytest.mark.parametrize("exclude", [False, True])
def test_counts_that_cannot_be_told_apart_are_named_together_and_never_excluded(exclude):
    assert lines(counted(("ab", 100), ("ab", 100), ("ba", 900)), exclude)[1:4] == [
        "Suspect:",
        "  one of a -> b (edges[0]), a -> b (edges[1]), b -> a, which the counts cannot tell apart (z 21.1)",
        "Check those counts and blank the wrong one: --exclude-suspects does not guess among them.",
    ]


def test_counts_that_are_all_a_little_off_blame_the_sigmas():
    ring = "abcdefgha"
    net = counted(*((ring[at : at + 2], 98 + 4 * (at % 2), EXACTLY) for at in range(8)))
    assert lines(net)[:2] == [
        "The counts do not agree within their errors: chi-square 32.0 on 7 degrees of freedom, p < 0.001.",
        "No one count stands out. The sigmas may be too small, or the network may lack an edge.",
    ]


def test_the_summary_says_what_it_assumed_and_what_nothing_checks():
    edges = [("oa", 9, EXACTLY), ("ab", 9), ("bo", 4, EXACTLY), ("bo", None)]
    assert lines(counted(*edges, open_nodes="o", fit="absolute"))[1:4] == [
        ASSUMED.replace("given", "given for 1 of 3 counts"),
        "The statistics are those of least squares, though the flows have the fit absolute.",
        "Nothing checks the count on b -> o (edges[2]), so an error there would not show.",
    ]


def test_a_bound_that_moves_counts_accuses_none_of_them():
    found = lines(counted(("oa", 100, EXACTLY), ("ap", 120, EXACTLY), ("ao", None), open_nodes="op"))
    assert found[0].startswith("Nothing checks the counts")
    assert found[-1] == "On a bound, which the statistics ignore: a -> o at 0."


@pytest.mark.parametrize(("out", "is_held"), [(90, False), (120, True)])
def test_an_arbitrary_flow_is_on_its_bound_only_if_no_other_choice_frees_it(out, is_held):
    found = lines(counted(("oa", 100), ("ao", out), ("ao", None), ("ap", None), open_nodes="op"))
    assert any(line.startswith("On a bound") for line in found) == is_held


def test_with_costs_no_count_is_tested():
    net = counted(("ab", 5, {"cost": 0.01}), ("ba", 5))
    assert lines(net) == [
        "The counts are not tested, since costs move the flows too.",
        "Counts changed: 0 of 2.",
    ]


def test_flows_that_were_not_fitted_to_counts_blame_no_counter():
    assert lines(counted(("ab", None, {"cost": 1}), ("ba", None))) == []
    assert lines(RING.model_copy(update={"any_solution": True})) == []
    assert lines(RING.model_copy(update={"algorithm": "flow-change"})) == []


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


@pytest.mark.parametrize(
    ("edges", "good"),
    [
        ([("ab", 75), ("ba", 0), ("ab", 124)], 1),
        ([("ab", 75), ("ba", 124, {"sigma": 2})], None),
        ([("ab", 75), ("ba", 124.5)], None),
        ([("ab", 75), ("ba", -1, {"lower": -9})], None),
        ([("ab", 0), ("ba", 0)], None),
    ],
)
def test_geh_is_quoted_only_for_what_could_be_counted_vehicles(edges, good):
    net = counted(*edges)
    assert counts.good_matches(counts.changes(net, as_flows(net, [125] * len(edges)))) == good


def test_geh_is_not_quoted_for_decimal_flows():
    net = counted(("ab", 0.42, {"sigma": 0.01}), ("ba", 0.4, {"sigma": 0.01}), resolution="0.001")
    assert lines(net)[1:] == ["Counts changed: 2 of 2.", "The flows are uncertain by 0.0071 (one sigma)."]


def test_a_mismatch_is_exact_and_only_where_all_is_measured():
    long = "1000000000000.000000000000000000000000000001"
    fixed = {"lower": 3, "upper": 3}
    edges = [("oa", long), ("ab", 10**12), ("bo", None, fixed), ("bb", None), ("bc", 7), ("co", None)]
    net = counted(*edges, open_nodes="o", supplies={"b": 2})
    assert list(counts.mismatches(net).items()) == [("b", 10**12 - 8), ("a", Decimal("1e-30"))]


def test_the_summary_names_what_is_a_guess():
    net = counted(("oa", 9), ("ab", None), ("bp", None, {"name": "ramp"}), ("bo", None), open_nodes="op")
    assert lines(net)[-1] == "The counts do not determine the flow on b -> p (ramp), b -> o."
