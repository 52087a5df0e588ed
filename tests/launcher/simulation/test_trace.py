"""`simulate --trace`, and what a history says of itself."""

import csv
from bisect import bisect
from collections import Counter

import pytest

from support.networks import config, network, ring
from wbagent import InputError
from wblaunch import balance, load_run
from wblaunch.networks.generate import generate

NET = generate("random", 7, seed=3)
LOSSY = {"drop": 0.3, "duplicate": 0.2, "delay_ms": (0, 30)}
CRASHES = [
    {"node": "2", "at_ms": 45, "for_ms": 50},
    {"node": "3", "at_ms": 65, "for_ms": 0, "lose_state": True},
]


def traced(net, out, **settings):
    run = balance(net, simulate=True, trace=True, out=out, **settings)
    tables = (
        csv.DictReader((out / name).read_text().splitlines()) for name in ("balances.csv", "packets.csv")
    )
    return run, *map(list, tables)


def sums(balances, column):
    """Of the sizes, by round."""
    totals = Counter()
    for row in balances:
        totals[int(row["round"])] += abs(float(row[column]))
    return totals


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"algorithm": "desired-flow"},
        {"algorithm": "round-robin", "max_rounds": 8},
        {"owners": 3},
        {"communication": "along-edges"},
        {"faults": {"crashes": CRASHES}},
    ],
    ids=str,
)
def test_the_trace_adds_up_to_the_result_and_does_not_change_it(tmp_path, settings):
    run, balances, packets = traced(NET, tmp_path, **LOSSY, **settings)
    result, fates = run.result, Counter(row["fate"] for row in packets)
    assert (len(packets), fates["dropped"]) == (result.packets, result.dropped)
    assert min(fates[fate] for fate in ("delivered", "dropped", "duplicated")) > 0
    assert all(
        int(row["arrival_round"]) >= int(row["round"]) for row in packets if row["fate"] == "delivered"
    )
    untraced = balance(NET, simulate=True, **LOSSY, **settings).result
    assert untraced.model_copy(update={"seconds": result.seconds}) == result

    last = int(balances[-1]["round"])
    assert [(row["round"], row["node"]) for row in balances] == [
        (str(n), name) for n in range(last + 1) for name in NET.by_id
    ]
    if result.outcome == "balanced":
        assert sums(balances, "balance")[last] == 0
        assert (
            1 + max(number for number, total in sums(balances, "perceived_balance").items() if total)
            == result.rounds
        )
    if "faults" not in settings:  # or else a log lacks the last packets before a crash
        sent = sum(log[-1]["bytes_sent"] for log in run.logs.values())
        assert sum(int(row["bytes"]) for row in packets) == sent


def test_a_packet_for_a_node_that_is_down_is_missed(tmp_path):
    net = ring(
        "abc", communication="both-ways", faults={"crashes": [{"node": "b", "at_ms": 10, "for_ms": 30}]}
    )
    _, _, packets = traced(net, tmp_path)
    fates = {(row["round"], row["to"]): (row["fate"], row["arrival_round"]) for row in packets}
    assert (fates["0", "b"], fates["0", "c"]) == (("missed", ""), ("delivered", "1"))


def test_a_long_history_says_that_it_is_thinned_and_the_trace_has_every_round(tmp_path):
    run, balances, _ = traced(config("paper-delays"), tmp_path, max_rounds=260, algorithm="flow-change")
    history, true, perceived = run.history, sums(balances, "balance"), sums(balances, "perceived_balance")
    assert (history.thinned, history.exact_until_ms, run.result.round_ms) == (True, 1000, 10)
    samples = list(zip(history.times_ms, history.imbalance, history.perceived_imbalance, strict=True))
    assert all((true[time / 10], perceived[time / 10]) == tuple(both) for time, *both in samples[:-1])
    sampled = [history.imbalance[bisect(history.times_ms, 10 * number) - 1] for number in true]
    assert (sampled[:101] == list(true.values())[:101], sampled == list(true.values())) == (True, False)
    assert not balance(NET, simulate=True).history.thinned


def test_decimal_balances_are_exact_and_names_stay_text(tmp_path):
    _, balances, packets = traced(network(("=a", "b", 0.1), ("b", "=a", 0.3), resolution=0.1), tmp_path)
    assert (list(balances[0].values()), packets[0]["from"]) == (["0", "'=a", "0.2", "0.2"], "'=a")


@pytest.mark.filterwarnings("ignore:Does flow enter")
def test_a_simulation_tells_its_round_even_if_no_agent_starts_or_its_folder_does_not_say(tmp_path):
    hopeless = network(
        ("a", "b", 5, 5), ("b", "a", 1, 1), algorithm="desired-flow", faults={"delay_ms": [0, 8]}
    )
    run, balances, packets = traced(hopeless, tmp_path)
    assert (run.result.decided_by, run.result.round_ms, balances, packets) == ("check", 20, [], [])
    (tmp_path / "result.json").write_text(run.result.model_copy(update={"round_ms": None}).to_json())
    assert load_run(tmp_path).result.round_ms == 20


def test_a_trace_needs_a_simulation_and_a_folder_and_replaces_nothing(tmp_path):
    for settings in ({"simulate": True}, {"out": tmp_path}):
        with pytest.raises(InputError, match="trace: this needs simulate, and out"):
            balance(NET, trace=True, **settings)
    (tmp_path / "packets.csv").write_text("mine")
    with pytest.raises(InputError, match=r"already holds packets\.csv"):
        traced(NET, tmp_path)
