import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import networkx
import pytest

from support.networks import ROOT, config
from wbagent import Edge, InputError, Network
from wblaunch import ReadOptions, balance, runner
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
