"""The judge, the history and stored results, on logs of staged runs that are written out here."""

import json
from decimal import Decimal
from fractions import Fraction

import pytest

from support.priced import counted_ring, priced
from wbagent.errors import InputError
from wbagent.store.result import price_text
from wblaunch.records.logs import read_log
from wblaunch.records.result import Stop
from wblaunch.runs.history import replay
from wblaunch.verify.judge import judge
from wblaunch.verify.stored import flaw_in
from wblaunch.wording import summary

RING = counted_ring(fit="absolute")
FEASIBLE = ([900] * 3, {})
NEAR = ([990] * 3, {"b": "0.5"})  # costs 100; proves 30
BEST = ([1000] * 3, {"b": "0", "c": "-1"})  # costs 90; proves 90
TIMEOUT = Stop("out of time", "timeout")


def logs_of(net, *stages, verdict=None, **claims):
    """A stage, and the verdict, is all the flows and the prices that are not 0."""
    logs = {}
    for name in net.by_id:
        own = {n: edge for n, edge in enumerate(net.edges) if name in (edge.tail, edge.head)}
        entries = [{"event": "flows", "time": 10, "flows": {}}]
        for number, (flows, prices) in enumerate(stages):
            held = {str(n): flows[n] for n in own}
            stage = {"stage": number, "price": prices.get(name, "0"), "flows": held}
            entries.append({"event": "stage", "time": 11 + number, **stage})
        flows, prices = verdict or (net.starts, {})
        end = {
            "id": name,
            "outcome": "balanced" if verdict else "undecided",
            "flows": [{"from": e.tail, "to": e.head, "flow": flows[n], "edge": n} for n, e in own.items()],
            "price": prices.get(name, "0"),
            "balance": 0,
            "network": "n",
            "algorithm": "gradient",
        }
        entries += [{"event": "verdict", "time": 20}] if verdict else []
        logs[name] = [*entries, {"event": "end", "time": 21, **end, **claims}]
    return logs


def judged(net, logs, stop=None):
    result = judge(net, logs, "run", stop)
    assert flaw_in(net, result) is None
    return result


def bounds(result):
    return result.outcome, result.cost, result.optimal, result.bound


def test_prices_prove_an_optimum():
    result = judged(RING, logs_of(RING, verdict=BEST, optimal=True))
    assert (*bounds(result), result.gap, result.version) == ("balanced", 90, True, 90, 0, 2)
    assert result.prices == {"a": "0", "b": "0", "c": "-1"}
    assert "Cost: 90 (fit: absolute), proved to be the least possible." in summary.details(RING, result)


@pytest.mark.parametrize(("drop", "outcome"), [("0.51", "balanced"), ("0.5", "undecided")])
def test_violations_must_add_up_to_less_than_the_least_gain(drop, outcome):
    net = priced(
        ("a", "b", {"cost": 1, "lower": 0}), ("a", "b", {"cost": 1, "lower": 0}), supplies={"a": 2, "b": -2}
    )
    assert judged(net, logs_of(net, verdict=([1, 1], {"a": drop}), optimal=True)).outcome == outcome


@pytest.mark.parametrize(
    ("net", "verdict"),
    [
        (RING, NEAR),
        (RING, (BEST[0], {})),
        (counted_ring(("a", "a", {"count": 5}), fit="absolute"), ([1000, 1000, 1000, 4], BEST[1])),
        (priced(("a", "b", {"cost": 1, "upper": 9}), opened="ab"), ([9], {"a": "1"})),
    ],
)
def test_an_optimum_that_is_not_proved_is_undecided(net, verdict):
    result = judged(net, logs_of(net, verdict=verdict, optimal=True))
    assert bounds(result) == ("undecided", None, None, None)
    assert "prove no optimum" in result.reason


def test_all_must_claim_the_optimum():
    logs = logs_of(RING, verdict=BEST, optimal=True)
    logs["c"][-1]["optimal"] = False
    assert "different verdicts" in judged(RING, logs).reason


