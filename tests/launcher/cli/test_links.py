"""`--communication` and `--burst`, from the commands and from Python."""

import json

import networkx
import numpy
import pytest
from typer.testing import CliRunner

from support.commands import call
from support.networks import ROOT, addressed, config, links, ring, saved
from wbagent import InputError, load_network
from wbagent.model.algorithms import TRAITS
from wblaunch import balance, load_run
from wblaunch.cli import app
from wblaunch.networks.generate import generate

BACKWARDS = {("a", "d"), ("d", "c"), ("c", "b"), ("b", "a")}
PLAIN = ring("abcd", communication="both-ways")


@pytest.fixture
def wblaunch(here):
    saved(addressed(PLAIN), here / "net.yaml")
    (here / "links.csv").write_text("from,to\na,d\nd,c\nc,b\nb,a\n")
    (here / "path.csv").write_text("from,to,lower,upper\na,b,0,5\nb,c,0,5\n")
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False)


def used(run):
    ends = {name: entries[-1]["traffic"] for name, entries in run.logs.items()}
    return {(name, peer) for name, traffic in ends.items() for peer, each in traffic.items() if each["sent"]}


@pytest.mark.parametrize("algorithm", TRAITS)
def test_every_algorithm_runs_along_the_edges(algorithm):
    net = generate("random", 8, seed=2, upper_bounds=False)
    run = balance(net, simulate=True, algorithm=algorithm, communication="along-edges", drop=0.3, burst=2)
    assert (run.outcome, used(run)) == ("balanced", net.neighbouring_agents)


@pytest.mark.parametrize("simulate", [True, False])
@pytest.mark.parametrize("name", ["counts", "live", "infeasible"])
def test_the_answer_does_not_depend_on_the_links(name, simulate):
    names = sorted(config(name).by_id)
    round_trip = list(zip(names, names[1:] + names[:1], strict=True))
    run, usual = (
        balance(config(name), simulate=simulate, communication=round_trip),
        balance(config(name), simulate=True),
    )
    assert (run.outcome, run.result.cost, used(run)) == (usual.outcome, usual.result.cost, set(round_trip))


@pytest.mark.parametrize("simulate", [True, pytest.param(False, marks=pytest.mark.slow)])
@pytest.mark.parametrize("lose_state", [False, True])
def test_a_relay_that_crashes_only_delays_the_answer(simulate, lose_state):
    crash = {"node": "c", "at_ms": 30, "for_ms": 700, "lose_state": lose_state}
    run = balance(ring("abcde", faults={"crashes": [crash], "delay_ms": 20}), simulate=simulate)
    assert [flow.flow for flow in run.flows] == [run.flows[0].flow] * 5 and run.outcome == "balanced"
    times_s = [entry["time"] for entries in run.logs.values() for entry in entries]
    assert max(times_s) - min(times_s) > 0.7


def test_a_table_of_links_is_kept_in_the_run_folder(wblaunch):
    result = json.loads(wblaunch("simulate net.yaml --communication links.csv --out run --json").stdout)
    run = load_run("run")
    assert run.network.links == used(run) == BACKWARDS
    assert result["packets"] == sum(
        each["sent"] for log in run.logs.values() for each in log[-1]["traffic"].values()
    )


@pytest.mark.parametrize(
    "given",
    [
        "links.csv",
        sorted(BACKWARDS),
        links("ad dc cb ba"),
        networkx.DiGraph(BACKWARDS),
        numpy.array(sorted(BACKWARDS)),
    ],
)
def test_python_takes_a_table_pairs_or_mappings_with_any_network(wblaunch, given):
    graph = networkx.DiGraph([(edge.tail, edge.head) for edge in PLAIN.edges])
    for source in (PLAIN, "net.yaml", graph):
        assert used(balance(source, simulate=True, communication=given)) == BACKWARDS


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("from,to\na,d\nd,x\n", "links.csv, line 3: there is no node x"),
        ("from,to\na,d\nd,\n", "links.csv, line 3, column 'to': the cell is blank"),
        ("from,to\na,d\nd,a\n", "links.csv: node a cannot reach its neighbour, node b, over these links"),
        ("a,d\nd,c\n", "links.csv, line 1: no header names the columns 'from' and 'to'"),
    ],
)
def test_a_bad_table_is_refused_before_a_folder_is_made(wblaunch, here, table, cause):
    (here / "links.csv").write_text(table)
    with pytest.raises(InputError, match=cause):
        wblaunch("run net.yaml --communication links.csv --out run")
    assert not (here / "run").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run path.csv --communication along-edges", "--communication along-edges: node b cannot reach"),
        (
            "run net.yaml --communication along_edges",
            "or a table of links, but there is no file 'along_edges'",
        ),
        ("run net.yaml --drop 0.8 --burst 2", "--burst: with drop 0.8, burst must be at least 4"),
        ("run net.yaml --owners 2 --communication links.csv", "line 2: links are only between owners"),
        ("compose net.yaml --live --communication along-edges", "live agents need links"),
        ("kubernetes net.yaml --image x --owners 2 --communication along-edges", "live agents need links"),
    ],
)
def test_what_cannot_work_is_refused(wblaunch, line, cause):
    with pytest.raises(InputError, match=cause):
        wblaunch(line)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (5, "communication: expected both-ways"),
        (numpy.eye(4), "communication: expected a graph, or pairs"),
        ({"a": ["b"]}, "communication: expected a graph, or pairs"),
        ([("a", "b"), ("a", "x")], r"communication\[1\]: there is no node x"),
    ],
)
def test_python_names_its_own_argument(given, cause):
    with pytest.raises(InputError, match=f"^{cause}"):
        balance(PLAIN, simulate=True, communication=given)


