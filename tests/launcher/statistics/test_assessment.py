"""The statistics where users meet them: in commands, run folders and Python."""

import csv
import json
import shutil
import signal
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from support.commands import run
from support.networks import ROOT
from wbagent import InputError, Network
from wblaunch import ReadOptions, balance, load_run, runner
from wblaunch.cli import app
from wblaunch.deploy.collect import collect
from wblaunch.report import make_report
from wblaunch.statistics import least_squares

pytestmark = pytest.mark.usefixtures("here")

DEAD = ROOT / "tests/samples/measurements/dead-counter.csv"


def ring(*counts, **first):
    edges = [{"from": n, "to": (n + 1) % len(counts), "count": count} for n, count in enumerate(counts)]
    return Network(edges=[edges[0] | first, *edges[1:]])


def command(*arguments):
    done = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()], done.stderr


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize("name", ["simulate", "check", pytest.param("run", marks=pytest.mark.slow)])
def test_every_command_can_set_a_dead_counter_aside(name):
    (kept,), _ = command(name, DEAD, "--open-ends")
    (without,), words = command(name, DEAD, "--open-ends", "--exclude-suspects")
    assert [kept["statistics"][key] for key in ("suspects", "excluded", "degrees_of_freedom")] == [
        [[2]],
        [],
        4,
    ]
    assert [without["statistics"][key] for key in ("suspects", "excluded", "degrees_of_freedom")] == [
        [[2]],
        [2],
        3,
    ]
    assert [flow["flow"] for flow in without["flows"]] == [1001] * 5
    assert "Set aside:\n  b -> c: counted 0, now 1,001 (z 63.2)" in words


def test_a_run_folder_keeps_the_count_that_was_set_aside():
    made = balance(ring(1000, 1010, 0, 990), simulate=True, exclude_suspects=True, out="out")
    opened = load_run("out")
    assert opened.result == made.result
    assert [edge.count for edge in opened.network.edges] == [1000, 1010, None, 990]
    keys = ("count", "flow", "change", "flow_sigma", "z", "suspect", "excluded")
    assert [[row[key] for key in keys] for row in table("out/flows.csv")[1:3]] == [
        ["1010", "1000", "-10", "18.26", "0.39", "", ""],
        ["0", "1000", "1000", "18.26", "", "1", "yes"],
    ]


def test_the_only_count_can_be_set_aside():
    network = Network(
        nodes=[{"id": "a", "supply": 500}, {"id": "b", "supply": -500}],
        edges=[{"from": "a", "to": "b", "count": 100}],
    )
    made = balance(network, simulate=True, exclude_suspects=True, out="out")
    assert (made.flows[0].flow, made.result.statistics.excluded, made.result.undetermined) == (500, [0], [])
    assert load_run("out").result == made.result
    assert table("out/flows.csv")[0]["excluded"] == "yes"


def test_counts_set_aside_only_because_the_ends_are_closed_come_with_a_question(here):
    (here / "road.csv").write_text("from,to,count\nwest,a,1000\na,east,1010\n")
    (result,), words = command("check", "road.csv", "--exclude-suspects")
    assert result["statistics"]["excluded"] == [1, 0]
    assert "Does flow enter or leave the network at west, east?" in words


def test_each_interval_is_tested_alone_and_a_meter_that_stays_wrong_is_named(here):
    hours = {"1": (100, 101, 99), "2": (100, 0, 104), "3": (90, 0, 95)}
    rows = [f"{h},{a},{b},{c}" for h in hours for a, b, c in zip("abc", "bca", hours[h], strict=True)]
    (here / "day.csv").write_text("\n".join(["hour,from,to,count", *rows]))
    results, words = command("simulate", "day.csv", "--by", "hour", "--exclude-suspects", "--out", "out")
    assert [each["statistics"]["excluded"] for each in results] == [[], [1], [1]]
    assert "1  balanced: the counts agree (p = 0.990)" in words
    assert "2  balanced: set aside b -> c; the other counts agree" in words
    assert "Suspect in more than one interval: b -> c in 2." in words
    assert [row["hour"] for row in table("out/flows.csv") if row["excluded"]] == ["2", "3"]


def test_collected_results_have_them_too(here):
    made = balance(ring(100, 0, 104), simulate=True)
    assert collect(made.network, made.logs, here / "out").result.statistics == made.result.statistics


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        (ring(None, None), "there are no counts"),
        (ring(0, 0), "every count is 0"),
        (ring(100, 0, 104, cost=1), "costs move the flows too"),
    ],
)
def test_where_they_mean_nothing_there_are_none_and_nothing_is_excluded(network, cause):
    assert (result := balance(network, simulate=True).result).statistics is None
    assert result.warnings == []
    asked = balance(network, simulate=True, exclude_suspects=True)
    assert (asked.network, asked.result.warnings) == (network, [f"no count was tested or excluded: {cause}"])


def test_undetermined_flows_are_named_even_with_costs():
    edges = [{"from": "a", "to": "b", "count": 5}, *({"from": "b", "to": "a", "cost": n} for n in (1, 2))]
    assert balance(Network(edges=edges), simulate=True).result.undetermined == [1, 2]
    assert balance(ring(None, None), simulate=True).result.undetermined is None


