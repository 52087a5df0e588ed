"""`--owners`, and the commands that read the folder of a run with owners."""

import csv
import json

import pytest
from typer.testing import CliRunner

from support.commands import processes, result_of
from support.networks import addressed, free_port, saved
from wbagent import InputError, load_network
from wblaunch import ReadOptions, balance, load_run, read_intervals
from wblaunch.cli import app
from wblaunch.networks.districts import with_owners
from wblaunch.networks.generate import generate

NETWORK = generate("grid", 9, seed=1)
DAYS = "day,from,to\n1,a,b\n1,b,c\n1,c,d\n1,d,a\n2,d,a\n2,c,d\n2,b,c\n2,a,b\n"


@pytest.fixture
def wblaunch(here):
    saved(NETWORK, here / "net.yaml")
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False)


def test_a_run_with_owners_can_be_read_back(wblaunch, here):
    result = json.loads(wblaunch("simulate net.yaml --owners 3 --drop 0.2 --out run --json").stdout)
    assert (result["outcome"], result["owners"]) == ("balanced", 3)
    run = load_run("run")
    assert sorted(run.logs) == ["owner-1", "owner-2", "owner-3"]
    assert run.history.imbalance[0] > run.history.imbalance[-1] == 0
    assert run.history.balances.keys() == NETWORK.by_id.keys()
    for line in ("net.yaml", "net.yaml --owners 3", "run/network.yaml"):
        assert wblaunch(f"check {line} --flows run/flows.csv").exit_code == 0
    matrix = wblaunch("matrix run")
    assert (len(matrix.stdout.splitlines()), matrix.stderr) == (10, "")
    (here / "run/result.json").write_text(json.dumps(result | {"owners": 4}))
    with pytest.raises(InputError, match=r"does not fit network\.yaml: it has 4 owners"):
        load_run("run")


def test_an_owner_takes_the_first_address_of_its_nodes_with_a_note(wblaunch, here):
    saved(whole := addressed(NETWORK), here / "net.yaml")
    assert "--owners gives each owner the first address" in wblaunch("split net.yaml --owners 2").stderr
    for owner in ("owner-1", "owner-2"):
        own = load_network(here / f"nodes/node-{owner}.yaml")
        first = next(node for node in whole.nodes if own.owner_of.get(node.id) == owner)
        assert own.agents[owner].address == first.address


def test_intervals_of_one_topology_get_one_cut(wblaunch, here):
    (here / "days.csv").write_text(DAYS)
    assert wblaunch("simulate days.csv --by day --owners 2 --out run").exit_code == 0
    cuts = [load_run(folder).network.owner_of for folder in ("run/1-1", "run/2-2")]
    cuts += [
        each.network.owner_of for each in read_intervals("days.csv", ReadOptions(owners=2), "day").values()
    ]
    assert cuts == [cuts[0]] * 4
    assert len(set(cuts[0].values())) == 2
    (here / "days.csv").write_text(DAYS + "3,a,b\n3,b,a\n")
    with pytest.raises(InputError, match=r"from 1 to 2, .* \(interval '3'\)"):
        read_intervals("days.csv", ReadOptions(owners=3), "day")


def test_python_cuts_a_network_or_a_file(here):
    path = saved(NETWORK, here / "net.yaml")
    for given, how in (
        (NETWORK, {"owners": 2}),
        (path, {"owners": 2}),
        (path, {"read": ReadOptions(owners=2)}),
    ):
        run = balance(given, simulate=True, **how)
        assert (run.outcome, run.network.owner_of) == ("balanced", with_owners(NETWORK, 2).owner_of)
    with pytest.raises(InputError, match=r"^owners: expected a whole number from 1 to 9"):
        balance(NETWORK, owners=10)


@pytest.mark.slow
def test_agents_run_a_converted_file(wblaunch, here):
    (here / "hosts").write_text(f"127.0.0.1:{free_port()}\n127.0.0.1:{free_port()}\n")
    done = wblaunch("convert net.yaml --owners 2 --hosts hosts --out two.yaml")
    assert "9 nodes of 2 owners" in done.stdout
    with processes() as start:
        owners = load_network("two.yaml").agents
        agents = [start("wbagent", "--config", "two.yaml", "--id", name, "--timeout", 60) for name in owners]
        lines = [result_of(agent) for agent in agents]
    assert sorted(node["id"] for line in lines for node in line["nodes"]) == sorted(NETWORK.by_id)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["net.yaml", "--nodes 9,16 --shape grid", "--nodes 9 --shape grid --udp"])
def test_a_sweep_counts_what_passes_between_owners(wblaunch, here, source):
    done = wblaunch(f"sweep {source} --owners 3 --algorithm gradient --seed 1 --seeds 1 -j 1 --out out")
    assert done.exit_code == 0, done.output
    rows = list(csv.DictReader((here / "out/sweep.csv").read_text().splitlines()))
    assert {row["owners"] for row in rows} == {"3"}
    row = rows[0]
    assert (row["outcome"], row["nodes"]) == ("balanced", "9")
    assert int(row["bytes_sent"]) > 10 * int(row["packets"]) > 0
    assert int(row["giving_steps"]) > 0 < float(row["virtual_ms"])
    if row["mode"] == "simulate":
        result = balance(NETWORK, simulate=True, owners=3).result
        assert (int(row["packets"]), int(row["last_round"])) == (result.packets, result.verdict_rounds)


def test_a_sweep_refuses_more_owners_than_its_smallest_network_has_nodes(wblaunch, here):
    with pytest.raises(InputError, match="--owners: expected a whole number from 1 to 4"):
        wblaunch("sweep --nodes 4,20 --owners 5")
    assert not (here / "sweeps").exists()
