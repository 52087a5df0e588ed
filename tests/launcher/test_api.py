import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import networkx
import pytest
from typer.testing import CliRunner

from support.networks import ROOT, config
from wbagent import Edge, InputError, Network
from wbagent.files.writing import dump_network
from wblaunch import ReadOptions, balance, generate_network, runner
from wblaunch.cli import app
from wblaunch.verify.judge import judge


def test_a_multigraph_keeps_its_parallel_edges():
    graph = networkx.MultiDiGraph([(1, 2, {"upper": 2}), (1, 2, {"upper": 3}), (2, 1, {"lower": 5})])
    run = balance(graph, simulate=True)
    assert [(flow.tail, flow.head, flow.flow) for flow in run.flows] == [
        ("1", "2", 2),
        ("1", "2", 3),
        ("2", "1", 5),
    ]


def test_options_say_how_to_read_a_graph():
    graph = networkx.DiGraph([("a", "b")])
    with pytest.warns(UserWarning) as warned:
        assert balance(graph, simulate=True, timeout_s=None).cut.nodes == ["b"]
    ends, lower = (str(each.message) for each in warned)
    assert "With ReadOptions.open_ends it may" in ends
    assert "default lower bound of 1 is the cause: with ReadOptions.default_lower=0" in lower
    assert balance(graph, simulate=True, read=ReadOptions(default_lower=0)).outcome == "balanced"


async def test_real_agents_run_from_inside_an_event_loop_and_leave_no_files(here):
    run = balance(ROOT / "configs" / "infeasible.yaml")
    assert (run.outcome, run.cut.shortfall, run.result.processes) == ("infeasible", 3, 4)
    assert run.history.imbalance[-1] == 6
    assert not list(here.iterdir())


def test_real_agents_run_from_a_thread_that_blocks_signals(monkeypatch):
    def blocked():
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGCHLD})
        return balance(config("example"), timeout_s=60, workers=1)

    stops = []

    def spy(network, logs, mode, stop):
        stops.append(stop)
        return judge(network, logs, mode, stop)

    monkeypatch.setattr(runner, "judge", spy)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(blocked).result().outcome == "balanced"
    assert stops == [None], "it ended by itself, and not at a limit"


def test_a_simulation_stops_at_max_rounds():
    assert balance(config("example"), simulate=True, max_rounds=1).result.limit == "max-rounds"


def test_the_papers_algorithms_say_that_they_ignore_costs():
    priced = Network(edges=[Edge(tail="a", head="b", cost=1), Edge(tail="b", head="a")])
    with pytest.warns(UserWarning, match="flow-change ignores costs and counts.* use algorithm='gradient'"):
        assert balance(priced, simulate=True, algorithm="flow-change").outcome == "balanced"


def test_a_path_that_looks_like_an_option_is_left_as_it_is(here):
    with pytest.raises(InputError, match=r"^my --drop\.csv: "):
        balance("my --drop.csv")


def test_a_script_needs_no_main_guard(here):
    script = here / "script.py"
    script.write_text(
        "import networkx, wblaunch\nprint('once')\nprint(wblaunch.balance(networkx.cycle_graph(3)).outcome)"
    )
    done = subprocess.run(
        [sys.executable, "-W", "ignore", script], capture_output=True, text=True, timeout=60
    )
    assert (done.stdout, done.stderr) == ("once\nbalanced\n", "")


def test_notes_become_warnings(tmp_path):
    (tmp_path / "net.csv").write_text("from,to,colour\na,b,3\nb,a,4\n")
    with pytest.warns(UserWarning, match="colour"):
        balance(tmp_path / "net.csv", simulate=True)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("drop", 1),
        ("delay_ms", (5, 1)),
        ("algorithm", "magic"),
        ("timeout_s", -1),
        ("timeout_s", "3"),
        ("workers", 0),
        ("workers", 1.5),
        ("max_rounds", 5),
        ("fit", "cubes"),
        ("gap", 2),
        ("any_solution", "perhaps"),
        ("out", 3),
        ("read", ReadOptions()),
        ("read", {"default_lower": 0}),
    ],
)
def test_a_bad_argument_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"^{name}: "):
        balance(config("example"), **{name: value})


def test_faults_replace_the_networks_own_key_by_key():
    own = {"drop": 0.1, "duplicate": 0.2, "outages": {"up_ms": 50, "down_ms": 5}}
    network = Network(edges=generate_network("ring", 3).edges, faults=own)
    given = {"drop": 0.3, "outages": None, "crashes": [{"node": 1, "at_ms": 5, "for_ms": 10}]}
    faults = balance(network, simulate=True, faults=given, seed=4).network.faults
    assert (faults.drop, faults.duplicate, faults.seed, faults.outages) == (0.3, 0.2, 4, None)
    assert faults.crashes[0].node == "1"


def test_faults_may_name_a_link_that_communication_adds():
    links = [(1, 2), (2, 3), (3, 1)]
    faults = {"links": [{"from": 3, "to": 1, "drop": 0.5}]}
    path = Network(edges=[Edge(tail=a, head=b, lower=0) for a, b in links[:2]])
    run = balance(path, simulate=True, communication=links, faults=faults)
    assert run.network.faults.between("3", "1").drop == 0.5


@pytest.mark.parametrize("source", [ROOT / "configs" / "example.yaml", config("example")])
@pytest.mark.parametrize(
    ("faults", "start"),
    [
        ({"links": [{"from": 1, "to": 2, "drop": 3}]}, "faults['links'][0]['drop']: a probability"),
        ({"crashes": [{"node": "x", "at_ms": 1}]}, "faults['crashes'][0]['node']: there is no node x"),
        ({"outages": {"up_ms": 5}}, "faults['outages']: the key 'down_ms' is missing"),
        ({"delay_ms": (5, 1)}, "faults['delay_ms']: the shortest"),
        ({"delay": 5}, "faults: unknown key 'delay'; the keys here are delay_ms"),
        ({"seed": 2}, "faults['seed'] and seed are both given"),
        ([], "faults: expected a mapping"),
    ],
)
def test_bad_faults_are_named_by_their_place_in_the_argument(source, faults, start):
    with pytest.raises(InputError) as caught:
        balance(source, faults=faults, seed=1)
    assert str(caught.value).startswith(start)


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ("", {}),
        (
            "--nodes 6 --edges 9 --seed 3 --infeasible",
            {"nodes": 6, "edges": 9, "seed": 3, "infeasible": True},
        ),
        ("grid --no-upper-bounds", {"shape": "grid", "upper_bounds": False}),
    ],
)
def test_a_generated_network_is_that_of_the_command(options, arguments):
    assert (
        dump_network(generate_network(**arguments)) == CliRunner().invoke(app, f"generate {options}").stdout
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [("shape", "blob"), ("nodes", 1), ("nodes", 10**7), ("edges", 3), ("seed", 0.5), ("infeasible", "no")],
)
def test_and_so_are_its_refusals(name, value):
    with pytest.raises(InputError, match=f"^{name}[:,] "):
        generate_network(**{name: value})
