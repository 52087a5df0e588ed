"""`wblaunch join`, as processes."""

import csv
import json
import os
import signal

import pytest

from support.commands import call, entries, processes, result_of, until
from support.keys import PUBLIC, identity_file
from support.releases import THIRD, Release
from wbagent import NodeFile
from wbagent.files.writing import dump_node_file


def arguments(paths, *more):
    return ["wblaunch", "join", paths[0], "--config", paths[1], "--open-ends", *more]


def saved_flows(folder):
    return [row["flow"] for row in csv.DictReader((folder / "flows.csv").read_text().splitlines())]


@pytest.mark.slow
def test_one_that_starts_early_answers_alone_but_prints_and_keeps_only_the_complete_answer(owners, tmp_path):
    keys = {"north": "a", "south": "b"}

    def command(name, peer, *more):
        paths = owners.write(
            name, neighbours={peer: {"address": owners.address(peer), "key": PUBLIC[keys[peer]]}}
        )
        identity = identity_file(tmp_path, keys[name])
        return arguments(
            paths, "--once", "--identity", identity, "--drop", 0.3, "--out", tmp_path / name, *more
        )

    with processes() as start:
        north = start(*command("north", "south", "--log", tmp_path / "log", "--silence", 1))
        until(lambda: entries(tmp_path / "log", "answer"))
        assert not (tmp_path / "north/flows.csv").exists()
        assert result_of(start(*command("south", "north", "--json")))["owners"] == 2
        printed, _ = north.communicate(timeout=60)
    assert (north.returncode, printed.splitlines()[0]) == (0, "balanced: 2 owners; least cost 3.947962")
    assert printed.splitlines()[1:][2:] == ["  tie 1 (works -> south): 598.94 (count 590)"]
    assert {name: saved_flows(tmp_path / name) for name in keys} == owners.flows


@pytest.mark.slow
def test_along_a_chain_no_owners_leaving_costs_another_its_answer(owners):
    names = [f"o{at}" for at in range(5)]
    with processes() as start:
        started = []
        for at, name in enumerate(names):
            ends = names[at - 1] if at else "well", names[at + 1] if names[at + 1 :] else "town"
            paths = owners.write(
                name, f"from,to,count\n{ends[0]},x,10{at}\nx,{ends[1]},99\n", set(ends) & set(names)
            )
            started.append(start(*arguments(paths, "--once", "--json", "--drop", 0.3, "--timeout", 60)))
        lines = [result_of(each) for each in started]
    assert {(line["owners"], line["complete"], line["flows"][0]["flow"]) for line in lines} == {
        (5, True, 100.47)
    }


@pytest.mark.slow
def test_it_exits_with_the_status_of_the_answer(owners):
    tables = {
        "north": "from,to,lower\nwell,pump,7\npump,south,\n",
        "south": "from,to,upper\nnorth,x,\nx,town,5\n",
    }
    with processes() as start:
        started = [start(*arguments(owners.write(name, table), "--once")) for name, table in tables.items()]
        printed = [each.communicate(timeout=60)[0] for each in started]
    assert [each.returncode for each in started] == [3, 3]
    assert (
        printed[0]
        == "infeasible: some nodes must take in 2 more than they can send (of ours: pump); 2 owners\n"
    )


@pytest.mark.slow
def test_a_neighbour_of_an_earlier_release_is_named_and_the_wait_ends_undecided(owners, tmp_path):
    node = NodeFile(
        id="south", address=owners.address("south"), neighbours={"north": owners.address("north")}
    )
    (tmp_path / "south.yaml").write_text(dump_node_file(node))
    (tmp_path / "old").mkdir()
    with processes() as start:
        start(
            Release(THIRD, tmp_path / "old").command("wbagent"),
            "--live",
            "--config",
            tmp_path / "south.yaml",
            "--log",
            tmp_path / "log",
        )
        until(lambda: entries(tmp_path / "log", "listening"))
        done = call(*arguments(owners.write("north"), "--once", "--timeout", 2, "--out", tmp_path / "out"))
    assert (done.returncode, list((tmp_path / "out").iterdir())) == (4, [])
    assert done.stdout.startswith(
        "undecided: timed out after 2 s without a complete answer; still waiting for south"
    )
    assert "owner south is no owner, but the agent of one node" in done.stdout


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--timeout", 5], "--timeout has a meaning only with --once"),
        (["--out", "."], "--out: flows.csv is also an input; name another folder"),
    ],
)
def test_options_that_would_do_nothing_or_harm_are_refused(owners, tmp_path, more, message):
    table, config = owners.write("north")
    done = call(*arguments((table.rename(tmp_path / "flows.csv"), config), *more), cwd=tmp_path)
    assert (done.returncode, done.stderr) == (2, f"error: {message}\n")


def grid_table(side):
    """Two-way roads with counts, and four of them to the south."""
    steps = [(x, y, x + dx, y + dy) for x in range(side) for y in range(side) for dx, dy in ((0, 1), (1, 0))]
    arcs = [step for a, b, c, d in steps if max(c, d) < side for step in ((a, b, c, d), (c, d, a, b))]
    rows = [f",{a} {b},{c} {d},{500 + (7 * a + 13 * b + 29 * c * d) % 41}" for a, b, c, d in arcs]
    return "\n".join(["name,from,to,count", *rows, "out,0 0,south,90", f"back,south,{side - 1} 0,80"])


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_an_owner_of_2000_nodes_is_never_taken_for_dead_and_gets_its_flows_back(owners, tmp_path):
    south = owners.write("south", "name,from,to,count\nout,north,x,95\nback,x,north,85\n", resolution=None)
    north = owners.write("north", grid_table(45), resolution=None, fit=None)
    common = ["--json", "--state-dir", tmp_path / "state", "--silence", 3]

    def first_complete(process):
        return next(line for line in map(json.loads, process.stdout) if line["complete"])

    def states():
        return [entry["state"] for entry in entries(tmp_path / "log", "neighbour")]

    with processes() as start:
        start(*arguments(south, *common, "--log", tmp_path / "log"))
        first = first_complete(large := start(*arguments(north, *common)))
        assert (first["optimal"], len(first["nodes"])) == (True, 2025)
        until(lambda: any(entry["complete"] for entry in entries(tmp_path / "log", "answer")))
        assert set(states()[states().index("present") :]) == {"present"}
        until((tmp_path / "state/node-north.live").exists)
        os.kill(large.pid, signal.SIGKILL)
        large.wait()
        again = first_complete(start(*arguments(north, *common)))
    assert again["flows"] == first["flows"]