@pytest.mark.parametrize(("claim", "warnings"), [(0.7, 0), (0.1, 1)])
def test_the_gap_is_the_one_that_is_proved(claim, warnings):
    result = judged(RING, logs_of(RING, verdict=NEAR, optimal=False, gap=claim))
    assert (*bounds(result), result.gap, len(result.warnings)) == ("balanced", 100, False, 30, 0.7, warnings)


def test_too_much_drop_on_an_unbounded_edge_still_gives_a_bound():
    net = priced(
        ("a", "b", {"cost": 1, "lower": 0}), ("a", "b", {"cost": 3, "lower": 0}), supplies={"a": 9, "b": -9}
    )
    assert judged(net, logs_of(net, verdict=([8, 1], {"a": "1.001"}), optimal=False)).bound == 9


def test_out_of_time_the_last_stage_that_all_have_is_the_answer():
    logs = logs_of(RING, FEASIBLE, NEAR, BEST)
    del logs["b"][-2:]  # killed before it heard of the last
    result = judged(RING, logs, TIMEOUT)
    assert (*bounds(result), result.reason, result.unbalanced) == ("balanced", 100, False, 30, None, {})
    text = "\n".join(summary.details(RING, result))
    assert "which is 30 or more: a gap of 70%" in text
    assert "Try a longer --timeout." in text
    assert "Warning: these flows are from the last stage that all had finished: out of time" in text


def test_the_bound_is_the_best_of_any_stage():
    result = judged(RING, logs_of(RING, ([900] * 3, BEST[1]), NEAR), TIMEOUT)
    assert bounds(result) == ("balanced", 100, False, 90)


@pytest.mark.parametrize(
    ("estimates", "bound"),
    [
        ({"a": "0", "b": "0", "c": "-1"}, 90),
        ({"a": "0", "b": "0", "c": "9" * 300}, 30),
        ({"a": "0", "c": "-1"}, 30),
    ],
    ids=["better", "absurd", "one-missing"],
)
def test_the_bound_is_the_better_of_the_estimate_and_the_stages(estimates, bound):
    logs = logs_of(RING, NEAR)
    for name, price in estimates.items():
        logs[name].insert(1, {"event": "estimate", "time": 11, "price": price})
    assert bounds(judged(RING, logs, TIMEOUT)) == ("balanced", 100, False, bound)


def test_results_alone_are_enough_even_if_some_have_the_verdict():
    logs = {name: [log[-1] | {"stages": log[-3:-1]}] for name, log in logs_of(RING, NEAR, BEST).items()}
    logs["a"] = logs_of(RING, verdict=BEST, optimal=True)["a"][-1:]
    assert bounds(judged(RING, logs)) == ("balanced", 90, False, 90)


@pytest.mark.parametrize(
    ("stages", "reason"),
    [([], "out of time"), ([FEASIBLE, ([9, 9, 8], {})], "stage 1 did not survive checking: node a has")],
)
def test_without_a_sound_stage_it_is_undecided(stages, reason):
    result = judged(RING, logs_of(RING, *stages), TIMEOUT)
    assert (result.outcome, result.limit, result.cost) == ("undecided", "timeout", None)
    assert reason in result.reason


def test_components_answer_apart():
    more = [("x", "y", {}), ("y", "x", {}), ("p", "q", {"cost": 2, "lower": 1}), ("q", "p", {})]
    net, rest = counted_ring(*more, fit="absolute"), [1] * 4
    logs = logs_of(net, (NEAR[0] + rest, NEAR[1]))
    ended = logs_of(net, verdict=(BEST[0] + rest, {}), optimal=True)
    ended |= {name: [ended[name][-1] | {"optimal": None, "price": None}] for name in "xy"}
    assert bounds(judged(net, logs | {name: ended[name] for name in "xypq"}, TIMEOUT)) == (
        "balanced",
        102,
        False,
        32,
    )


def test_any_solution_has_a_cost_and_no_gap():
    net = counted_ring(fit="absolute", any_solution=True)
    assert bounds(judged(net, logs_of(net, verdict=FEASIBLE))) == ("balanced", 270, False, None)


