from functools import partial
from statistics import median

import pytest

from support.networks import config, network
from wblaunch import balance, runner
from wblaunch.networks.generate import generate
from wblaunch.wording import summary

PAIR = (("a", "b", 1, 9), ("b", "a", 4, 4))


def test_the_seed_alone_decides_the_run():
    first, again, other = (balance(config("example"), simulate=True, seed=seed) for seed in (1, 1, 2))
    assert first.logs == again.logs != other.logs


@pytest.mark.parametrize(("delay_ms", "rounds"), [(0, 1), (9.9, 1), (10, 2), (35, 4)])
def test_a_packet_is_acted_on_one_round_plus_its_whole_rounds_of_delay_later(delay_ms, rounds):
    assert balance(network(*PAIR), simulate=True, delay_ms=delay_ms).result.rounds == rounds


def test_a_network_that_starts_balanced_takes_no_rounds():
    result = balance(network(("a", "b"), ("b", "a")), simulate=True).result
    assert (result.outcome, result.rounds) == ("balanced", 0)
    assert result.verdict_rounds > 0


def test_dropped_packets_are_counted_as_sent():
    result = balance(config("paper-drops"), simulate=True).result
    assert result.dropped / result.packets == pytest.approx(0.8, abs=0.02)


def test_a_limit_gives_undecided_and_names_who_is_unbalanced():
    result = runner.simulate(config("paper-drops"), max_rounds=5).result
    assert (result.outcome, result.rounds, result.verdict_rounds) == ("undecided", None, None)
    assert "limit of 5 rounds" in result.reason
    assert result.unbalanced


@pytest.mark.parametrize("one_way", [False, True])
def test_nothing_crosses_a_partition_until_it_heals(one_way):
    partition = {"from": "a", "to": "b", "for_ms": 500, "one_way": one_way}
    result = balance(network(*PAIR, faults={"partitions": [partition]}), simulate=True).result
    assert result.outcome == "balanced"
    assert result.rounds > 50


def test_a_one_way_partition_lets_the_other_direction_pass():
    partition = {"from": "b", "to": "a", "for_ms": 500, "one_way": True}
    assert balance(network(*PAIR, faults={"partitions": [partition]}), simulate=True).result.rounds == 1


@pytest.mark.parametrize("lose_state", [False, True])
def test_a_crashed_node_comes_back_as_a_new_incarnation(lose_state):
    crash = {"node": "3", "at_ms": 30, "for_ms": 400, "lose_state": lose_state}
    run = balance(config("paper-delays", faults={"crashes": [crash]}), simulate=True)
    assert run.outcome == "balanced"
    assert [entry["time"] for entry in run.logs["3"] if entry["event"] == "start"] == [0, 0.43]


def test_a_neighbour_that_is_down_while_the_verdict_spreads_is_waited_for():
    faults = {"crashes": [{"node": "b", "at_ms": 5, "for_ms": 2000}]}
    net = network(("a", "b"), ("b", "c"), ("c", "a"), algorithm="flow-change", faults=faults)
    run = balance(net, simulate=True)
    times = {entry["event"]: entry["time"] for entry in run.logs["c"]}
    assert times["verdict"] < 0.1 and 2 < times["end"] < 2.5
    assert run.outcome == "balanced"


def test_late_packets_are_reported():
    def warnings(round_ms):
        net = config("paper-drops", round_ms=round_ms, faults={"drop": 0, "delay_ms": [10, 30]})
        return runner.simulate(net, max_rounds=30).result.warnings

    assert "after their half-round" in warnings(10)[0]
    assert warnings(None) == []


def test_gradient_needs_far_fewer_rounds_than_the_paper():
    def rounds(algorithm):
        nets = [generate("grid", 36, seed=seed) for seed in range(5)]
        return median(balance(net, simulate=True, algorithm=algorithm).result.rounds for net in nets)

    assert rounds("gradient") * 8 < rounds("flow-change")


def test_a_huge_surplus_costs_no_more_than_a_small_one():
    def packets(size):
        return balance(network(("a", "b"), ("b", "c"), ("c", "a", size, size)), simulate=True).result.packets

    assert packets(10**15) == packets(10**3)


def test_history_holds_true_and_perceived_imbalance():
    history = balance(network(*PAIR), simulate=True, delay_ms=35).history
    assert history.times_ms == [0, 10, 40]
    assert history.imbalance == [6, 0, 0]
    assert history.perceived_imbalance == [6, 3, 0]
    assert history.balances["b"][0] == (0, -3)
    assert history.balances["b"][-1][1] == 0


@pytest.mark.parametrize("fault", [{"delay_ms": 1000}, {"drop": 0.95}])
def test_a_bad_link_holds_up_no_other(fault):
    mesh = [(edge.tail, edge.head, edge.lower, edge.upper) for edge in generate("random", 12).edges]
    edges, link = [*mesh, ("x", "y"), ("y", "x")], {"from": "x", "to": "y", **fault}
    usual, beside = (
        balance(network(*edges, faults={"drop": 0.4, "links": links}), simulate=True).result
        for links in ([], [link])
    )
    assert beside.rounds == usual.rounds > 5


@pytest.mark.parametrize(
    ("faults", "name"),
    [
        (
            {"partitions": [{"from": "a", "for_ms": 10**7}]},
            "the partition of a from the rest (faults.partitions[0])",
        ),
        ({"crashes": [{"node": "b", "at_ms": 0, "for_ms": 10**7}]}, "the crash of b (faults.crashes[0])"),
    ],
)
@pytest.mark.parametrize(
    "how",
    [
        partial(runner.simulate, max_rounds=50),
        pytest.param(partial(runner.run, timeout_s=1), marks=pytest.mark.slow),
    ],
)
def test_an_outage_that_outlasts_the_run_is_named(faults, name, how):
    run = how(network(*PAIR, faults={"drop": 0.1, **faults}))
    assert f", during {name}" in run.result.reason
    advice = "\n".join(summary.details(run.network, run.result))
    assert f"Shorten the for_ms of {name}, or try a " in advice and "--drop" not in advice


def test_an_outage_that_is_over_is_not_blamed():
    net = network(*PAIR, faults={"drop": 0.99, "partitions": [{"from": "a", "for_ms": 10}]})
    words = "\n".join(summary.details(net, runner.simulate(net, max_rounds=5).result))
    assert "a lower --drop" in words and "partition" not in words
