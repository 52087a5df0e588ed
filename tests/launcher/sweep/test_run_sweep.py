import csv
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import networkx
import numpy
import pytest
from typer.testing import CliRunner

from wbagent import InputError, Rule
from wblaunch import ReadOptions, generate_network, run_sweep
from wblaunch.cli import app

NETWORK = generate_network(nodes=4)


class Hoard(Rule):
    def push(self, surplus, edges):
        return []


def comparable(rows):
    def text(value):
        return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)

    return [[(key, text(value)) for key, value in row.items() if key != "seconds"] for row in rows]


def test_it_gives_the_rows_of_the_command_and_writes_nothing(here, monkeypatch):
    monkeypatch.setattr("wblaunch.sweep.folder._plot", lambda *_: None)
    rows = run_sweep(
        nodes=range(3, 5),
        shapes="ring",
        upper_bounds=False,
        algorithms="gradient",
        drops=numpy.array([0.3]),
        delays_ms=[0, (1, 5)],
        bursts=[None, 2],
        seeds=1,
        seed=7,
    )
    assert not list(here.iterdir())
    options = "--nodes 3,4 --shape ring --upper-bounds no --algorithm gradient --drop 0.3 --delay 0,1-5 "
    CliRunner().invoke(app, f"sweep {options} --burst none,2 --seeds 1 --seed 7 -o out".split())
    assert comparable(rows) == comparable(csv.DictReader((here / "out/sweep.csv").read_text().splitlines()))
    assert [rows[0][key] for key in ("drop", "nodes", "limit", "burst")] == [0.3, 3, None, None]


def test_it_takes_a_graph_and_a_class_and_runs_in_a_thread():
    graph = networkx.DiGraph([("a", "b", {"lower": 2, "cost": 1}), ("b", "a", {"lower": 0, "cost": 1})])
    with ThreadPoolExecutor(1) as pool, pytest.warns(UserWarning, match="add any_solution$"):
        options = {"algorithms": ["gradient", Hoard], "delays_ms": (1, 5), "seeds": 1, "max_rounds": 30}
        rows = pool.submit(run_sweep, graph, **options).result()
    assert [(row["algorithm"], row["outcome"], row["delay_max_ms"]) for row in rows] == [
        ("gradient", "balanced", 5),
        ("rule Hoard", "undecided", 5),
    ]
    assert rows[0]["cost"] == 4


def test_a_rule_that_raises_ends_it():
    class Broken(Rule):
        def push(self, surplus, edges):
            raise ValueError("no luck")

    with pytest.raises(InputError, match=r"(?s)^in the run with seed 0.*Broken.*no luck"):
        run_sweep(NETWORK, algorithms=Broken, seeds=1)


@pytest.mark.parametrize(
    ("arguments", "start"),
    [
        ({"drops": [0, 1]}, "drops: "),
        ({"drops": []}, "drops: the list is empty"),
        ({"drops": [0, None]}, "drops: "),
        ({"delays_ms": (5, 1)}, "delays_ms: "),
        ({"delays_ms": [(1, 2, 3)]}, "delays_ms: "),
        ({"bursts": 0}, "bursts: "),
        ({"algorithms": "magic"}, "algorithms: "),
        ({"algorithms": dict}, "algorithms: "),
        ({"seeds": [1, 2]}, "seeds: "),
        ({"jobs": 0}, "jobs: "),
        ({"format": "pdf"}, "format: "),
        ({"shapes": "ring"}, "shapes is for generated networks; give nodes "),
        ({"udp": True, "max_rounds": 5}, "max_rounds does not go with udp; use timeout_s"),
        ({"nodes": 5}, "give either"),
        ({"network": None}, "give either"),
        ({"network": None, "nodes": [4, 1]}, "nodes: "),
        ({"network": None, "nodes": 4, "upper_bounds": 2}, "upper_bounds: "),
        ({"network": None, "nodes": 4, "read": ReadOptions()}, "read: "),
        ({"network": None, "nodes": 4, "communication": [(1, 2)]}, "communication: "),
    ],
)
def test_a_bad_argument_is_refused_by_name(arguments, start):
    with pytest.raises(InputError, match=f"^{start}"):
        run_sweep(**{"network": NETWORK} | arguments)


@pytest.mark.slow
def test_a_pdf_comes_on_request_and_does_not_outlive_its_sweep(here):
    (here / "net.txt").write_text("from,to\na,b\nb,a\n")
    done = CliRunner().invoke(app, "sweep net.txt --format pdf --format csv --seeds 1 -o out")
    assert "sweep.csv, sweep.svg, sweep.png, sweep.pdf." in done.output
    assert b"/FontFile2" in (here / "out/sweep.pdf").read_bytes()
    with pytest.raises(InputError, match=r"^out: .* add force$"):
        run_sweep(NETWORK, out="out")
    run_sweep(NETWORK, seeds=1, out="out", force=True)
    assert not (here / "out/sweep.pdf").exists()
    (here / "out/sweep.pdf").write_text("mine")
    run_sweep(NETWORK, seeds=1, out="out", force=True)
    assert (here / "out/sweep.pdf").read_text() == "mine"


SCRIPT = """
import asyncio, wbagent, wblaunch
print("once")

class First(wbagent.Rule):
    def push(self, surplus, edges):
        return [(edge, 1) for edge in edges if edge.outgoing and edge.room][:1]

async def cell():
    rows = wblaunch.run_sweep(nodes=2, algorithms=[First, "gradient"], seeds=1, udp=True)
    print([(row["mode"], row["outcome"]) for row in rows])

asyncio.run(cell())
"""


@pytest.mark.slow
def test_real_agents_run_from_an_event_loop_with_no_main_guard():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=100)
    assert (done.stdout, done.stderr) == (f"once\n{[('run', 'balanced')] * 2}\n", "")
