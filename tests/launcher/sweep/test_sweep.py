import csv
import math
import multiprocessing
import os
import signal
import subprocess
from contextlib import suppress
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from support.commands import BIN, until
from support.networks import saved
from support.rules import RING, write_rules
from wbagent import Edge, Network, Node, load_network
from wbagent.errors import InputError
from wbagent.files.netfile import amend
from wblaunch import runner
from wblaunch.cli import app
from wblaunch.networks.generate import generate
from wblaunch.report.style import house_style, render
from wblaunch.sweep import pool
from wblaunch.sweep.grid import plan, plan_networks
from wblaunch.sweep.medians import ROUNDS, VERDICT, Value, fit_power_law, quantile
from wblaunch.sweep.one_run import Limits, as_csv, run_case
from wblaunch.sweep.plot import sweep_figure
from wblaunch.sweep.summary import table

NETWORK = generate("random", 6, seed=1)


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(NETWORK, tmp_path / "net.yaml")
    return lambda options: CliRunner().invoke(app, ["sweep", "net.yaml", *options.split()])


def read_rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_every_run_is_a_row_that_simulate_repeats(sweep, tmp_path):
    done = sweep("--algorithms gradient,flow-change --drop 0.6 --drop 0,0.0 --seeds 2 --max-rounds 25 -j 2")
    assert done.exit_code == 0, done.output
    rows = read_rows(tmp_path / "sweeps/latest/sweep.csv")
    assert [(row["algorithm"], row["drop"], row["seed"]) for row in rows] == [
        (name, drop, seed) for name in ("gradient", "flow-change") for drop in ("0", "0.6") for seed in "01"
    ]
    for row in rows:
        network = amend(
            NETWORK, algorithm=row["algorithm"], faults={key: row[key] for key in ("drop", "seed")}
        )
        result = runner.simulate(network, max_rounds=25).result
        assert (row["outcome"], int(row["packets"])) == (result.outcome, result.packets)
    assert {(row["outcome"], row["limit"]) for row in rows} == {("balanced", ""), ("undecided", "max-rounds")}
    assert ">=25" in done.output
    assert "censored" in done.output
    assert "run stopped at a limit" in (tmp_path / "sweeps/latest/sweep.svg").read_text("utf-8")
    assert not (tmp_path / "runs").exists()
    assert not multiprocessing.active_children()


