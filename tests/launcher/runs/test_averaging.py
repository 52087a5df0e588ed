import csv
import re

import numpy as np
import pytest

from support.commands import call
from support.networks import network
from wbagent import InputError
from wblaunch import Result, Run, averaging_matrix, balance
from wblaunch.networks.generate import generate
from wblaunch.records.result import as_flows
from wblaunch.runs import averaging
from wblaunch.runs.averaging import matrix_as_csv, shares

RING = [("a", "b"), ("b", "c"), ("c", "a")]


def run_of(edges, flows, outcome="balanced", **settings):
    net = network(*edges, **settings)
    return Run(net, Result(outcome=outcome, flows=as_flows(net, flows), decided_by="agents", mode="run"), {})


def iterated(matrix, values, steps):
    for _ in range(steps):
        values = matrix @ values
    return values


def test_the_weights_that_agents_find_under_loss_lead_to_the_average():
    run = balance(generate("random", 10, seed=3), simulate=True, drop=0.5)
    rows = shares(run)
    for name in rows:
        assert sum(rows[name].values()) == sum(row.get(name, 0) for row in rows.values()) == 1
    matrix, values = averaging_matrix(run), np.arange(10) ** 2
    assert matrix.min() >= 0
    assert not np.allclose(matrix, matrix.T)
    assert iterated(matrix, values, 2000) == pytest.approx([28.5] * 10)


def test_values_do_not_circle_a_heavy_ring():
    matrix = averaging_matrix(run_of(RING, [10**15] * 3))
    assert iterated(matrix, [9, 0, 0], 30) == pytest.approx([3, 3, 3])


def test_each_connected_part_reaches_its_own_average():
    run = run_of([*RING, ("x", "y"), ("y", "x"), ("z", "z", 0)], [1, 1, 1, 2, 2, 0])
    assert iterated(averaging_matrix(run), [9, 0, 0, 1, 2, 7], 99) == pytest.approx([3, 3, 3, 1.5, 1.5, 7])
    assert averaging_matrix(run_of([("z", "z")], [4])).tolist() == [[1]]


def test_a_node_listens_only_along_the_edges_into_it(monkeypatch):
    run = run_of([("=a", "b"), ("=a", "b"), ("b", "c"), ("b", "=a"), ("c", "=a")], [1, 3, 1, 3, 1])
    assert matrix_as_csv(run) == "node,'=a,b,c\n'=a,0.5,0.375,0.125\nb,0.5,0.5,0\nc,0,0.125,0.875\n"
    monkeypatch.setattr(averaging, "MOST_DENSE_NODES", 2)
    with pytest.raises(InputError, match="not 3; add --sparse"):
        matrix_as_csv(run)
    lines = matrix_as_csv(run, sparse=True).splitlines()
    assert (lines[0], lines[-2:], len(lines)) == ("row,column,weight", ["c,c,0.875", "c,b,0.125"], 8)


def nodes(**changes):
    return [{"id": name, **changes.get(name, {})} for name in "abc"]


@pytest.mark.parametrize(
    ("flows", "settings", "message"),
    [
        ([2, 1, 1], {"nodes": nodes(a={"supply": 1}, b={"supply": -1})}, "these have a supply: a, b"),
        ([1, 1, 1], {"nodes": nodes(c={"open": True})}, "these are open: c"),
        ([0, 0, 0], {}, "edges[0], a -> b, carries 0; give every edge a lower bound"),
        ([-2, -2, -2], {}, "weights must be positive"),
        ([1, 2, 3], {"outcome": "undecided"}, "it is undecided"),
    ],
)
def test_flows_that_would_not_average_are_refused(flows, settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        averaging_matrix(run_of([(*ends, -5) for ends in RING], flows, **settings))


@pytest.mark.slow
def test_the_command_writes_the_same_matrix_and_replaces_no_file(here):
    run = balance(network(*RING, ("a", "c"), ("x", "x")), simulate=True, out="runs/latest")
    done = call("wblaunch", "matrix", "--out", "w.csv")
    assert (done.returncode, "2 connected parts" in done.stderr) == (0, True)
    _, *rows = csv.reader((here / "w.csv").read_text().splitlines())
    assert [list(map(float, row[1:])) for row in rows] == averaging_matrix(run).tolist()
    assert call("wblaunch", "matrix", "--sparse", "--out", "w.csv").returncode == 2
    assert call("wblaunch", "matrix").stdout == (here / "w.csv").read_text()