def test_fixed_flows_that_cannot_balance_leave_nothing_to_test():
    edges = [{"from": a, "to": b, "count": 5, "lower": n, "upper": n} for a, b, n in ("ab4", "ba6")]
    result = runner.simulate(Network(edges=edges)).result
    assert (result.outcome, result.statistics) == ("infeasible", None)


def too_large(patch):
    patch.setattr(least_squares, "MOST_BALANCES", 1)


def too_dense(patch):
    patch.setattr(least_squares, "MOST_WORK", 1)


def no_scipy(patch):
    for name in ("least_squares", "laplacian"):
        patch.delitem(sys.modules, f"wblaunch.statistics.{name}")
    patch.setitem(sys.modules, "scipy.sparse", None)


def interrupted(patch):
    patch.setattr(least_squares, "components", lambda *_: signal.raise_signal(signal.SIGINT))


@pytest.mark.parametrize(
    ("obstacle", "cause"),
    [
        (too_large, "the limit is 1 balances"),
        (too_dense, "densely meshed"),
        (no_scipy, "scipy cannot be imported"),
        (interrupted, "interrupted"),
    ],
)
def test_a_result_outlives_its_statistics(monkeypatch, obstacle, cause):
    obstacle(monkeypatch)
    result = runner.simulate(ring(100, 101, 99)).result
    assert (result.outcome, result.optimal, result.statistics) == ("balanced", True, None)
    (warning,) = result.warnings
    assert warning.startswith("the statistics are left out") and cause in warning


def test_the_answer_is_on_disk_before_the_statistics_begin(here, monkeypatch):
    def killed(*_):
        raise SystemExit

    monkeypatch.setattr(least_squares, "components", killed)
    with pytest.raises(SystemExit):
        balance(ring(100, 101, 99), simulate=True, out="out")
    result = load_run("out").result
    assert (result.optimal, result.warnings) == (True, ["the statistics are left out: interrupted"])
    assert [row["flow"] for row in table("out/flows.csv")] == ["100"] * 3


def test_a_run_that_was_stored_without_them_gets_them_when_it_is_opened():
    opened = load_run(shutil.copytree(ROOT / "tests/stored/version-2/run", "old"))
    assert opened.result.statistics == balance(opened.network, simulate=True).result.statistics
    assert opened.result.statistics.degrees_of_freedom == 1


@pytest.mark.parametrize(
    "damage",
    [
        {"z": [None]},
        {"flow_sigma": [-1, 1, 1]},
        {"suspects": [[7]]},
        {"excluded": [0]},
        {"excluded": []},
        {"at_bound": [-1]},
        {"chi_square": float("nan")},
        {"suspect_counts": [{"edge": 1, "count": "0", "sigma": "0", "z": 1, "estimate": 1}]},
        {"suspect_counts": [{"edge": 1, "count": "1e999", "sigma": None, "z": 1, "estimate": 1}]},
    ],
)
def test_damaged_statistics_are_refused(here, damage):
    balance(ring(100, 0, 104), simulate=True, exclude_suspects=True, out="out")
    stored = json.loads((path := here / "out/result.json").read_text())
    path.write_text(json.dumps(stored | {"statistics": stored["statistics"] | damage}))
    with pytest.raises(InputError, match="statistics"):
        load_run("out")


@pytest.mark.slow
def test_the_report_draws_a_count_that_was_set_aside():
    with pytest.warns(UserWarning):
        made = balance(DEAD, simulate=True, exclude_suspects=True, read=ReadOptions(open_ends=True))
    figure = make_report(made).figures["counts"].decode()
    for text in ("flow: its count was set aside", "0 ± 1.0", "1,001 ± 16", "63.2"):
        assert f">{text}<" in figure


@pytest.mark.slow
def test_the_report_draws_the_worst_of_many_counts_and_then_all():
    figure = make_report(balance(ring(*[100] * 24, 0), simulate=True)).figures["counts"].decode()
    for text in ("the worst 10", "24 → 0", "flow: its count is a suspect", "All 25 counts", "GEH under 5"):
        assert f">{text}<" in figure


@pytest.mark.slow
def test_scipy_is_imported_only_for_counts_and_never_reaches_an_agent():
    code = f"""
import os, sys
from pathlib import Path
from wblaunch import runner
from wblaunch.formats import ReadOptions, read_network

me = os.getpid()
os.register_at_fork(before=lambda: os.getpid() == me and print("forked", "scipy" in sys.modules, flush=True))
runner.run(read_network(Path("{ROOT}/configs/example.yaml"), ReadOptions()).network, may_fork=True)
print(sorted({{"numpy", "scipy"}} & sys.modules.keys()), flush=True)
counts = read_network(Path("{DEAD}"), ReadOptions(open_ends=True)).network
print(runner.run(counts, may_fork=True, exclude_suspects=True).outcome)
"""
    done = run([sys.executable, "-c", code])
    assert done.stdout.splitlines() == ["forked False", "[]", "balanced"], done.stderr