@pytest.mark.parametrize(
    ("members", "deficit", "reason"),
    [
        ("b", 2, None),
        ("b", None, "a deficit of 2, not 0"),
        ("ab", 2, "the shortfall of the deficit cut is not 2"),
        ("ob", 2, "node o is open"),
    ],
)
def test_both_kinds_of_cut_are_verified(members, deficit, reason):
    ways = [
        ("o", "a", {"lower": 5}),
        ("a", "o", {"upper": 2}),
        ("o", "b", {"upper": 4}),
        ("b", "o", {"lower": 6}),
    ]
    net = priced(*ways, opened="o")
    logs = logs_of(
        net, verdict=([5, 2, 4, 6], {}), outcome="infeasible", shortfall=3, deficit_shortfall=deficit
    )
    for name, log in logs.items():
        log[-1] |= {"in_cut": name == "a", "in_deficit_cut": name in members}
    result = judged(net, logs)
    assert result.unbalanced == {"a": 3, "b": -2}
    if reason:
        assert (result.outcome, result.deficit_cut) == ("undecided", None)
        assert reason in result.reason
    else:
        assert (result.outcome, result.cut.nodes, result.deficit_cut.nodes) == ("infeasible", ["a"], ["b"])


@pytest.mark.parametrize(
    ("edit", "flaw"),
    [
        ({"cost": 90}, "its flows cost 100.0, not 90"),
        ({"optimal": True}, "do not prove the optimum"),
        ({"gap": 0.1}, "its bound and its gap"),
        ({"bound": 99}, "its bound and its gap"),
        ({"prices": None}, "its bound and its gap"),
        ({"prices": {"a": "0"}}, "not for the nodes"),
        ({"outcome": "undecided"}, "none to give"),
    ],
)
def test_an_edited_result_is_found_out(edit, flaw):
    result = judged(RING, logs_of(RING, verdict=NEAR, optimal=False))
    assert flaw in flaw_in(RING, result.model_copy(update=edit))


def test_the_history_has_the_cost_and_the_gap_of_each_stage():
    history = replay(RING, logs_of(RING, FEASIBLE, NEAR, verdict=BEST, optimal=True))
    assert (history.stage_times_ms, history.costs) == ([1000, 2000, 10_000], [270, 100, 90])
    assert history.gaps == [1, 0.7, 0]


def test_the_history_leaves_open_nodes_out():
    net = counted_ring(opened="a")
    history = replay(
        net, {"a": [{"event": "flows", "time": t, "flows": {"0": 1000 - 60 * t}} for t in (0, 1)]}
    )
    assert (history.imbalance, list(history.balances)) == ([150, 90], ["b", "c"])


@pytest.mark.parametrize(
    ("edit", "complaint"),
    [
        ({"price": 0.5}, "price"),
        ({"price": "1e9"}, "price"),
        ({"event": "estimate", "price": "nan"}, "price"),
        ({"flows": {"3": 1}}, "this log is of another"),
    ],
)
def test_a_damaged_stage_is_refused_with_the_place(tmp_path, edit, complaint):
    (path := tmp_path / "a.jsonl").write_text(json.dumps(logs_of(RING, NEAR)["a"][1] | edit))
    with pytest.raises(InputError, match=f"a.jsonl, line 1: {complaint}"):
        read_log(path, RING)


def test_a_log_saved_as_utf_16_is_read_whole(tmp_path):
    entries = logs_of(RING, NEAR)["a"]
    (path := tmp_path / "a.jsonl").write_text(
        "".join(f"{json.dumps(each)}\r\n" for each in entries), "utf-16"
    )
    assert read_log(path, RING) == entries


@pytest.mark.parametrize("text", ["0", "-12", "1200", "-0.05", "0.5", f"{10**60}.{'0' * 60}1"])
def test_a_price_keeps_every_digit(text):
    assert price_text(Fraction(text), Decimal(1)) == text