@pytest.mark.parametrize("owners", [False, True])
def test_a_table_of_nodes_can_bring_a_mast_that_has_no_edge(wblaunch, here, owners):
    (here / "pipe.csv").write_text("from,to,count\na,b,10\nb,c,12\n")
    (here / "nodes.csv").write_text("id,owner\na,a\nb,b\nc,b\nmast,mast\nspare,b\n")
    (here / "links.csv").write_text("from,to\na,b\nb,mast\nmast,a\n" + "b,c\nc,b\n" * (not owners))
    options = "--nodes nodes.csv --open-ends --communication links.csv" + " --owner-column owner" * owners
    done = wblaunch(f"simulate pipe.csv {options} --out run")
    assert "that have no edge: spare\n" in done.stderr
    run = load_run("run")
    assert ([flow.flow for flow in run.flows], ("mast", "a") in used(run)) == ([11, 11], True)


def test_a_long_stay_is_announced_and_a_files_burst_can_be_taken_back(wblaunch, here):
    faults = {"outages": {"up_ms": 60_000, "down_ms": 5000}, "drop": 0.1, "burst": 3}
    saved(ring("abc", faults=faults), here / "rare.yaml")
    assert "agents stay at least 8" in wblaunch("simulate rare.yaml --burst none --out run").stderr
    assert load_run("run").network.faults.burst is None


def test_the_option_comes_before_the_files_own_links_are_judged(wblaunch, here):
    (here / "bad.yaml").write_text("communication: along-edges\nedges: [{from: a, to: b, lower: 0}]")
    for option in ("--communication both-ways", "--owners 1"):
        assert wblaunch(f"simulate bad.yaml {option}").exit_code == 0


def test_links_between_owners_are_split_and_collected(wblaunch, here):
    saved(addressed(generate("ring", 12)), here / "ring.yaml")
    (here / "links.csv").write_text(
        "from,to\nowner-1,owner-3\nowner-3,owner-2\nowner-2,owner-4\nowner-4,owner-1\n"
    )
    options = "ring.yaml --owners 4 --communication links.csv"
    wblaunch(f"simulate {options} --drop 0.2 --out run")
    wblaunch(f"split {options} --own-keys --out nodes")
    run = load_run("run")
    assert (run.outcome, len(used(run)), used(run)) == ("balanced", 4, run.network.links)
    parts = [load_network(path) for path in (here / "nodes").glob("*.yaml")]
    assert {link for part in parts for link in part.links} == run.network.links
    assert [sum(bool(owner.address) for owner in part.owners) for part in parts] == [2] * 4
    assert wblaunch(f"collect {options} run/logs --out again").exit_code == 0


def test_an_unused_column_and_a_burst_with_no_loss_are_noted(wblaunch, here):
    (here / "links.csv").write_text("from,to,drop\na,d,1\nd,c,1\nc,b,1\nb,a,1\n")
    notes = wblaunch("simulate net.yaml --communication links.csv --burst 3").stderr
    assert "not used: 'drop'" in notes and "bursts only shape the loss" in notes


@pytest.mark.slow
def test_an_agent_takes_the_word_and_a_live_one_refuses_it():
    options = ("--id", "1", "--config", ROOT / "configs/example.yaml", "--communication")
    assert "live agents need links" in call("wbagent", *options, "along-edges", "--live").stderr
    assert (
        "example.yaml: live agents need links" in call("wblaunch", "live", *options[3:], "along-edges").stderr
    )
    assert "wblaunch convert --communication" in call("wbagent", *options, "links.csv").stderr