@pytest.mark.parametrize(
    ("options", "culprit"),
    [
        ("--drop 0,1", "--drop"),
        ("--drops 0,,0.5", "--drop"),
        ("--delay 0,9-3", "--delay"),
        ("--algorithm gradient,fast", "--algorithm"),
        ("--round-ms 0", "--round-ms"),
        ("--seeds 999999", "--seeds"),
        ("--seed 1e15", "--seed"),
        ("--nodes 10,20", "leave out NET"),
        ("--shape ring", "--nodes"),
        ("--udp --max-rounds 5", "--timeout"),
        ("--out net.yaml", "--out"),
        ("--out .", "--force"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(sweep, tmp_path, options, culprit):
    (tmp_path / "sweep.csv").write_text("mine")
    error = sweep(options).exception
    assert isinstance(error, InputError)
    assert culprit in str(error)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["net.yaml", "sweep.csv"]
    assert (tmp_path / "sweep.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "culprit"),
    [
        ("", "name a network"),
        ("--nodes 1,5", "--nodes"),
        ("--nodes 10,ten", "--nodes"),
        ("--nodes 99999999", "--nodes"),
        ("--nodes 5 --shape blob", "--shape"),
        ("--nodes 5 --upper-bounds maybe", "--upper-bounds"),
        ("--nodes 5 --open-ends", "--open-ends is for a network that is read"),
        ("--nodes 5 --open a", "--open is for"),
        ("--nodes 5 --format csv", "--format is for"),
        ("--nodes 5 --resolution 0.5", "--resolution is for"),
        ("--nodes 5 --algorithm mine.py:Last,./mine.py:Last", "both be called rule Last"),
    ],
)
def test_and_so_is_that_for_generated_networks(here, options, culprit):
    write_rules(here)
    error = CliRunner().invoke(app, ["sweep", *options.split()]).exception
    assert isinstance(error, InputError)
    assert culprit in str(error)
    assert not (here / "sweeps").exists()


def test_with_a_network_nodes_still_names_a_table(sweep, tmp_path, monkeypatch):
    monkeypatch.setattr("wblaunch.sweep.folder._plot", lambda *_: None)
    (tmp_path / "edges.csv").write_text("from,to,lower\na,b,0\n")
    (tmp_path / "nodes.csv").write_text("id,supply\na,3\nb,-3\n")
    options = "sweep edges.csv --nodes nodes.csv --algorithm gradient --seeds 1 --out out"
    assert CliRunner().invoke(app, options.split()).exit_code == 0
    assert [row["giving_steps"] for row in read_rows(tmp_path / "out/sweep.csv")] == ["1"]


def test_sizes_are_swept_on_networks_that_generate_repeats(here):
    write_rules(here)
    options = "--nodes 8,4 --shape ring,star --upper-bounds no --algorithm flow-change,mine.py:Idle --seeds 1"
    done = CliRunner().invoke(app, ["sweep", *options.split(), "--seed", "7", "--out", "out"])
    assert done.exit_code == 0, done.output
    rows = read_rows(here / "out/sweep.csv")
    assert [(row["shape"], row["nodes"]) for row in rows] == 2 * [
        (s, n) for s in ("ring", "star") for n in "48"
    ]
    for row in rows[:4]:
        options = (
            f"generate {row['shape']} --nodes {row['nodes']} --seed 7 --no-upper-bounds -o g.yaml --force"
        )
        CliRunner().invoke(app, options.split())
        network = load_network(here / "g.yaml")
        assert {edge.upper for edge in network.edges} == {None}
        assert runner.simulate(amend(network, algorithm="flow-change")).result.packets == int(row["packets"])
    exponent = f"{math.log2(int(rows[1]['rounds']) / int(rows[0]['rounds'])):.2f}"
    growth = [line.split() for line in done.output.partition("by size")[2].splitlines()]
    assert [
        "flow-change",
        "ring",
        "no",
        "0",
        "0",
        "100%",
        rows[0]["rounds"],
        rows[1]["rounds"],
        exponent,
    ] in growth
    assert ["rule", "Idle", "ring", "no", "0", "0", "0%", "never", "never", "-"] in growth
    figure = (here / "out/sweep.svg").read_text("utf-8")
    assert f"flow-change (exponent {exponent})" in figure
    assert "rule Idle (stuck in 2 of 2)" in figure


def test_networks_of_one_size_are_plotted_against_loss():
    cases = plan(NETWORK, ["gradient"], ["0,0.3"], generated=plan_networks("4"))
    rows = [run_case(NETWORK, case, Limits()) for case in cases]
    with house_style():
        first = sweep_figure(rows).axes[0]
    assert first.get_xlabel() == "packets lost"
    assert list(first.lines[0].get_ydata()) == [row.rounds for row in rows]


def test_the_exponent_rests_only_on_exact_medians():
    row = run_case(NETWORK, plan(NETWORK)[0], Limits())
    sizes = {nodes: [replace(row, rounds=3 * nodes**2)] for nodes in (10, 20, 50)}
    sizes[80] = [replace(row, rounds=None, outcome="undecided", limit="timeout")]
    sizes[90] = [replace(row, rounds=None, outcome="undecided")]
    assert fit_power_law(ROUNDS, sizes) == (pytest.approx(3), pytest.approx(2), [10, 20, 50])
    assert fit_power_law(ROUNDS, {nodes: sizes[nodes] for nodes in (50, 80, 90)}) is None


@pytest.mark.filterwarnings("error")
def test_runs_that_get_stuck_count_as_endless_and_not_as_quick():
    rows = [run_case(NETWORK, case, Limits()) for case in plan(NETWORK, ["gradient"], seeds=3)]
    stuck = [replace(row, rounds=None, outcome="undecided", last_round=1) for row in rows]
    assert VERDICT.median([*rows[:2], stuck[2]]) == Value(rows[0].last_round)
    assert table([rows[0], *stuck[1:]])[2].split()[3:6] == ["3", "33%", "never"]
    with house_style():
        assert b"gradient (stuck in 3 of 3)" in render(sweep_figure(stuck), "svg")


@pytest.mark.slow
def test_real_agents_give_as_often_as_simulated_ones_and_send_packets_as_large():
    [case] = plan(RING, ["round-robin"])
    simulated, real = (run_case(RING, case, Limits(60, udp=udp)) for udp in (False, True))
    assert (simulated.mode, real.mode, real.outcome, real.rounds) == ("simulate", "run", "balanced", None)
    assert simulated.giving_steps == real.giving_steps == 3
    assert real.bytes_sent / real.packets == pytest.approx(simulated.bytes_sent / simulated.packets, rel=0.2)
    assert 0 < real.virtual_ms < 1000 * real.seconds
    assert "to verdict" in table([real])[1]


def test_counts_that_a_crash_has_lost_are_left_blank():
    network = amend(NETWORK, faults={"crashes": [{"node": "1", "at_ms": 10, "for_ms": 10}]})
    row = run_case(network, plan(network)[0], Limits())
    assert (row.outcome, row.bytes_sent, row.giving_steps) == ("balanced", None, None)


def test_with_an_open_node_only_gradient_is_planned():
    network = Network(nodes=[Node(id="a", open=True), Node(id="b")], edges=[Edge(tail="a", head="b")])
    assert [case.setting.algorithm for case in plan(network)] == ["gradient"]
    with pytest.raises(InputError, match="flow-change balances every node"):
        plan(network, ["flow-change"])


def test_a_sweep_with_costs_gives_them_and_says_who_ignores_them(sweep, tmp_path, monkeypatch):
    monkeypatch.setattr("wblaunch.sweep.folder._plot", lambda *_: None)
    edges = [Edge(tail="a", head="b", upper=5, cost=-2), Edge(tail="b", head="a")]
    saved(Network(edges=edges), tmp_path / "net.yaml")
    assert "add --any-solution" in sweep("--algorithm gradient,flow-change --seeds 1 --out out").output
    assert [row["cost"] for row in read_rows(tmp_path / "out/sweep.csv")] == ["-10", "-2"]


def test_a_run_that_is_stopped_with_balanced_flows_is_censored():
    row = replace(run_case(NETWORK, plan(NETWORK)[0], Limits()), limit="timeout")
    assert row.outcome == "balanced"
    assert VERDICT.of(row).is_lower_bound


def test_a_stretched_round_shows_in_virtual_time():
    [case] = plan(NETWORK, ["desired-flow"], delays=["0-40"])
    row = run_case(NETWORK, case, Limits())
    assert (row.round_ms, row.virtual_ms) == (84, 84 * row.verdict_rounds)


def test_a_run_that_is_stopped_is_censored_only_in_what_it_had_not_reached():
    [case] = plan(NETWORK, ["flow-change"])
    whole = run_case(NETWORK, case, Limits())
    row = run_case(NETWORK, case, Limits(max_rounds=whole.rounds))
    assert (ROUNDS.of(row), VERDICT.of(row)) == (Value(whole.rounds), Value(whole.rounds, True))
    assert run_case(NETWORK, case, Limits(timeout_s=1e-9)).limit == "timeout"
    assert ",'=1+1," in as_csv([replace(row, reason="=1+1")])


@pytest.mark.parametrize(
    ("finished", "stopped", "median"),
    [
        ([1, 2], [9], "2"),
        ([1], [9, 9], ">=9"),
        ([1, 2], [9, 9], ">=5.5"),
        ([5, 7], [1], ">=5"),
        ([5, 5], [1], "5"),
    ],
)
def test_a_median_is_exact_only_if_the_stopped_runs_cannot_move_it(finished, stopped, median):
    values = [Value(number) for number in finished] + [Value(number, True) for number in stopped]
    assert quantile(values, 0.5).shown(0) == median


@pytest.mark.filterwarnings("error")
def test_an_infeasible_network_by_delay():
    network = generate("random", 6, seed=1, infeasible=True)
    rows = [run_case(network, case, Limits()) for case in plan(network, delays=["0,0-20"])]
    assert "no agent was started, for flow-change, desired-flow" in table(rows)[-1]
    with house_style():
        figure = sweep_figure(rows)
        assert b"delay (ms)" in render(figure, "svg")
    assert list(figure.axes[0].lines[0].get_ydata()) == [row.verdict_rounds for row in rows[:2]]


def test_a_worker_that_dies_ends_the_sweep(monkeypatch):
    monkeypatch.setattr(pool, "run_case", lambda *_: os._exit(1))
    with pytest.raises(OSError, match="died"):
        pool.run_cases(NETWORK, plan(NETWORK), Limits(), 2, lambda rows: None)
    assert not multiprocessing.active_children()


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_sweep_that_is_stopped_keeps_its_rows_and_leaves_no_process(sweep, tmp_path, stop):
    options = "sweep net.yaml --algorithm desired-flow --drop 0,0.999999 --seeds 9 --timeout 0 -j 2 --out out"
    command = [BIN / "wblaunch", *options.split()]
    path = tmp_path / "out/sweep.csv"
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            until(lambda: path.exists() and len(read_rows(path)) == 2, 50)
            (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
            _, errors = process.communicate(timeout=50)  # returns only when no worker holds the pipes
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert [row["outcome"] for row in read_rows(path)] == ["balanced"] * 2
    assert "Traceback" not in errors
    if stop == signal.SIGINT:
        assert process.returncode == 4
        assert "after 2 of 18 runs" in errors
        assert path.with_suffix(".svg").exists()
