import subprocess
import sys

import networkx
import pytest

from support.networks import ROOT, config
from wbagent import InputError
from wblaunch import ReadOptions, balance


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
    with pytest.warns(
        UserWarning, match="default lower bound of 1 is the cause: with ReadOptions.default_lower 0"
    ):
        assert balance(graph, simulate=True, timeout_s=None).cut.nodes == ["b"]
    assert balance(graph, simulate=True, read=ReadOptions(default_lower=0)).outcome == "balanced"


async def test_real_agents_run_from_inside_an_event_loop_and_leave_no_files(here):
    run = balance(ROOT / "configs" / "infeasible.yaml")
    assert (run.outcome, run.cut.shortfall, run.result.processes) == ("infeasible", 3, 4)
    assert run.history.imbalance[-1] == 6
    assert not list(here.iterdir())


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
    (tmp_path / "net.csv").write_text("from,to,cost\na,b,3\nb,a,4\n")
    with pytest.warns(UserWarning, match="(?i)cost"):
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
        ("out", 3),
        ("read", ReadOptions()),
        ("read", {"default_lower": 0}),
    ],
)
def test_a_bad_argument_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"^{name}: "):
        balance(config("example"), **{name: value})
